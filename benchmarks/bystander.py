"""How long another caller waits while the gateway does some long work."""

import asyncio
import time
from collections.abc import Awaitable
from statistics import median

from benchmarks.client import Client
from benchmarks.scores import Scores

MOST_MILLISECONDS = 100


def cpu_seconds(pid: int) -> float:
    """Of all of another process's threads. /proc counts it too coarsely for one small query."""
    return time.clock_gettime(~pid << 3 | 2)  # As clock_getcpuclockid does on Linux.


async def beside(work: Awaitable[object], title: str, client: Client, scores: Scores) -> None:
    """Asks a small query over and over, until the work is done."""
    task, waits, busy = asyncio.ensure_future(work), list[float](), list[float]()
    while not task.done():
        began, cpu = time.perf_counter(), cpu_seconds(client.server.pid)
        await client.ask("{ sources { name } }")
        waits.append(time.perf_counter() - began)
        # On a shared machine, the rest of a wait goes to other programs.
        busy.append(min(waits[-1], cpu_seconds(client.server.pid) - cpu))
        await asyncio.sleep(0.005)
    await task
    print(f"\n{title}: {len(waits):,} other requests, in ms")
    scores.figure("median wait", median(waits) * 1000)
    scores.figure("longest wait", max(waits) * 1000)
    scores.figure("longest wait on the gateway's CPU", max(busy) * 1000, most=MOST_MILLISECONDS)
