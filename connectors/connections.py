"""One source's HTTP connections, and what each way of failing says of whether a request left."""

import math
import os
import ssl
from collections.abc import Callable
from types import SimpleNamespace
from typing import Self
from urllib.parse import urlsplit

import aiohttp

from connectors.errors import BadReply, ConnectionLost, NotSent, TimedOut
from connectors.reply import Reply
from connectors.request import Request
from connectors.settings import SourceSettings, is_loopback


class TooLate(Exception):
    """The caller's time ran out while connecting, which is no fault of the source."""


class Connections:
    def __init__(self, settings: SourceSettings, max_reply_bytes: int) -> None:
        self._settings = settings
        self._max_reply_bytes = max_reply_bytes

    async def __aenter__(self) -> Self:
        ca_file = self._settings.ca_file
        tls = ssl.create_default_context(cafile=ca_file) if ca_file else True
        # By default aiohttp drops the cookies of a server that is addressed by IP.
        # It also withholds Secure ones from plain HTTP, even through a tunnel on this machine.
        url = self._settings.url
        local = [url] if is_loopback(urlsplit(url).hostname) else []
        cookies = aiohttp.CookieJar(unsafe=True, quote_cookie=False, treat_as_secure_origin=local)

        # These two are called just before the bytes are written, whatever their names say.
        last_check = aiohttp.TraceConfig()
        last_check.on_request_headers_sent.append(_require_ours)
        last_check.on_request_chunk_sent.append(_require_ours)

        def session(*, for_writes: bool) -> aiohttp.ClientSession:
            return aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(ssl=tls, limit=0, force_close=for_writes),
                cookie_jar=cookies,
                trace_configs=[last_check] if for_writes else None,
                headers={"User-Agent": "Intertie"},
            )

        self._reads = session(for_writes=False)
        # A write gets a connection of its own: on a stale one its fate would be unknown.
        self._writes = session(for_writes=True)
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self._reads.close()
        await self._writes.close()

    async def exchange(
        self, request: Request, time_left: float, is_ours: Callable[[], bool]
    ) -> Reply:
        """A write leaves within `time_left` seconds and while it `is_ours`, or not at all."""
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
                trace_request_ctx={"is_ours": is_ours},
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
                raise TooLate from None
            raise NotSent("cannot connect (timed out)") from None
        except TimeoutError:
            raise TimedOut(f"no answer within {seconds:g} s") from None
        except aiohttp.ClientResponseError:
            raise BadReply("its reply is not HTTP") from None
        except (aiohttp.ClientError, OSError):
            raise _connection_lost() from None


async def _require_ours(_session: object, context: SimpleNamespace, _event: object) -> None:
    """Connecting takes time, and a process can be frozen for any time. It counts as a lost send."""
    if not context.trace_request_ctx["is_ours"]():
        raise aiohttp.ClientConnectionError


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
