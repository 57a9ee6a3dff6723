"""What Apollo Client's cache must be told about a schema, as a JavaScript module."""

import json
from collections.abc import Iterator

from graphql import (
    GraphQLField,
    GraphQLInterfaceType,
    GraphQLNamedType,
    GraphQLObjectType,
    GraphQLSchema,
    GraphQLUnionType,
    get_named_type,
    get_nullable_type,
    is_list_type,
)

MODULE = """\
// Written by `intertie apollo-cache`. Run that again when the schema changes.

import { print } from "@apollo/client/utilities";

// Items with no id cannot be matched up, so each selection of them is kept by itself.
const bySelection = {
  keyArgs: (args, { field }) => JSON.stringify([args, field && print(field.selectionSet)]),
  merge: false,
};

export const possibleTypes = {
%s
};

export const typePolicies = {
%s
};
"""


def apollo_cache_module(schema: GraphQLSchema) -> str:
    abstract = [
        f"  {name}: {json.dumps(sorted(each.name for each in schema.get_possible_types(type_)))},"
        for name, type_ in sorted(schema.type_map.items())
        if isinstance(type_, GraphQLInterfaceType | GraphQLUnionType)
    ]
    policies = [
        f"  {type_.name}: {{ {policy} }},"
        for type_ in sorted(_queryable(schema), key=lambda type_: type_.name)
        if (policy := ", ".join(_policy(schema, type_)))
    ]
    return MODULE % ("\n".join(abstract), "\n".join(policies))


def _policy(schema: GraphQLSchema, type_: GraphQLObjectType) -> Iterator[str]:
    if type_ is not schema.query_type and not _has_identity(type_):
        # It is a part of its parent, so two answers about it are about the same thing.
        yield "merge: true"
    lists = [
        f"{name}: bySelection"
        for name, field in type_.fields.items()
        # Apollo's relayStylePagination looks for `edges` under that very name.
        if name != "edges" and _lists_parts(schema, field)
    ]
    if lists:
        yield f"fields: {{ {', '.join(lists)} }}"


def _has_identity(type_: GraphQLObjectType) -> bool:
    return "id" in type_.fields


def _lists_parts(schema: GraphQLSchema, field: GraphQLField) -> bool:
    items = _object_types(schema, get_named_type(field.type))
    return is_list_type(get_nullable_type(field.type)) and not all(map(_has_identity, items))


def _queryable(schema: GraphQLSchema) -> set[GraphQLObjectType]:
    """Payloads and events are left out: each is new, and no part of the one before."""
    found: set[GraphQLObjectType] = set()
    waiting = _object_types(schema, schema.query_type)
    while waiting:
        if (type_ := waiting.pop()) not in found:
            found.add(type_)
            for field in type_.fields.values():
                waiting += _object_types(schema, get_named_type(field.type))
    return found


def _object_types(schema: GraphQLSchema, type_: GraphQLNamedType | None) -> list[GraphQLObjectType]:
    if isinstance(type_, GraphQLInterfaceType | GraphQLUnionType):
        return list(schema.get_possible_types(type_))
    return [type_] if isinstance(type_, GraphQLObjectType) else []
