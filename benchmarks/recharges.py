"""Recharges meters while killing the gateway, then compares its books with the meters' ledgers.

Run it as `python -m benchmarks.recharges`. It exits with 1 unless the two agree to the cent.
"""

import argparse
import asyncio
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

import aiohttp

from benchmarks.forked import ForkedGateway
from benchmarks.processes import (
    cut_connections,
    hardware,
    scratch_cache,
    scratch_database,
)
from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, Meter, TuoqiangSimulator

COLLECTORS, METERS_EACH = 5, 8
PATIENCE_SECONDS = 300
ONE_IN = 10
"""A kill seldom falls between a commit and its answer, so the client also loses answers itself."""

METERS = """{ meters { nodes {
  id vendorNumber ... on PrepaidMeter { account { rechargeCount } }
} } }"""
ADOPT = """mutation($id: ID!) {
  meterAccountAdopt(meterId: $id, accountNumber: "1", rechargeCount: 1) { userErrors { message } }
}"""
RECHARGE = """mutation($id: ID!, $amount: Decimal!, $key: String!) {
  meterRecharge(meterId: $id, amount: $amount, idempotencyKey: $key) { operation { id } }
}"""
OPEN = "{ operations(filter: {statuses: [QUEUED, ACCEPTED, RUNNING]}) { totalCount } }"
BOOKS = """query($after: String) { operations(first: 1000, after: $after) {
  nodes { id status } pageInfo { hasNextPage endCursor }
} }"""


@dataclass
class Payment:
    """Its amount is its own, and that is how it is found in a ledger."""

    address: str
    amount: Decimal
    loses_answer: bool
    operation_id: str | None = None


class Billing:
    """Does what a billing system should: repeats a request, unchanged, until it has an answer."""

    def __init__(
        self, session: aiohttp.ClientSession, urls: Sequence[str], random: Random, *, careless: bool
    ) -> None:
        self._session, self._urls, self._random = session, urls, random
        self._careless = careless
        self.repeats = 0

    async def ask(self, document: str, **variables: object) -> Any:
        body = {"query": document, "variables": variables}
        async with asyncio.timeout(PATIENCE_SECONDS):
            while True:
                with suppress(aiohttp.ClientError):
                    url = f"{self._random.choice(self._urls)}/graphql"
                    async with self._session.post(url, json=body) as reply:
                        answer = await reply.json()
                    if "errors" not in answer:
                        return next(iter(answer["data"].values()))
                await asyncio.sleep(0.2)

    async def pay(self, payment: Payment, meter_id: str) -> None:
        await asyncio.sleep(self._random.uniform(0, 0.3))
        amount = str(payment.amount)
        key = f"payment {amount}"
        if payment.loses_answer:
            await self.ask(RECHARGE, id=meter_id, amount=amount, key=key)
            await asyncio.sleep(self._random.uniform(0, 2))
            self.repeats += 1
            key += " again" if self._careless else ""
        answer = await self.ask(RECHARGE, id=meter_id, amount=amount, key=key)
        payment.operation_id = answer["operation"]["id"]

    async def statuses(self) -> dict[str, str]:
        async with asyncio.timeout(PATIENCE_SECONDS):
            while (await self.ask(OPEN))["totalCount"]:  # noqa: ASYNC110 (it is another process)
                await asyncio.sleep(0.5)
        found: dict[str, str] = {}
        after = None
        while True:
            page = await self.ask(BOOKS, after=after)
            found |= {operation["id"]: operation["status"] for operation in page["nodes"]}
            if not page["pageInfo"]["hasNextPage"]:
                return found
            after = page["pageInfo"]["endCursor"]


def ledger(meters: Sequence[Meter]) -> Counter[tuple[str, Decimal]]:
    return Counter((meter.address, credit.money) for meter in meters for credit in meter.credits)


async def grows(measure: Callable[[], int], by: int) -> None:
    """Gives up in silence: the audit then shows what is missing."""
    mark, give_up = measure() + by, time.monotonic() + PATIENCE_SECONDS / 5
    while measure() < mark and time.monotonic() < give_up:  # noqa: ASYNC110
        await asyncio.sleep(0.005)


async def audit(billing: Billing, payments: Sequence[Payment], meters: Sequence[Meter]) -> bool:
    statuses, credited = await billing.statuses(), ledger(meters)
    counts = {
        meter["vendorNumber"]: meter["account"]["rechargeCount"]
        for meter in (await billing.ask(METERS))["nodes"]
    }
    faults = {
        "lost": sum((one.address, one.amount) not in credited for one in payments),
        "doubled": sum(times > 1 for times in credited.values()),
        "not SUCCEEDED": sum(
            statuses.get(one.operation_id or "") != "SUCCEEDED" for one in payments
        ),
        "operations with no payment": len(statuses.keys() - {one.operation_id for one in payments}),
        "counts that differ": sum(counts[meter.address] != meter.count for meter in meters),
    }
    print(f"paid in: {sum(one.amount for one in payments)}")
    print(f"on the meters: {sum(money for _, money in credited.elements())}")
    for name, count in faults.items():
        print(f"{name}: {count}")
    return not any(faults.values())


