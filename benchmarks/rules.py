"""What 100 alert rules add to the cost of storing the readings of 20,000 sensors.

Run it as `python -m benchmarks.rules`. Writes go by turns through the gateway's history and through
one that has no rules, to the same database. It counts this process's CPU time.
"""

import argparse
import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from decimal import Decimal
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

import uvloop

from benchmarks.client import require
from benchmarks.processes import hardware, scratch_database
from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.store import alerts
from gateway.config_file import read_config
from gateway.logs import configure_logs
from gateway.memory import settle_collector
from gateway.server import serving
from resolvers.base.access import ANYONE
from resolvers.base.chunks import in_chunks
from resolvers.base.measures import Measure
from resolvers.context import Context
from resolvers.episensor.history_copier import SENSORS_PER_WRITE
from resolvers.fields import placement
from resolvers.fields.alert_rules import create_rule
from resolvers.fields.channel_list import matching
from resolvers.services.history import History, Reading
from resolvers.sources.channels import Channel

NODES, SENSORS_PER_NODE, SITES = 1000, 20, 50
REPORT_SECONDS = 60
SETTLE_SECONDS = 10
"""For the gateway to read all channels once more after the last new rule."""
USUAL = 0.001
"""The share of readings that raise an alert, up to which the target holds. As many clear one."""
CASES = ((500, 0), (SENSORS_PER_WRITE, 0), (SENSORS_PER_WRITE, USUAL), (SENSORS_PER_WRITE, 0.01))


def _rules(ids: Sequence[str], sites: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Every sensor is covered by at least 20 of them."""
    heat = {"measure": Measure.TEMPERATURE}
    for number, site in enumerate(sites):
        yield {"channels": heat | {"site_id": site}, "above": 30 + number, "clear_margin": 1}
    for number in range(20):
        yield {"channel_ids": ids[number :: len(ids) // 50], "below": 40, "unit": "°F"}
    for number in range(15):
        yield {"channels": heat, "above": 28 + 4 * number, "below": -number, "for_seconds": 0}
    for number in range(10):
        yield {"channels": {"search": f"hall {number}"}, "above": 35, "for_seconds": 1800}
    for number in range(5):
        yield {"channels": heat, "silent_seconds": (number + 2) * 86400}


async def _set_up(context: Context) -> list[Channel]:
    channels = [channel for _, channel in (await matching(context, None))[0]]
    devices, sites = sorted({channel.device_id for channel in channels}), []
    for number in range(SITES):
        site = await placement.create_site(context, f"Site {number}")
        assert site
        await placement.assign_site(context, devices[number::SITES], site.id)
        sites.append(site.id)
    for number, rule in enumerate(_rules([channel.id for channel in channels], sites)):
        await create_rule(context, {"name": f"Rule {number}", **rule})
    return channels


async def measure(database: str, rounds: int) -> None:
    nodes = [
        Node(
            serial=f"000D6F00CCCC{number:04X}",
            name=f"Hall {number}",
            sensors=[Sensor(id=350 + one, value=None) for one in range(SENSORS_PER_NODE)],
        )
        for number in range(NODES)
    ]
    async with AsyncExitStack() as stack:
        plant = await stack.enter_async_context(EpiSensorSimulator(nodes))
        table = plant.source_table() | {"poll_seconds": 3600, "cache_seconds": 3600}
        config = {"server": {"port": 0, "database": database}, "sources": {"plant": table}}
        hub = (await stack.enter_async_context(serving(read_config(config)))).hub
        channels = await _set_up(Context(hub, ANYONE))
        about = {channel.id: channel.description for channel in channels}
        histories = (History(hub.database, hub.retention), hub.history)
        random, start = Random(1), time.time() - 86400
        await asyncio.sleep(SETTLE_SECONDS)
        settle_collector()

        async def report(turn: int, size: int, too_warm: float) -> tuple[float, float]:
            """Each sensor is always on the same side, so that its alerts follow its readings."""
            at, spent = datetime.fromtimestamp(start + turn * REPORT_SECONDS, UTC), [0.0, 0.0]
            for number, ids in enumerate(in_chunks(about, size)):
                values = (29 if random.random() < too_warm else random.uniform(15, 25) for _ in ids)
                series = {
                    id: [Reading(at, Decimal(f"{value:.2f}"))]
                    for id, value in zip(ids, values, strict=True)
                }
                began = time.process_time()
                await histories[number % 2].record("plant", series, about=about)
                spent[number % 2] += time.process_time() - began
            return spent[0], spent[1]

        print("| Readings a write | Past a limit | No rules | 100 rules | Added |")
        print("|---|---|---|---|---|")
        await report(turn := 0, 500, 0)
        worst = 0.0
        for size, too_warm in CASES:
            turns = rounds * (1 if size == SENSORS_PER_WRITE else 4)  # Few writes are more noisy.
            results = [await report(turn := turn + 1, size, too_warm) for _ in range(turns)]
            plain, judged = (
                sum(side) * 2e6 / turns / len(about) for side in zip(*results, strict=True)
            )
            added = judged / plain - 1
            worst = max(worst, added if too_warm <= USUAL else 0)
            print(f"| {size} | {too_warm:.1%} | {plain:.0f} µs | {judged:.0f} µs | {added:.1%} |")
        async with hub.database.read() as connection:
            raised = await alerts.count(connection, alerts.Selection(open=None))
        require(raised > 0 and len(hub.judge.book.rules) == 100, "the rules raised nothing")
        print(f"\nThe figures are for one reading. {raised} alerts were raised.")
        require(worst < 0.1, f"the rules add {worst:.0%}, and the target is under a tenth")


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4, help="reports from each sensor, a row")
    parser.add_argument("--postgres", help="a server's address, in place of SQLite")
    arguments = parser.parse_args()
    configure_logs("error", "text")
    print(hardware())
    async with AsyncExitStack() as stack:
        database = f"sqlite:///{stack.enter_context(TemporaryDirectory())}/rules.db"
        if arguments.postgres:
            database = await stack.enter_async_context(scratch_database(arguments.postgres))
        await measure(database, arguments.rounds)


if __name__ == "__main__":
    uvloop.run(main())
