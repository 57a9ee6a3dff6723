"""How long consumption takes: a year of one channel, and last month for every meter of an estate.

Run it as `python -m benchmarks.consumption`. It exits with 1 if a figure misses its target.
"""

import argparse
import asyncio
import sys
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import text

from benchmarks.bystander import beside
from benchmarks.client import Client, require
from benchmarks.fleet import gateway
from benchmarks.processes import hardware, scratch_database
from benchmarks.scores import Scores
from connectors.store import database_at
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from resolvers.base.ids import make_id
from resolvers.base.policy import Retention
from resolvers.services.history import History, Reading

SIZES, ROUNDS, PAGE = (1_000, 10_000), 7, 1_000
STEP = timedelta(minutes=15)
THIS_MONTH = datetime.now(UTC).date().replace(day=1)
LAST_MONTH = (THIS_MONTH - timedelta(days=1)).replace(day=1)
A_YEAR_BEFORE = THIS_MONTH.replace(year=THIS_MONTH.year - 1)

FIELDS = "start exact coverage estimated"
OF_CHANNEL = f"""query($id: ID!, $periods: PeriodsInput!) {{
  channel(id: $id) {{ consumption(periods: $periods) {{ {FIELDS} }} }} }}"""
BUCKETS = """query($id: ID!, $from: DateTime!, $to: DateTime!) { channel(id: $id) {
  buckets(from: $from, to: $to, seconds: 21600) { start min max mean last count } } }"""
OF_METERS = f"""query($periods: PeriodsInput!, $after: String) {{
  meters(first: {PAGE}, after: $after) {{ pageInfo {{ hasNextPage endCursor }} nodes {{ name
    consumption(measure: ACTIVE_ENERGY_IMPORT, periods: $periods) {{
      {FIELDS} opening {{ at exact }} closing {{ at exact }} }} }} }} }}"""
COPY_CHANNEL = """INSERT INTO channels (id, source, keep, created_at, basis, firm_until)
    SELECT :id, source, keep, created_at, basis, firm_until FROM channels WHERE number = 1"""
COPY_CURVE = """INSERT INTO curves SELECT number, curves.basis, start, until, data
    FROM curves, channels WHERE channel = 1 AND number > 1 AND until > :since"""


def midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=UTC)


def register(number: int) -> str:
    key = ("electricity", f"{number:012}", "ACTIVE_ENERGY_IMPORT")
    return make_id("MeterRegister", "prepaid", *key)


def periods(start: date, by: str) -> dict[str, str]:
    return {"from": str(start), "to": str(THIS_MONTH), "by": by, "timeZone": "UTC"}


async def fill(url: str, size: int) -> None:
    """The first meter gets a year of readings. The others get its curve's last four months."""
    async with database_at(url) as database:
        history, start = History(database, Retention()), midnight(A_YEAR_BEFORE)
        count = (midnight(THIS_MONTH) - start) // STEP + 1
        readings = [Reading(start + n * STEP, 1000 + n * Decimal("0.125")) for n in range(count)]
        await history.record("prepaid", {register(0): readings})
        began = time.perf_counter()
        await history.totals.rollup.catch_up({register(0): "COUNTER"})
        print(f"{count:,} readings became a curve in {time.perf_counter() - began:.2f} s")
        since = int(midnight(THIS_MONTH - timedelta(days=120)).timestamp() * 1000)
        async with database.write() as transaction:
            others = [{"id": register(number)} for number in range(1, size)]
            await transaction.connection.execute(text(COPY_CHANNEL), others)
            await transaction.connection.execute(text(COPY_CURVE), {"since": since})
            await transaction.connection.execute(text("ANALYZE"))


@asynccontextmanager
async def estate(size: int, server_url: str | None) -> AsyncIterator[Client]:
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="intertie-consumption-")))
        url = f"sqlite:///{folder}/intertie.db"
        if server_url:
            url = await stack.enter_async_context(scratch_database(server_url))
        await fill(url, size)
        meters = [ElectricityMeter(address=f"{number:012}") for number in range(size)]
        vendor = TuoqiangSimulator(
            Collector(f"{first:011}", meters[first : first + 100]) for first in range(0, size, 100)
        )
        limits = {"requests_per_second": 1_000_000}
        settings = {"cache_seconds": 3600}
        yield await stack.enter_async_context(
            gateway({"prepaid": vendor}, settings=settings, database=url, limits=limits)
        )


async def timed(client: Client, query: str, **variables: object) -> tuple[float, Any]:
    began = time.perf_counter()
    answer = await client.ask(query, **variables)
    return (time.perf_counter() - began) * 1000, answer


async def one_year(client: Client, scores: Scores) -> None:
    times, start = defaultdict(list), midnight(A_YEAR_BEFORE)
    span = {"from": start, "to": start + 10_000 * STEP}
    for _ in range(10 * ROUNDS):
        asked = periods(A_YEAR_BEFORE, "DAY")
        taken, days = await timed(client, OF_CHANNEL, id=register(0), periods=asked)
        require(
            {day["exact"] for day in days["channel"]["consumption"]} == {"12"}, "a day is wrong"
        )
        times["a year by day"].append(taken)
        taken, _ = await timed(client, BUCKETS, id=register(0), **span)
        times["10,000 readings in buckets"].append(taken)
    year, buckets = scores.medians("One channel: milliseconds", times).values()
    scores.figure("times the time of the buckets", year / buckets, most=2)


async def last_month(client: Client, size: int) -> float:
    total, found, after = 0.0, list[str](), None
    while len(found) < size:
        asked = periods(LAST_MONTH, "MONTH")
        taken, answer = await timed(client, OF_METERS, periods=asked, after=after)
        found += [meter["consumption"][0]["exact"] for meter in answer["meters"]["nodes"]]
        total, after = total + taken, answer["meters"]["pageInfo"]["endCursor"]
    require(set(found) == {str(12 * (THIS_MONTH - LAST_MONTH).days)}, "a month is wrong")
    return total


async def measure(scores: Scores, server_url: str | None) -> None:
    async with AsyncExitStack() as stack:
        clients = {
            size: await stack.enter_async_context(estate(size, server_url)) for size in SIZES
        }
        await one_year(clients[SIZES[0]], scores)
        times = defaultdict(list)
        for size in SIZES * ROUNDS:
            times[f"{size:,} meters"].append(await last_month(clients[size], size))
        few, many = scores.medians("Last month for each meter: milliseconds", times).values()
        scores.figure(f"milliseconds for {SIZES[0]:,} meters", few, most=1000)
        scores.figure("times the time, for ten times the meters", many / few, most=12)
        largest = clients[SIZES[1]]
        await beside(last_month(largest, SIZES[1]), "Last month", largest, scores)


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", help="a PostgreSQL server to use in place of SQLite")
    scores = Scores()
    await measure(scores, parser.parse_args().database)
    print(f"\n{hardware()}")
    return scores.exit_code()


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
