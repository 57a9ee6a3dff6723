"""Load from wrk."""

import asyncio
import re
from pathlib import Path

import orjson

from benchmarks.client import HEADERS, Client, require

CONNECTIONS = 8
SCRIPT = Path(__file__).with_name("wrk.lua")


async def requests_per_second(
    client: Client, seconds: int, query: str, **variables: object
) -> float:
    """Every answer must be a 200, and as long as one that was asked for first."""
    length = len(await client.post(query, **variables))
    wrk = await asyncio.create_subprocess_exec(
        *("wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}", "--timeout", "60", "-s", SCRIPT),
        *(f"-H{name}: {value}" for name, value in HEADERS.items()),
        *(f"{client.server.url}/graphql", "--"),
        *(orjson.dumps({"query": query, "variables": variables}), str(length)),
        stdout=asyncio.subprocess.PIPE,
    )
    report = (await wrk.communicate())[0].decode()
    require("wrong answers: 0\n" in report, f"{client.server.name}: {report}")
    await client.post(query, **variables)  # What wrk left unanswered must not cost the next server.
    return float(re.findall(r"Requests/sec:\s*(\S+)", report)[0])
