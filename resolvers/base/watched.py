"""Objects that notice when they change, so that their encoded form can be kept until then."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar, final, overload
from weakref import ref


class Watched:
    """Setting any of its attributes drops what was kept for its list.

    A subclass has `__slots__`, with `_watcher` among them.
    """

    __slots__ = ()

    def __new__(cls, *_: object, **__: object) -> Any:
        made = super().__new__(cls)
        object.__setattr__(made, "_watcher", None)
        return made

    def __setattr__(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
        if (watcher := self._watcher) and (whole := watcher()) is not None:  # type: ignore[attr-defined]
            whole.encodings.clear()


W = TypeVar("W", bound=Watched)


@final
class WatchedList(Sequence[W]):
    """Always has the same items. `gateway.plans.keeper` fills its `encodings`."""

    __slots__ = ("__weakref__", "_items", "_parts", "encodings")

    def __init__(self, items: Iterable[W], parts: Iterable[object] = ()) -> None:
        """`parts` are the other objects that are usually read with the items."""
        self._items = tuple(items)
        self._parts = [*self._items, *parts]
        self.encodings: dict[Hashable, tuple[object, int]] = {}
        if any(item._watcher for item in self._items):  # type: ignore[attr-defined]
            raise ValueError("An object can be in only one WatchedList.")
        for item in self._items:
            object.__setattr__(item, "_watcher", ref(self))

    def prefetched(self) -> tuple[W, ...]:
        """Copying touches each part in one tight loop, so the processor fetches them together."""
        self._parts.copy()
        return self._items

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[W]:
        return iter(self._items)

    @overload
    def __getitem__(self, index: int) -> W: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[W]: ...
    def __getitem__(self, index: int | slice) -> W | Sequence[W]:
        return self._items[index]
