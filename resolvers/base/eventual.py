"""Values that are at hand when warm and awaitable when cold, so that a warm read never awaits."""

from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from typing import Protocol, TypeAlias, TypeVar

T = TypeVar("T")
U = TypeVar("U")
K = TypeVar("K", bound=Hashable)

Eventual: TypeAlias = T | Awaitable[T]


def is_pending(value: object) -> bool:
    """Far cheaper than `inspect.isawaitable`."""
    return hasattr(value, "__await__")


async def settled(value: Eventual[T]) -> T:
    return await value if isinstance(value, Awaitable) else value


def then(value: Eventual[T], use: Callable[[T], Eventual[U]]) -> Eventual[U]:
    if not hasattr(value, "__await__"):  # `is_pending`, without the cost of a call.
        return use(value)

    return _later(value, use)


async def _later(value: Eventual[T], use: Callable[[T], Eventual[U]]) -> U:
    return await settled(use(await settled(value)))


class Loader(Protocol):
    """What a model needs of a request's context."""

    def load(
        self, batch: Callable[[Sequence[K]], Awaitable[Mapping[K, T]]], key: K
    ) -> Awaitable[T | None]: ...
