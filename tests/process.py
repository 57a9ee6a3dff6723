"""The `intertie` command, as a process of its own."""

import asyncio
import json
import os
import sys
from contextlib import asynccontextmanager
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).parents[1]


def toml(document, prefix=""):
    """Enough TOML for a configuration."""
    is_tables = {
        key
        for key, value in document.items()
        if value and isinstance(value, list) and isinstance(value[0], dict)
    }
    is_table = {key for key, value in document.items() if isinstance(value, dict)}
    text = "".join(
        f"{key} = {json.dumps(value)}\n"
        for key, value in document.items()
        if key not in is_table | is_tables
    )
    for key in is_table:
        text += f"[{prefix}{key}]\n{toml(document[key], f'{prefix}{key}.')}"
    for key in is_tables:
        text += "".join(f"[[{prefix}{key}]]\n{toml(table)}" for table in document[key])
    return text


async def _spawn(arguments, environment, **options):
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "gateway", *map(str, arguments)),
        cwd=ROOT,
        env=os.environ | environment,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        **options,
    )


async def intertie(*arguments, **environment):
    process = await _spawn(arguments, environment)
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
