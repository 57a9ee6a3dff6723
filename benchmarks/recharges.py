"""Recharges meters through kills, dropped links and a restore, then audits the gateway's books.

Run it as `python -m benchmarks.recharges`. It exits with 1 unless they agree with the meters' own
ledgers to the cent.
"""

import argparse
import asyncio
import re
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from decimal import Decimal
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import aiohttp

from benchmarks.billing import Billing, Credit, Payment, credit_of
from benchmarks.forked import ForkedGateway
from benchmarks.processes import (
    back_up,
    cut_connections,
    hardware,
    restore,
    scratch_cache,
    scratch_database,
)
from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, Mishap, TuoqiangSimulator

COLLECTORS, METERS_EACH = 25, 8
VENDOR_AHEAD_SECONDS = -45
OFFLINE_LIFE_SECONDS = 15
MISHAPS = {
    Mishap.LINK_DROPS: 0.005,
    Mishap.RECONNECT: 0.002,
    Mishap.ANSWER_LOST: 0.003,
    Mishap.UNHEARD: 0.005,
    Mishap.REFUSED: 0.005,
}
"""The share of the orders to a meter, reads included, that each befalls."""
LOST_ANSWERS, CANCELS = 0.1, 0.01
"""A kill seldom falls between a commit and its answer, so the client also loses answers itself."""

METERS = """{ meters(first: 1000) { nodes {
  id vendorNumber ... on PrepaidMeter { account { rechargeCount } }
} } }"""
ADOPT = """mutation($id: ID!) {
  meterAccountAdopt(meterId: $id, accountNumber: "1", rechargeCount: 1) { userErrors { message } }
}"""


class Platform(TuoqiangSimulator):
    """One of its collectors is offline throughout."""

    def __init__(self, random: Random, orders: int) -> None:
        self.meters = [
            ElectricityMeter(address=f"{number:012}", account_id="1", count=1)
            for number in range(COLLECTORS * METERS_EACH)
        ]
        super().__init__(
            (
                Collector(
                    f"{one:011}", self.meters[one::COLLECTORS], online=one > 0, command_seconds=0.01
                )
                for one in range(COLLECTORS)
            ),
            poll_seconds=1,
            read_every_seconds=20,
        )
        self.offline = {meter.address for meter in self.meters[::COLLECTORS]}
        self.clock.ahead = VENDOR_AHEAD_SECONDS
        shares = [*MISHAPS.values(), 1 - sum(MISHAPS.values())]
        for meter in self.meters:
            meter.mishaps += random.choices([*MISHAPS, None], shares, k=orders)
        # A slow answer lets kills fall between a send and its reply.
        self.misbehave(Fault(path="recharge", delay=0.1, times=None))

    def ledger(self) -> Counter[Credit]:
        return Counter((one.address, credit.money) for one in self.meters for credit in one.credits)

    def is_credited(self, credit: Credit) -> bool:
        return any(one.money == credit[1] for one in self.meter(credit[0]).credits)


async def grows(measure: Callable[[], int], by: int) -> None:
    """Gives up in silence: the audit then shows what is missing."""
    mark, give_up = measure() + by, time.monotonic() + 20
    while measure() < mark and time.monotonic() < give_up:  # noqa: ASYNC110
        await asyncio.sleep(0.005)


