"""Joins the modules' root fields into one schema, each behind its scope."""

from collections.abc import Callable
from functools import cache
from typing import Any

import strawberry
from graphql import GraphQLField, GraphQLResolveInfo, GraphQLSchema, Undefined
from strawberry.schema.config import StrawberryConfig
from strawberry.tools import merge_types

from resolvers.access import Scope
from resolvers.context import Context
from resolvers.vendors import Vendor
from schema import alerts, channels, clients, commands, devices, operations, sites, sources
from schema.declare import ANY_SCOPE, SCOPE
from schema.scalars import SCALARS

ROOTS = {
    "Query": "Reads. A source that fails costs only its own fields.",
    "Mutation": "Object first, then the verb. Every command to a vendor returns one Operation.",
    "Subscription": "Streams, over graphql-transport-ws or server-sent events.",
}


@cache
def build_schema() -> strawberry.Schema:
    vendors = [vendor.module_in("schema") for vendor in Vendor]
    modules = [sources, sites, devices, *vendors, operations, commands, channels, alerts, clients]
    query, mutation, subscription = (
        _root(name, tuple(getattr(module, name) for module in modules if hasattr(module, name)))
        for name in ROOTS
    )
    schema = strawberry.Schema(
        query,
        mutation,
        subscription,
        types=[type_ for vendor in vendors for type_ in vendor.TYPES],
        config=StrawberryConfig(scalar_map=SCALARS),
    )
    for name in ROOTS:
        for field in schema._schema.type_map[name].fields.values():  # type: ignore[attr-defined]
            if field.subscribe:
                field.subscribe = _guarded(field, field.subscribe)
            else:
                field.resolve = _guarded(field, field.resolve)
    _drop_null_defaults(schema._schema)
    return schema


def _drop_null_defaults(schema: GraphQLSchema) -> None:
    """Python's `= None` still applies. In the SDL, `= null` on every option would be only noise."""
    for type_ in schema.type_map.values():
        for field in getattr(type_, "fields", {}).values():
            for given in field.args.values() if isinstance(field, GraphQLField) else [field]:
                if given.default_value is None:
                    given.default_value = Undefined


def _root(name: str, parts: tuple[type, ...]) -> type:
    root: Any = merge_types(name, parts)
    root.__strawberry_definition__.description = ROOTS[name]
    return root  # type: ignore[no-any-return]


def _guarded(field: GraphQLField, resolver: Callable[..., Any]) -> Callable[..., Any]:
    """A root field that declares no scope fails here, so the gateway cannot start with one."""
    scope = field.extensions["strawberry-definition"].metadata[SCOPE]
    if scope == ANY_SCOPE:
        return resolver

    def guard(context: Context) -> None:
        context.caller.require(Scope(scope))

    def guarded(root: object, info: GraphQLResolveInfo[Context], **arguments: object) -> object:
        guard(info.context)
        return resolver(root, info, **arguments)

    vars(guarded).update(guard=guard, __wrapped__=resolver)  # Lets a plan skip both wrappers.
    return guarded
