"""What each caller may use of this process: requests a second, and open subscriptions."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from gateway.endpoint.limits import Limits
from gateway.endpoint.refusals import Refused, RequestErrorCode

FIRST_SWEEP = 1_000


class RequestRate:
    """A token bucket for each caller, kept as the time at which it will be full again.

    The `limits` package has windows but no bucket, so a burst and a steady rate cannot be set
    apart, and its memory store starts a thread every 10 ms under load.
    """

    def __init__(self, limits: Limits) -> None:
        self._rate = limits.requests_per_second
        self._interval = 1 / limits.requests_per_second
        self._credit = (limits.request_burst - 1) * self._interval
        self._full_at: dict[str, float] = {}
        self._sweep_at = FIRST_SWEEP

    def spend(self, caller: str, requests: int = 1) -> None:
        """Takes all of them or none."""
        now = time.monotonic()
        full_at = max(self._full_at.get(caller, now), now)
        if requests > 1:
            full_at += (requests - 1) * self._interval
        wait = full_at - now - self._credit
        if wait > 0:
            seconds = math.ceil(wait)
            raise Refused.of(
                RequestErrorCode.RATE_LIMITED,
                f'The limit "requests_per_second" is {self._rate:g}. Try again in {seconds} s.',
                status=429,
                headers=[(b"retry-after", b"%d" % seconds)],
                retryAfter=seconds,
            )
        self._full_at[caller] = full_at + self._interval
        if len(self._full_at) > self._sweep_at:
            self._full_at = {name: at for name, at in self._full_at.items() if at > now}
            self._sweep_at = FIRST_SWEEP + 2 * len(self._full_at)


class OpenSubscriptions:
    """Counts open subscriptions."""

    def __init__(self, limits: Limits) -> None:
        self.maximum = limits.subscriptions_per_caller
        self._taken: Counter[str] = Counter()

    def total(self) -> int:
        return self._taken.total()

    @contextmanager
    def take(self, caller: str) -> Iterator[None]:
        if self._taken[caller] >= self.maximum:
            advice = "End a subscription before starting another."
            raise Refused.over_limit("subscriptions_per_caller", self.maximum, advice)
        self._taken[caller] += 1
        try:
            yield
        finally:
            self._taken[caller] -= 1
            if not self._taken[caller]:
                del self._taken[caller]