async def audit(
    billing: Billing, payments: Sequence[Payment], platform: Platform, forgotten: set[Credit]
) -> bool:
    """`forgotten` are the payments that the restore may have taken out of the database."""
    books, credited = await billing.books(), platform.ledger()
    by_id = {one["operation"]["id"]: one for one in books}
    listed = (await billing.ask(METERS))["nodes"]
    paid = [one for one in books if one["status"] == "SUCCEEDED"]
    unpaid = [one for one in books if one["status"] != "SUCCEEDED"]
    offline = [one for one in books if one["meterNumber"] in platform.offline]
    faults = {
        "payments with no operation": sum(one.operation_id not in by_id for one in payments),
        "operations with no payment": len(by_id.keys() - {one.operation_id for one in payments}),
        "doubled": sum(times > 1 for times in credited.values()),
        "SUCCEEDED and not on its meter": sum(credit_of(one) not in credited for one in paid),
        "on its meter and not SUCCEEDED": sum(credit_of(one) in credited for one in unpaid),
        "contradicted": sum(one["operation"]["contradicted"] for one in books),
        "offline all along, and left to a person": sum(
            credit_of(one) not in forgotten for one in offline if one["operation"]["resolution"]
        ),
        "counts that differ": sum(
            one["account"]["rechargeCount"] != platform.meter(one["vendorNumber"]).count
            for one in listed
        ),
    }
    left = [credit_of(one) for one in books if one["operation"]["resolution"]]
    statuses = Counter(one["status"] for one in books if not one["operation"]["resolution"])
    print(f"settled by the gateway: {dict(statuses.most_common())}")
    print(f"  of which UNCERTAIN for a while: {len(billing.doubts.keys() - set(left))}")
    print(f"UNCERTAIN, and settled by a person: {len(left)} ({len(left) / len(books):.2%})")
    print(f"  of which the restore had taken out of the database: {len(forgotten & set(left))}")
    reasons = [(re.sub(r" \(.*?\)", "", billing.doubts[one]), one in credited) for one in left]
    for (reason, is_credited), count in Counter(reasons).most_common():
        print(f"  {count}, {'credited' if is_credited else 'not credited'}: {reason}")
    print(f"SUCCEEDED: {sum(credit_of(one)[1] for one in paid)}")
    print(f"on the meters: {sum(money for _, money in credited.elements())}")
    for name, count in faults.items():
        print(f"{name}: {count}")
    return not any(faults.values())


async def run(options: argparse.Namespace, stack: AsyncExitStack) -> bool:
    enter, random = stack.enter_async_context, Random(options.seed)
    folder = Path(stack.enter_context(TemporaryDirectory(prefix="intertie-recharges-")))
    platform = await enter(Platform(random, orders=options.recharges // 10))
    server = {"database": f"sqlite:///{folder}/recharges.db"}
    if options.database:
        server["database"] = await enter(scratch_database(options.database))
    if options.cache:
        server["cache"] = await enter(scratch_cache(options.cache))
    config = {"server": server, "sources": {"prepaid": platform.source_table()}}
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
            ids[address],
            (address, Decimal(1000 + number).scaleb(-2)),
            life=OFFLINE_LIFE_SECONDS if address in platform.offline else None,
            loses_answer=random.random() < LOST_ANSWERS,
            is_canceled=random.random() < CANCELS,
        )
        for number, address in enumerate(random.choices(list(ids), k=options.recharges))
    ]
    # Kills follow progress and not the clock, so that on any machine they land in turn while
    # payments are being stored, while a send is unanswered, and while results are coming in.
    moments: list[tuple[Callable[[], int], int]] = [
        (lambda: sum(one.operation_id is not None for one in payments), 150),
        (lambda: platform.count("recharge"), 3),
        (lambda: sum(len(meter.credits) for meter in platform.meters), 150),
    ]
    began, backup, midway = time.monotonic(), folder / "backup", options.kills // 2
    async with asyncio.TaskGroup() as group:
        operator = group.create_task(billing.settle_doubts(platform.is_credited))
        for kill in range(options.kills):
            batch = payments[kill :: options.kills]
            paying = [group.create_task(billing.pay(payment)) for payment in batch]
            measure, most = moments[kill % len(moments)]
            await grows(measure, random.randint(1, min(most, len(batch) // 2 + 1)))
            if kill == max(midway - 2, 0):
                answered = {one.credit for one in payments if one.operation_id}
                await back_up(server["database"], backup)
            if options.database and kill == midway // 2:
                print(f"database connections cut: {await cut_connections(server['database'])}")
                await asyncio.sleep(2)  # Both replicas must get over it by themselves.
            victims = replicas if kill == midway else [replicas[kill % len(replicas)]]
            for victim in victims:
                await victim.kill()
            if kill == midway:
                await restore(server["database"], backup)
                offered = (one for n, one in enumerate(payments) if n % options.kills <= kill)
                since = [one for one in offered if one.credit not in answered]
                paying += [group.create_task(billing.offer(one)) for one in since]
                print(f"payments repeated after the restore: {len(since)}")
            for victim in victims:
                await victim.start()
            await asyncio.wait(paying)
        await billing.all_settled()
        operator.cancel()

    print(f"recharges: {len(payments)}, kills: {options.kills}")
    agrees = await audit(billing, payments, platform, {one.credit for one in since})
    print(f"seconds: {time.monotonic() - began:.0f} ({hardware()})")
    return agrees


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recharges", type=int, default=10_000)
    parser.add_argument("--kills", type=int, default=40)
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
