"""The conventions that a client can count on, whichever vendor a field belongs to."""

import re
from collections import defaultdict
from pathlib import Path

import pytest
from graphql import build_schema as read_sdl
from graphql import (
    find_breaking_changes,
    get_named_type,
    is_input_object_type,
    is_leaf_type,
    is_specified_scalar_type,
)

from tests.schema.documents import SCHEMA

TYPES = [
    type
    for name, type in SCHEMA.type_map.items()
    if not name.startswith("__") and not is_specified_scalar_type(type)
]
FIELDS = {
    f"{type.name}.{name}": field
    for type in TYPES
    for name, field in getattr(type, "fields", {}).items()
}
ARGUMENTS = {
    f"{path}.{name}": argument
    for path, field in FIELDS.items()
    for name, argument in getattr(field, "args", {}).items()
}
VALUES = {
    f"{type.name}.{name}": value
    for type in TYPES
    for name, value in getattr(type, "values", {}).items()
}
EVERYTHING = {type.name: type for type in TYPES} | FIELDS | ARGUMENTS | VALUES


def type_name(member):
    return get_named_type(member.type).name


def test_every_type_field_argument_and_value_is_described():
    assert [path for path, one in EVERYTHING.items() if not one.description] == []


def test_a_name_in_a_description_exists():
    names = {*EVERYTHING, *(path.rpartition(".")[2] for path in EVERYTHING)}
    mentioned = {
        name
        for one in EVERYTHING.values()
        for name in re.findall(r"`([\w.]*[a-z][A-Z][\w.]*)`", one.description)
    }

    assert mentioned - names == set()


def test_every_connection_pages_and_filters_in_the_same_way():
    paging = {"filter", "orderBy", "first", "after", "last", "before", "from", "to"}
    for path, field in FIELDS.items():
        if type_name(field).endswith("Connection"):
            connection = get_named_type(field.type)
            assert {"first", "after"} <= field.args.keys(), path
            assert {"nodes", "edges", "pageInfo", "totalCount"} <= connection.fields.keys()
            # Its `filter` is promised to be the one that all lists of devices share.
            extra = {"matching"} if path == "Query.equipment" else set()
            assert field.args.keys() - paging == extra, path


def test_an_input_is_named_for_its_role():
    inputs = [type.name for type in TYPES if is_input_object_type(type)]

    roles = ("Input", "Filter", "Changes", "Options")
    assert [name for name in inputs if not name.endswith(roles)] == []
    for path, argument in ARGUMENTS.items():
        if path.endswith(".filter"):
            assert str(argument.type).endswith("Filter"), path


@pytest.mark.parametrize(
    ("name", "types"),
    [
        ("at|.*At|from|to|.*Since", {"DateTime"}),
        (".*On", {"Date"}),
        (".*Count|.*Days|.*Minutes", {"Int"}),
        ("amount|.*Price", {"Decimal"}),
        ("exact", {"Decimal"}),
        ("value", {"Float", "String"}),
        ("cursor|.*Cursor|after|before", {"String"}),
        ("(is|has)[A-Z].*", {"Boolean"}),
    ],
)
def test_a_name_tells_its_type(name, types):
    members = FIELDS | ARGUMENTS
    named = [path for path in members if re.fullmatch(name, path.rpartition(".")[2])]

    assert named
    named = [path for path in named if not path.startswith("PeriodsInput.")]  # It takes days.
    assert [path for path in named if type_name(members[path]) not in types] == []


def test_an_id_is_called_one_and_a_device_s_is_called_after_its_kind():
    for path, member in (FIELDS | ARGUMENTS).items():
        if type_name(member) == "ID":
            assert re.search(r"Ids$" if "[" in str(member.type) else r"(\.id|Id)$", path), path
    for name, mutation in SCHEMA.mutation_type.fields.items():
        if name.startswith(("device", "collector", "sensor", "equipment")):
            for argument, given in mutation.args.items():
                if type_name(given) == "ID" and argument != "siteId" and name != "deviceReplace":
                    assert name.startswith(re.sub("Ids?$", "", argument)), (name, argument)


def test_an_amount_comes_with_its_currency_and_a_measured_value_with_its_digits():
    for type in TYPES:
        if not is_input_object_type(type) and (fields := getattr(type, "fields", None)):
            assert ("amount" in fields) == ("currency" in fields), type.name
            is_measured = "value" in fields and type_name(fields["value"]) == "Float"
            assert is_measured == ("exact" in fields), type.name


@pytest.mark.parametrize("name", ["Device", "Channel", "OperationResult"])
def test_the_types_of_one_list_can_be_selected_side_by_side(name):
    """GraphQL refuses two fragments in which one name has two shapes."""
    shapes = defaultdict(set)
    for type in SCHEMA.get_possible_types(SCHEMA.type_map[name]):
        for key, field in type.fields.items():
            is_leaf = is_leaf_type(get_named_type(field.type))
            shapes[key].add(str(field.type) if is_leaf else re.sub(r"\w+", "", str(field.type)))

    assert [key for key, found in shapes.items() if len(found) > 1] == []


def test_every_mutation_reports_user_errors_and_every_command_takes_a_key():
    for name, mutation in SCHEMA.mutation_type.fields.items():
        payload = mutation.type.of_type
        assert payload.name.endswith("Payload"), name
        assert str(payload.fields["userErrors"].type) == "[UserError!]!", name
        if "operation" in payload.fields and not name.startswith("operation"):
            assert {"idempotencyKey", "options"} <= mutation.args.keys(), name


def test_every_stream_of_events_can_be_resumed():
    for name, stream in SCHEMA.subscription_type.fields.items():
        if name not in ("operation", "placements"):  # They begin with the present state.
            event = get_named_type(stream.type)
            assert event.name.endswith("Event"), name
            assert ("after" in stream.args, "cursor" in event.fields) == (True, True), name


def test_the_promised_spine_is_kept():
    spine = Path(__file__).parents[3] / "shared" / "core.graphql"
    if not spine.exists():
        pytest.skip("../shared is absent")

    changes = find_breaking_changes(read_sdl(spine.read_text()), SCHEMA)

    assert [change.description for change in changes] == []
