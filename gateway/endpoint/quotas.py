"""What each caller may use of this process: requests a second, and open subscriptions."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from weakref import WeakValueDictionary

from gateway.endpoint.limits import Limits
from gateway.endpoint.refusals import Refused, RequestErrorCode
from gateway.plans import Room

FIRST_SWEEP = 1_000
# A token's request counts once more for each of these that it takes.
SECONDS_PER_REQUEST = 0.005
VALUES_PER_REQUEST = 5_000
MOST_VALUES_CHARGED = 1_000_000
QUERIES_AT_ONCE = 4


class RequestRate:
    """A token bucket for each caller, kept as the time at which it will be full again.

    The `limits` package has windows but no bucket, so a burst and a steady rate cannot be set
    apart, and its memory store starts a thread every 10 ms under load.
    """

    LIMIT, BURST = "requests_per_second", "request_burst"

    def __init__(self, limits: Limits) -> None:
        self._rate: float = getattr(limits, self.LIMIT)
        self._interval = 1 / self._rate
        self._credit: float = (getattr(limits, self.BURST) - 1) * self._interval
        self._full_at: dict[str, float] = {}
        self._sweep_at = FIRST_SWEEP

    def spend(self, caller: str, requests: int = 1) -> None:
        """Takes all of them or none. With 0, it refuses only a caller who is in debt."""
        now = time.monotonic()
        full_at = max(self._full_at.get(caller, now), now)
        if requests != 1:
            full_at += (requests - 1) * self._interval
        wait = full_at - now - self._credit
        if wait > 0:
            seconds = math.ceil(wait)
            raise Refused.of(
                RequestErrorCode.RATE_LIMITED,
                f'The limit "{self.LIMIT}" is {self._rate:g}. Try again in {seconds} s.',
                status=429,
                headers=[(b"retry-after", b"%d" % seconds)],
                retryAfter=seconds,
            )
        self._full_at[caller] = full_at + self._interval
        if len(self._full_at) > self._sweep_at:
            self._full_at = {name: at for name, at in self._full_at.items() if at > now}
            self._sweep_at = FIRST_SWEEP + 2 * len(self._full_at)


class TokenRate(RequestRate):
    """A token also pays for its work, so a few heavy requests take no more than many light ones."""

    LIMIT, BURST = "requests_per_second_per_token", "request_burst_per_token"

    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        self._turns = WeakValueDictionary[str, asyncio.Semaphore]()

    @contextmanager
    def timing(self, token: str) -> Iterator[None]:
        """For a block that does not await."""
        started = time.thread_time()
        try:
            yield
        finally:
            self._owe(token, (time.thread_time() - started) // SECONDS_PER_REQUEST)

    @asynccontextmanager
    async def turn(self, token: str) -> AsyncIterator[None]:
        """A query is paid for when it ends, so only a few may be under way."""
        async with self._turns.setdefault(token, asyncio.Semaphore(QUERIES_AT_ONCE)):
            self.spend(token, 0)
            yield

    @contextmanager
    def building(self, token: str, room: Room) -> Iterator[None]:
        """Charges for an answer's values, and for the lookups that it waited for."""
        started = time.process_time()
        try:
            yield
        finally:
            # The process may have worked for others too, so a lookup costs one request at most.
            lookups = min(room.unfinished, (time.process_time() - started) // SECONDS_PER_REQUEST)
            # An answer that was refused may have been counted far beyond what was built.
            self._owe(token, lookups + min(room.used, MOST_VALUES_CHARGED) // VALUES_PER_REQUEST)

    def overdrawn_for(self, token: str) -> float:
        """In seconds."""
        return max(0, self._full_at.get(token, 0) - time.monotonic() - self._credit)

    def _owe(self, token: str, requests: float) -> None:
        if requests:
            now = time.monotonic()
            self._full_at[token] = max(self._full_at.get(token, 0), now) + requests * self._interval


class OpenSubscriptions:
    """Counts open subscriptions."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._taken: Counter[str] = Counter()

    def total(self) -> int:
        return self._taken.total()

    @contextmanager
    def take(self, caller: str, limit: str = "subscriptions_per_caller") -> Iterator[None]:
        if self._taken[caller] >= (maximum := getattr(self.limits, limit)):
            advice = "End a subscription before starting another."
            raise Refused.over_limit(limit, maximum, advice)
        self._taken[caller] += 1
        try:
            yield
        finally:
            self._taken[caller] -= 1
            if not self._taken[caller]:
                del self._taken[caller]
