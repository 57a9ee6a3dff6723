"""The fleet that is measured, the queries that are asked of it, and the gateway in front of it."""

import asyncio
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.client import KEY, Client, connected, require, until
from benchmarks.processes import GatewayProcess
from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.simulation import Simulator

NODES, SENSORS_EACH = 200, 10
REPORTING_SECONDS = 900
CATCH_UP_SECONDS = 20

NODE_FIELDS = (
    "id name productCode inSync online sensors { id name unit inSync latest { at value } }"
)
ONE_NODE = f"query($id: ID!) {{ node(id: $id) {{ ... on SensorNode {{ {NODE_FIELDS} }} }} }}"
ALL_VENDORS = """{
  collectors(first: 20) { nodes { id name online meters { id name online } } }
  meterTests(first: 20) { nodes { id number outcome clockOffsetSeconds } }
  sensorNodes(first: 20) { nodes { id name online sensors { id name latest { at value } } } }
  equipment(first: 20) { nodes { id name apparatusType serialNumber } }
}"""


def dashboard(nodes: int = NODES) -> str:
    return f"{{ sensorNodes(first: {nodes}) {{ nodes {{ {NODE_FIELDS} }} }} }}"


def temperature(random: Random) -> float:
    """Always of four digits, so that a new reading leaves an answer's length as it was."""
    return (random.randrange(100, 300) * 10 + random.randrange(1, 10)) / 100


def plant(nodes: int = NODES) -> EpiSensorSimulator:
    """Each sensor last reported at a time of its own, within the usual reporting interval."""
    random, now = Random(1), time.time()

    def sensor(number: int) -> Sensor:
        made = Sensor(id=350 + number, name=f"Temperature T{number}", value=None)
        made.report(temperature(random), now - random.uniform(0, REPORTING_SECONDS))
        return made

    return EpiSensorSimulator(
        Node(
            serial=f"000D6F00BBBB{number:04X}",
            name=f"Room {number}",
            sensors=[sensor(one) for one in range(SENSORS_EACH)],
        )
        for number in range(nodes)
    )


def shows(data: Any, simulator: EpiSensorSimulator) -> bool:
    shown = [
        (node["name"], [(one["name"], one["latest"]["value"]) for one in node["sensors"]])
        for node in data["sensorNodes"]["nodes"]
    ]
    real = [
        (node.name, [(one.name, one.measure(0)) for one in node.sensors])
        for node in simulator.nodes.values()
    ]
    return shown == real


def check_dashboard(data: Any, simulator: EpiSensorSimulator) -> None:
    require(shows(data, simulator), "the dashboard differs from the simulated fleet")


async def caught_up(server: Client, simulator: EpiSensorSimulator) -> None:
    """The last new readings must reach its dashboard within a few polls."""
    query, deadline = dashboard(len(simulator.nodes)), time.monotonic() + CATCH_UP_SECONDS
    while not shows(await server.ask(query), simulator):
        require(time.monotonic() < deadline, f"{server.server.name} serves old readings")
        await asyncio.sleep(0.5)


async def collected(simulator: EpiSensorSimulator) -> None:
    """Waits until a new gateway has copied every sensor's points into its history."""
    left = {
        f"/api/v1/nodes/{node.serial}/sensors/{sensor.id}/data"
        for node in simulator.nodes.values()
        for sensor in node.sensors
    }

    async def none_left() -> bool:
        left.difference_update(call.path for call in simulator.calls)
        return not left

    await until(none_left, pause=0.5)


@asynccontextmanager
async def gateway(
    simulators: Mapping[str, Simulator],
    *,
    settings: Mapping[str, object] | None = None,
    database: str | None = None,
    limits: Mapping[str, object] | None = None,
    **tables: object,
) -> AsyncIterator[Client]:
    """The real process, with a key, limits and metrics. `settings` go into every source's table."""
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="intertie-benchmark-")))
        for simulator in simulators.values():
            if not simulator.port:  # Otherwise another gateway has started it.
                await stack.enter_async_context(simulator)
        config = {
            "server": {"database": database or f"sqlite:///{folder}/intertie.db"},
            "api_keys": [{"name": "benchmark", "key": KEY, "scopes": ["read", "operate", "pay"]}],
            # The rate is still counted. One key stands for many callers, and the page for ten.
            "limits": {"requests_per_second": 1_000_000, "page_size": 10 * NODES, **(limits or {})},
            "sources": {
                name: {**simulator.source_table(), **(settings or {})}
                for name, simulator in simulators.items()
            },
            **tables,
        }
        process = GatewayProcess(config, folder, callbacks=True)
        yield await stack.enter_async_context(connected(process))
