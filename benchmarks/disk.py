"""The bytes that a reading, a read of a meter and a payment leave on disk, indexes included.

Run it as `python -m benchmarks.disk`. It prints the rows of the table in docs/deployment.md.
"""

import argparse
import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from random import Random
from tempfile import TemporaryDirectory
from uuid import uuid4

from benchmarks.client import Client, require, until
from benchmarks.fleet import gateway
from benchmarks.processes import hardware, scratch_database
from connectors.store import database_at
from connectors.store.tables import events, metadata, readings
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from resolvers.base.ids import make_id
from resolvers.base.policy import Retention
from resolvers.services.history import History, Reading

CHANNELS, REPORTS, REPORT_SECONDS = 200, 1_000, 900
METERS, COLLECTORS, ROUNDS = 500, 25, 10
SCHEDULED_METERS, SCHEDULED_ROUNDS = 1000, 3

SQLITE_SIZES = """SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name)
                  GROUP BY tbl_name"""
POSTGRES_SIZES = "SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables"
LIST = "{ meters(first: 1000) { nodes { id } } }"
READ = """mutation($ids: [ID!]!) {
  meterRead(meterIds: $ids, quantities: [ACTIVE_ENERGY_IMPORT, BALANCE],
            options: {waitSeconds: 240}) {
    operation { status }
  }
}"""
ADOPT = """mutation($id: ID!) {
  meterAccountAdopt(meterId: $id, accountNumber: "700101", rechargeCount: 4) { userErrors { code } }
}"""
PAY = """mutation($id: ID!, $key: String!) {
  meterRecharge(meterId: $id, amount: "50.00", idempotencyKey: $key) { userErrors { code } }
}"""
SUCCEEDED = "{ operations(filter: {statuses: [SUCCEEDED]}) { totalCount } }"

Work = Callable[[str], Awaitable[int]]
"""Fills a database, and says how many of its things it stored."""


async def report_readings(url: str) -> int:
    """Each write has one reading of every sensor."""
    random, start = Random(1), time.time() - REPORTS * REPORT_SECONDS
    ids = [make_id("Sensor", "plant", f"000D6F00BBBB{one:04X}", "350") for one in range(CHANNELS)]
    async with database_at(url) as database:
        history = History(database, Retention())
        for report in range(REPORTS):
            at = datetime.fromtimestamp(start + report * REPORT_SECONDS, UTC)
            values = (Decimal(random.randrange(10**6)).scaleb(-2) for _ in ids)
            series = {id: [Reading(at, value)] for id, value in zip(ids, values, strict=True)}
            await history.record("plant", series)
    return CHANNELS * REPORTS


async def read_meters(url: str) -> int:
    async with gateway({"prepaid": _estate()}, database=url) as client:
        ids = await _meter_ids(client)
        for _ in range(ROUNDS):
            operation = (await client.ask(READ, ids=ids))["meterRead"]["operation"]
            require(operation["status"] == "SUCCEEDED", str(operation))
    return METERS * ROUNDS


async def read_on_schedule(url: str, rounds: range = range(2, 2 + SCHEDULED_ROUNDS)) -> int:
    """Each start has another interval, and so begins one round."""
    for round in rounds:
        every = {"read_every_seconds": 10**9 + round}
        vendors = {"prepaid": _estate(SCHEDULED_METERS, collectors=200)}
        async with gateway(vendors, database=url, settings=every) as client:
            await until(partial(_have_succeeded, client, round + 1), pause=0.25)
        await _sizes(url)  # It vacuums, as a server does between rounds.
    return SCHEDULED_METERS * len(rounds)


async def _have_succeeded(client: Client, count: int) -> bool:
    return bool((await client.ask(SUCCEEDED))["operations"]["totalCount"] == count)


async def pay(url: str) -> int:
    alone = {"read_after_payment": False}
    async with gateway({"prepaid": _estate()}, database=url, settings=alone) as client:
        ids = await _meter_ids(client)
        for id in ids:
            await client.ask(ADOPT, id=id)
        for id in ids * ROUNDS:
            await client.ask(PAY, id=id, key=str(uuid4()))
        await until(partial(_have_succeeded, client, METERS * ROUNDS), pause=1)
    return METERS * ROUNDS


def _estate(size: int = METERS, collectors: int = COLLECTORS) -> TuoqiangSimulator:
    meters = [
        ElectricityMeter(address=f"{number:012}", account_id="700101", count=4, balance=Decimal(50))
        for number in range(size)
    ]
    return TuoqiangSimulator(
        Collector(f"{one:011}", meters[one::collectors]) for one in range(collectors)
    )


async def _meter_ids(client: Client) -> list[str]:
    return [meter["id"] for meter in (await client.ask(LIST))["meters"]["nodes"]]


async def _sizes(url: str) -> Counter[str]:
    """By how long they are kept. PostgreSQL's are those of a table that is vacuumed in time."""
    async with database_at(url) as database, database.read() as connection:
        if database.shared:
            await connection.execution_options(isolation_level="AUTOCOMMIT")
            await connection.exec_driver_sql("VACUUM")
        query = POSTGRES_SIZES if database.shared else SQLITE_SIZES
        rows = (await connection.exec_driver_sql(query)).all()
    sizes = Counter[str]()
    for table, size in map(tuple, rows):
        if table in metadata.tables:
            sizes[table if table in (readings.name, events.name) else "the rest"] += size
    return sizes


async def measure(work: Work, server_url: str | None) -> dict[str, float]:
    async with AsyncExitStack() as stack:
        url = f"sqlite:///{stack.enter_context(TemporaryDirectory(prefix='intertie-'))}/disk.db"
        if server_url:
            url = await stack.enter_async_context(scratch_database(server_url))
        if work is read_on_schedule:  # A meter's first rounds also store what it needs only once.
            await read_on_schedule(url, range(2))
        empty, count = await _sizes(url), await work(url)
        full = await _sizes(url)
        return {kind: max(size - empty[kind], 0) / count for kind, size in full.items()}


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", help="a PostgreSQL server, to measure beside SQLite")
    parser.add_argument("--only", default="", help="a word of the row to measure")
    given = parser.parse_args()
    server_url = given.database
    servers = [None, server_url] if server_url else [None]
    works: list[tuple[Work, str, str, str]] = [
        (report_readings, "A reading", readings.name, "`readings_days`"),
        (read_meters, "A read of two quantities from one meter", "the rest", "`operations_days`"),
        (read_on_schedule, "A scheduled read of the same", "the rest", "`operations_days`"),
        (pay, "A payment", "the rest", "Ever"),
    ]
    for work, title, own, kept in (one for one in works if given.only in one[1]):
        found = [await measure(work, server) for server in servers]
        for name, kind, days in (
            (title, own, kept),
            ("... its events", events.name, "`events_days`"),
        ):
            print(f"| {name} | {days} |", *(f"{one[kind]:,.0f} |" for one in found), flush=True)
        if work is read_on_schedule:
            print("All that it stores:", *(f"{sum(one.values()):,.0f}" for one in found))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    asyncio.run(main())
