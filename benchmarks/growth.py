"""What ten times the fleet costs, in time and in memory."""

import time
from collections import defaultdict
from contextlib import AsyncExitStack

from benchmarks.changes import changing
from benchmarks.client import require
from benchmarks.fleet import (
    NODES,
    SENSORS_EACH,
    caught_up,
    check_dashboard,
    collected,
    dashboard,
    gateway,
    plant,
)
from benchmarks.scores import Scores


async def growth(scores: Scores, rounds: int, seconds: int) -> None:
    """Added memory is what a gateway holds beyond one whose fleet is a single node."""
    sizes, times = (1, NODES, 10 * NODES), defaultdict(list)
    async with AsyncExitStack() as stack:
        clients, plants = {}, {size: plant(size) for size in sizes}
        for size, sensors in plants.items():
            clients[size] = await stack.enter_async_context(gateway({"plant": sensors}))
            await collected(sensors)
            check_dashboard(await clients[size].ask(dashboard(size)), sensors)
        async with changing(plants[NODES]), changing(plants[10 * NODES]):
            for size in sizes[1:] * rounds:
                length = len(await clients[size].post(dashboard(size)))
                end = time.perf_counter() + seconds
                while (began := time.perf_counter()) < end:
                    # To gather megabytes in one piece takes this client longer than the gateway
                    # takes to make them.
                    skimmed = await clients[size].skim(dashboard(size))
                    require(skimmed == length, "an answer has another length")
                    times[f"{size * SENSORS_EACH:,} sensors"].append(
                        (time.perf_counter() - began) * 1000
                    )
        for size in sizes[1:]:
            await caught_up(clients[size], plants[size])
        least, usual, tenfold = [await clients[size].resident_bytes() / 1e6 for size in sizes]

    short, long = scores.medians("Ten times the fleet: milliseconds a dashboard", times).values()
    scores.figure("times the time", long / short, most=12)
    scores.figure("MB resident with one node", least)
    scores.figure(f"MB resident with {NODES * SENSORS_EACH:,} sensors", usual, most=250)
    scores.figure("MB resident with ten times that", tenfold)
    scores.figure("times the added memory", (tenfold - least) / (usual - least), most=12)
