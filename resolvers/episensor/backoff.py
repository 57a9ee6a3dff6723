"""Spaces out the background's calls for what a gateway keeps failing to give."""

import time
from collections.abc import Container
from dataclasses import dataclass

from connectors.backoff import doubled
from connectors.errors import SourceError
from connectors.health import Health

LONGEST_REST_SECONDS = 300.0
LONGEST_LIVE_PAUSE_SECONDS = 30.0
"""A live stream overruns the gateway's memory in 96 s."""


@dataclass(frozen=True, slots=True)
class _Failure:
    count: int
    rest_until: float
    reason: str


class Backoff:
    """By node or sensor. While there are any, the source's health has a warning."""

    def __init__(self, health: Health, what: str, poll_seconds: float) -> None:
        self._health = health
        self._what = what
        self._poll_seconds = poll_seconds
        self._by_key: dict[str, _Failure] = {}

    def count(self, key: str) -> int:
        return self._by_key[key].count if key in self._by_key else 0

    def is_resting(self, key: str) -> bool:
        return key in self._by_key and time.monotonic() < self._by_key[key].rest_until

    def add(self, key: str, error: SourceError, *, live: bool) -> None:
        """The first is tried again at the next poll, and then the pauses double."""
        earlier = self.count(key)
        longest = LONGEST_LIVE_PAUSE_SECONDS if live else LONGEST_REST_SECONDS
        pause = (
            doubled(self._poll_seconds, earlier, longest + self._poll_seconds) - self._poll_seconds
        )
        self._by_key[key] = _Failure(earlier + 1, time.monotonic() + pause, error.reason)
        self._tell()

    def clear(self, key: str) -> None:
        if self._by_key.pop(key, None):
            self._tell()

    def keep_only(self, keys: Container[str]) -> None:
        for key in [key for key in self._by_key if key not in keys]:
            self.clear(key)

    def _tell(self) -> None:
        warning = None
        if first := next(iter(self._by_key), None):
            others = f" and {len(self._by_key) - 1} more" if len(self._by_key) > 1 else ""
            warning = f"it gives no {self._what} {first}{others} ({self._by_key[first].reason})"
        self._health.note(self._what, warning)
