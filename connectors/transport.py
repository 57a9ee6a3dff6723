"""The request layer of every connector: timeouts, concurrency, safe retries and errors."""

import asyncio
import inspect
import math
import os
import ssl
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Self, TypeVar
from urllib.parse import urlsplit

import aiohttp
import stamina

from connectors.errors import (
    BadReply,
    ConnectionLost,
    NotSent,
    RateLimited,
    ServerFault,
    SourceError,
    TimedOut,
)
from connectors.health import Breaker, Health
from connectors.reply import Reply
from connectors.settings import SourceSettings, is_loopback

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
    token = _permit.set((deadline, is_ours))
    try:
        yield
    finally:
        _permit.reset(token)


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    method: str
    path: str
    """Follows the source's `url`. Whatever it takes from a user must be quoted."""
    repeatable: bool
    """True for a read. Anything else is sent at most once: the operations engine owns resending."""
    params: Mapping[str, str] | None = None
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    json: object = field(default=None, repr=False)
    data: Mapping[str, str] | bytes | None = field(default=None, repr=False)
    timeout_seconds: float | None = None
    anonymous: bool = False
    """It needs no credentials, so its success does not show that they are good."""
    narrow: bool = False
    """It is for one record or an optional call: a fault in its reply is not the source's."""
    secrets: tuple[str, ...] = field(default=(), repr=False)
    """Beside the source's own: what must not show if the vendor echoes it in an error."""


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
        self._max_reply_bytes = max_reply_bytes
        self._observer = observer
        self._slots = asyncio.Semaphore(settings.max_concurrency)

    async def __aenter__(self) -> Self:
        ca_file = self._settings.ca_file
        tls = ssl.create_default_context(cafile=ca_file) if ca_file else True
        # By default aiohttp drops the cookies of a server that is addressed by IP.
        # It also withholds Secure ones from plain HTTP, even through a tunnel on this machine.
        url = self._settings.url
        local = [url] if is_loopback(urlsplit(url).hostname) else []
        cookies = aiohttp.CookieJar(unsafe=True, quote_cookie=False, treat_as_secure_origin=local)

        def session(*, force_close: bool) -> aiohttp.ClientSession:
            return aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(ssl=tls, limit=0, force_close=force_close),
                cookie_jar=cookies,
                headers={"User-Agent": "Intertie"},
            )

        self._reads = session(force_close=False)
        # A write gets a connection of its own: on a stale one its fate would be unknown.
        self._writes = session(force_close=True)
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self._reads.close()
        await self._writes.close()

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
                attempts=3 if request.repeatable and not probing else 1,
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
        for secret in sorted(filter(None, {*self._settings.secrets.values(), *secrets}), key=len)[
            ::-1
        ]:
            text = text.replace(secret, "[hidden]")
        return text

    def _record(self, request: Request, error: SourceError | None) -> None:
        if request.narrow and isinstance(error, ServerFault | BadReply):
            return
        self.health.record(error, anonymous=request.anonymous)
        self._breaker.record(error)

    async def _attempt(
        self, request: Request, read: Callable[[Reply], T | Awaitable[T]], probing: bool
    ) -> T:
        async with self._slots:
            # Much may have happened while this call waited for its turn.
            if not probing and (refusal := self._breaker.refusal()):
                raise _HeldBack(refusal)
            deadline, is_ours = _permit.get()
            time_left = math.inf if request.repeatable else deadline - time.time()
            if time_left <= 0:
                raise _too_late()
            if not (request.repeatable or is_ours()):
                raise _HeldBack(NotSent("the gateway lost touch with its database meanwhile"))
            with self._observer(self.source, request.method):
                try:
                    result = read(await self._exchange(request, time_left))
                    return await result if inspect.isawaitable(result) else result
                except RateLimited as limit:
                    self._breaker.pause(limit.retry_after)
                    raise

    async def _exchange(self, request: Request, time_left: float) -> Reply:
        seconds = request.timeout_seconds or self._settings.timeout_seconds
        # Connecting has the shorter limit, so that its failure is known for what it is.
        to_connect = min(seconds * 0.8, 10, time_left)
        try:
            async with (self._reads if request.repeatable else self._writes).request(
                request.method,
                self._settings.url + request.path,
                params=request.params,
                headers=request.headers,
                json=request.json,
                data=request.data,
                allow_redirects=False,
                # By default aiohttp rounds a long limit up to a whole second.
                timeout=aiohttp.ClientTimeout(
                    total=seconds, connect=to_connect, ceil_threshold=math.inf
                ),
                middlewares=() if request.repeatable else (_at_most_once,),
            ) as response:
                body = bytearray()
                async for chunk in response.content.iter_any():
                    body += chunk
                    if len(body) > self._max_reply_bytes:
                        raise BadReply(f"its reply is over {self._max_reply_bytes} bytes")
                return Reply(
                    response.status,
                    response.headers,
                    response.content_type,
                    response.charset,
                    bytes(body),
                )
        except aiohttp.ClientConnectorCertificateError:
            raise NotSent("its certificate is not trusted; check `url`, or set `ca_file`") from None
        except aiohttp.ClientConnectorError as error:
            raise NotSent(f"cannot connect ({_cause(error)})") from None
        except aiohttp.ConnectionTimeoutError:
            if to_connect == time_left:
                raise _too_late() from None
            raise NotSent("cannot connect (timed out)") from None
        except TimeoutError:
            raise TimedOut(f"no answer within {seconds:g} s") from None
        except aiohttp.ClientResponseError:
            raise BadReply("its reply is not HTTP") from None
        except (aiohttp.ClientError, OSError):
            raise _connection_lost() from None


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


async def _at_most_once(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """Hides a dropped connection from aiohttp, which would resend a PUT or DELETE by itself."""
    try:
        return await send(request)
    except aiohttp.ClientConnectorError:
        raise
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError):
        raise _connection_lost() from None


def _connection_lost() -> ConnectionLost:
    return ConnectionLost("the connection closed before the reply was whole")


def _cause(error: aiohttp.ClientConnectorError) -> str:
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return "unknown host name"
    if isinstance(error, aiohttp.ClientSSLError):
        return "the TLS handshake failed"
    return os.strerror(error.errno).lower() if error.errno else "no route"
