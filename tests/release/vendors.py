"""Runs four simulated vendors for the tests in clients/, until its standard input closes."""

import asyncio
import sys
from contextlib import AsyncExitStack
from pathlib import Path

from benchmarks.processes import toml
from tests.harness import source
from tests.release.fleet import start_vendors


async def main(sources_file):
    async with AsyncExitStack() as stack:
        vendors = await start_vendors(stack.enter_async_context)
        sources = {name: source(one, poll_seconds=0.5) for name, one in vars(vendors).items()}
        sources_file.write_text(toml({"sources": sources}))
        print("ready", flush=True)
        await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1])))
