"""Refuses an answer of too many stored rows before they are loaded.

An answer is counted while it is built, but millions of rows take minutes to get that far. So each
page says first how large it could be. Only if all together could pass the limit is the database
asked how large they are, which it can tell a hundred times faster than it can give them.
"""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Hashable, Sequence
from itertools import islice
from typing import Any, TypeAlias

from resolvers.base.errors import AnswerTooLarge

Measure: TypeAlias = Callable[[Sequence[Any]], Awaitable[Sequence[int]]]
"""Says how many rows each of some pages has."""

RECORD = 20
"""What a row with a document in it, such as an operation, costs as a number of plain values."""
ROWS_PER_COUNT = 250_000
PAGES_PER_COUNT = 2_000
LOADS_AT_ONCE = 8
"""Fewer than the database has connections, so that one request cannot queue for them all."""


async def each_by_itself(counts: Sequence[Callable[[], Awaitable[int]]]) -> list[int]:
    """The measure of pages that are given as their own functions for counting."""
    return [await count() for count in counts]


class Forecast:
    """For one request."""

    def __init__(self, maximum: int, limit: str) -> None:
        self.turns = asyncio.Semaphore(LOADS_AT_ONCE)
        self.widths: dict[Hashable, int] = {}
        """The values in a row, for each field of the document that has been looked at."""
        self._maximum, self._limit = maximum, limit
        self._least = self._most = 0
        self._unmeasured: dict[tuple[Measure, int], Counter[Hashable]] = {}
        self._measuring = asyncio.Lock()

    def expect(self, measure: Measure, page: Hashable, rows: int, values_each: int) -> None:
        """`rows` is the most that the page can have."""
        self._unmeasured.setdefault((measure, rows), Counter())[page] += values_each
        self._most += rows * values_each

    @property
    def is_in_doubt(self) -> bool:
        return self._most > self._maximum

    async def settle(self, _askers: Sequence[None]) -> dict[None, None]:
        """A batch for `Context.load`, so that all who wait for it share one count."""
        async with self._measuring:
            while self.is_in_doubt:
                if self._least > self._maximum:
                    raise AnswerTooLarge(self._limit, self._maximum)
                await self._measure_some()
        return {}

    async def _measure_some(self) -> None:
        (measure, rows), waiting = next(iter(self._unmeasured.items()))
        some = dict(islice(waiting.items(), min(ROWS_PER_COUNT // (rows + 1) + 1, PAGES_PER_COUNT)))
        sizes = await measure(list(some))
        for page, size in zip(some, sizes, strict=True):
            values_each = waiting.pop(page)
            self._least += min(size, rows) * values_each
            self._most -= max(rows - size, 0) * values_each
        if not waiting:
            del self._unmeasured[measure, rows]
