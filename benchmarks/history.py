"""Whether a bucketed query on one channel slows down as the table of readings grows tenfold.

Run it as `python -m benchmarks.history`. It exits with 1 if it does.
"""

import argparse
import asyncio
import sys
import time
from collections import defaultdict
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import aiosqlite
import asyncpg

from benchmarks.client import Client, require
from benchmarks.fleet import collected, gateway, plant
from benchmarks.processes import hardware, scratch_database
from benchmarks.scores import Scores

SIZES = (1_000_000, 10_000_000)
POINTS_EACH, STEP_SECONDS, BUCKET_SECONDS = 10_000, 900, 21_600
QUERIES = 60
NOISE = 1.25
"""A query that depended on the table's size would take ten times as long."""

SENSORS = "{ sensorNodes { nodes { sensors { id } } } }"
BUCKETS = f"""query($id: ID!, $from: DateTime!, $to: DateTime!) {{
  node(id: $id) {{ ... on Channel {{
    buckets(from: $from, to: $to, seconds: {BUCKET_SECONDS}) {{ start min max mean last count }}
  }} }}
}}"""
# In order of time, as they would have arrived, so that one channel's rows lie among the others'.
FILL = """
WITH RECURSIVE
  steps(step) AS (SELECT 0 UNION ALL SELECT step + 1 FROM steps WHERE step + 1 < {points}),
  numbers(number) AS (SELECT 1 UNION ALL SELECT number + 1 FROM numbers WHERE number < {channels})
INSERT INTO readings (channel, at, value, exact)
SELECT number, {start} + step * CAST({step} AS BIGINT), step % 97, CAST(step % 97 AS TEXT)
FROM steps CROSS JOIN numbers ORDER BY step, number
"""


async def fill(database: str, size: int, start: int) -> None:
    """Straight into the table. The gateway's own channels are among the numbers, from 1."""
    statement = FILL.format(
        points=POINTS_EACH,
        channels=size // POINTS_EACH,
        start=start * 1000,
        step=STEP_SECONDS * 1000,
    )
    if database.startswith("sqlite"):
        async with aiosqlite.connect(database.removeprefix("sqlite:///")) as lite:
            await lite.executescript(f"PRAGMA cache_size = -1000000; {statement}")
    else:
        server = await asyncpg.connect(database)
        await server.execute(statement)
        await server.execute("VACUUM ANALYZE readings")  # Autovacuum would, in its own time.
        await server.close()


async def milliseconds(client: Client, id: str, start: int) -> float:
    end = start + POINTS_EACH * STEP_SECONDS
    span = {"from": datetime.fromtimestamp(start, UTC), "to": datetime.fromtimestamp(end, UTC)}
    began = time.perf_counter()
    answer = await client.ask(BUCKETS, id=id, **span)
    taken = (time.perf_counter() - began) * 1000
    counted = sum(bucket["count"] for bucket in answer["node"]["buckets"])
    require(counted == POINTS_EACH, f"the buckets hold {counted} readings")
    return taken


async def measure(scores: Scores, server_url: str | None) -> None:
    """Two gateways, one for each size, are asked in turn."""
    start = int(time.time()) - POINTS_EACH * STEP_SECONDS - 86400
    async with AsyncExitStack() as stack:
        enter, clients, times = stack.enter_async_context, {}, defaultdict(list)
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="intertie-history-")))
        for size in SIZES:
            database = f"sqlite:///{folder}/{size}.db"
            if server_url:
                database = await enter(scratch_database(server_url))
            sensors = plant(1)
            client = clients[size] = await enter(gateway({"plant": sensors}, database=database))
            await collected(sensors)
            await client.server.kill()
            await fill(database, size, start)
            await client.server.start()
        id = (await client.ask(SENSORS))["sensorNodes"]["nodes"][0]["sensors"][0]["id"]
        for size in SIZES * QUERIES:
            times[f"{size:,} readings"].append(await milliseconds(clients[size], id, start))
    name = "PostgreSQL" if server_url else "SQLite"
    title = f"{POINTS_EACH:,} readings in buckets, on {name}: milliseconds"
    small, large = scores.medians(title, times).values()
    scores.figure(f"times the time, on {name}", large / small, most=NOISE)


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", help="a PostgreSQL server to use in place of SQLite")
    scores = Scores()
    await measure(scores, parser.parse_args().database)
    print(f"\n{hardware()}")
    return scores.exit_code()


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
