"""The shortcuts through uvicorn send the very bytes that uvicorn itself does."""

import asyncio
import re
from contextlib import asynccontextmanager

import pytest
import uvicorn

from gateway.protocols import protocols
from gateway.server import listen

LARGE = b"x" * 3_000_000
TEXTS = ["", "a" * 125, "a" * 126, "ü" * 63, "a" * 65_535, "a" * 65_536, *["a" * 60_000] * 50]
RESPONSES = {
    "/plain": ([], 2, [b"ok"]),
    "/empty": ([], 0, [b""]),
    "/large": ([], len(LARGE), [LARGE]),
    "/pieces": ([], 4, [b"ab", b"cd"]),
    "/too-long": ([], 1, [b"ok"]),
    "/too-short": ([], 3, [b"ok"]),
    "/capitals": ([(b"X-Name", "ü".encode())], 2, [b"ok"]),
    "/closing": ([(b"connection", b"close")], 2, [b"ok"]),
    "/two-lines": ([(b"x-name", b"a\r\nx-other: b")], 2, [b"ok"]),
}
LAST = "GET /plain HTTP/1.1\r\nConnection: close\r\n\r\n"
EXCHANGES = {
    **{path: f"GET {path} HTTP/1.1\r\n\r\n{LAST}" for path in RESPONSES},
    "faster than it is read": "GET /large HTTP/1.1\r\n\r\n" * 4 + LAST,
    "HEAD": f"HEAD /plain HTTP/1.1\r\n\r\n{LAST}",
    "HTTP 1.0": "GET /plain HTTP/1.0\r\n\r\n",
    "unread body": f"POST /plain HTTP/1.1\r\nContent-Length: 2\r\n\r\n{{}}{LAST}",
    "WebSocket": (
        "GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    ),
}
CLOSE_FRAME = b"\x88\x02\x03\xe8"


async def app(scope, receive, send):
    if scope["type"] == "websocket":
        await receive()
        await send({"type": "websocket.accept"})
        for text in TEXTS:
            await send({"type": "websocket.send", "text": text})
        await send({"type": "websocket.close"})
        with pytest.raises(RuntimeError):
            await send({"type": "websocket.send", "text": "too late"})
        return
    headers, length, pieces = RESPONSES[scope["path"]]
    headers = [*headers, (b"content-length", b"%d" % length)]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    for piece in pieces:
        await send({"type": "http.response.body", "body": piece, "more_body": piece != pieces[-1]})


@asynccontextmanager
async def serving(**options):
    config = uvicorn.Config(
        app, lifespan="off", log_config=None, ws_per_message_deflate=False, **options
    )
    config.load()
    server = uvicorn.Server(config)
    server.lifespan = config.lifespan_class(config)
    with listen("127.0.0.1", 0) as listener:
        port = listener.getsockname()[1]
        await server.startup([listener])
        await server.on_tick(0)  # It sets the headers that every response has.
        try:
            yield port
        finally:
            await server.shutdown()


async def exchange(port, request):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(request.encode())
    received = bytearray()
    async with asyncio.timeout(30):
        while not received.endswith(CLOSE_FRAME) and (more := await reader.read(2**16)):
            received += more
    writer.close()
    await writer.wait_closed()
    return re.sub(rb"(?i)date: .*GMT", b"date", received)


async def test_every_exchange_is_the_same_as_with_uvicorn_alone():
    assert protocols(), "Check gateway/protocols.py against this uvicorn, and raise TESTED_WITH."
    async with serving(**protocols()) as ours, serving() as stock:
        answers = {
            name: [await exchange(port, request) for port in (ours, stock)]
            for name, request in EXCHANGES.items()
        }

    assert [name for name, (one, other) in answers.items() if one != other] == []
    assert answers["/plain"][0].count(b"\r\n\r\nok") == 2
    assert answers["WebSocket"][0].endswith(b"a" * 60_000 + CLOSE_FRAME)
    assert b"x-other" not in answers["/two-lines"][0]
