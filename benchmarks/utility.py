"""A utility's fleet of prepaid meters on one process: lists, the register, idling and rounds.

Run it as `python -m benchmarks.utility`. docs/performance.md says what each part measures.
"""

import argparse
import asyncio
import sys
import time
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count, pairwise
from statistics import median
from typing import Any

from benchmarks.bystander import cpu_seconds
from benchmarks.client import Client, require, until
from benchmarks.processes import hardware
from benchmarks.scores import Scores
from benchmarks.utility_rig import (
    SOURCE,
    Rig,
    Waits,
    collector,
    meter_id,
    name,
    peak_megabytes,
    utility,
)
from benchmarks.utility_vendor import account, address, balance

PARTS = ("lists", "register", "idle", "slow", "round")
IDLE_SECONDS = 31
"""It holds one reading of the register, which is kept for 30 s."""
REPEATS = 15
MOST_GROWTH = 1.2
"""Beyond that of the fleet: ten times the meters may take twelve times as much."""

SMALL = "{ sources { name } }"
PAGE = """query($filter: DeviceFilter, $order: DeviceOrder, $after: String) {
  meters(first: 100, filter: $filter, orderBy: $order, after: $after) {
    totalCount pageInfo { endCursor }
    nodes { id name vendorNumber online ... on PrepaidMeter { balance { amount } } }
  }
}"""
LOW = "{ alerts(first: 0) { totalCount } }"
DONE = "operation { id status } userErrors { message }"
PAY = f"""mutation($id: ID!, $key: String!) {{
  meterRecharge(meterId: $id, amount: "1", idempotencyKey: $key, options: {{waitSeconds: 60}}) {{
    {DONE}
  }}
}}"""
ADD = f"""mutation($meter: PrepaidMeterInput!) {{
  meterAdd(source: "{SOURCE}", meters: [$meter], options: {{waitSeconds: 60}}) {{ {DONE} }}
}}"""
READ = (
    f"mutation($ids: [ID!]!) {{ meterRead(meterIds: $ids, quantities: [VOLTAGE_A]) {{ {DONE} }} }}"
)
LATER = f"""mutation($ids: [ID!]!, $at: DateTime!) {{
  meterRead(meterIds: $ids, quantities: [VOLTAGE_A], options: {{notBefore: $at}}) {{ {DONE} }}
}}"""
STATE = "query($id: ID!) { operation(id: $id) { status progress { done total } } }"
ROUND = "{ operations(first: 1000) { nodes { id requestedBy } } }"

Figures = dict[str, float]
"""Those that must not grow faster than the fleet."""


