"""The toy schema behind a real server, and a client for each transport."""

import asyncio
import io
import json
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

import aiohttp
import uvicorn
from prometheus_client import CollectorRegistry

from gateway.auth import Authenticator
from gateway.auth.settings import ApiKeySettings
from gateway.endpoint import Endpoint
from gateway.endpoint.limits import Limits
from gateway.protocols import protocols
from tests.gateway.endpoint.toy import SCHEMA, Context, World
from tests.harness import pull_cable

KEYS = [
    ApiKeySettings(name="root", key="root-key", scopes=["read", "operate", "pay", "admin"]),
    ApiKeySettings(name="reader", key="reader-key", scopes=["read"]),
    ApiKeySettings(name="viewer", key="viewer-key", scopes=["read"]),
    ApiKeySettings(name="plant", key="plant-key", scopes=["read"], sources=["plant"]),
    ApiKeySettings(name="till", key="till-key", scopes=["pay"]),
]
ACCEPT = {
    "http": "application/json",
    "sse": "text/event-stream",
    "multipart": 'multipart/mixed;subscriptionSpec="1.0", application/json',
}


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


def code(result):
    return result["errors"][0]["extensions"]["code"]


def bearer(key):
    return {"Authorization": f"Bearer {key}"} if key else {}


class Stream:
    """The results of one operation. `ending` says how they ended, and `status` with what code."""

    ending = None

    async def next(self):
        return await anext(self.results)

    async def rest(self):
        return [result async for result in self.results]


class HttpStream(Stream):
    def __init__(self, response):
        self.response = response
        self.status = response.status
        readers = {"text/event-stream": self._events, "multipart/mixed": self._parts}
        self.results = readers.get(response.content_type, self._body)()

    async def _body(self):
        yield await self.response.json()

    async def _events(self):
        self.ending = "cut"
        while block := await self.response.content.readuntil(b"\n\n"):
            if block.startswith(b"event: next\n"):
                yield json.loads(block.partition(b"data: ")[2])
            elif block.startswith(b"event: complete\n"):
                self.ending = "complete"

    async def _parts(self):
        self.ending = "cut"
        while part := await self.response.content.readuntil(b"\r\n--graphql"):
            body = part.removesuffix(b"\r\n--graphql").partition(b"\r\n\r\n")[2]
            if part == b"--\r\n":
                self.ending = "complete"
            elif body not in (b"", b"{}"):
                yield json.loads(body)["payload"]

    def cut(self):
        self.response.close()


class SocketStream(Stream):
    status = None

    def __init__(self, socket):
        self.socket = socket
        self.results = self._messages()

    async def _messages(self):
        while (frame := await self.socket.receive()).type is aiohttp.WSMsgType.TEXT:
            message = frame.json()
            if message["type"] == "next":
                yield message["payload"]
                continue
            self.ending = message["type"]
            if self.ending == "error":
                yield {"errors": message["payload"]}
            return
        self.ending, self.status, self.reason = "cut", frame.data, frame.extra

    def cut(self):
        pull_cable(self.socket)


@dataclass
class Rig:
    url: str
    endpoint: Endpoint
    world: World
    registry: CollectorRegistry
    session: aiohttp.ClientSession
    stack: AsyncExitStack
    authenticator: Authenticator

    async def post(self, body, key="root-key", headers=None):
        headers = {"Content-Type": "application/json"} | bearer(key) | (headers or {})
        data = io.BytesIO(body if isinstance(body, bytes) else json.dumps(body).encode())
        request = self.session.post(self.url, data=data, headers=headers)
        return await self.stack.enter_async_context(request)

    async def connect(self, protocol="graphql-transport-ws", **options):
        request = self.session.ws_connect(self.url, protocols=[protocol], **options)
        return await self.stack.enter_async_context(request)

    async def sign_in(self, key="root-key"):
        socket = await self.connect()
        await socket.send_json({"type": "connection_init", "payload": bearer(key)})
        assert await socket.receive_json() == {"type": "connection_ack"}
        return socket

    async def open(self, transport, query, variables=None, key="root-key", **more):
        body = {"query": query, "variables": variables, **more}
        if transport == "ws":
            socket = await self.sign_in(key)
            await socket.send_json({"type": "subscribe", "id": "1", "payload": body})
            stream = SocketStream(socket)
        else:
            stream = HttpStream(await self.post(body, key, {"Accept": ACCEPT[transport]}))
        self.stack.push_async_callback(stream.results.aclose)
        return stream

    async def ask(self, *args, **kwargs):
        (result,) = await (await self.open(*args, **kwargs)).rest()
        return result

    async def settled(self):
        """Returns once a whole round trip has passed in which the schema produced nothing."""
        before = None
        while before != self.world.produced:
            before = self.world.produced
            await self.ask("http", "{ echo }")

    async def listening(self, count):
        await until(lambda: len(self.world.listeners) == count)


@asynccontextmanager
async def serving(keys=KEYS, oidc=None, limits=None, **options):
    world, registry = World(), CollectorRegistry()
    async with Authenticator(keys, oidc) as authenticator:
        endpoint = Endpoint(
            SCHEMA,
            authenticator=authenticator,
            make_context=lambda caller: Context(world, caller),
            limits=Limits(**limits or {}),
            registry=registry,
            **options,
        )
        config = uvicorn.Config(
            endpoint,
            port=0,
            lifespan="off",
            log_config=None,
            ws_max_size=Limits().body_bytes,
            **protocols(),
        )
        config.load()
        server = uvicorn.Server(config)
        server.lifespan = config.lifespan_class(config)
        await server.startup()
        url = f"http://127.0.0.1:{server.servers[0].sockets[0].getsockname()[1]}/graphql"
        try:
            async with AsyncExitStack() as stack:
                session = aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0))
                await stack.enter_async_context(session)
                yield Rig(url, endpoint, world, registry, session, stack, authenticator)
        finally:
            world.gate.set()
            await endpoint.close()
            await server.shutdown()
