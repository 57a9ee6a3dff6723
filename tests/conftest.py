import os
import secrets
import shutil
import time
from contextlib import AsyncExitStack
from itertools import count
from pathlib import Path

import aiohttp
import asyncpg
import pytest
import redis.asyncio as redis
import stamina
import structlog
import uvloop

from connectors.store import database_at
from gateway.memory import settle_collector
from schema import build_schema
from tests.harness import Rig, tables

POSTGRES = os.environ.get("INTERTIE_TESTS_POSTGRES", "postgresql://postgres@127.0.0.1:5432")
REDIS = os.environ.get("INTERTIE_TESTS_REDIS", "redis://127.0.0.1:6379/0")


def pytest_asyncio_loop_factories():
    """The loop that the gateway runs on."""
    return {"uvloop": uvloop.new_event_loop}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if "postgres" in item.fixturenames or parameters.get("database") == "postgres":
            item.add_marker(pytest.mark.postgres)
    # The demo's tests are long. Last in line, they would run on while other workers stood idle.
    items.sort(key=lambda item: item.path.name not in ("test_docs.py", "test_demo.py"))


def pytest_collection_finish():
    """As in a gateway's own process. Or the collector would walk every module, again and again."""
    build_schema()
    settle_collector()


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """Migrated once, and copied for each gateway that is not given a database."""
    file = tmp_path_factory.mktemp("empty") / "intertie.db"

    async def migrate():
        async with database_at(f"sqlite:///{file}"):
            pass

    uvloop.run(migrate())
    return file


@pytest.fixture
async def stack(logs):
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def run(stack):
    """`await run(simulator)` starts it, or any other context, for the length of the test."""
    return stack.enter_async_context


@pytest.fixture
async def session(run):
    return await run(aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)))


@pytest.fixture
def logs():
    """What the gateway logs. A test fails if that holds a traceback which it has not removed."""
    entries = []

    def keep(_logger, _method, entry):
        entries.append(dict(entry))
        return entry

    stamina.instrumentation.set_on_retry_hooks([])
    processors = structlog.processors
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            processors.format_exc_info,
            keep,
            processors.KeyValueRenderer(),
        ]
    )
    yield entries
    structlog.reset_defaults()
    if faults := [entry["exception"] for entry in entries if "exception" in entry]:
        pytest.fail(f"The gateway logged {len(faults)} faults. The first:\n{faults[0]}")


@pytest.fixture
def gateway(stack, session, tmp_path, empty_database):
    """`await gateway({"name": simulator or table}, callbacks=False, **other_tables)`."""
    numbers = count()

    async def start(sources, *, callbacks=False, server=None, **others):
        file = shutil.copy(empty_database, tmp_path / f"gateway-{next(numbers)}.db")
        database = f"sqlite:///{file}"
        document = {"server": {"database": database} | (server or {}), "sources": tables(sources)}
        rig = Rig(document | others, session, callbacks)
        stack.push_async_callback(rig.shut_down)
        await rig.start_up()
        return rig

    return start


@pytest.fixture
def skip_ahead(monkeypatch):
    """`skip_ahead(seconds)` moves `time.time` on, so that a test need not wait for a deadline."""

    def skip(seconds):
        before = time.time
        monkeypatch.setattr(time, "time", lambda: before() + seconds)

    return skip


@pytest.fixture
def shared_data():
    """Real exports, which have no licence to be redistributed."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent: it has no licence to be redistributed")
    return folder


@pytest.fixture(scope="session")
def missing():
    """`missing("what")` skips a test whose browser or server is absent, except in CI."""

    def give_up(reason):
        (pytest.fail if os.environ.get("INTERTIE_TESTS_NO_SKIP") else pytest.skip)(reason)

    return give_up


@pytest.fixture
async def postgres(missing):
    """The address of a database of this test's own."""
    try:
        admin = await asyncpg.connect(f"{POSTGRES}/postgres", timeout=5)
    except (OSError, asyncpg.PostgresError):
        missing("no PostgreSQL server answers: set INTERTIE_TESTS_POSTGRES")
    name = f"intertie_test_{secrets.token_hex(6)}"
    await admin.execute(f"CREATE DATABASE {name}")
    yield f"{POSTGRES}/{name}"
    await admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
    await admin.close()


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    """Runs a test on both databases. Ask for it before `gateway`, so that it outlives that."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    return f"sqlite:///{tmp_path}/either.db"


@pytest.fixture
async def redis_url(missing):
    """The address of a key prefix of this test's own."""
    prefix = f"intertie-test-{secrets.token_hex(6)}"
    async with redis.from_url(REDIS) as client:
        try:
            await client.ping()
        except redis.RedisError:
            missing("no Redis server answers: set INTERTIE_TESTS_REDIS")
        yield f"{REDIS}?prefix={prefix}"
        async for key in client.scan_iter(f"{prefix}*"):
            await client.delete(key)
