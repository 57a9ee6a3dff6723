"""The few words in which the schema is declared. Each of them insists on a description."""

import dataclasses
import inspect
from collections.abc import Callable
from enum import Enum
from typing import Any, TypeVar, cast

import strawberry
from strawberry.types import get_object_definition

from resolvers.base.access import Scope
from resolvers.base.hints import SHARED_INPUT, ChecksModel
from resolvers.context import Context

T = TypeVar("T", bound=type)
Declared = TypeVar("Declared")
F = TypeVar("F", bound=Callable[..., Any])
E = TypeVar("E", bound=Enum)

Info = strawberry.Info[Context, None]
NARROWS = "narrows"
SCOPE = "scope"
ANY_SCOPE = "any"
"""For a root field whose resolver finds out which scope is needed."""


def answer(model: object) -> Declared:  # type: ignore[type-var]
    """Lets an adapter return a model, or an awaitable of one, in place of its declared type."""
    return cast(Declared, model)


def _description(described: object) -> str:
    """A docstring, with its paragraphs unwrapped."""
    paragraphs = inspect.cleandoc(described.__doc__ or "").split("\n\n")
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)


def output(
    model: type | tuple[type, ...] | None = None, name: str | None = None
) -> Callable[[T], T]:
    """An object type that reads its fields from `model`, with no copying. It is never instantiated.

    A type behind an interface or a union must name its model.
    """

    def declare(cls: T) -> T:
        description = _description(cls)
        if model is not None:

            def is_type_of(value: object, _info: object) -> bool:
                return isinstance(value, model)

            cast(ChecksModel, is_type_of).model = model
            cls.is_type_of = staticmethod(is_type_of)  # type: ignore[attr-defined]
        return strawberry.type(cls, name=name, description=description)

    return declare


def interface(cls: T) -> T:
    return strawberry.interface(cls, description=_description(cls))


def input_type(cls: T) -> T:
    return strawberry.input(cls, description=_description(cls))


def shared(cls: T) -> T:
    """For an input that a field of each item of a list takes, and that no resolver changes."""
    setattr(cls, SHARED_INPUT, True)
    return cls


def enum(values: type[E], description: str, name: str | None = None, /, **meanings: str) -> None:
    """Offers a plain enum of the lower layers. Types then use that enum itself."""
    declared: Any = strawberry.enum(values, name=name, description=description)
    for value in declared.__strawberry_definition__.values:
        value.description = meanings[value.name]


def field(description: str, **options: Any) -> Any:
    """A field that is the model's attribute of the same name, or a field of an input."""
    return strawberry.field(description=description, **options)


def optional(description: str, **options: Any) -> Any:
    """A field of an input that may be left out. `given` tells that from an explicit null."""
    return strawberry.field(description=description, default=strawberry.UNSET, **options)


def argument(description: str, name: str | None = None) -> Any:
    return strawberry.argument(description=description, name=name)


def resolved(adapter: Callable[..., Any]) -> Any:
    """A field that has arguments or needs the context. Its docstring describes it."""
    return strawberry.field(adapter, description=_description(adapter))


def narrows(adapter: F) -> F:
    """Says that it keeps to the caller's `View`, so that a confined caller may use it."""
    setattr(adapter, NARROWS, True)
    return adapter


def query(adapter: Callable[..., Any]) -> Any:
    return strawberry.field(
        adapter, description=_description(adapter), metadata={SCOPE: Scope.READ}
    )


def subscription(adapter: Callable[..., Any]) -> Any:
    """The adapter is an `async def` that returns the stream."""
    description = _description(adapter)
    return strawberry.subscription(adapter, description=description, metadata={SCOPE: Scope.READ})


def mutation(scope: Scope | str) -> Callable[[Callable[..., Any]], Any]:
    def declare(adapter: Callable[..., Any]) -> Any:
        description = _description(adapter)
        if isinstance(scope, Scope):
            description += f"\n\nNeeds the `{scope}` scope."
        return strawberry.mutation(adapter, description=description, metadata={SCOPE: scope})

    return declare


def given(value: Any) -> Any:
    """An input as plain dicts and lists, without the fields that were left out."""
    if isinstance(value, list):
        return [given(item) for item in value]
    if dataclasses.is_dataclass(value) and get_object_definition(value):
        return {
            name: given(item) for name, item in vars(value).items() if item is not strawberry.UNSET
        }
    return value
