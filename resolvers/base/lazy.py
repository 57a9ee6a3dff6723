"""A long list whose items are made as they are read."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, overload

K = TypeVar("K")
T = TypeVar("T")


class Lazy(Sequence[T]):
    """The garbage collector stalls every request while it walks objects, and passes over text and
    numbers. So what comes by the 100,000 is kept as those."""

    def __init__(self, keys: Sequence[K], make: Callable[[K], T]) -> None:
        self._keys: Sequence[Any] = keys
        self._make: Callable[[Any], T] = make

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[T]:
        return map(self._make, self._keys)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        if isinstance(index, slice):
            return list(map(self._make, self._keys[index]))
        return self._make(self._keys[index])

    def where(self, is_wanted: Callable[[T], bool]) -> "Lazy[T]":
        return Lazy([key for key in self._keys if is_wanted(self._make(key))], self._make)


def joined(lists: Sequence[Sequence[T]]) -> Sequence[T]:
    """End to end, with no copy."""

    def item(index: int) -> T:
        for items in lists:
            if index < len(items):
                break
            index -= len(items)
        return items[index]

    return lists[0] if len(lists) == 1 else Lazy(range(sum(map(len, lists))), item)
