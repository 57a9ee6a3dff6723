"""Keeps a gateway busy while its four vendors fail and recover, and looks for leaks.

Run it as `python -m benchmarks.soak`. It exits with 1 if memory grows, a task or a socket is left
over, an answer or the log shows a fault of the gateway's own, or a vendor is not found again.
"""

import argparse
import asyncio
import sys
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from itertools import count, cycle
from random import Random
from statistics import median
from typing import Any

import orjson

from benchmarks.client import Client, until
from benchmarks.fleet import ALL_VENDORS, dashboard, gateway
from benchmarks.processes import hardware
from benchmarks.scores import Scores
from connectors.simulation import Fault, Simulator
from gateway.demo import demo_simulators

SETTINGS = {"timeout_seconds": 2, "cache_seconds": 1, "poll_seconds": 1}
FAULTS = {
    "down": None,
    "hung": Fault(delay=30, times=None),
    "500": Fault(status=500, times=None),
    "nonsense": Fault(status=200, body='<html>{"nodes": [\x00', times=None),
}
SAMPLE_SECONDS = 2
GROWTH_MEGABYTES = 5
POOLED_FILES = 30
"""The database's pool keeps up to 15 connections, with two files each."""

TARGETS = """{
  meters(filter: {vendor: TUOQIANG, online: true}, first: 8) { nodes { id vendorNumber } }
  sensorNodes(first: 3) { nodes { sensors { id } } }
  equipment(first: 1) { nodes { id } }
}"""
HEALTH = """{
  sources { health { reachable } }
  operations(filter: {statuses: [QUEUED, ACCEPTED, RUNNING]}) { totalCount }
}"""
QUERIES = (
    ALL_VENDORS,
    dashboard(),
    "{ devices { nodes { name openAlerts { message } channels { latest { value } } } } }",
    "{ sensorNodes(first: 3) { nodes { sensors { readings(last: 20) { nodes { at } } } } } }",
    "{ oilSamples(first: 20) { nodes { sampledOn } } alerts { nodes { message } } }",
    "{ operations(first: 20) { nodes { status device { name } error { message } } } }",
)
STREAMS = (
    "subscription { operationEvents { status operation { kind device { name } } } }",
    "subscription { inSync { inSync sensorNode { name } } }",
    "subscription { alerts { alert { message } } }",
    'subscription { readings(channelIds: ["%(sensor)s"]) { reading { value } } }',
)
COMMANDS = (
    'meterRead(meterIds: ["%(meter)s"], quantities: [BALANCE]',
    'meterRecharge(meterId: "%(meter)s", amount: "1"',
    'sensorUpdate(sensorIds: ["%(sensor)s"], changes: {reportingIntervalMinutes: %(minutes)d}',
    'meterTestRequest(source: "tests", test: {meterType: "ELSTERA1700", '
    'remoteAddress: "077009001%(minutes)02d", immediate: true}',
    'oilSamplesImport(source: "lab", mode: WRITE, '
    'samples: [{equipmentId: "%(equipment)s", sampledOn: "2024-01-%(minutes)02d"}]',
)
MUTATION = """mutation($key: String!) {
  it: %s, idempotencyKey: $key, options: {expiresInSeconds: 20, waitSeconds: 1}) {
    operation { id }
  }
}"""
ADOPT = """mutation($id: ID!, $number: String, $count: Int!) {
  meterAccountAdopt(meterId: $id, accountNumber: $number, rechargeCount: $count) { account { id } }
}"""


