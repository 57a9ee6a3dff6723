"""The gate through which every object passes on its way to a confined caller.

It is shut unless something opens it, so a new field cannot leak by being forgotten:

- A connection, and a root field that returns anything else than things with owners, is FORBIDDEN
  unless its adapter is marked `narrows`. So is a mutation, unless it is a command to named devices.
- A thing has an owner if its type has an `id`, or a field that leads to a device or a channel. It
  is shown only if it says whose it is, and the caller's `View` has that.
- Any other object is shown with whatever it belongs to, unless it is dated before the view begins.
"""

from collections.abc import AsyncGenerator, AsyncIterable, Callable
from contextlib import aclosing
from inspect import iscoroutine
from typing import Any, NamedTuple

from graphql import (
    GraphQLField,
    GraphQLNamedType,
    GraphQLObjectType,
    GraphQLResolveInfo,
    GraphQLSchema,
    get_named_type,
    get_nullable_type,
    is_leaf_type,
    is_list_type,
    is_non_null_type,
    is_union_type,
)

from resolvers.base.access import not_for_the_confined
from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.eventual import settled, then
from resolvers.context import Context
from resolvers.services.view import View
from schema.declare import NARROWS

RULE = "confinement"
"""Its key in a field's `extensions`. A field with none needs no check."""


class Rule(NamedTuple):
    is_open: bool
    must_say: bool
    is_list: bool
    is_required: bool


def gate(
    resolve: Callable[..., Any], parent: object, info: GraphQLResolveInfo[Context], /, **given: Any
) -> Any:
    """Middleware, for the requests of confined callers."""
    field = info.parent_type.fields.get(info.field_name)
    rule: Rule | None = field.extensions.get(RULE) if field else None
    if rule is None or (view := info.context.view) is None:
        return resolve(parent, info, **given)
    if not rule.is_open:
        raise not_for_the_confined()

    def screen(value: Any) -> Any:
        if value is None:
            return None
        if rule.is_list:
            return view.sift(value, must_say=rule.must_say)
        if discreet := getattr(type(value), "for_the_confined", None):
            return discreet(value)
        shown = view.screen(value, must_say=rule.must_say)
        return then(shown, _required) if rule.is_required else shown

    value = resolve(parent, info, **given)
    return then(view.in_turn(value) if iscoroutine(value) else value, screen)


def _required(value: object) -> object:
    if value is None:
        raise ClientError(ErrorCode.FORBIDDEN, "This is outside what this credential may see.")
    return value


def confine(schema: GraphQLSchema) -> None:
    roots = (schema.query_type, schema.mutation_type, schema.subscription_type)
    for type_ in schema.type_map.values():
        if isinstance(type_, GraphQLObjectType) and not type_.name.startswith("__"):
            for field in type_.fields.values():
                if type_ in roots or not is_leaf_type(get_named_type(field.type)):
                    field.extensions[RULE] = rule = _rule(schema, type_, field, type_ in roots)
                    if field.subscribe:
                        field.subscribe = _sifting(field.subscribe, rule)


def _rule(schema: GraphQLSchema, parent: object, field: GraphQLField, is_root: bool) -> Rule:
    named = get_named_type(field.type)
    must_say = _has_an_owner(schema, named)
    resolver = field.extensions["strawberry-definition"].base_resolver
    if getattr(resolver and resolver.wrapped_func, NARROWS, False):
        is_open = True
    elif parent is schema.mutation_type:
        is_open = named.name == "OperationPayload" and "source" not in field.args
    else:
        is_open = not named.name.endswith("Connection") and (must_say or not is_root)
    is_list = is_list_type(get_nullable_type(field.type))
    return Rule(is_open, must_say, is_list, is_non_null_type(field.type))


def _has_an_owner(schema: GraphQLSchema, type_: GraphQLNamedType) -> bool:
    if (
        is_leaf_type(type_)
        or is_union_type(type_)
        or type_.name.endswith(("Connection", "Payload"))
    ):
        return False
    fields: dict[str, GraphQLField] = type_.fields  # type: ignore[attr-defined]
    targets = [get_named_type(field.type) for field in fields.values()]
    names = {each.name for one in targets for each in (one, *getattr(one, "interfaces", ()))}
    is_event = type_.name.endswith(("Event", "Edge"))
    return "id" in fields or is_event or not names.isdisjoint({"Device", "Channel"})


def _sifting(subscribe: Callable[..., Any], rule: Rule) -> Callable[..., Any]:
    """Each event is judged as it comes, so a device that leaves a site leaves its streams."""

    async def sifted(events: AsyncIterable[Any], view: View) -> AsyncGenerator[object]:
        async with aclosing(events):  # type: ignore[type-var]
            async for event in events:
                if await settled(view.shows(event)):
                    yield event

    def start(root: object, info: GraphQLResolveInfo[Context], **given: object) -> object:
        if (view := info.context.view) is None:
            return subscribe(root, info, **given)
        if not rule.is_open:
            raise not_for_the_confined()
        return then(subscribe(root, info, **given), lambda events: sifted(events, view))

    return start
