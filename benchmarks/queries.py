"""Queries, warm and cold, against the rivals."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack

import orjson

from benchmarks import rivals
from benchmarks.changes import changing
from benchmarks.client import Client, require, until
from benchmarks.fleet import (
    ALL_VENDORS,
    NODES,
    ONE_NODE,
    caught_up,
    check_dashboard,
    collected,
    dashboard,
    gateway,
    plant,
)
from benchmarks.rivals import HIVE, MERCURIUS, STRAWBERRY
from benchmarks.scores import Scores
from benchmarks.wrk import requests_per_second
from connectors.simulation import Simulator
from gateway.demo import demo_simulators

AT_ONCE = 1000
WARM_UP_SECONDS = 2
KEEPING_NOTHING = "Intertie, keeping no encodings"


async def warm(scores: Scores, rounds: int, seconds: int) -> None:
    async with AsyncExitStack() as stack:
        enter, sensors = stack.enter_async_context, plant()
        simulators: dict[str, Simulator] = demo_simulators() | {"plant": sensors}
        for name in ("tests", "lab"):
            simulators[name].tick_seconds = 3600  # The rivals are told only of new readings.
        ours = await enter(gateway(simulators))
        await collected(sensors)
        whole = await ours.ask(dashboard())
        check_dashboard(whole, sensors)
        fleet = {
            name: page["nodes"] for name, page in (await ours.ask(ALL_VENDORS) | whole).items()
        }
        require(all(fleet.values()), "a vendor's list is empty")
        sensors.calls.clear()
        plain = await enter(gateway(simulators, limits={"kept_encoding_bytes": 0}))
        plain.server.name = KEEPING_NOTHING
        await collected(sensors)
        others = [
            await enter(rivals.strawberry(fleet)),
            await enter(rivals.mercurius(fleet)),
            await enter(rivals.hive(fleet, cached=True)),
        ]
        servers = [ours, plain, *others]

        async def race(query: str, **given: str) -> dict[str, list[float]]:
            rates = defaultdict(list)
            for server in servers:
                await requests_per_second(server, WARM_UP_SECONDS, query, **given)
            for server in servers * rounds:
                rate = await requests_per_second(server, seconds, query, **given)
                rates[server.server.name].append(rate)
            return rates

        def score(title: str, rates: dict[str, list[float]], targets: Mapping[str, float]) -> None:
            medians = scores.medians(f"{title}, warm: requests a second", rates)
            unkept = medians.pop(KEEPING_NOTHING)
            scores.ratios(medians, targets)
            scores.ratios({KEEPING_NOTHING: unkept, MERCURIUS: medians[MERCURIUS]}, {})

        await _require_equal(servers, dashboard())
        async with changing(sensors, others):
            rates = await race(dashboard())
        await asyncio.gather(*(caught_up(server, sensors) for server in servers))
        await _require_equal(servers, dashboard())
        score("Fleet dashboard", rates, {MERCURIUS: 3, STRAWBERRY: 10, HIVE: 10})

        one = {"id": fleet["sensorNodes"][NODES // 2]["id"]}
        for title, query, given, targets in (
            ("One node", ONE_NODE, one, {MERCURIUS: 0.7, STRAWBERRY: 4, HIVE: 10}),
            ("All four vendors", ALL_VENDORS, {}, {MERCURIUS: 1}),
        ):
            await _require_equal(servers, query, **given)
            rates = await race(query, **given)
            await _require_equal(servers, query, **given)
            score(title, rates, targets)
        scores.figure("MB resident after all this", await ours.resident_bytes() / 1e6, most=250)


async def cold(scores: Scores, rounds: int, _seconds: int) -> None:
    """With no cache, one query at a time. The servers that hold their data in memory sit out."""
    sensors, settings = plant(), {"cache_seconds": 0, "poll_seconds": 3600}
    async with gateway({"plant": sensors}, settings=settings) as ours:
        await collected(sensors)
        whole = await ours.ask(dashboard())
        check_dashboard(whole, sensors)
        async with rivals.hive(
            {"sensorNodes": whole["sensorNodes"]["nodes"]}, cached=False
        ) as hive:
            await _require_equal([ours, hive] * 5, dashboard())
            times = defaultdict(list)
            for server in [ours, hive] * 3 * rounds:
                sensors.calls.clear()
                began = time.perf_counter()
                answer = await server.ask(dashboard())
                times[server.server.name].append((time.perf_counter() - began) * 1000)
                require(answer == whole, f"{server.server.name} answers differently")
                require(server is hive or sensors.count() > NODES, "the cache was not cold")
    scores.medians("Fleet dashboard, cold: milliseconds", times)


async def stampede(scores: Scores, _rounds: int, _seconds: int) -> None:
    """A new gateway, whose vendor is slow to start, so that every query has to wait for it."""
    sensors = plant()
    sensors.warm_up_seconds = 5

    async def all_connected() -> bool:
        return await ours.metric("process_open_fds") > AT_ONCE

    async with gateway({"plant": sensors}, settings={"poll_seconds": 3600}) as ours:
        warm_at = time.perf_counter() + sensors.warm_up_seconds
        asking = asyncio.gather(*(ours.post(dashboard()) for _ in range(AT_ONCE)))
        await until(all_connected)
        require(time.perf_counter() < warm_at, "the vendor answered before all had arrived")
        answers = await asking
        seconds = time.perf_counter() - warm_at
        require(len(set(answers)) == 1, "the answers differ")
        check_dashboard(orjson.loads(answers[0])["data"], sensors)
        megabytes = await ours.resident_bytes() / 1e6
    calls = Counter(call.path for call in sensors.calls if call.path.endswith(("nodes", "sensors")))
    print(f"\n{AT_ONCE:,} fleet dashboards at once, cold")
    scores.figure("vendor resources needed", len(calls))
    scores.figure("most calls for one of them", max(calls.values()), most=1)
    scores.figure("seconds from the vendor's first answer", seconds)
    scores.figure("MB resident afterwards", megabytes)


async def _require_equal(servers: Sequence[Client], query: str, **variables: object) -> None:
    expected = await servers[0].ask(query, **variables)
    for server in servers[1:]:
        answer = await server.ask(query, **variables)
        require(answer == expected, f"{server.server.name} answers differently: {answer!s:.500}")
