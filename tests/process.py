"""The `intertie` command, as a process of its own."""

import asyncio
import os
import sys
from contextlib import asynccontextmanager
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).parents[1]


async def _spawn(arguments, environment, cwd=ROOT, **options):
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "gateway", *map(str, arguments)),
        cwd=cwd,
        env=os.environ | environment,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        **options,
    )


async def intertie(*arguments, cwd=ROOT, **environment):
    process = await _spawn(arguments, environment, cwd)
    out, err = await process.communicate()
    return SimpleNamespace(code=process.returncode, out=out.decode(), err=err.decode())


@asynccontextmanager
async def started(*arguments, **options):
    """A `serve` or `demo` that has printed its address. `errors` ends with all that it logged."""
    process = await _spawn(arguments, {}, **options)
    errors = asyncio.create_task(process.stderr.read())
    try:
        line = (await process.stdout.readline()).decode()
        assert line, (await errors).decode()
        yield SimpleNamespace(
            process=process, url=line.split()[-1].removesuffix("/graphql"), errors=errors
        )
    finally:
        if process.returncode is None:
            process.terminate()
        await errors
        await process.stdout.read()
        await process.wait()
