"""Pages of a list, as Relay connections show them."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from resolvers.base.eventual import Eventual
from resolvers.base.ids import make_cursor, read_cursor

T = TypeVar("T")

DEFAULT_PAGE_SIZE = 100


@dataclass(frozen=True, slots=True)
class Window:
    """Which page is asked for. `Context.window` makes one, and checks its size."""

    size: int
    after: str | None = None

    def after_number(self, kind: str) -> int | None:
        return None if self.after is None else int(read_cursor(self.after, kind, int)[0])


@dataclass(frozen=True, slots=True)
class Edge(Generic[T]):
    cursor: str
    node: T

    def is_seen_in(self, view: Any) -> Any:
        return view.shows(self.node, must_say=False)


@dataclass(slots=True, kw_only=True)
class Page(Generic[T]):
    """Cursors and the total are worked out only if they are selected."""

    nodes: Sequence[T]
    cursor_of: Callable[[T], str]
    count: Callable[[], Eventual[int | None]]
    has_next_page: bool
    has_previous_page: bool
    unavailable: Sequence[object] = ()
    """The sources that could not answer."""

    @property
    def total_count(self) -> Eventual[int | None]:
        return self.count()

    @property
    def edges(self) -> list[Edge[T]]:
        return [Edge(self.cursor_of(node), node) for node in self.nodes]

    @property
    def page_info(self) -> "Page[T]":
        return self

    @property
    def start_cursor(self) -> str | None:
        return self.cursor_of(self.nodes[0]) if self.nodes else None

    @property
    def end_cursor(self) -> str | None:
        return self.cursor_of(self.nodes[-1]) if self.nodes else None


def page_of(
    items: Sequence[T],
    window: Window,
    kind: str,
    sort_key: Callable[[T], str],
    unavailable: Sequence[object] = (),
) -> Page[T]:
    """Pages a list that is in ascending order of its unique `sort_key`.

    A cursor holds that key and not an offset, so it stays right when the list changes.
    """
    start = 0
    if window.after is not None:
        start = bisect_right(
            items, cast(str, read_cursor(window.after, kind, str)[0]), key=sort_key
        )
    return Page(
        nodes=items[start : start + window.size],
        cursor_of=lambda item: make_cursor(kind, sort_key(item)),
        count=items.__len__,
        has_next_page=start + window.size < len(items),
        has_previous_page=start > 0,
        unavailable=unavailable,
    )


def page_of_rows(
    items: Sequence[T],
    window: Window,
    kind: str,
    number: Callable[[T], int],
    count: Callable[[], Eventual[int]],
) -> Page[T]:
    """Pages what the store returned when it was asked for one more than the window's size."""
    return Page(
        nodes=items[: window.size],
        cursor_of=lambda item: make_cursor(kind, number(item)),
        count=count,
        has_next_page=len(items) > window.size,
        has_previous_page=window.after is not None,
    )
