"""What the latest calls say about a source, and whether to call it at all just now."""

import math
import time
from dataclasses import dataclass
from datetime import UTC, datetime

import structlog

from connectors.backoff import doubled
from connectors.errors import (
    AccessDenied,
    BadReply,
    NotSent,
    RateLimited,
    Rejected,
    SourceError,
    SourceErrorCode,
)

log = structlog.get_logger()

FAILURES_TO_OPEN = 3
FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 10.0


class Health:
    def __init__(self, source: str) -> None:
        self.source = source
        self.reachable: bool | None = None
        self.checked_at: datetime | None = None
        self.failing_since: datetime | None = None
        self.code: SourceErrorCode | None = None
        self._reason: str | None = None
        self._notes: dict[str, tuple[str, float]] = {}

    @property
    def warnings(self) -> list[str]:
        return [text for text, until in self._notes.values() if time.monotonic() < until]

    @property
    def message(self) -> str | None:
        return "; ".join(filter(None, [self._reason, *self.warnings])) or None

    def note(self, topic: str, text: str | None, seconds: float = math.inf) -> None:
        """Sets or, with None, clears a warning about a source that does answer."""
        if text is None:
            self._notes.pop(topic, None)
            return
        before, until = self._notes.get(topic, (None, 0))
        self._notes[topic] = text, time.monotonic() + seconds
        if before != text or until < time.monotonic():
            log.warning("source warning", source=self.source, warning=text)

    def for_the_confined(self) -> "DiscreetHealth":
        message = self.code and f"it is failing ({self.code})"
        return DiscreetHealth(
            self.reachable, self.checked_at, self.failing_since, self.code, message
        )

    def record(self, error: SourceError | None, *, anonymous: bool = False) -> None:
        self.checked_at = datetime.now(UTC)
        if error is None or isinstance(error, Rejected | RateLimited):
            # A call that needs no credentials says nothing about refused ones.
            if anonymous and self.code is AccessDenied.code:
                return
            if self.reachable is False:
                log.info("source recovered", source=self.source)
            self.reachable, self.failing_since, self.code, self._reason = True, None, None, None
            return
        if self.reachable is not False:
            self.failing_since = self.checked_at
            log.warning("source failing", source=self.source, reason=error.reason)
        self.reachable, self.code, self._reason = False, error.code, error.reason


class Breaker:
    """Fails calls at once while a source is down, and lets one through now and then to find out."""

    def __init__(self) -> None:
        self._failures = 0
        self._reason = ""
        self._open_until = 0.0
        self._paused_until = 0.0
        self._probing = False

    def refusal(self) -> SourceError | None:
        now = time.monotonic()
        if now < self._paused_until:
            return RateLimited(self._paused_until - now)
        if self._failures >= FAILURES_TO_OPEN and (self._probing or now < self._open_until):
            return NotSent(f"it is being left alone after repeated failures ({self._reason})")
        return None

    def admit(self) -> bool:
        """Raises, or says whether this call is the probe, which must be followed by `release`."""
        if refusal := self.refusal():
            raise refusal
        self._probing = self._failures >= FAILURES_TO_OPEN
        return self._probing

    def release(self) -> None:
        self._probing = False

    def pause(self, seconds: float) -> None:
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    def record(self, error: SourceError | None) -> None:
        # A quick wrong answer costs nothing, and may concern one path only.
        if error is None or not error.transient or isinstance(error, BadReply | RateLimited):
            self._failures = 0
            return
        now = time.monotonic()
        if now < self._open_until:
            return  # Calls that were already under way fail together, and count as one.
        self._failures += 1
        self._reason = error.reason
        if self._failures >= FAILURES_TO_OPEN:
            times = self._failures - FAILURES_TO_OPEN
            self._open_until = now + doubled(FIRST_PAUSE_SECONDS, times, LONGEST_PAUSE_SECONDS)


@dataclass(frozen=True, slots=True)
class DiscreetHealth:
    """Without the vendor's words and the warnings, which may be of any of its devices."""

    reachable: bool | None
    checked_at: datetime | None
    failing_since: datetime | None
    code: SourceErrorCode | None
    message: str | None
    warnings: tuple[str, ...] = ()
