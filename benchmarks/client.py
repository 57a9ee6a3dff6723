"""The benchmarks' GraphQL client. It treats the gateway and its rivals alike."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any

import aiohttp
import orjson
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.processes import ServerProcess

KEY = "a-key-for-benchmarks-on-loopback"
HEADERS = {"Authorization": f"Bearer {KEY}", "Content-Type": "application/json"}
PATIENCE_SECONDS = 300


class WrongAnswer(Exception):
    """A figure counts only if the work was done, and done right."""


def require(holds: object, what: str) -> None:
    if not holds:
        raise WrongAnswer(what)


async def until(holds: Callable[[], Awaitable[object]], pause: float = 0.1) -> None:
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not await holds():  # noqa: ASYNC110 (it is another process)
            await asyncio.sleep(pause)


class Client:
    def __init__(self, server: ServerProcess, session: aiohttp.ClientSession) -> None:
        self.server = server
        self.session = session
        self.origin = self
        """The server that holds this one's data."""

    async def post(self, query: str, **variables: object) -> bytes:
        body = orjson.dumps({"query": query, "variables": variables})
        async with self.session.post("/graphql", data=body) as reply:
            return await reply.read()

    async def skim(self, query: str) -> int:
        """Reads an answer to its end, and keeps only its length."""
        async with self.session.post("/graphql", data=orjson.dumps({"query": query})) as reply:
            return sum([len(chunk) async for chunk in reply.content.iter_any()])

    async def ask(self, query: str, **variables: object) -> Any:
        answer = orjson.loads(await self.post(query, **variables))
        require("errors" not in answer, f"{self.server.name}: {str(answer.get('errors'))[:500]}")
        return answer["data"]

    async def subscribe(self, query: str, **variables: object) -> aiohttp.ClientWebSocketResponse:
        socket = await self.session.ws_connect("/graphql", protocols=["graphql-transport-ws"])
        await socket.send_json({"type": "connection_init", "payload": HEADERS})
        require((await socket.receive_json())["type"] == "connection_ack", "no connection_ack")
        payload = {"query": query, "variables": variables}
        await socket.send_json({"type": "subscribe", "id": "1", "payload": payload})
        return socket

    async def metric(self, name: str, **labels: str) -> float:
        """The sum of the samples that have this name and these labels."""
        async with self.session.get("/metrics") as reply:
            families = text_string_to_metric_families(await reply.text())
        values = [
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]
        require(values, f"/metrics has no {name}")
        return sum(values)

    async def resident_bytes(self) -> float:
        return await self.metric("process_resident_memory_bytes")


@asynccontextmanager
async def connected(server: ServerProcess) -> AsyncIterator[Client]:
    """Starts the server, and stops it afterwards."""
    async with (
        server,
        aiohttp.ClientSession(
            server.url,
            headers=HEADERS,
            # The rivals close an idle connection after 5 s, perhaps just as it is used again.
            connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=1),
            timeout=aiohttp.ClientTimeout(total=PATIENCE_SECONDS),
        ) as session,
    ):
        yield Client(server, session)
