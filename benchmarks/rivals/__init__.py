"""The servers that the gateway is compared with. None checks a key, or has limits or metrics."""

import asyncio
import sys
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import orjson

from benchmarks.client import Client, connected, require
from benchmarks.processes import ROOT, ServerProcess
from benchmarks.wrk import CONNECTIONS

STRAWBERRY, MERCURIUS, HIVE = "stock Strawberry", "Mercurius", "Hive Gateway"
HERE = Path(__file__).parent
NODE = HERE / "node_modules/.bin/node"
ENVIRONMENT = {"NODE_ENV": "production", "DO_NOT_TRACK": "1", "OTEL_SDK_DISABLED": "true"}
CACHE_SECONDS = 5
"""As often as the gateway polls, so that both show a new reading as soon."""

Fleet = Mapping[str, list[dict[str, Any]]]
"""The items of each list, as the gateway gave them."""


async def install() -> None:
    if not NODE.exists():
        npm = await asyncio.create_subprocess_exec("npm", "ci", "--no-audit", "--no-fund", cwd=HERE)
        if await npm.wait():
            raise RuntimeError(f"`npm ci` failed in {HERE}")


def strawberry(fleet: Fleet) -> AbstractAsyncContextManager[Client]:
    return _started(STRAWBERRY, fleet, ROOT, sys.executable, "-m", "benchmarks.rivals.stock")


def mercurius(fleet: Fleet) -> AbstractAsyncContextManager[Client]:
    return _started(MERCURIUS, fleet, HERE, NODE, "mercurius.js")


@asynccontextmanager
async def hive(fleet: Fleet, *, cached: bool) -> AsyncIterator[Client]:
    """In front of a REST server that has the fleet in memory."""
    cache_control = f"public, max-age={CACHE_SECONDS}" if cached else "no-store"
    async with (
        _started("REST", fleet, HERE, NODE, "rest.js", cache_control) as rest,
        _started(HIVE, {}, HERE, NODE, "hive.js", rest.server.url) as client,
    ):
        client.origin, began = rest, time.monotonic()
        yield client
        # Each of wrk's connections may find the same entry expired.
        most_if_cached = ((time.monotonic() - began) // CACHE_SECONDS + 1) * CONNECTIONS
        async with rest.session.get("/most-calls") as reply:
            calls = await reply.json()
        holds = calls <= most_if_cached if cached else calls > 1
        require(holds, f"{HIVE}'s cache did not work as set")


@asynccontextmanager
async def _started(
    name: str, fleet: Fleet, cwd: Path, *command: str | Path
) -> AsyncIterator[Client]:
    with TemporaryDirectory(prefix="intertie-rival-") as folder:
        file = Path(folder, "fleet.json")
        await asyncio.to_thread(file.write_bytes, orjson.dumps(fleet))
        server = ServerProcess(name, Path(folder), *command, cwd=cwd)
        server.environment = ENVIRONMENT | {"FLEET": str(file)}
        async with connected(server) as client:
            yield client
