"""Keeps many identical queries from each holding half an answer while a vendor is asked."""

import asyncio
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

MOST_AT_ONCE = 16
"""How many identical queries may wait for their data side by side."""


@dataclass(slots=True)
class _Waiters:
    waiting: int = 0
    one_ended: asyncio.Event = field(default_factory=asyncio.Event)


class IdenticalQueries(dict[Hashable, _Waiters]):
    """The rest begin when one of those has ended, and so find the cache warm.

    No answer is shared, so none is older than it would have been.
    """

    async def turn(self, query: Hashable) -> None:
        if (waiters := self.get(query)) and waiters.waiting >= MOST_AT_ONCE:
            await waiters.one_ended.wait()

    @contextmanager
    def waiting(self, query: Hashable) -> Iterator[None]:
        waiters = self.get(query) or self.setdefault(query, _Waiters())
        waiters.waiting += 1
        try:
            yield
        finally:
            waiters.waiting -= 1
            waiters.one_ended.set()
            waiters.one_ended.clear()
            if not waiters.waiting:
                del self[query]
