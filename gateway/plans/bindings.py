"""What Strawberry's wrapper around a field comes down to, where that can be proved."""

import dis
import keyword
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from types import FunctionType
from typing import Any

from graphql import GraphQLArgument, GraphQLField, GraphQLSchema, get_nullable_type, is_leaf_type
from strawberry import UNSET, Info, Schema
from strawberry.relay import GlobalID
from strawberry.schema.schema_converter import GraphQLCoreConverter
from strawberry.types.arguments import StrawberryArgument, convert_argument
from strawberry.types.base import StrawberryMaybe, StrawberryOptional
from strawberry.types.field import StrawberryField

from resolvers.base.hints import SHARED_INPUT, Guarded

_WRAPPERS = ("_get_basic_result", "_resolver", "_async_resolver")


@dataclass(frozen=True, slots=True)
class Attribute:
    """The field is an attribute of its parent."""

    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """The field is a call that needs of its info only the context, and no argument made anew."""

    function: Callable[..., Any]
    guard: Callable[[Any], object] | None
    takes_self: bool
    parent_parameters: tuple[str, ...]
    info_parameter: str | None
    parameter_of_argument: dict[str, str]
    converters: dict[str, Callable[[Any], object]]
    """By parameter, for inputs that are made once in an execution."""


def bind(
    schema: GraphQLSchema, definition: GraphQLField, given: Container[str]
) -> Attribute | Call | None:
    """Return the shortcut to a field's value, or None if its own resolver must be called.

    `given` names the arguments that the document gives it.
    """
    owner: Schema | None = getattr(schema, "_strawberry_schema", None)
    field: StrawberryField | None = definition.extensions.get(
        GraphQLCoreConverter.DEFINITION_BACKREF
    )
    guard, wrapper = None, definition.resolve
    if isinstance(wrapper, Guarded):
        guard, wrapper = wrapper.guard, wrapper.__wrapped__
    if owner is None or field is None or field.extensions or owner.exception_handlers:
        return None
    if not any(is_written_as(wrapper, f"from_resolver.<locals>.{name}") for name in _WRAPPERS):
        return None
    if field.base_resolver is None:
        name = field.python_name
        spellable = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
        plain = field.default_resolver is getattr and not guard and not definition.args
        return Attribute(name) if spellable and plain else None

    resolver = field.base_resolver
    function = resolver.wrapped_func
    info = resolver.info_parameter.name if resolver.info_parameter else None
    arguments = {owner.config.name_converter.from_argument(each): each for each in field.arguments}
    shared = {name: one for name, one in arguments.items() if hasattr(one.type, SHARED_INPUT)}
    if not isinstance(function, FunctionType) or any(
        _is_converted(argument, definition.args[name], name in given)
        for name, argument in arguments.items()
        if name not in shared
    ):
        return None
    if info and not (owner.config.info_class is Info and _reads_only_context(function, info)):
        return None
    return Call(
        function,
        guard,
        takes_self=resolver.self_parameter is not None,
        parent_parameters=tuple(
            {p.name for p in (resolver.parent_parameter, resolver.root_parameter) if p}
        ),
        info_parameter=info,
        parameter_of_argument={name: each.python_name for name, each in arguments.items()},
        converters={
            each.python_name: partial(
                convert_argument,
                type_=each.type,
                scalar_registry=owner.schema_converter.scalar_registry,
                config=owner.config,
            )
            for each in shared.values()
        },
    )


def is_written_as(function: object, name: str) -> bool:
    """Tell one of Strawberry's closures by its code, which `functools.wraps` does not copy."""
    return (
        isinstance(function, FunctionType)
        and function.__globals__["__name__"].startswith("strawberry.")
        and function.__code__.co_qualname.endswith(name)
    )


def _is_converted(argument: StrawberryArgument, definition: GraphQLArgument, given: bool) -> bool:
    type_ = argument.type
    if isinstance(type_, StrawberryMaybe):
        return True
    if not given and (argument.default is None or argument.default is UNSET):
        return False
    inner = type_.of_type if isinstance(type_, StrawberryOptional) else type_
    return inner is GlobalID or not is_leaf_type(get_nullable_type(definition.type))


def _reads_only_context(function: FunctionType, info: str) -> bool:
    code = function.__code__
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    if info not in parameters or info in code.co_cellvars:
        return False
    for this, following in pairwise(dis.get_instructions(code)):
        if this.opcode not in dis.haslocal:
            continue
        # From Python 3.13, one instruction can name two variables.
        *others, last = this.argval if isinstance(this.argval, tuple) else (this.argval,)
        reads_context = (following.opname, following.argval) == ("LOAD_ATTR", "context")
        if info in others or (last == info and not reads_context):
            return False
    return True
