"""Uvicorn's protocols, with a shorter way for the two things that are sent most.

Sending costs uvicorn more than a small query or a shared event costs the gateway. Each shortcut
takes only the usual case, and leaves every other to uvicorn. They rely on its internals, so a
release that they were not tested with runs unchanged.
"""

import re
from typing import Any

import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.protocol import OPEN

TESTED_WITH = "0.58."
_PLAIN_HEADERS = re.compile(rb"(?:(?!connection:|transfer-encoding:)[a-z-]++: [ -~]*+\r\n)++")
# RFC 6455, 5.2: a whole text message, and then its length in one byte or in two more.
_SHORT_TEXT, _SHORT_BYTES = b"\x81%c%b", 126
_LONG_TEXT, _LONG_BYTES = b"\x81\x7e%b%b", 2**16


def protocols() -> dict[str, Any]:
    """Arguments for `uvicorn.Config`."""
    is_tested = uvicorn.__version__.startswith(TESTED_WITH)
    return {"http": _Http, "ws": _WebSocket} if is_tested else {}


class _Http(HttpToolsProtocol):
    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        def with_one_write(scope: Any, receive: Any, _send: Any) -> Any:
            return app(scope, receive, _Response(cycle).send)

        HttpToolsProtocol._start_asgi_task(self, cycle, with_one_write)


class _Response:
    """Holds back a head that ends with the body's length, to write both with one system call."""

    __slots__ = ("_cycle", "_start")

    def __init__(self, cycle: RequestResponseCycle) -> None:
        self._cycle = cycle
        self._start: Any = None

    async def send(self, message: Any) -> None:
        if start := self._start:
            self._start = None
            if self._write_whole(start["headers"], message):
                return
            await self._cycle.send(start)
        elif message.get("status") == 200 and not self._cycle.response_started:
            headers = message.get("headers")
            if type(headers) is list and headers and headers[-1][0] == b"content-length":
                self._start = message
                return
        await self._cycle.send(message)

    def _write_whole(self, headers: list[tuple[bytes, bytes]], message: Any) -> bool:
        cycle, body = self._cycle, message.get("body")
        if not body or message.get("more_body") or int(headers[-1][1]) != len(body):
            return False
        if cycle.disconnected or cycle.flow.write_paused or not cycle.keep_alive:
            return False
        headers = cycle.default_headers + headers
        lines = b"\r\n".join(map(b": ".join, headers)) + b"\r\n"
        is_plain = _PLAIN_HEADERS.fullmatch(lines) and lines.count(b"\n") == len(headers)
        if not is_plain or cycle.scope["method"] == "HEAD":
            return False
        cycle.transport.writelines((b"HTTP/1.1 200 OK\r\n%b\r\n" % lines, body))
        cycle.response_started = cycle.response_complete = True
        cycle.waiting_for_100_continue = False
        cycle.message_event.set()
        cycle.on_response()
        return True


class _WebSocket(WebSocketsSansIOProtocol):
    async def send(self, message: Any) -> None:
        """Frames a text itself, on a socket that is open and has room."""
        text, connection = message.get("text"), self.conn
        is_open = connection.state is OPEN and not (self.disconnected or self.close_sent)
        if text and is_open and self.writable.is_set() and not connection.extensions:
            length = len(data := text.encode())
            if length < _SHORT_BYTES:
                return self.transport.write(_SHORT_TEXT % (length, data))
            if length < _LONG_BYTES:
                return self.transport.write(_LONG_TEXT % (length.to_bytes(2), data))
        return await super().send(message)
