"""Relay connections. `Connection[Site]` appears as SiteConnection, with SiteEdge."""

from typing import Annotated, Generic, TypeVar

from resolvers.base.paging import DEFAULT_PAGE_SIZE
from schema.declare import argument, field, output
from schema.sources import Source

T = TypeVar("T")

First = Annotated[
    int | None,
    argument(
        f"The most to return: {DEFAULT_PAGE_SIZE} by default, and up to the `page_size` limit."
    ),
]
After = Annotated[str | None, argument("Start after this cursor.")]
Resume = Annotated[
    str | None, argument("An event's cursor: replay what followed it, then go on live.")
]


@output()
class PageInfo:
    """Where a page stands in its list."""

    has_next_page: bool = field("Whether more follow.")
    has_previous_page: bool = field("Whether more come before.")
    start_cursor: str | None = field("The first item's cursor.")
    end_cursor: str | None = field("The last item's cursor: pass it as `after`.")


@output()
class Edge(Generic[T]):
    """An item with its place in the list."""

    cursor: str = field("For `after`.")
    node: T = field("The item.")


@output()
class Connection(Generic[T]):
    """A page of a list."""

    nodes: list[T] = field("The items.")
    edges: list[Edge[T]] = field("The items, with their cursors.")
    page_info: PageInfo = field("For paging on.")
    total_count: int = field("How many there are on all pages.")


@output(name="Connection")
class UncountedConnection(Connection[T]):
    """A page of a list."""

    total_count: int | None = field("How many there are on all pages, if known.")  # type: ignore[assignment]


@output(name="Connection")
class SourcedConnection(Connection[T]):
    """A page of a list that spans sources. One that fails costs only its own items."""

    unavailable: list[Source] = field(
        "The sources that could not answer. Their last good items, if any, are still listed."
    )


@output(name="Connection")
class UncountedSourcedConnection(SourcedConnection[T]):
    """A page of a list that spans sources. One that fails costs only its own items."""

    total_count: int | None = field("How many there are on all pages, if known.")  # type: ignore[assignment]
