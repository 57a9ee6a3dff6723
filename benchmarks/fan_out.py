"""One event to many WebSocket subscribers, timed from its mutation to its last delivery."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable
from contextlib import AsyncExitStack
from typing import Any, Self

import orjson
from aiohttp import ClientWebSocketResponse

from benchmarks import rivals
from benchmarks.client import PATIENCE_SECONDS, Client, require, until
from benchmarks.fleet import gateway
from benchmarks.processes import GatewayProcess
from benchmarks.scores import Scores
from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator

SUBSCRIBERS = 2000
WARM_UP_EVENTS, EVENTS_PER_ROUND = 5, 5

EVENTS = "subscription { operationEvents { cursor status operation { id kind status done } } }"
READ = """mutation($id: ID!) {
  meterRead(meterIds: [$id], quantities: [ACTIVE_ENERGY_IMPORT]) { operation { id } }
}"""
PUBLISH = "mutation($cursor: String!, $id: ID!) { publish(cursor: $cursor, id: $id) }"


class Audience:
    """One server's subscribers. Each reads all the time, or its pings would go unanswered."""

    def __init__(self, server: Client) -> None:
        self._server = server
        self._readers: list[asyncio.Task[None]] = []
        self._messages: list[str] = []
        self._all_served = asyncio.Event()

    async def __aenter__(self) -> Self:
        for _ in range(SUBSCRIBERS):
            socket = await self._server.subscribe(EVENTS)
            self._readers.append(asyncio.create_task(self._read(socket)))
        await until(self._all_seated)
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        for reader in self._readers:
            reader.cancel()

    async def hear(self, cause: Awaitable[object]) -> tuple[float, Any]:
        """Deliveries a second, and what was delivered."""
        began = time.perf_counter()
        async with asyncio.timeout(PATIENCE_SECONDS):
            await cause
            await self._all_served.wait()
        rate = SUBSCRIBERS / (time.perf_counter() - began)
        messages, self._messages = self._messages, []
        self._all_served.clear()
        require(messages == messages[:1] * SUBSCRIBERS, "subscribers got different messages")
        return rate, orjson.loads(messages[0])["payload"]

    async def _read(self, socket: ClientWebSocketResponse) -> None:
        async for message in socket:
            self._messages.append(message.data)
            if len(self._messages) == SUBSCRIBERS:
                self._all_served.set()

    async def _all_seated(self) -> bool:
        if isinstance(self._server.server, GatewayProcess):
            return await self._server.metric("intertie_subscribers") == SUBSCRIBERS
        return bool((await self._server.ask("{ subscribers }"))["subscribers"] == SUBSCRIBERS)


async def fan_out(scores: Scores, rounds: int, _seconds: int) -> None:
    """The gateway's event is a stored operation. The rivals are handed the same one in memory."""
    vendor = TuoqiangSimulator([Collector("1", [ElectricityMeter(address="000000000001")])])
    # A read that the vendor does not answer makes one event, and no more.
    vendor.misbehave(Fault(path="ele_read", delay=3600, times=None))
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        ours = await enter(gateway({"prepaid": vendor}, settings={"timeout_seconds": 3600}))
        others = [await enter(rivals.strawberry({})), await enter(rivals.mercurius({}))]
        (meter,) = (await ours.ask("{ meters { nodes { id } } }"))["meters"]["nodes"]

        before = await ours.resident_bytes()
        audiences = {server: await enter(Audience(server)) for server in (ours, *others)}
        added = await ours.resident_bytes() - before

        rates = defaultdict(list)
        for _ in range(WARM_UP_EVENTS + rounds * EVENTS_PER_ROUND):
            rate, payload = await audiences[ours].hear(ours.ask(READ, id=meter["id"]))
            rates[ours.server.name].append(rate)
            event = payload["data"]["operationEvents"]
            for other in others:
                cause = other.ask(PUBLISH, cursor=event["cursor"], id=event["operation"]["id"])
                rate, theirs = await audiences[other].hear(cause)
                require(theirs == payload, f"{other.server.name} delivers {theirs}, not {payload}")
                rates[other.server.name].append(rate)

    title = f"One event to {SUBSCRIBERS:,} WebSocket subscribers: deliveries a second"
    counted = {name: figures[WARM_UP_EVENTS:] for name, figures in rates.items()}
    scores.ratios(scores.medians(title, counted), {rivals.STRAWBERRY: 3, rivals.MERCURIUS: 1})
    scores.figure("KB for each idle subscriber", added / SUBSCRIBERS / 1000, most=100)
