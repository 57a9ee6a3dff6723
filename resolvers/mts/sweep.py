"""Reads the pages of one search."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from connectors.mts import MtsClient
from connectors.mts.models import Search, SearchPage, Summary

PAGE_SIZE = 500
MOST_PAGES = 100

PageAt = Callable[[int, int], Awaitable[SearchPage]]
"""Takes an offset and a limit."""


@dataclass(frozen=True, slots=True)
class Sweep:
    rows: list[Summary]
    is_whole: bool


async def sweep_pages(
    page_at: PageAt,
    *,
    enough: Callable[[list[Summary]], bool] = lambda rows: False,
    most_pages: int = MOST_PAGES,
    first_limit: int = PAGE_SIZE,
    limit: int = PAGE_SIZE,
) -> Sweep:
    """Rows shift while they are paged, and a server may ignore `offset`, so repeats are dropped.

    The manual says that `offset` counts rows, and its sample that it counts pages. So each page is
    asked to begin with the last row of the one before, and one that does not has skipped some.
    """
    rows, passed = dict[str, Summary](), 0
    for _ in range(most_pages):
        overlap = int(passed > 1)
        page, before = await page_at(passed - overlap, limit if passed else first_limit), len(rows)
        skipped = overlap and rows.keys().isdisjoint(row.number for row in page.rows)
        if skipped and await _counts_pages(page_at):
            return await _by_page_number(page_at, enough, most_pages)
        rows |= {row.number: row for row in page.rows}
        passed += page.size - overlap
        if len(rows) == before:
            return Sweep(list(rows.values()), page.total is None or len(rows) >= page.total)
        if page.total is not None and passed >= page.total:
            return Sweep(list(rows.values()), is_whole=True)
        if enough(list(rows.values())):
            break
    return Sweep(list(rows.values()), is_whole=False)


async def _counts_pages(page_at: PageAt) -> bool:
    first, second = await page_at(0, 2), await page_at(1, 2)
    return {row.number for row in first.rows}.isdisjoint(row.number for row in second.rows)


async def _by_page_number(
    page_at: PageAt, enough: Callable[[list[Summary]], bool], most_pages: int
) -> Sweep:
    rows = dict[str, Summary]()
    for number in range(most_pages):
        page, before = await page_at(number, PAGE_SIZE), len(rows)
        rows |= {row.number: row for row in page.rows}
        if len(rows) == before or len(rows) >= (page.total or math.inf):
            return Sweep(list(rows.values()), page.total is None or len(rows) >= page.total)
        if enough(list(rows.values())):
            break
    return Sweep(list(rows.values()), is_whole=False)


def is_newest_first(rows: list[Summary]) -> bool:
    """Whether these show that the server keeps the order that was asked for. One row cannot."""
    numbers = [int(row.number) for row in rows]
    return len(numbers) > 1 and numbers == sorted(numbers, reverse=True)


async def sweep(client: MtsClient, search: Search, most_pages: int = MOST_PAGES) -> Sweep:
    return await sweep_pages(
        lambda offset, limit: client.search(search, offset=offset, limit=limit),
        most_pages=most_pages,
    )
