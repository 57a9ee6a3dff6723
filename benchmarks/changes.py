"""New readings, which the simulated vendor and every rival get alike."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from random import Random
from typing import Any

from benchmarks.client import Client
from benchmarks.fleet import temperature
from connectors.episensor.simulator import EpiSensorSimulator, Sensor

SHARE_EACH_SECOND = 0.01


@asynccontextmanager
async def changing(
    simulator: EpiSensorSimulator, rivals: Sequence[Client] = ()
) -> AsyncIterator[None]:
    """Each second, 1% of the nodes get a new reading for every sensor."""
    random, nodes, ended = Random(2), list(simulator.nodes.values()), asyncio.Event()

    def report(sensor: Sensor) -> dict[str, Any]:
        sensor.report(temperature(random))
        at, value = sensor.points[-1]
        return {"at": f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M:%SZ}", "value": value}

    async def tell(rival: Client, news: object) -> None:
        async with rival.origin.session.post("/readings", json=news, raise_for_status=True):
            pass

    async def change() -> None:
        due = asyncio.get_running_loop().time()
        while not ended.is_set():
            chosen = random.sample(range(len(nodes)), round(len(nodes) * SHARE_EACH_SECOND))
            news = [(place, [report(one) for one in nodes[place].sensors]) for place in chosen]
            await asyncio.gather(*(tell(rival, news) for rival in rivals))
            with suppress(TimeoutError):
                async with asyncio.timeout_at(due := due + 1):
                    await ended.wait()

    changes = asyncio.create_task(change())
    try:
        yield
    finally:
        ended.set()  # Cancelled half-way, it would leave the servers with different data.
        await changes
