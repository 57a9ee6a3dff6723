"""Random recharges under random faults: the gateway's books must be the meters' own."""

import asyncio
import json
import os
from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Mishap
from tests.harness import eventually
from tests.resolvers.tuoqiang.estate import CANCEL, CID, FLAT, LORA, RESOLVE, WORKSHOP

SEEDS = range(int(os.environ.get("INTERTIE_TESTS_SEEDS", "3")))
STEPS = 60
METERS = (FLAT, WORKSHOP, LORA)
FAULTS = (
    {"act": True, "drop": True},
    {"act": True, "status": 502},
    {"drop": True},
    {"status": 200, "body": json.dumps({"status": "SYSTEM_ERROR"})},
)


class Chaos:
    """Every payment has an amount of its own, by which it is found in the meters' ledgers."""

    def __init__(self, here, random):
        self.here, self.random = here, random
        self.payments = {}

    def credited(self):
        meters = map(self.here.vendor.meter, METERS)
        return Counter((one.address, credit.money) for one in meters for credit in one.credits)

    async def pay(self):
        address, amount = self.random.choice(METERS), Decimal(len(self.payments) + 1)
        life = self.random.choice([None, None, None, 1])
        id = await self.here.recharge(str(amount), address, key=str(amount), life=life)
        self.payments[id] = address, amount

    async def pay_again(self):
        id, (address, amount) = self.random.choice(list(self.payments.items()))
        assert await self.here.recharge(f"{amount:.2f}", address, key=str(amount)) == id

    async def cancel(self):
        # The mutation waits a while for the vendor's answer, and chaos does not.
        asking = asyncio.ensure_future(self.here.rig.post(CANCEL, id=list(self.payments)[-1]))
        await asyncio.wait([asking], timeout=0.2)
        asking.cancel()

    async def break_a_call(self):
        path = self.random.choice(["recharge", "recharge", "request/status", "request/cancel"])
        self.here.vendor.misbehave(Fault(path=path, **self.random.choice(FAULTS)))

    async def trouble_a_meter(self):
        meter = self.here.vendor.meter(self.random.choice(METERS))
        meter.mishaps.append(self.random.choice(list(Mishap)))

    async def flap_the_collector(self):
        collector = self.here.vendor.collectors[CID]
        collector.disconnect()
        await self.pay()
        await asyncio.sleep(self.random.random() / 10)
        collector.connect()

    async def restart(self):
        await self.here.rig.restart()

    async def look_at_the_meters(self):
        """Plays the person who settles doubts truthfully. Gives the statuses, once final."""
        listed = await self.here.rig.one("{ operations { nodes { id status } } }")
        statuses = {one["id"]: one["status"] for one in listed["nodes"]}
        for id, status in statuses.items():
            if status == "UNCERTAIN":
                await self.here.rig.one(RESOLVE, id=id, done=self.payments[id] in self.credited())
        return {*statuses.values()} <= {"SUCCEEDED", "FAILED", "CANCELED", "EXPIRED"} and statuses


@pytest.mark.parametrize("seed", SEEDS)
async def test_no_recharge_is_lost_doubled_or_misreported(estate, seed):
    random, copies = Random(seed), Random(-seed)
    vendor_counts = seed % 3 == 2
    here = await estate(
        callbacks=True,
        poll_seconds=0.2,
        timeout_seconds=2,
        in_transit_seconds=0.5,
        vendor_keeps_count=vendor_counts,
    )
    await here.adopt(WORKSHOP)
    await here.adopt(LORA, None, 0)
    here.vendor.echoes_next_count = random.random() < 0.5
    here.vendor.notifier.delays = lambda: [copies.random() ** 3 for _ in range(copies.randrange(4))]
    chaos = Chaos(here, random)
    weights = {
        chaos.pay: 8,
        chaos.pay_again: 3,
        chaos.break_a_call: 3,
        chaos.trouble_a_meter: 4,
        chaos.look_at_the_meters: 3,
        chaos.flap_the_collector: 1,
        chaos.cancel: 1,
        chaos.restart: 1,
    }

    await chaos.pay()
    for step in random.choices(list(weights), list(weights.values()), k=STEPS):
        await step()
    statuses = await eventually(chaos.look_at_the_meters, seconds=120)

    assert statuses.keys() == chaos.payments.keys()
    succeeded = [chaos.payments[id] for id, status in statuses.items() if status == "SUCCEEDED"]
    assert succeeded
    assert chaos.credited() == Counter(succeeded)
    for address in () if vendor_counts else METERS:
        assert await here.count(address) == here.vendor.meter(address).count
