"""How long consumption takes: a year of one channel, and last month for every meter of an estate.

Run it as `python -m benchmarks.consumption`. It exits with 1 if a figure misses its target.
"""

import argparse
import asyncio
import sys
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import text

from benchmarks.bystander import beside, cpu_seconds
from benchmarks.client import Client, require
from benchmarks.fleet import gateway
from benchmarks.processes import hardware, scratch_database
from benchmarks.scores import Scores
from connectors.store import database_at
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from resolvers.base.ids import make_id
from resolvers.base.policy import Retention
from resolvers.services.history import History, Reading

SIZES, PAGE = (1_000, 10_000), 1_000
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


class Stopwatch:
    """Milliseconds on the clock, and those of the gateway's CPU, which other programs sway less."""

    def __init__(self) -> None:
        self.clock, self.cpu = (
            defaultdict[str, list[float]](list),
            defaultdict[str, list[float]](list),
        )

    async def time(self, name: str, client: Client, work: Awaitable[object]) -> None:
        began, cpu = time.perf_counter(), cpu_seconds(client.server.pid)
        await work
        self.clock[name].append((time.perf_counter() - began) * 1000)
        self.cpu[name].append((cpu_seconds(client.server.pid) - cpu) * 1000)

    def medians(self, title: str, scores: Scores) -> list[float]:
        scores.medians(f"{title}: ms of the gateway's CPU", self.cpu)
        return list(scores.medians(f"{title}: ms", self.clock).values())


async def one_year(client: Client, scores: Scores) -> None:
    watch, start = Stopwatch(), midnight(A_YEAR_BEFORE)
    span = {"from": start, "to": start + 10_000 * STEP}

    async def by_day() -> None:
        days = await client.ask(OF_CHANNEL, id=register(0), periods=periods(A_YEAR_BEFORE, "DAY"))
        exacts = {day["exact"] for day in days["channel"]["consumption"]}
        require(exacts == {"12"}, "a day is wrong")

    for _ in range(50):
        await watch.time("a year by day", client, by_day())
        in_buckets = client.ask(BUCKETS, id=register(0), **span)
        await watch.time("10,000 readings in buckets", client, in_buckets)
    year, buckets = watch.medians("One channel", scores)
    scores.figure("times the time of the buckets", year / buckets, most=2)


async def last_month(client: Client, size: int) -> None:
    found, after = list[str](), None
    while len(found) < size:
        answer = await client.ask(OF_METERS, periods=periods(LAST_MONTH, "MONTH"), after=after)
        found += [meter["consumption"][0]["exact"] for meter in answer["meters"]["nodes"]]
        after = answer["meters"]["pageInfo"]["endCursor"]
    require(set(found) == {str(12 * (THIS_MONTH - LAST_MONTH).days)}, "a month is wrong")


async def again(client: Client, size: int, times: int) -> None:
    """Often enough to meet the cycle collector's rare full pass."""
    for _ in range(times):
        await last_month(client, size)


async def download(client: Client, scores: Scores) -> None:
    """Last month by the hour, for some of the meters."""
    asked = periods(LAST_MONTH, "HOUR") | {"search": "0000000001"}
    before, resident, rows = await client.resident_bytes(), list[float](), -1
    began = time.perf_counter()
    async with client.session.get("/exports/consumption.csv", params=asked) as reply:
        async for chunk in reply.content.iter_any():
            rows += chunk.count(b"\n")
            if rows > 10_000 * len(resident):
                resident.append(await client.resident_bytes())
    hours = 24 * (THIS_MONTH - LAST_MONTH).days
    require(rows >= 100 * hours and not rows % hours, "the file is not whole")
    print(f"\nA CSV file of {rows:,} rows")
    scores.figure("rows a second", rows / (time.perf_counter() - began))
    scores.figure("MB that the gateway grew by", (max(resident) - before) / 2**20, most=20)


async def measure(scores: Scores, server_url: str | None, rounds: int) -> None:
    async with AsyncExitStack() as stack:
        clients = {
            size: await stack.enter_async_context(estate(size, server_url)) for size in SIZES
        }
        for size, client in clients.items():
            await last_month(client, size)  # The first request lists the meters.
        await one_year(clients[SIZES[0]], scores)
        watch = Stopwatch()
        for size in SIZES * rounds:
            await watch.time(f"{size:,} meters", clients[size], last_month(clients[size], size))
        few, many = watch.medians("Last month for each meter", scores)
        scores.figure(f"milliseconds for {SIZES[0]:,} meters", few, most=1000)
        scores.figure("times the time, for ten times the meters", many / few, most=12)
        for size, client in clients.items():
            await beside(again(client, size, SIZES[1] // size), f"{size:,} meters", client, scores)
        await beside(download(clients[SIZES[0]], scores), "That file", clients[SIZES[0]], scores)


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", help="a PostgreSQL server to use in place of SQLite")
    parser.add_argument("--rounds", type=int, default=5, help="how often to ask for every meter")
    scores, options = Scores(), parser.parse_args()
    await measure(scores, options.database, options.rounds)
    print(f"\n{hardware()}")
    return scores.exit_code()


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
