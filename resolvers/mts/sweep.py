"""Reads the pages of one search."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from connectors.mts import MtsClient
from connectors.mts.models import Search, SearchPage, Summary

PAGE_SIZE = 500
MOST_PAGES = 100


@dataclass(frozen=True, slots=True)
class Sweep:
    rows: list[Summary]
    is_whole: bool


async def sweep_pages(
    page_at: Callable[[int], Awaitable[SearchPage]],
    *,
    enough: Callable[[list[Summary]], bool] = lambda rows: False,
    most_pages: int = MOST_PAGES,
) -> Sweep:
    """Rows shift while they are paged, and a server may ignore `offset`, so repeats are dropped."""
    rows, offset = dict[str, Summary](), 0
    for _ in range(most_pages):
        page, before = await page_at(offset), len(rows)
        rows |= {row.number: row for row in page.rows}
        offset += page.size
        if len(rows) == before:
            return Sweep(list(rows.values()), page.total is None or len(rows) >= page.total)
        if page.total is not None and offset >= page.total:
            return Sweep(list(rows.values()), is_whole=True)
        if enough(list(rows.values())):
            break
    return Sweep(list(rows.values()), is_whole=False)


def is_newest_first(rows: list[Summary]) -> bool:
    """Whether these show that the server keeps the order that was asked for. One row cannot."""
    numbers = [int(row.number) for row in rows]
    return len(numbers) > 1 and numbers == sorted(numbers, reverse=True)


async def sweep(client: MtsClient, search: Search, most_pages: int = MOST_PAGES) -> Sweep:
    return await sweep_pages(
        lambda offset: client.search(search, offset=offset, limit=PAGE_SIZE), most_pages=most_pages
    )
