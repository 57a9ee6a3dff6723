"""What confinement costs, and how soon a harmful request is turned away.

Run it as `python -m benchmarks.access`. It needs Linux, talks to loopback only, and exits with 1 if
it misses a target.
"""

import argparse
import asyncio
import sys
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import orjson
import uvloop

from benchmarks.bystander import cpu_seconds
from benchmarks.client import KEY, Client, connected, require
from benchmarks.processes import ROOT, GatewayProcess, hardware
from benchmarks.scores import Scores
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator

FEW, MANY, EACH_COLLECTOR, OWN = 200, 10_000, 200, 5
ROUNDS = 7

IDS = """query($after: String) {
  meters(first: 1000, after: $after) { nodes { id } pageInfo { hasNextPage endCursor } } }"""
READ = """mutation($ids: [ID!]!, $wait: Int) {
  meterRead(meterIds: $ids, quantities: [BALANCE], options: {waitSeconds: $wait}) {
    operation { status } } }"""
TOKEN = """mutation($ids: [ID!]!) {
  accessTokenCreate(grant: {name: "tenant", deviceIds: $ids}) { token } }"""
TENANT = {
    "its meters": """{ meters { totalCount nodes { id name ... on PrepaidMeter {
      balance { amount } channels { latest { at value } } } } } }""",
    "its operations, alerts and payments": """{
      operations(filter: {includeParts: true}) { totalCount nodes { id status } }
      alerts { totalCount nodes { message } } recharges { totalCount totals { amount } } }""",
}
UNCONFINED = {
    "one meter": "{ meters(first: 1) { nodes { id name online } } }",
    "1,000 meters": """{ meters(first: 1000) { nodes { id name online
      ... on PrepaidMeter { collector { id name } } } } }""",
    "50 collectors with their meters": "{ collectors { nodes { id meters { id name online } } } }",
}
NESTED = "... on PrepaidMeter { collector { meters { " * 3 + "id" + " } } }" * 3


@asynccontextmanager
async def serving(meters: int, cwd: Path = ROOT, **server: object) -> AsyncIterator[Client]:
    found = [ElectricityMeter(address=f"{number:012}") for number in range(meters)]
    vendor = TuoqiangSimulator(
        Collector(f"{start:011}", found[start : start + EACH_COLLECTOR])
        for start in range(0, meters, EACH_COLLECTOR)
    )
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="intertie-access-")))
        await stack.enter_async_context(vendor)
        scopes = ["read", "operate", *(["delegate"] if cwd == ROOT else [])]
        config = {
            "server": {"database": f"sqlite:///{folder}/intertie.db", **server},
            "api_keys": [{"name": "benchmark", "key": KEY, "scopes": scopes}],
            "limits": {"requests_per_second": 1_000_000},
            "sources": {"prepaid": vendor.source_table() | {"cache_seconds": 3600}},
        }
        process = GatewayProcess(config, folder, callbacks=True, cwd=cwd)
        yield await stack.enter_async_context(connected(process))


async def send(client: Client, body: bytes, key: str = KEY) -> bytes:
    headers = {"Authorization": f"Bearer {key}"}
    async with client.session.post("/graphql", data=BytesIO(body), headers=headers) as reply:
        return await reply.read()


async def cpu_of(
    query: str, callers: Mapping[str, tuple[Client, Callable[[], Awaitable[str]]]], times: int
) -> dict[str, list[float]]:
    """Microseconds for one request, round by round. The callers take turns."""
    body, rounds = orjson.dumps({"query": query}), defaultdict(list)
    for _ in range(ROUNDS):
        for name, (client, credential) in callers.items():
            key = await credential()  # A new token each round, for its allowance.
            await send(client, body, key)
            before = cpu_seconds(client.server.pid)
            for _ in range(times):
                require(not (await send(client, body, key)).startswith(b'{"errors"'), name)
            rounds[name].append((cpu_seconds(client.server.pid) - before) / times * 1e6)
    return rounds


async def own_meters(client: Client) -> list[str]:
    """Reads every meter, so that the tables are as large as the fleet."""
    ids, page = list[str](), {"hasNextPage": True, "endCursor": None}
    while page["hasNextPage"]:
        listed = (await client.ask(IDS, after=page["endCursor"]))["meters"]
        ids, page = ids + [one["id"] for one in listed["nodes"]], listed["pageInfo"]
    read = (await client.ask(READ, ids=ids, wait=240))["meterRead"]
    require(read["operation"]["status"] == "SUCCEEDED", str(read))
    return ids[-OWN:]


async def token_for(client: Client, ids: list[str]) -> str:
    return str((await client.ask(TOKEN, ids=ids))["accessTokenCreate"]["token"])


async def the_key() -> str:
    return KEY


