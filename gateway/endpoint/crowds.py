"""Keeps a crowd of identical queries from each holding half an answer while a vendor is asked."""

import asyncio
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

FRONT_ROW = 16
"""How many identical queries may wait for their data side by side."""


@dataclass(slots=True)
class _Crowd:
    waiting: int = 0
    one_ended: asyncio.Event = field(default_factory=asyncio.Event)


class Crowds(dict[Hashable, _Crowd]):
    """The rest begin when one of those has ended, and so find the cache warm.

    No answer is shared, so none is older than it would have been.
    """

    async def turn(self, query: Hashable) -> None:
        if (crowd := self.get(query)) and crowd.waiting >= FRONT_ROW:
            await crowd.one_ended.wait()

    @contextmanager
    def waiting(self, query: Hashable) -> Iterator[None]:
        crowd = self.get(query) or self.setdefault(query, _Crowd())
        crowd.waiting += 1
        try:
            yield
        finally:
            crowd.waiting -= 1
            crowd.one_ended.set()
            crowd.one_ended.clear()
            if not crowd.waiting:
                del self[query]