class Users:
    """Each method is one visit. Some of the visitors leave without a word."""

    def __init__(self, client: Client, targets: Any, random: Random) -> None:
        self.seen = Counter[str]()
        self.codes = Counter[str]()
        self._client, self._targets, self._random = client, targets, random
        self._keys = count()

    async def query(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(self._random.choice((0.02, 60, 60, 60))):
                self._note("queries", await self._client.post(self._random.choice(QUERIES)))

    async def command(self) -> None:
        call = self._filled(self._random.choice(COMMANDS))
        document = MUTATION % call
        answer = self._note(
            "commands", await self._client.post(document, key=str(next(self._keys)))
        )
        if ((answer.get("data") or {}).get("it") or {}).get("operation"):
            self.seen[call.partition("(")[0]] += 1

    async def socket(self) -> None:
        socket = await self._client.subscribe(self._filled(self._random.choice(STREAMS)))
        self.seen["subscribers"] += 1
        with suppress(TimeoutError):
            async with asyncio.timeout(self._random.uniform(0, 4)):
                async for message in socket:
                    self._note("events", orjson.dumps(message.json().get("payload")))
        await socket.close()

    async def event_stream(self) -> None:
        body = {"query": self._filled(self._random.choice(STREAMS))}
        accept = {"Accept": "text/event-stream"}
        async with self._client.session.post("/graphql", json=body, headers=accept) as reply:
            self.seen["subscribers"] += 1
            with suppress(TimeoutError):
                async with asyncio.timeout(self._random.uniform(0, 4)):
                    async for line in reply.content:
                        if line.startswith(b"data: "):
                            self._note("events", line.removeprefix(b"data: "))

    def _filled(self, template: str) -> str:
        choice, targets = self._random.choice, self._targets
        return template % {
            "meter": choice(targets["meters"]["nodes"])["id"],
            "sensor": choice(targets["sensorNodes"]["nodes"])["sensors"][0]["id"],
            "equipment": targets["equipment"]["nodes"][0]["id"],
            "minutes": self._random.randint(1, 12),
        }

    def _note(self, kind: str, body: bytes) -> Any:
        answer = orjson.loads(body)
        errors = answer if isinstance(answer, list) else answer.get("errors", ())
        self.codes.update(error["extensions"]["code"] for error in errors)
        self.seen[kind] += 1
        return answer


async def trouble(simulator: Simulator, random: Random, end: float, outages: Counter[str]) -> None:
    for name in cycle(random.sample(list(FAULTS), len(FAULTS))):
        await asyncio.sleep(min(random.uniform(10, 30), end - time.monotonic()))
        if time.monotonic() >= end:
            return
        outages[name] += 1
        if fault := FAULTS[name]:
            simulator.misbehave(fault)
        else:
            await simulator.go_down()
        await asyncio.sleep(min(random.uniform(3, 15), end - time.monotonic()))
        simulator.behave()
        if not fault:
            await simulator.go_up()


async def at_rest(client: Client) -> tuple[float, float]:
    """Tasks and open files, once every source is reachable and every operation is done."""

    async def is_calm() -> bool:
        state = await client.ask(HEALTH)
        reachable = all(source["health"]["reachable"] for source in state["sources"])
        return reachable and not state["operations"]["totalCount"]

    await until(is_calm, pause=1)
    tasks, files = [], []
    for _ in range(40):  # The least, since polls come and go, and idle connections linger.
        tasks.append(await client.metric("intertie_tasks"))
        files.append(await client.metric("process_open_fds"))
        await asyncio.sleep(0.43)
    return min(tasks), min(files)


async def soak(scores: Scores, seconds: float, random: Random) -> None:
    simulators: dict[str, Any] = demo_simulators()
    async with gateway(simulators, settings=SETTINGS) as client:
        targets = await client.ask(TARGETS)
        for meter in targets["meters"]["nodes"]:
            real = simulators["prepaid"].meter(meter["vendorNumber"])
            await client.ask(ADOPT, id=meter["id"], number=real.account_id, count=real.count)
        users, outages, megabytes = Users(client, targets, random), Counter[str](), list[float]()
        tasks_before, files_before = await at_rest(client)
        end = time.monotonic() + seconds

        async def keep(visit: Callable[[], Awaitable[None]], pause: float) -> None:
            while time.monotonic() < end:
                await visit()
                await asyncio.sleep(pause)

        async def weigh() -> None:
            megabytes.append(await client.resident_bytes() / 1e6)

        async with asyncio.TaskGroup() as group:
            group.create_task(keep(weigh, SAMPLE_SECONDS))
            for simulator in simulators.values():
                group.create_task(trouble(simulator, random, end, outages))
            for visit, at_once, pause in (
                (users.query, 8, 0.2),
                (users.command, 3, 0.5),
                (users.socket, 20, 0.1),
                (users.event_stream, 10, 0.1),
            ):
                for _ in range(at_once):
                    group.create_task(keep(visit, pause))

        tasks, files = await at_rest(client)
        subscribers = await client.metric("intertie_subscribers")
        log = client.server.log.read_text().splitlines()

    tenth = len(megabytes) // 10
    tenths = [median(megabytes[n * tenth : (n + 1) * tenth]) for n in range(10)]
    logged = [
        line for line in log if '"level":"error"' in line.replace(" ", "") or "Traceback" in line
    ]
    print(*logged[:5], sep="\n")
    print(f"outages: {dict(outages)}\nwork: {dict(users.seen)}\nerrors: {dict(users.codes)}")
    print("MB resident, in each tenth of the run:", *(f"{one:.1f}" for one in tenths))
    print(f"at rest before: {tasks_before:.0f} tasks, {files_before:.0f} open files")
    rarest = min(users.seen[command.partition("(")[0]] for command in COMMANDS)
    own = sum(n for code, n in users.codes.items() if code.startswith(("INTERNAL", "GRAPHQL")))
    scores.figure("MB gained in the second half", tenths[-1] - tenths[4], most=GROWTH_MEGABYTES)
    scores.figure("tasks gained", tasks - tasks_before, most=0)
    scores.figure("open files gained", files - files_before, most=POOLED_FILES)
    scores.figure("subscribers left", subscribers, most=0)
    scores.figure("internal errors in answers", own, most=0)
    scores.figure("errors in the log", len(logged), most=0)
    scores.figure("operations of the rarest kind", rarest, least=1)


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10, choices=range(1, 61), metavar="1..60")
    parser.add_argument("--seed", type=int, default=1)
    options, scores = parser.parse_args(), Scores()
    await soak(scores, options.minutes * 60, Random(options.seed))
    print(hardware())
    return scores.exit_code()


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