async def confined(scores: Scores, large: Client) -> None:
    async with serving(FEW) as small:
        fleets = {f"among {MANY:,} meters": large, f"among {FEW} meters": small}
        own = {name: await own_meters(client) for name, client in fleets.items()}
        for what, query in TENANT.items():
            callers = {
                name: (one, partial(token_for, one, own[name])) for name, one in fleets.items()
            }
            for client, credential in callers.values():
                reply = await send(client, orjson.dumps({"query": query}), await credential())
                counted = next(iter(orjson.loads(reply)["data"].values()))
                require(counted["totalCount"] == OWN, str(reply))
            title = f"A tenant with {OWN} meters asks for {what}: microseconds of CPU"
            many, few = scores.medians(title, await cpu_of(query, callers, 20)).values()
            scores.figure("large fleet / small fleet", many / few, most=1.5)


async def greedy(scores: Scores, client: Client) -> None:
    """A token asks for thousands of lookups, many times at once, while a key reads the database."""
    ids = [one["id"] for one in (await client.ask(IDS))["meters"]["nodes"][:OWN]]
    token = await token_for(client, ids)
    pages = " ".join(f"a{number}: readings {{ nodes {{ at }} }}" for number in range(200))
    body = orjson.dumps({"query": f"{{ meters {{ nodes {{ channels {{ {pages} }} }} }} }}"})
    flood, waits = asyncio.gather(*(send(client, body, token) for _ in range(100))), []
    while not flood.done():
        began = time.perf_counter()
        await client.ask("{ alerts(first: 1) { nodes { id } } }")
        waits.append(time.perf_counter() - began)
    answered = sum(b'"errors"' not in reply for reply in flood.result())
    require(answered, "the token got no answer")
    print(f"\nA token sends 100 queries at once, each for {OWN * 200:,} pages of readings")
    scores.figure("its queries that are answered", answered, most=10)
    scores.figure("another caller's median wait, ms", median(waits) * 1000)
    scores.figure("another caller's longest wait, ms", max(waits) * 1000, most=1000)


async def unconfined(scores: Scores, ours: Client, release: Path) -> None:
    async with serving(MANY, release) as theirs:
        callers = {"now": (ours, the_key), "the release": (theirs, the_key)}
        for what, query in UNCONFINED.items():
            require(await ours.ask(query) == await theirs.ask(query), f"{what}: answers differ")
            rounds = await cpu_of(query, callers, 300 if what == "one meter" else 30)
            now, before = scores.medians(
                f"A key asks for {what}: microseconds of CPU", rounds
            ).values()
            scores.figure("now / the release", now / before, most=1.1)


async def harmful(scores: Scores, client: Client, executor: str) -> None:
    await client.ask(UNCONFINED["50 collectors with their meters"])
    node = 'node(id: "x") { id } '
    cases: list[tuple[str, str, dict[str, Any], str | None, int]] = [
        (
            "collector { meters }, 3 deep",
            f"meters(first: 1000) {{ nodes {{ {NESTED} }} }}",
            {},
            "LIMIT_EXCEEDED",
            1000,
        ),
        ("600 repeated fields", node * 600, {}, None, 250),
        (
            "600 that are spelt in two ways",
            (node + node.replace(": ", ":")) * 300,
            {},
            "GRAPHQL_VALIDATION_FAILED",
            250,
        ),
        (
            "a million ids",
            "",
            {"ids": [f"{n:020}" for n in range(1_000_000)]},
            "LIMIT_EXCEEDED",
            250,
        ),
    ]
    print(f"\nWith {MANY:,} meters, on {executor}: the slowest of 3 replies, in milliseconds")
    for name, fields, variables, code, most in cases:
        walls, cpus = [], []
        for attempt in range(3):  # A new name keeps it out of the cache of documents.
            query = f"query Q{attempt} {{ {fields} }}" if fields else READ
            body = orjson.dumps({"query": query, "variables": variables})
            began, before = time.perf_counter(), cpu_seconds(client.server.pid)
            errors = orjson.loads(await send(client, body)).get("errors")
            walls.append(time.perf_counter() - began)
            cpus.append(cpu_seconds(client.server.pid) - before)
            require((errors and errors[0]["extensions"]["code"]) == code, f"{name}: {errors}")
        scores.figure(name, max(walls) * 1000, most=most)
        scores.figure("  of which on the gateway's CPU", max(cpus) * 1000)


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of 0.1.0, to compare with")
    options = parser.parse_args()
    if options.release and not (options.release / "gateway" / "__main__.py").is_file():
        parser.error(f"{options.release} is not a checkout of Intertie")
    scores = Scores()
    print(hardware())
    async with serving(MANY, compile_queries=False) as stock:
        await harmful(scores, stock, "the stock executor")
    async with serving(MANY) as large:
        await harmful(scores, large, "plans")
        await greedy(scores, large)
        if options.release:
            await unconfined(scores, large, options.release)
        await confined(scores, large)
    print(f"\n{hardware()}")
    return scores.exit_code()


if __name__ == "__main__":
    sys.exit(uvloop.run(main()))
