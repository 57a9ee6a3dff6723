"""Attributes that one layer sets and another looks for, to save work or to resolve a reference."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable


class Shareable(Protocol):
    """A stream's payload. Subscribers with the same rights share one execution for each key."""

    @property
    def share_key(self) -> Hashable: ...


def share_key_of(payload: Shareable | object) -> Hashable:
    """None for one that is not shared. Every delivery asks, and `isinstance` would be slow."""
    return getattr(payload, "share_key", None)


@dataclass(slots=True)
class Receipts:
    """What the mutations of one request have stored, to be told even if their data is lost."""

    running: str = ""
    """The name that the mutation now running has in the response."""
    operation_ids: dict[str, str] = field(default_factory=dict)
    """By those names."""


@runtime_checkable
class KeepsReceipts(Protocol):
    """A context."""

    receipts: Receipts | None


@runtime_checkable
class Reference(Protocol):
    """A stored result that stands for something else."""

    def bind(self, context: Any) -> object: ...


@runtime_checkable
class Guarded(Protocol):
    """A resolver that only calls `guard` with the context, and then the one that it wraps."""

    guard: Callable[[Any], object]
    __wrapped__: Callable[..., Any]


@runtime_checkable
class KeepsType(Protocol):
    """A scalar's serializer that returns any value of exactly this type as it is."""

    keeps: type


@runtime_checkable
class ChecksModel(Protocol):
    """An `is_type_of` that is just `isinstance(value, model)`."""

    model: type | tuple[type, ...]


SHARED_INPUT = "is_shared_input"
"""Set on an input type that no resolver changes, so that one object serves a whole list."""
