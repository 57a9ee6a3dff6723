"""Ends long-lived connections from outside: at a deadline, a reload or shutdown."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from enum import Enum, auto

from gateway.auth import ProviderUnavailable, Unauthenticated
from resolvers.base.access import Caller

FAREWELL_SECONDS = 2
"""How long a last message may wait for a client that has stopped reading."""


class Ending(Enum):
    DEADLINE = auto()
    DISCONNECT = auto()
    SHUTDOWN = auto()
    REVOKED = auto()
    """Its credential is no longer accepted."""
    CHANGED = auto()
    """Its credential now has other rights, with which the client may come back."""


class Lifetime:
    def __init__(self, timeout: asyncio.Timeout) -> None:
        self._timeout = timeout
        self.ending: Ending | None = None
        """What cut it short, if anything did."""
        self.over = asyncio.get_running_loop().create_future()
        self.holder: tuple[str | None, Caller] | None = None
        """The Authorization value that it was opened with, and who that was."""

    def last_until(self, moment: float | None) -> None:
        """Sets the deadline, in seconds since the epoch."""
        if self.ending is None and not self.over.done() and not self._timeout.expired():
            now = asyncio.get_running_loop().time()
            self._timeout.reschedule(None if moment is None else now + moment - time.time())

    def cut(self, ending: Ending) -> None:
        self.last_until(0)
        self.ending = self.ending or ending


class Lifetimes:
    def __init__(self) -> None:
        self._open: set[Lifetime] = set()
        self._closed = False

    @asynccontextmanager
    async def begin(self, until: float | None) -> AsyncIterator[Lifetime]:
        """Runs a block that is cancelled when its lifetime ends. The code after it goes on."""
        timeout = asyncio.timeout(None)
        lifetime = Lifetime(timeout)
        self._open.add(lifetime)
        try:
            async with timeout:
                lifetime.last_until(until)
                if self._closed:
                    lifetime.cut(Ending.SHUTDOWN)
                yield lifetime
        except TimeoutError:
            if not timeout.expired():
                raise
            lifetime.ending = lifetime.ending or Ending.DEADLINE
        finally:
            self._open.remove(lifetime)
            lifetime.over.set_result(None)

    async def review(self, identify: Callable[[str | None], Awaitable[Caller]]) -> None:
        """Ends those whose credential no longer means what it did."""
        by_holder = defaultdict(list)
        for lifetime in self._open:
            if lifetime.holder:
                by_holder[lifetime.holder].append(lifetime)

        async def review_one(authorization: str | None, caller: Caller) -> None:
            try:
                if await identify(authorization) == caller:
                    return
                ending = Ending.CHANGED
            except ProviderUnavailable:
                ending = Ending.CHANGED
            except Unauthenticated:
                ending = Ending.REVOKED
            for lifetime in by_holder[authorization, caller]:
                lifetime.cut(ending)

        await asyncio.gather(*(review_one(*holder) for holder in by_holder))

    async def close(self) -> None:
        self._closed = True
        for lifetime in self._open:
            lifetime.cut(Ending.SHUTDOWN)
        if self._open:
            await asyncio.wait([each.over for each in self._open], timeout=FAREWELL_SECONDS)
