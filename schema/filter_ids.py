"""Refuses an id in a filter that is malformed, or is that of another kind of thing.

It would match nothing, and an empty list reads as "all is well". A field's name says what its id is
of, so a new filter is checked with no word from its author: `siteId` is a Site's, and `ruleIds`
are those of the one node whose name ends in Rule.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from graphql import (
    GraphQLInputObjectType,
    GraphQLInterfaceType,
    GraphQLNamedType,
    GraphQLObjectType,
    GraphQLSchema,
    get_named_type,
)

from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.ids import read_id

NAMED_OTHERWISE = {"parentId": "Operation"}


@dataclass(frozen=True, slots=True)
class IdField:
    name: str
    attribute: str
    target: str
    kinds: frozenset[str]

    def check(self, given: object) -> None:
        for id in given if isinstance(given, list) else [given]:
            if not isinstance(id, str):
                continue
            identity = read_id(id)
            if identity is None or identity.kind not in self.kinds:
                found = f"the id of some {identity.kind[:40]}" if identity else "not an id"
                raise ClientError(
                    ErrorCode.BAD_ARGUMENT,
                    f"`{self.name}` takes the `id` of any {self.target}, and this is {found}.",
                    argument=self.name,
                )


def check_ids_in_filters(schema: GraphQLSchema) -> None:
    """It runs as Strawberry builds a filter, so a field that is given none pays nothing."""
    for type_ in schema.type_map.values():
        is_filter = isinstance(type_, GraphQLInputObjectType) and type_.name.endswith("Filter")
        if is_filter and (fields := list(_id_fields(schema, type_))):
            _check_when_built(type_.extensions["strawberry-definition"].origin, fields)


def _id_fields(schema: GraphQLSchema, filter: Any) -> Iterator[IdField]:
    for name, field in filter.fields.items():
        if get_named_type(field.type).name == "ID" and (target := _target(schema, name)):
            attribute = field.extensions["strawberry-definition"].python_name
            yield IdField(name, attribute, target.name, frozenset(_kinds(schema, target)))


def _target(schema: GraphQLSchema, field_name: str) -> GraphQLNamedType | None:
    """None for a name that tells nothing. The schema's tests allow none in Intertie's own."""
    noun = NAMED_OTHERWISE.get(field_name) or re.sub("Ids?$", "", field_name)
    noun = noun[:1].upper() + noun[1:]
    with_ids = [
        type_
        for type_ in schema.type_map.values()
        if isinstance(type_, GraphQLObjectType | GraphQLInterfaceType) and "id" in type_.fields
    ]
    fitting = [one for one in with_ids if one.name == noun] or [
        one for one in with_ids if one.name.endswith(noun)
    ]
    return fitting[0] if len(fitting) == 1 else None


def _kinds(schema: GraphQLSchema, target: Any) -> Iterator[str]:
    """An id holds its type's name, unless the type's model has another `kind`."""
    is_interface = isinstance(target, GraphQLInterfaceType)
    for type_ in schema.get_possible_types(target) if is_interface else [target]:
        yield type_.name
        models = getattr(type_.is_type_of, "model", ())
        for model in models if isinstance(models, tuple) else [models]:
            if isinstance(kind := getattr(model, "kind", None), str):
                yield kind


def _check_when_built(filter_class: Any, fields: list[IdField]) -> None:
    build = filter_class.__init__

    def checked(self: object, **given: object) -> None:
        for field in fields:
            field.check(given.get(field.attribute))
        build(self, **given)

    filter_class.__init__ = checked
