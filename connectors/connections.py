"""One source's HTTP connections, and what each way of failing says of whether a request left."""

import math
import os
import ssl
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Self
from urllib.parse import urlsplit

import aiohttp

from connectors.errors import (
    AccessDenied,
    BadReply,
    ConnectionLost,
    NotSent,
    ServerFault,
    TimedOut,
)
from connectors.proxies import proxy_for
from connectors.reply import Reply
from connectors.request import Request
from connectors.settings import SourceSettings, is_loopback

NOT_CACHED = {"Cache-Control": "no-cache, no-store", "Pragma": "no-cache"}
PROXY_SIGN_IN = 407
BLOCKED = (403, 451)


class TooLate(Exception):
    """The caller's time ran out while connecting, which is no fault of the source."""


class Connections:
    def __init__(self, settings: SourceSettings, max_reply_bytes: int) -> None:
        self._settings = settings
        self._max_reply_bytes = max_reply_bytes
        self._proxy = proxy_for(settings.proxy, settings.url)
        self._proxy_reads = bool(self._proxy) and urlsplit(settings.url).scheme == "http"
        """With HTTPS a proxy only carries bytes. With plain HTTP it can answer by itself."""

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

        connector = _ProxyConnector if self._proxy else aiohttp.TCPConnector

        def session(*, for_writes: bool) -> aiohttp.ClientSession:
            return aiohttp.ClientSession(
                connector=connector(ssl=tls, limit=0, force_close=for_writes),
                proxy=self._proxy,
                cookie_jar=cookies,
                trace_configs=[last_check] if for_writes else None,
                headers={"User-Agent": "Intertie"} | (NOT_CACHED if self._proxy_reads else {}),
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
                reply = Reply(
                    response.status,
                    response.headers,
                    response.content_type,
                    response.charset,
                    bytes(body),
                )
                if self._proxy_reads:
                    _require_vendors_own(reply, request)
                return reply
        except aiohttp.ClientConnectorCertificateError:
            raise NotSent("its certificate is not trusted; check `url`, or set `ca_file`") from None
        except aiohttp.ClientConnectorError as error:
            raise NotSent(f"cannot connect ({_cause(error)})") from None
        except aiohttp.ConnectionTimeoutError:
            if to_connect == time_left:
                raise TooLate from None
            way = " through the proxy" if self._proxy else ""
            raise NotSent(f"cannot connect{way} (timed out)") from None
        except TimeoutError:
            raise TimedOut(f"no answer within {seconds:g} s") from None
        except aiohttp.ClientResponseError:
            raise BadReply("its reply is not HTTP") from None
        except (aiohttp.ClientError, OSError):
            raise _connection_lost() from None


class _ProxyConnector(aiohttp.TCPConnector):
    """Until the proxy has opened its tunnel, no byte of the request has left."""

    async def connect(self, *arguments: Any, **options: Any) -> aiohttp.connector.Connection:
        try:
            return await super().connect(*arguments, **options)
        except aiohttp.ClientHttpProxyError as error:
            raise _proxy_refuses(error.status) from None
        except (aiohttp.ClientProxyConnectionError, aiohttp.ClientConnectorDNSError) as error:
            raise NotSent(f"cannot connect to the proxy ({_cause(error)})") from None
        except (aiohttp.ClientConnectorError, TimeoutError):
            raise
        except (aiohttp.ClientError, OSError):
            raise NotSent("the proxy opened no tunnel to it") from None


def _proxy_refuses(status: int) -> NotSent:
    if status == PROXY_SIGN_IN:
        return NotSent("the proxy wants another user name or password; check `proxy`")
    return NotSent(f"the proxy does not connect to it (HTTP {status})")


def _require_vendors_own(reply: Reply, request: Request) -> None:
    """A proxy's error page may come after the vendor has acted: a filter also blocks replies.

    So it must not pass for the vendor's refusal, nor for its word that the request is over. Nor is
    it quoted, since such a page may show the request's headers.
    """
    if reply.status == PROXY_SIGN_IN:
        raise _proxy_refuses(reply.status)
    if (reply.status >= 500 or reply.status in BLOCKED) and not reply.json_object():
        reason = f"it, or the proxy, answers HTTP {reply.status}"
        is_denied_read = request.repeatable and reply.status in BLOCKED
        raise AccessDenied(reason) if is_denied_read else ServerFault(reason)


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
