"""Joins the modules' root fields into one schema."""

from functools import cache
from typing import Any

import strawberry
from graphql import GraphQLField, GraphQLSchema, Undefined
from strawberry.schema.config import StrawberryConfig
from strawberry.tools import merge_types

from resolvers.vendors import Vendor
from schema import (
    access,
    alert_rules,
    alerts,
    channels,
    clients,
    commands,
    destinations,
    devices,
    exports,
    metering,
    operations,
    reading_imports,
    sites,
    sources,
)
from schema.confinement import confine
from schema.filter_ids import check_ids_in_filters
from schema.receipts import keep_receipts
from schema.scalars import SCALARS
from schema.scopes import guard_with_scopes

ROOTS = {
    "Query": "Reads. A source that fails costs only its own fields.",
    "Mutation": "Names are a noun and a verb. Every command to a vendor returns an Operation.",
    "Subscription": "Streams, over graphql-transport-ws, server-sent events or multipart HTTP.",
}


@cache
def build_schema() -> strawberry.Schema:
    return assemble_schema()


def assemble_schema() -> strawberry.Schema:
    """A copy that nobody else holds, and that may be changed."""
    vendors = [vendor.module_in("schema") for vendor in Vendor]
    modules = [sources, sites, devices, *vendors, operations, commands, channels, metering]
    modules += [exports, reading_imports]
    modules += [alerts, alert_rules, destinations, clients, access]
    query, mutation, subscription = (
        _root(name, tuple(getattr(module, name) for module in modules if hasattr(module, name)))
        for name in ROOTS
    )
    schema = strawberry.Schema(
        query,
        mutation,
        subscription,
        types=[channels.FormerChannel, *(type_ for vendor in vendors for type_ in vendor.TYPES)],
        config=StrawberryConfig(scalar_map=SCALARS),
    )
    keep_receipts(schema._schema)
    guard_with_scopes(schema._schema)
    confine(schema._schema)
    check_ids_in_filters(schema._schema)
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
