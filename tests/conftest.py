import os
from contextlib import AsyncExitStack
from itertools import count
from pathlib import Path

import aiohttp
import pytest

from tests.harness import Rig, tables


@pytest.fixture
async def stack():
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
def gateway(stack, session, tmp_path):
    """`await gateway({"name": simulator or table}, callbacks=False, **other_tables)`."""
    numbers = count()

    async def start(sources, *, callbacks=False, server=None, **others):
        database = f"sqlite:///{tmp_path}/gateway-{next(numbers)}.db"
        document = {"server": {"database": database} | (server or {}), "sources": tables(sources)}
        rig = Rig(document | others, session, callbacks)
        stack.push_async_callback(rig.shut_down)
        await rig.start_up()
        return rig

    return start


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
