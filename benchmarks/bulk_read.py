"""A read of many meters, stored and settled, against bare writes of the rows that it leaves."""

import asyncio
import sqlite3
import time
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.client import require
from benchmarks.fleet import gateway
from benchmarks.scores import Scores
from connectors.store.sqlite import PRAGMAS
from connectors.store.tables import metadata
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from resolvers.tuoqiang.drivers.reads import ReadDriver

METERS, COLLECTORS = 10_000, 100

LIST = """query($after: String) {
  meters(first: 1000, after: $after) { nodes { id } pageInfo { hasNextPage endCursor } }
}"""
READ = """mutation($ids: [ID!]!) {
  meterRead(meterIds: $ids, quantities: [ACTIVE_ENERGY_IMPORT], options: {waitSeconds: 240}) {
    operation { status progress { done } }
  }
}"""


async def bulk_read(scores: Scores, rounds: int, _seconds: int) -> None:
    rates = defaultdict(list)
    for _ in range(rounds):
        with TemporaryDirectory(prefix="intertie-bulk-") as folder:
            file = Path(folder, "intertie.db")
            rates["Intertie"].append(METERS / await _read(file))
            rates["bare writes"].append(METERS / await asyncio.to_thread(_write_again, file))
    title = f"A read of {METERS:,} meters on SQLite: meters a second"
    scores.ratios(scores.medians(title, rates), {"bare writes": 0.1})


async def _read(file: Path) -> float:
    """Seconds from the mutation to its answer, with meters that answer at once, by callback."""
    meters = [ElectricityMeter(address=f"{number:012}") for number in range(METERS)]
    vendor = TuoqiangSimulator(
        Collector(f"{one:011}", meters[one::COLLECTORS]) for one in range(COLLECTORS)
    )
    async with gateway({"prepaid": vendor}, database=f"sqlite:///{file}") as ours:
        ids, page = list[str](), {"hasNextPage": True, "endCursor": None}
        while page["hasNextPage"]:
            listed = (await ours.ask(LIST, after=page["endCursor"]))["meters"]
            ids, page = ids + [meter["id"] for meter in listed["nodes"]], listed["pageInfo"]
        began = time.perf_counter()
        operation = (await ours.ask(READ, ids=ids))["meterRead"]["operation"]
        seconds = time.perf_counter() - began
    require(operation == {"status": "SUCCEEDED", "progress": {"done": METERS}}, str(operation))
    return seconds


def _write_again(file: Path) -> float:
    """Seconds to insert each row once, in its final state, with `sqlite3` and nothing else.

    Tables, indexes and durability are the gateway's, and so is the number of meters to a commit.
    """
    with closing(sqlite3.connect(file)) as original:
        own = "SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%'"
        definitions = [sql for (sql,) in original.execute(own)]
        tables = {
            name: original.execute(f"SELECT * FROM {name}").fetchall() for name in metadata.tables
        }
    require(len(tables["readings"]) >= METERS, "readings are missing from the history")

    with closing(sqlite3.connect(file.with_name("bare.db"))) as bare:
        for statement in (*(f"PRAGMA {pragma}" for pragma in PRAGMAS), *definitions):
            bare.execute(statement)
        commits, began = METERS // ReadDriver.send_batch, time.perf_counter()
        for commit in range(commits):
            with bare:
                for name, rows in tables.items():
                    share = rows[
                        len(rows) * commit // commits : len(rows) * (commit + 1) // commits
                    ]
                    if share:
                        marks = ", ".join("?" * len(share[0]))
                        bare.executemany(f"INSERT INTO {name} VALUES ({marks})", share)
        return time.perf_counter() - began