def platform() -> tuple[TuoqiangSimulator, list[Meter]]:
    meters: list[Meter] = [
        ElectricityMeter(address=f"{number:012}", account_id="1", count=1)
        for number in range(COLLECTORS * METERS_EACH)
    ]
    simulator = TuoqiangSimulator(
        (
            Collector(f"{one:011}", meters[one::COLLECTORS], command_seconds=0.01)
            for one in range(COLLECTORS)
        ),
        poll_seconds=1,
    )
    # A slow answer lets kills fall between a send and its reply.
    simulator.misbehave(Fault(path="recharge", delay=0.1, times=None))
    return simulator, meters


async def run(options: argparse.Namespace, stack: AsyncExitStack) -> bool:
    enter, random = stack.enter_async_context, Random(options.seed)
    folder = Path(stack.enter_context(TemporaryDirectory(prefix="intertie-recharges-")))
    simulator, meters = platform()
    await enter(simulator)
    server = {"database": f"sqlite:///{folder}/recharges.db"}
    if options.database:
        server["database"] = await enter(scratch_database(options.database))
    if options.cache:
        server["cache"] = await enter(scratch_cache(options.cache))
    config = {"server": server, "sources": {"prepaid": simulator.source_table()}}
    replicas = [
        await enter(ForkedGateway(config, folder, callbacks=True)) for _ in range(options.replicas)
    ]
    session, urls = await enter(aiohttp.ClientSession()), [one.url for one in replicas]
    billing = Billing(session, urls, random, careless=options.careless)
    ids = {meter["vendorNumber"]: meter["id"] for meter in (await billing.ask(METERS))["nodes"]}
    for id in ids.values():
        await billing.ask(ADOPT, id=id)

    payments = [
        Payment(
            random.choice(meters).address, Decimal(1000 + number).scaleb(-2), number % ONE_IN == 0
        )
        for number in range(options.recharges)
    ]
    # Kills follow progress and not the clock, so that on any machine they land in turn while
    # payments are being stored, while a send is unanswered, and while results are coming in.
    moments: list[tuple[Callable[[], int], int]] = [
        (lambda: sum(one.operation_id is not None for one in payments), 30),
        (lambda: simulator.count("recharge"), 1),
        (lambda: sum(len(meter.credits) for meter in meters), 50),
    ]
    began, offered, under_way = time.monotonic(), 0, []
    async with asyncio.TaskGroup() as paying:
        for kill in range(options.kills):
            batch = payments[kill :: options.kills]
            for payment in batch:
                paying.create_task(billing.pay(payment, ids[payment.address]))
            offered += len(batch)
            measure, most = moments[kill % len(moments)]
            await grows(measure, random.randint(1, min(most, len(batch))))
            if options.database and kill == options.kills // 2:
                print(f"database connections cut: {await cut_connections(server['database'])}")
                await asyncio.sleep(2)  # Both replicas must get over it by themselves.
            victim = replicas[kill % len(replicas)]
            under_way.append(offered - ledger(meters).total())
            await victim.kill()
            await victim.start()

    agrees = await audit(billing, payments, meters)
    sent = sum(call.body.count(b"opr_id") for call in simulator.calls if "recharge" in call.path)
    print(f"recharges: {len(payments)}, of which sent again: {sent - len(payments)}")
    print(f"payments repeated after they were stored: {billing.repeats}")
    print(f"kills: {len(under_way)}, with money under way: {sum(map(bool, under_way))}")
    print(f"seconds: {time.monotonic() - began:.0f} ({hardware()})")
    return agrees


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recharges", type=int, default=1000)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--replicas", type=int, default=1)
    parser.add_argument(
        "--database", help="a PostgreSQL server, on which it makes its own database"
    )
    parser.add_argument("--cache", help="a Redis server, on which it uses its own key prefix")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--careless", action="store_true", help="repeat under new keys: the audit must then fail"
    )
    options = parser.parse_args()
    if not 1 <= options.kills <= options.recharges or options.replicas < 1:
        parser.error("give a replica or more, a kill or more, and a recharge or more for each kill")
    if options.replicas > 1 and not options.database:
        parser.error("several replicas need --database")
    async with AsyncExitStack() as stack:
        return 0 if await run(options, stack) else 1


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
