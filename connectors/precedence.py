"""Which call gets a source's next free connection."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from contextvars import ContextVar
from enum import IntEnum


class Rank(IntEnum):
    COMMAND = 0
    READER = 1
    BACKGROUND = 2


class Claim:
    """The rank of some work's calls. It rises if someone more urgent waits for that work."""

    def __init__(self, rank: Rank) -> None:
        self.rank = rank
        self.waiting: dict[asyncio.Future[None], Slots] = {}

    def raise_to(self, rank: Rank) -> None:
        if rank < self.rank:
            self.rank = rank
            for turn, slots in self.waiting.items():
                slots.queues[rank].append(turn)


_claim: ContextVar[Claim | None] = ContextVar("claim", default=None)


def current_rank() -> Rank:
    return claim.rank if (claim := _claim.get()) else Rank.READER


@contextmanager
def ranked(rank: Rank) -> Iterator[Claim]:
    """For the calls within it, and those of the tasks that are made within it."""
    token = _claim.set(claim := Claim(rank))
    try:
        yield claim
    finally:
        _claim.reset(token)


class Slots:
    """A semaphore that serves by rank, and within a rank in order of arrival."""

    def __init__(self, count: int) -> None:
        self.queues = [deque[asyncio.Future[None]]() for _ in Rank]
        self._free = count

    @asynccontextmanager
    async def take(self) -> AsyncIterator[None]:
        if self._free:
            self._free -= 1
        else:
            await self._wait(_claim.get() or Claim(Rank.READER))
        try:
            yield
        finally:
            self._pass_on()

    async def _wait(self, claim: Claim) -> None:
        turn = asyncio.get_running_loop().create_future()
        self.queues[claim.rank].append(turn)
        claim.waiting[turn] = self
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # Its turn had come.
                self._pass_on()
            raise
        finally:
            del claim.waiting[turn]

    def _pass_on(self) -> None:
        for queue in self.queues:
            while queue:
                if not (turn := queue.popleft()).done():
                    turn.set_result(None)
                    return
        self._free += 1
