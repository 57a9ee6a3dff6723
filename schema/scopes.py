"""Puts each root field behind its scope, and the ways out of a mutation's payload behind `read`."""

from collections.abc import Callable, Iterator
from typing import Any, cast

from graphql import (
    GraphQLField,
    GraphQLNamedType,
    GraphQLObjectType,
    GraphQLResolveInfo,
    GraphQLSchema,
    get_named_type,
    is_abstract_type,
)

from resolvers.base.access import Scope
from resolvers.base.hints import Guarded
from resolvers.context import Context
from schema.declare import ANY_SCOPE, SCOPE

FLEET = {"Device", "Channel", "Alert"}
"""From any of these, the graph leads to other devices and to other callers' operations."""


def guard_with_scopes(schema: GraphQLSchema) -> None:
    """A root field that declares no scope fails here, so the gateway cannot start with one."""
    for root in filter(None, (schema.query_type, schema.mutation_type, schema.subscription_type)):
        for field in root.fields.values():
            scope = field.extensions["strawberry-definition"].metadata[SCOPE]
            if scope != ANY_SCOPE:
                _guard(field, Scope(scope))
    assert schema.mutation_type
    for field in _ways_to_the_fleet(schema, schema.mutation_type, set()):
        _guard(field, Scope.READ)


def _ways_to_the_fleet(
    schema: GraphQLSchema, start: GraphQLObjectType, seen: set[GraphQLObjectType]
) -> Iterator[GraphQLField]:
    seen.add(start)
    for field in start.fields.values():
        types = _object_types(schema, get_named_type(field.type))
        if any(_is_of_the_fleet(schema, type_) for type_ in types):
            yield field
        else:
            for type_ in types:
                if type_ not in seen:
                    yield from _ways_to_the_fleet(schema, type_, seen)


def _is_of_the_fleet(schema: GraphQLSchema, type_: GraphQLObjectType) -> bool:
    """A connection is, if its nodes are."""
    nodes = type_.fields.get("nodes")
    shown = _object_types(schema, get_named_type(nodes.type)) if nodes else [type_]
    return any(each.name in FLEET for one in shown for each in (one, *one.interfaces))


def _object_types(schema: GraphQLSchema, type_: GraphQLNamedType) -> list[GraphQLObjectType]:
    if is_abstract_type(type_):
        return schema.get_possible_types(type_)
    return [type_] if isinstance(type_, GraphQLObjectType) else []


def _guard(field: GraphQLField, scope: Scope) -> None:
    name = "subscribe" if field.subscribe else "resolve"
    resolver: Callable[..., Any] = getattr(field, name)

    def guard(context: Context) -> None:
        context.caller.require(scope)

    def guarded(root: object, info: GraphQLResolveInfo[Context], **arguments: object) -> object:
        guard(info.context)
        return resolver(root, info, **arguments)

    hinted = cast(Guarded, guarded)  # Lets a plan skip both wrappers.
    hinted.guard, hinted.__wrapped__ = guard, resolver
    setattr(field, name, guarded)
