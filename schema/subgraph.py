"""The schema as an Apollo Federation 2 subgraph.

It is a second copy, so that a client of the gateway itself meets nothing of federation, and so that
names can give way to those of the graph that it joins. Strawberry's federation package would have
each type declared in its own way, and cannot rename.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, cast

import strawberry
from graphql import (
    GraphQLArgument,
    GraphQLField,
    GraphQLInterfaceType,
    GraphQLList,
    GraphQLNamedType,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLResolveInfo,
    GraphQLScalarType,
    GraphQLSchema,
    GraphQLString,
    GraphQLUnionType,
    is_introspection_type,
    is_specified_scalar_type,
    print_type,
)

from resolvers.base.access import Scope
from resolvers.base.errors import ClientError, ErrorCode, over_limit
from resolvers.base.eventual import then
from resolvers.context import Context
from schema.confinement import gate
from schema.roots import ROOTS, assemble_schema

ENTITIES = {"Device", "Channel", "Site", "Operation"}
"""With every type and interface that implements one of them."""
CONVENTIONAL = {"node", "Node", "PageInfo", "UserError", "UserErrorCode"}
"""Many graphs have these. Merged, a router would ask one subgraph for another's ids."""
OWN_PREFIX = "Intertie"
# 2.3 brought interfaces with keys, and 2.4 subscriptions.
LINK = 'extend schema @link(url: "https://specs.apollo.dev/federation/v2.4", import: ["@key"])'

Entity = GraphQLObjectType | GraphQLInterfaceType


class Subgraph(NamedTuple):
    schema: strawberry.Schema
    sdl: str
    """What a composition reads."""


@cache
def build_subgraph(prefix: str | None = None) -> Subgraph:
    """With a prefix, every type and root field has it. Without, only the conventional names do."""
    owner = assemble_schema()
    schema = owner._schema
    entities = [
        type_
        for type_ in schema.type_map.values()
        if isinstance(type_, Entity)
        and not ENTITIES.isdisjoint(each.name for each in (type_, *type_.interfaces))
    ]
    for entity in entities:
        # Composition cannot add another subgraph's field to an interface that has one below it.
        if isinstance(entity, GraphQLInterfaceType):
            entity.interfaces = tuple(each for each in entity.interfaces if each not in entities)

    def renamed(name: str) -> str:
        start = prefix or (OWN_PREFIX if name in CONVENTIONAL else None)
        if start is None or name in ROOTS:
            return name
        first = start[0].lower() if name[0].islower() else start[0]
        return first + start[1:] + name[0].upper() + name[1:]

    ours = [
        type_
        for type_ in schema.type_map.values()
        if not is_introspection_type(type_) and not is_specified_scalar_type(type_)
    ]
    for type_ in ours:
        type_.name = renamed(type_.name)
        if isinstance(type_, GraphQLObjectType) and type_.name in ROOTS:
            type_.fields = {renamed(name): field for name, field in type_.fields.items()}
            type_.description = None  # It would become that of the whole graph's root.
    sdl = "\n\n".join([LINK, *(_declaration(type_, type_ in entities) for type_ in ours)])

    query = cast(GraphQLObjectType, schema.query_type)
    query.fields["_service"] = _service_field(sdl)
    query.fields["_entities"] = _entities_field(query, renamed("node"), entities)
    # Made anew, since a schema indexes its types by name.
    owner._schema = GraphQLSchema(**schema.to_kwargs())
    owner._schema._strawberry_schema = owner  # type: ignore[attr-defined]
    return Subgraph(owner, sdl)


def _declaration(type_: GraphQLNamedType, is_entity: bool) -> str:
    text = print_type(type_)
    heading = re.compile(rf"^((?:type|interface) {type_.name}\b.*) {{$", re.MULTILINE)
    return heading.sub(r'\1 @key(fields: "id") {', text) if is_entity else text


def _service_field(sdl: str) -> GraphQLField:
    """Like introspection, it needs a credential and no scope."""
    service = GraphQLObjectType("_Service", {"sdl": GraphQLField(GraphQLNonNull(GraphQLString))})
    return GraphQLField(GraphQLNonNull(service), resolve=lambda *_: {"sdl": sdl})


def _entities_field(query: GraphQLObjectType, node: str, entities: list[Entity]) -> GraphQLField:
    """Each entity is what the field `node` gives this caller, through the same guard and gate."""
    find = cast(Callable[..., Any], query.fields[node].resolve)
    objects = [each for each in entities if isinstance(each, GraphQLObjectType)]
    members = {
        entity.name: [each for each in objects if each is entity or entity in each.interfaces]
        for entity in entities
    }

    def one(info: GraphQLResolveInfo[Context], types: list[GraphQLObjectType], id: str) -> object:
        def if_of_its_type(found: object) -> object:
            is_right = any(each.is_type_of and each.is_type_of(found, info) for each in types)
            return found if is_right else None

        try:
            return then(gate(find, None, info, id=id), if_of_its_type)
        except Exception as error:
            return error  # The executor raises it in this entity's place, and the others stand.

    def resolve(_: object, info: GraphQLResolveInfo[Context], representations: list[Any]) -> object:
        info.context.caller.require(Scope.READ)
        if len(representations) > (most := info.context.hub.page_size):
            message = f"This asks for {len(representations)} entities, and the most is {most}."
            raise over_limit("page_size", most, message)
        wanted = [_read(each, members) for each in representations]
        as_node = info._replace(field_name=node)
        return [one(as_node, types, id) for types, id in wanted]

    resolve_type = cast(GraphQLInterfaceType, query.fields[node].type).resolve_type
    representation = GraphQLNonNull(GraphQLScalarType("_Any"))
    return GraphQLField(
        GraphQLNonNull(GraphQLList(GraphQLUnionType("_Entity", objects, resolve_type))),
        {"representations": GraphQLArgument(GraphQLNonNull(GraphQLList(representation)))},
        resolve,
    )


def _read(
    representation: object, members: dict[str, list[GraphQLObjectType]]
) -> tuple[list[GraphQLObjectType], str]:
    match representation:
        case {"__typename": str(name), "id": str(id)} if name in members:
            return members[name], id
    message = (
        'A representation needs an "id", as a string, and a "__typename" that is one of: '
        f"{', '.join(sorted(members))}."
    )
    raise ClientError(ErrorCode.BAD_ARGUMENT, message)
