"""A gateway in front of a utility's fleet, and the probes that watch it."""

import asyncio
import re
import sys
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import aiohttp
import asyncpg

from benchmarks.bystander import cpu_seconds
from benchmarks.client import KEY, Client, connected, require
from benchmarks.processes import GatewayProcess, ServerProcess, scratch_database
from benchmarks.utility_vendor import METERS_EACH, account, address, balance
from connectors.media import Medium
from connectors.store import database_at
from connectors.store.records import Records
from connectors.store.tables import placements
from connectors.tuoqiang.simulator import TuoqiangSimulator
from resolvers.base.chunks import in_chunks
from resolvers.base.ids import make_id
from resolvers.tuoqiang.accounts import Account
from resolvers.tuoqiang.hardware import Hardware
from resolvers.tuoqiang.results import Balance

SOURCE = "prepaid"
STREETS = ("Alder", "Brindle", "Corran", "Dunlin", "Elder", "Fallow", "Garnet", "Heron")


def collector(number: int) -> str:
    return str(19_000_000_000 + number - number % METERS_EACH)


def meter_id(number: int) -> str:
    return make_id("ElectricityMeter", SOURCE, collector(number), address(number))


def name(number: int) -> str:
    house, flat = divmod(number, METERS_EACH)
    return f"{STREETS[house % len(STREETS)]} Road {house // len(STREETS) + 1}, flat {flat + 1}"


@dataclass
class Rig:
    size: int
    folder: Path
    database: str
    vendor: ServerProcess

    async def seed(self) -> None:
        """Every meter has a name, an account and a balance, as if it had long been in use."""
        read_at = datetime.now(UTC).replace(microsecond=0)
        accounts, balances = (
            Records(SOURCE, "account", Account),
            Records(SOURCE, "balance", Balance),
        )
        async with database_at(self.database) as database:
            for numbers in in_chunks(range(self.size), 10_000):
                keys = {Hardware(Medium.ELECTRICITY, address(one)).key: one for one in numbers}
                async with database.write() as transaction:
                    await accounts.put(
                        transaction, {key: Account(account(one), 4) for key, one in keys.items()}
                    )
                    await balances.put(
                        transaction,
                        {key: Balance(balance(one), read_at) for key, one in keys.items()},
                    )
                    names = [{"device_id": meter_id(one), "name": name(one)} for one in numbers]
                    await transaction.connection.execute(placements.insert(), names)

    @asynccontextmanager
    async def gateway(self, **settings: object) -> AsyncIterator[Client]:
        """With the default settings but for these. It has listed the fleet."""
        table = TuoqiangSimulator().source_table() | {"url": self.vendor.url} | settings
        scopes = ["read", "operate", "pay", "admin"]
        config = {
            "server": {"database": self.database},
            "api_keys": [{"name": "benchmark", "key": KEY, "scopes": scopes}],
            "sources": {SOURCE: table},
        }
        async with connected(GatewayProcess(config, self.folder, callbacks=True)) as client:
            listed = await client.ask("{ meters(first: 1) { totalCount } }")
            require(listed["meters"]["totalCount"] >= self.size, f"it lists {listed}")
            yield client
            log = client.server.log.read_text()
            require("Traceback" not in log and '"error"' not in log, f"it logged: {log[:2000]}")

    async def ask_vendor(self, method: str = "GET", path: str = "/readyz") -> Any:
        async with aiohttp.request(method, self.vendor.url + path) as reply:
            return await reply.json(content_type=None)


@asynccontextmanager
async def utility(size: int, server_url: str | None) -> AsyncIterator[Rig]:
    """On SQLite, or in a scratch database on this PostgreSQL server."""
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="intertie-utility-")))
        url = f"sqlite:///{folder}/intertie.db"
        if server_url:
            url = await stack.enter_async_context(scratch_database(server_url))
        command = (sys.executable, "-m", "benchmarks.utility_vendor", str(size))
        rig = Rig(size, folder, url, ServerProcess("The vendor", folder, *command))
        stack.push_async_exit(rig.vendor)
        await asyncio.gather(rig.vendor.start(), rig.seed())
        if server_url:
            stack.callback(asyncio.create_task(_in_place_of_autovacuum(url)).cancel)
        yield rig


async def _in_place_of_autovacuum(url: str) -> None:
    """Once a minute, as a server does by default, if this one has that turned off."""
    connection = await asyncpg.connect(url)
    try:
        while await connection.fetchval("SHOW autovacuum") == "off":
            await connection.execute("VACUUM ANALYZE")
            await asyncio.sleep(60)
    finally:
        connection.terminate()


class Waits:
    """How long some requests took, and how much CPU time the gateway used during each."""

    def __init__(self, client: Client) -> None:
        self._pid = client.server.pid
        self.seconds: list[float] = []
        self.busy: list[float] = []

    async def time(self, request: Awaitable[Any]) -> Any:
        began, cpu = time.perf_counter(), cpu_seconds(self._pid)
        answer = await request
        self.seconds.append(time.perf_counter() - began)
        self.busy.append(min(self.seconds[-1], cpu_seconds(self._pid) - cpu))
        return answer

    @asynccontextmanager
    async def meanwhile(
        self, request: Callable[[], Awaitable[Any]], pause: float
    ) -> AsyncIterator[None]:
        is_over = asyncio.Event()

        async def keep_asking() -> None:
            while not is_over.is_set():
                await self.time(request())
                await asyncio.sleep(pause)

        async with asyncio.TaskGroup() as group:
            group.create_task(keep_asking())
            yield
            is_over.set()


def peak_megabytes(client: Client) -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{client.server.pid}/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6
