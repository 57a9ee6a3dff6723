"""Every id in every filter, found by walking the schema, so that a new one is tried too."""

from graphql import GraphQLInputObjectType, GraphQLObjectType, get_named_type, is_list_type
from graphql import get_nullable_type as nullable

from resolvers.base.ids import make_id
from tests.schema.documents import SCHEMA, required

GONE = {
    "site": make_id("Site", "", "0123456789abcdef"),
    "device": make_id("ElectricityMeter", "retired", "10000000001", "000000000001"),
    "channel": make_id("Sensor", "retired", "000D6F00AAAA0001", "350"),
    "parent": make_id("Operation", "", "0123456789abcdef"),
    "operation": make_id("Operation", "", "0123456789abcdef"),
    "rule": make_id("AlertRule", "", "0123456789abcdef"),
}
"""A well-formed id of nothing, for each noun that a filter's field is named by."""
WAYS_TO = {
    "Query": "{ %s }",
    "Subscription": "subscription { %s }",
    "Site": "{ sites { nodes { %s } } }",
}


def ids_in_filters():
    """The type that has the field, the field's name, the id's name, and a selection for an id."""
    for owner in SCHEMA.type_map.values():
        if isinstance(owner, GraphQLObjectType) and owner is not SCHEMA.mutation_type:
            for name, field in owner.fields.items():
                for argument, given in field.args.items():
                    for id_name, literal in ids_in(given.type):
                        others = required({k: v for k, v in field.args.items() if k != argument})
                        selection = f"{name}({argument}: {literal} {others})"
                        yield owner.name, get_named_type(field.type), id_name, selection


def ids_in(type):
    if isinstance(named := get_named_type(type), GraphQLInputObjectType):
        for name, field in named.fields.items():
            if get_named_type(field.type).name == "ID":
                many = is_list_type(nullable(field.type))
                yield name, f"{{{name}: {'[THE_ID]' if many else 'THE_ID'}}}"
            for inner, literal in ids_in(field.type):
                yield inner, f"{{{name}: {literal}}}"


async def test_a_wrong_id_is_an_error_that_names_it_and_that_of_something_gone_is_none(gateway):
    rig = await gateway({})
    await rig.one('mutation { siteCreate(name: "Alder Quay") { site { id } } }')
    found = list(ids_in_filters())
    assert len(found) > 12

    for owner, type, name, selection in found:
        gone = GONE[name.removesuffix("s").removesuffix("Id")]
        inside = "nodes { __typename }" if "nodes" in type.fields else "__typename"

        def document(id, owner=owner, selection=selection, inside=inside):
            return WAYS_TO[owner] % f"{selection} {{ {inside} }}".replace("THE_ID", f'"{id}"')

        another = GONE["device" if name.startswith("site") else "site"]
        for wrong in ("Alder Quay", "", "abc", gone[:-3], another):
            if owner == "Subscription":
                async with rig.subscribe(document(wrong)) as stream:
                    (error,) = (await stream.message())["payload"]
            else:
                (error,) = (await rig.post(document(wrong)))["errors"]
            assert error["extensions"] == {"code": "BAD_ARGUMENT", "argument": name}, selection
            assert error["message"].startswith(f"`{name}` takes")
        if owner != "Subscription":
            reply = await rig.post(document(gone))
            assert "errors" not in reply, selection
            assert "'nodes': []" in str(reply) or "nodes" not in type.fields


async def test_the_error_says_what_was_given_in_its_place(gateway):
    query = "query($filter: AlertFilter) { alerts(filter: $filter) { totalCount } }"

    reply = await (await gateway({})).post(query, filter={"siteId": GONE["device"]})

    assert reply["errors"][0]["message"] == (
        "`siteId` takes the `id` of any Site, and this is the id of some ElectricityMeter."
    )
