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
from resolvers.base.ids import read_id
from tests.harness import eventually
from tests.resolvers.tuoqiang.estate import CANCEL, CID, FLAT, LORA, RESOLVE, WORKSHOP

SEEDS = range(int(os.environ.get("INTERTIE_TESTS_SEEDS", "3")))
STEPS = 60
METERS = (FLAT, WORKSHOP, LORA)
SETTLED = {"SUCCEEDED", "FAILED", "CANCELED", "EXPIRED"}
FAULTS = (
    {"act": True, "drop": True},
    {"act": True, "status": 502},
    {"drop": True},
    {"status": 200, "body": json.dumps({"status": "SYSTEM_ERROR"})},
)


class Chaos:
    """Every payment has an amount of its own, by which it is found in the meters' ledgers."""

    def __init__(self, here, random, skip_ahead):
        self.here, self.random, self.skip_ahead = here, random, skip_ahead
        self.payments = {}
        self.backup = here.back_up()

    def credited(self):
        meters = map(self.here.vendor.meter, METERS)
        return Counter((one.address, credit.money) for one in meters for credit in one.credits)

    async def pay(self, **options):
        address, amount = self.random.choice(METERS), Decimal(len(self.payments) + 1)
        options = {"life": self.random.choice([None, None, 86400, 1])} | options
        id = await self.here.recharge(str(amount), address, key=str(amount), **options)
        self.payments[id] = address, amount
        return id

    async def pay_again(self):
        id, (address, amount) = self.random.choice(list(self.payments.items()))
        assert await self.here.recharge(f"{amount:.2f}", address, key=str(amount)) == id

    async def cancel(self):
        # The mutation waits a while for the vendor's answer, and chaos does not.
        asking = asyncio.ensure_future(self.here.rig.post(CANCEL, id=list(self.payments)[-1]))
        await asyncio.wait([asking], timeout=0.2)
        asking.cancel()

    async def break_a_call(self):
        path = self.random.choice(["recharge", "recharge", "status", "cancel", "collector/query"])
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

    async def crowd_the_collector(self):
        for address in METERS:
            await self.here.start("meterRead(meterIds: [METER], quantities: [BALANCE])", address)

    async def restart(self):
        await self.here.rig.restart()

    async def back_up(self):
        self.backup = self.here.back_up()

    async def restore(self):
        """Clients then repeat their payments, while the vendor can still be asked after them."""
        await self.here.restore(self.backup, self.here.vendor.behave)
        known = await self.statuses()
        self.here.vendor.calls.clear()
        for id, (address, amount) in self.payments.items():
            assert await self.here.recharge(str(amount), address, key=str(amount)) == id
        repeated = {read_id(id).key[0] for id in self.payments.keys() - known.keys()}
        await eventually(
            lambda: repeated <= {item["opr_id"][:24] for item in self.here.sent("request/status")}
        )
        await asyncio.sleep(0.2)

    async def step_our_clock(self):
        seconds = self.random.choice([-45 * 60, -30, 30, 5 * 60])
        self.skip_ahead(seconds)
        self.here.vendor.clock.ahead -= seconds

    async def outlast_the_vendors_memory(self):
        await self.here.rig.shut_down()
        self.skip_ahead(self.here.vendor.remembers_seconds + 60)
        await self.here.rig.start_up()
        await self.back_up()  # An older one would hold no trace of what the vendor now forgets.

    async def statuses(self):
        listed = await self.here.rig.one("{ recharges { nodes { operation { id } status } } }")
        return {one["operation"]["id"]: one["status"] for one in listed["nodes"]}

    async def look_at_the_meters(self):
        """Plays the person who settles doubts truthfully. Gives the statuses, once final."""
        statuses = await self.statuses()
        for id, status in statuses.items():
            is_credited = self.payments[id] in self.credited()
            if status == "UNCERTAIN":
                await self.here.rig.one(RESOLVE, id=id, done=is_credited)
            elif status in SETTLED:
                assert is_credited == (status == "SUCCEEDED"), (self.payments[id], status)
        return {*statuses.values()} <= SETTLED and statuses


@pytest.mark.parametrize("seed", SEEDS)
async def test_no_recharge_is_lost_doubled_or_misreported(estate, skip_ahead, seed):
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
    here.vendor.clock.ahead = random.choice([-3600, -45, 0, 45])
    here.vendor.collectors[CID].command_seconds = random.choice([0, 0.03])
    here.vendor.echoes_next_count = random.random() < 0.5
    here.vendor.notifier.delays = lambda: [copies.random() ** 3 for _ in range(copies.randrange(4))]
    chaos = Chaos(here, random, skip_ahead)
    usual = {
        chaos.pay: 8,
        chaos.pay_again: 3,
        chaos.break_a_call: 3,
        chaos.trouble_a_meter: 4,
        chaos.look_at_the_meters: 4,
        chaos.flap_the_collector: 1,
        chaos.crowd_the_collector: 1,
        chaos.cancel: 1,
        chaos.restart: 1,
        chaos.back_up: 1,
        chaos.step_our_clock: 1,
    }
    steps = random.choices(list(usual), list(usual.values()), k=STEPS)
    steps += [chaos.restore, chaos.step_our_clock, chaos.outlast_the_vendors_memory]
    random.shuffle(steps)
    await here.status(await chaos.pay(life=None))
    for step in steps:
        await step()
        await asyncio.sleep(random.random() / 20)

    statuses = await eventually(chaos.look_at_the_meters, seconds=120)
    assert statuses.keys() == chaos.payments.keys()
    succeeded = [chaos.payments[id] for id, status in statuses.items() if status == "SUCCEEDED"]
    assert succeeded
    assert chaos.credited() == Counter(succeeded)
    for address in () if vendor_counts else METERS:
        assert await here.count(address) == here.vendor.meter(address).count