async def lists(rig: Rig, client: Client, scores: Scores) -> Figures:
    """The kinds take turns, so that the machine's own load falls on all alike."""
    numbers = [one * (rig.size // (REPEATS + 1)) + 7 for one in range(REPEATS + 1)]

    streets = [name(one).split()[0] for one in numbers]
    lowest = "LOWEST_BALANCE_FIRST"
    kinds: dict[str, tuple[str | None, list[str] | None]] = {
        "a page": (None, None),
        "by name": ("NAME", None),
        "by number": ("NUMBER", None),
        "by balance": (lowest, None),
        "search for a meter's number": (None, [address(one) for one in numbers]),
        "search for an account number": (None, [account(one) for one in numbers]),
        "search for a house": (None, [name(one).split(" flat")[0] for one in numbers]),
        "search that finds an eighth": (None, streets),
        "... by balance": (lowest, streets),
        "search that finds all": (None, ["flat"] * len(numbers)),
    }
    waits, cursors, amounts = {title: Waits(client) for title in kinds}, dict[str, str](), []
    for turn, number in enumerate(numbers):
        for title, (order, texts) in kinds.items():
            given = {"filter": {"search": texts[turn]}} if texts else {"after": cursors.get(title)}
            page = (await waits[title].time(client.ask(PAGE, order=order, **given)))["meters"]
            cursors[title] = page["pageInfo"]["endCursor"]
            found = [one["vendorNumber"] for one in page["nodes"]]
            require(address(number) in found or len(found) == 100, f"{title} finds {found}")
            if title == "by balance":
                amounts += [Decimal(one["balance"]["amount"]) for one in page["nodes"]]
    require(amounts == sorted(map(balance, range(rig.size)))[: len(amounts)], "a wrong order")

    times = {title: median(own.seconds[1:]) for title, own in waits.items()}
    usual = times.pop("a page")
    print("\n A page of 100 meters with their balances, and the others as multiples of that")
    scores.figure("a page, in ms", usual * 1000)
    for title, seconds in times.items():
        scores.figure(title, seconds / usual, most=1.5 if title.startswith("by") else 3)
    first = max(own.seconds[0] for own in waits.values())
    scores.figure("slowest first use of an index, in ms", first * 1000)
    return {"a page's time": usual, "the slowest search's time": max(times.values())}


async def register(rig: Rig, client: Client, scores: Scores) -> Figures:
    async def succeeds(document: str, **variables: object) -> None:
        (payload,) = (await client.ask(document, **variables)).values()
        require((payload["operation"] or {}).get("status") == "SUCCEEDED", str(payload))

    before, waits = (await rig.ask_vendor())["lists"], Waits(client)
    began = cpu_seconds(client.server.pid)
    async with waits.meanwhile(lambda: client.ask(SMALL), pause=0.005):
        for one in range(3):
            await succeeds(PAY, id=meter_id(one + 1), key=f"payment {one}")
            new = {
                "medium": "ELECTRICITY",
                "collectorNumber": collector(0),
                "address": f"{one:012}",
            }
            await succeeds(ADD, meter=new)
            listed = (await client.ask(PAGE))["meters"]["totalCount"]
            require(listed == rig.size + one + 1, f"it lists {listed} meters")
    readings = (await rig.ask_vendor())["lists"] - before
    print(f"\n Three payments and three new meters, which read the register {readings} times")
    _longest(scores, "wait of another query", waits, most=100)
    return {"CPU time for the register": cpu_seconds(client.server.pid) - began}


async def idle(_rig: Rig, client: Client, scores: Scores) -> Figures:
    """Nothing is asked of it. A stall would show as a busy quarter of a second."""
    marks = [cpu_seconds(client.server.pid)]
    began = time.monotonic()
    while time.monotonic() < began + IDLE_SECONDS:
        await asyncio.sleep(0.25)
        marks.append(cpu_seconds(client.server.pid))
    share = (marks[-1] - marks[0]) / (time.monotonic() - began)
    print(f"\n Idle for {IDLE_SECONDS} s")
    scores.figure("percent of a core", share * 100, most=2)
    busiest = max(later - earlier for earlier, later in pairwise(marks))
    scores.figure("most CPU time in a quarter second, in ms", busiest * 1000)
    return {}


async def slow(rig: Rig, client: Client, scores: Scores) -> Figures:
    """A person reads 3,000 meters, from a vendor that takes 2 s for every call."""
    ids = [meter_id(one) for one in range(0, rig.size, max(rig.size // 3000, 1))][:3000]
    await rig.ask_vendor("POST", "/pace/slow")
    began, id = time.perf_counter(), await _started(client, READ, ids=ids)
    state = await _ended(client, id)
    seconds, most = time.perf_counter() - began, (await rig.ask_vendor())["most_calls"]
    await rig.ask_vendor("POST", "/pace/quick")
    require(state["status"] == "SUCCEEDED", str(state))
    print("\n A vendor that takes 2 s a call")
    scores.figure("calls at once, of 4 allowed", most, least=4)
    scores.figure("meters a second", len(ids) / seconds)
    return {}


async def round_(rig: Rig, client: Client, scores: Scores, most_seconds: float) -> Figures:
    """A scheduled read of energy and balance, from meters that answer at once, by callback."""
    began, cpu = time.perf_counter(), cpu_seconds(client.server.pid)
    writes, by_hand, numbers = Waits(client), Waits(client), count(0, 101)
    next_year = (datetime.now(UTC) + timedelta(days=365)).isoformat()

    async def write() -> None:
        await _started(client, LATER, ids=[meter_id(next(numbers) % rig.size)], at=next_year)

    async def read_by_hand() -> None:
        id = await _started(client, READ, ids=[meter_id(next(numbers) % rig.size)])

        async def is_sent() -> bool:
            return bool((await client.ask(STATE, id=id))["operation"]["status"] != "QUEUED")

        await until(is_sent, pause=0.05)

    await client.ask(PAGE, filter={"search": "flat"}, order="LOWEST_BALANCE_FIRST")  # For memory.
    async with writes.meanwhile(write, pause=0.2), by_hand.meanwhile(read_by_hand, pause=2):
        state = await _ended(client, await _round_id(client), most_seconds)
    seconds, done = time.perf_counter() - began, state["progress"]["done"]
    is_whole = done == state["progress"]["total"]
    require(state["status"] == ("SUCCEEDED" if is_whole else "RUNNING"), str(state))
    print(f"\n A round of scheduled reads: {done:,} meters in {seconds:.0f} s")
    scores.figure("meters a second", done / seconds)
    cpu = cpu_seconds(client.server.pid) - cpu
    scores.figure("CPU time for each meter, in ms", cpu / done * 1000)
    scores.figure("median wait of another write, in ms", median(writes.seconds) * 1000)
    _longest(scores, "wait of another write", writes, most=250)
    _longest(scores, "until a read by hand is sent", by_hand, most=2000)
    scores.figure("most memory, in MB", peak_megabytes(client), most=400)
    return {"a round's time": seconds * rig.size / done, "memory": peak_megabytes(client)}


def _longest(scores: Scores, what: str, waits: Waits, most: float) -> None:
    scores.figure(f"longest {what}, in ms", max(waits.seconds) * 1000, most=most)
    scores.figure("... on the gateway's CPU", max(waits.busy) * 1000)


async def _started(client: Client, document: str, **variables: object) -> str:
    (payload,) = (await client.ask(document, **variables)).values()
    require(payload["operation"], str(payload))
    return str(payload["operation"]["id"])


async def _round_id(client: Client) -> str:
    while True:
        for operation in (await client.ask(ROUND))["operations"]["nodes"]:
            if operation["requestedBy"] == "scheduled reads":
                return str(operation["id"])
        await asyncio.sleep(0.1)


async def _ended(client: Client, id: str, most_seconds: float = 600) -> Any:
    give_up = time.monotonic() + most_seconds
    while True:
        state = (await client.ask(STATE, id=id))["operation"]
        if state["progress"]["done"] == state["progress"]["total"] or time.monotonic() > give_up:
            return state
        await asyncio.sleep(0.2)


async def measure(size: int, server: str | None, given: Any, scores: Scores) -> Figures:
    figures, began = Figures(), time.perf_counter()
    print(f"\n{size:,} meters on {'PostgreSQL' if server else 'SQLite'}")
    async with utility(size, server) as rig:
        launched = time.perf_counter()
        async with rig.gateway() as client:
            scores.figure("from launch to the first list, in s", time.perf_counter() - launched)
            low = sum(balance(one) < 10 for one in range(size))

            async def are_raised() -> bool:
                return bool((await client.ask(LOW))["alerts"]["totalCount"] == low)

            await until(are_raised, pause=0.25)
            # The rest leave work behind them, which is no idling.
            for part in (idle, lists, register, slow):
                is_due = part not in (idle, slow) or size == max(given.meters)
                if part.__name__ in given.only and is_due:
                    figures |= await part(rig, client, scores)
        if "round" in given.only:
            async with rig.gateway(read_every_seconds=10**9) as client:
                figures |= await round_(rig, client, scores, given.round_seconds)
    print(f"\n That took {time.perf_counter() - began:.0f} s.")
    return figures


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--database", help="a PostgreSQL server, to use in place of SQLite")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--round-seconds", type=float, default=600, help="leaves a round unfinished after this long"
    )
    given, scores = parser.parse_args(), Scores()
    found = {size: await measure(size, given.database, given, scores) for size in given.meters}
    if (small := min(found)) < (large := max(found)):
        print(f"\nFrom {small:,} to {large:,} meters, as multiples")
        for title, value in found[large].items():
            scores.figure(title, value / found[small][title], most=MOST_GROWTH * large / small)
    print(f"\n{hardware()}")
    return scores.exit_code()


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
