"""The request layer of every connector: when a call may leave, and whether it is repeated."""

import inspect
import math
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Self, TypeVar

import stamina

from connectors.connections import Connections, TooLate
from connectors.errors import (
    BadReply,
    ConnectionLost,
    NotSent,
    RateLimited,
    ServerFault,
    SourceError,
)
from connectors.health import Breaker, Health
from connectors.precedence import Slots
from connectors.reply import Reply
from connectors.request import Request
from connectors.settings import SourceSettings

T = TypeVar("T")

CallObserver = Callable[[str, str], AbstractContextManager[object]]
"""Wraps each attempt, given the source's name and the method: for metrics and traces."""

MAX_REPLY_BYTES = 256 * 1024 * 1024
MAX_REASON_LENGTH = 500
LONGEST_WAIT_FOR_RATE_LIMIT = 2.0

_permit: ContextVar[tuple[float, Callable[[], bool]]] = ContextVar(
    "permit", default=(math.inf, lambda: True)
)


@contextmanager
def not_after(deadline: float, is_ours: Callable[[], bool]) -> Iterator[None]:
    """Within this, a write leaves only before `deadline` (epoch seconds) and while it `is_ours`,
    however long it has queued."""
    token = _permit.set((time.monotonic() + deadline - time.time(), is_ours))
    try:
        yield
    finally:
        _permit.reset(token)


class Transport:
    def __init__(
        self,
        source: str,
        settings: SourceSettings,
        *,
        max_reply_bytes: int = MAX_REPLY_BYTES,
        observer: CallObserver = lambda source, method: nullcontext(),
    ) -> None:
        self.source = source
        self.health = Health(source)
        self._breaker = Breaker()
        self._settings = settings
        self._connections = Connections(settings, max_reply_bytes)
        self._observer = observer
        self._slots = Slots(settings.max_concurrency)

    async def __aenter__(self) -> Self:
        await self._connections.__aenter__()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self._connections.__aexit__(*exc_info)

    async def call(self, request: Request, read: Callable[[Reply], T | Awaitable[T]]) -> T:
        """Sends the request, and gives what `read` makes of the reply, whatever its status.

        A `SourceError` from `read` counts like any other, for retries and for health.
        """
        try:
            probing = self._breaker.admit()
        except SourceError as refusal:
            raise self.own(refusal) from None
        try:
            async for attempt in stamina.retry_context(
                on=_worth_repeating,
                attempts=3 if request.repeatable and not (probing or request.sparing) else 1,
                timeout=None,
                wait_initial=0.05,
                wait_jitter=0.05,
            ):
                with attempt:
                    result = await self._attempt(request, read, probing)
        except _HeldBack as held:
            raise self.own(held.refusal) from None
        except SourceError as error:
            credentials = request.headers.get("Authorization", "").partition(" ")[2]
            self._record(request, self.own(error, (*request.secrets, credentials)))
            raise
        finally:
            if probing:
                self._breaker.release()
        self._record(request, None)
        return result

    def refusal(self) -> SourceError | None:
        """The error that a call would get at once, if the source is being left alone."""
        refusal = self._breaker.refusal()
        return refusal and self.own(refusal)

    def own(self, error: SourceError, secrets: Iterable[str] = ()) -> SourceError:
        """Makes an error fit for clients: with this source's name, and without its secrets."""
        error.source = self.source
        error.reason = self.redact(error.reason, secrets)[:MAX_REASON_LENGTH]
        error.args = (error.reason,)
        return error

    def redact(self, text: str, secrets: Iterable[str] = ()) -> str:
        hidden = filter(None, {*self._settings.secrets.values(), *secrets})
        for secret in sorted(hidden, key=len, reverse=True):
            text = text.replace(secret, "[hidden]")
        return text

    def _record(self, request: Request, error: SourceError | None) -> None:
        if request.optional and error and error.status == 403:
            return
        if request.narrow and isinstance(error, ServerFault | BadReply):
            return
        self.health.record(error, anonymous=request.anonymous)
        self._breaker.record(error)

    async def _attempt(
        self, request: Request, read: Callable[[Reply], T | Awaitable[T]], probing: bool
    ) -> T:
        async with self._slots.take():
            # Much may have happened while this call waited for its turn.
            if not probing and (refusal := self._breaker.refusal()):
                raise _HeldBack(refusal)
            deadline, is_ours = _permit.get()
            time_left = math.inf if request.repeatable else deadline - time.monotonic()
            if time_left <= 0:
                raise _too_late()
            if not (request.repeatable or is_ours()):
                raise _HeldBack(NotSent("the gateway lost touch with its database meanwhile"))
            with self._observer(self.source, request.method):
                try:
                    result = read(await self._connections.exchange(request, time_left, is_ours))
                    return await result if inspect.isawaitable(result) else result
                except TooLate:
                    raise _too_late() from None
                except RateLimited as limit:
                    self._breaker.pause(limit.retry_after)
                    raise


class _HeldBack(Exception):
    """The call was stopped on our side, which says nothing new about the source."""

    def __init__(self, refusal: SourceError) -> None:
        self.refusal = refusal


def _too_late() -> _HeldBack:
    return _HeldBack(NotSent("the deadline passed before the request could leave"))


def _worth_repeating(error: BaseException) -> bool | float:
    """Not after a timeout: that has cost the caller enough."""
    if isinstance(error, _HeldBack) and isinstance(error.refusal, RateLimited):
        error = error.refusal
    if isinstance(error, RateLimited):
        return error.retry_after <= LONGEST_WAIT_FOR_RATE_LIMIT and error.retry_after + 0.01
    return isinstance(error, ConnectionLost | ServerFault)
