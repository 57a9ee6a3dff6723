"""One event to many WebSocket subscribers, timed from its mutation to its last delivery."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Sequence
from contextlib import AsyncExitStack
from typing import Any

import orjson
from aiohttp import ClientWebSocketResponse

from benchmarks import rivals
from benchmarks.client import PATIENCE_SECONDS, Client, require, until
from benchmarks.fleet import gateway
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

Sockets = Sequence[ClientWebSocketResponse]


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
        sockets = {server: await _subscribe(server, server is ours) for server in (ours, *others)}
        added = await ours.resident_bytes() - before

        rates = defaultdict(list)
        for _ in range(WARM_UP_EVENTS + rounds * EVENTS_PER_ROUND):
            rate, payload = await _deliver(sockets[ours], ours.ask(READ, id=meter["id"]))
            rates[ours.server.name].append(rate)
            event = payload["data"]["operationEvents"]
            for other in others:
                cause = other.ask(PUBLISH, cursor=event["cursor"], id=event["operation"]["id"])
                rate, theirs = await _deliver(sockets[other], cause)
                require(theirs == payload, f"{other.server.name} delivers {theirs}, not {payload}")
                rates[other.server.name].append(rate)

    title = f"One event to {SUBSCRIBERS:,} WebSocket subscribers: deliveries a second"
    counted = {name: figures[WARM_UP_EVENTS:] for name, figures in rates.items()}
    scores.ratios(scores.medians(title, counted), {rivals.STRAWBERRY: 3})
    scores.figure("KB for each idle subscriber", added / SUBSCRIBERS / 1000, most=100)


async def _subscribe(server: Client, is_ours: bool) -> Sockets:
    async def all_seated() -> bool:
        if is_ours:
            return await server.metric("intertie_subscribers") == SUBSCRIBERS
        return bool((await server.ask("{ subscribers }"))["subscribers"] == SUBSCRIBERS)

    sockets = [await server.subscribe(EVENTS) for _ in range(SUBSCRIBERS)]
    await until(all_seated)
    return sockets


async def _deliver(sockets: Sockets, cause: Awaitable[object]) -> tuple[float, Any]:
    began = time.perf_counter()
    async with asyncio.timeout(PATIENCE_SECONDS):
        await cause
        messages = {await socket.receive_str() for socket in sockets}
    rate = len(sockets) / (time.perf_counter() - began)
    require(len(messages) == 1, "subscribers got different messages")
    return rate, orjson.loads(messages.pop())["payload"]
