"""Whatever order, gaps and mistakes its points come with, a history equals a dictionary's."""

import math
import os
import time
from datetime import UTC, datetime
from decimal import Decimal
from random import Random

import pytest

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.mts.simulator import MtsSimulator
from connectors.toa4.simulator import Toa4Simulator
from tests.harness import source
from tests.resolvers.episensor.network import A, sensor_id
from tests.resolvers.mts import desk
from tests.resolvers.toa4.lab import item, listed, sample
from tests.resolvers.tuoqiang import estate
from tests.resolvers.watching import becomes, history

SEEDS = range(int(os.environ.get("INTERTIE_TESTS_SEEDS", "1")))
STEPS = 30
AHEAD = 100_000
"""In slots, each of which is one step of a vendor's time."""


class Vendor:
    """`say` has the device give a value, or None, for a slot, and returns the point to expect."""

    step = 900

    def __init__(self):
        self.start = (int(time.time()) // self.step - 3 * STEPS) * self.step

    def time_of(self, slot):
        return self.start + slot * self.step


class EpiSensor(Vendor):
    def make(self):
        self.sensor = Sensor(id=350, value=None)
        return EpiSensorSimulator([Node(serial=A, sensors=[self.sensor])])

    async def say(self, rig, slot, value, corrects):
        report = self.sensor.correct if corrects else self.sensor.report
        report(math.nan if value is None else value, self.time_of(slot))
        return self.time_of(slot), value

    async def channel_id(self, rig):
        return sensor_id(A)


class Mts(Vendor):
    def make(self):
        self.mts = MtsSimulator(desk.meters())
        return self.mts

    async def say(self, rig, slot, value, corrects):
        meter, at = self.mts.meters[desk.GOOD, None], self.time_of(slot)
        self.mts.meters[desk.GOOD, None] = meter = type(meter)(
            address=desk.GOOD, kilowatts=value or 0, answers=value is not None
        )
        test = desk.elsewhere(self.mts)
        self.mts.finish(test, at=at)
        await rig.one(desk.ONE.replace('"tests"', '"plant"'), n=str(test.id))
        return at, value and meter.energy(at)

    async def channel_id(self, rig):
        return (await listed(rig, "meters", "channels { id }"))[0]["channels"][0]["id"]


class Tuoqiang(Vendor):
    def make(self):
        self.platform = estate.simulator()
        return self.platform

    async def say(self, rig, slot, value, corrects):
        here, meter = await estate.Estate(rig, self.platform).list_meters(), self.meter
        meter.used, meter.garbled = Decimal(value or 0), {} if value else {3: "--"}
        self.platform.clock.ahead = self.time_of(slot) - time.time()
        read = await here.read("ACTIVE_ENERGY_IMPORT")
        if slot >= AHEAD and value:  # It was read just now, whatever the platform says.
            return int(datetime.fromisoformat(read["result"]["values"][0]["at"]).timestamp()), value
        return int([*self.platform.requests.values()][-1].ended_at), value

    @property
    def meter(self):
        return self.platform.meter(estate.FLAT)

    async def channel_id(self, rig):
        here = await estate.Estate(rig, self.platform).list_meters()
        return (await here.meter("channels { id }"))["channels"][0]["id"]


class Toa4(Vendor):
    step = 86400

    def make(self):
        self.lab = Toa4Simulator([item("T1")])
        return self.lab

    async def say(self, rig, slot, value, corrects):
        day = str(datetime.fromtimestamp(self.time_of(slot), UTC).date())
        row = sample(day, equipnum="T1", apprtype="TRN", h2="n/a" if value is None else value)
        self.lab.database.put_sample(row, "overwrite")
        return self.time_of(slot), value

    async def channel_id(self, rig):
        async def channels():
            return (await listed(rig, "equipment", "channels { id }"))[0]["channels"]

        await becomes(lambda: has(channels), True)
        return (await channels())[0]["id"]


async def has(read):
    return bool(await read())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", [EpiSensor, Mts, Tuoqiang, Toa4])
async def test_the_stored_series_equals_a_simple_models(database, run, gateway, kind, seed):
    random, vendor = Random(f"{seed} {database[:6]}"), kind()
    table = source(await run(vendor.make()), cache_seconds=0.1)
    rig = await gateway({"plant": table}, server={"database": database})
    model, said, newest = {}, {}, 0

    async def say(slot, value, corrects=False):
        at, number = await vendor.say(rig, slot, value, corrects)
        if value is not None:
            model[at], said[slot] = number, value

    async def agree():
        points = sorted(model.items())
        latest = [point for point in points if point[0] <= time.time()][-1]
        await becomes(lambda: history(rig, id), (points, latest))

    await say(0, 1)
    id = await vendor.channel_id(rig)
    for _ in range(STEPS):
        value, old = random.randrange(1, 1000), random.choice(list(said))
        gaps = [slot for slot in range(newest) if slot not in said]
        match random.choice(["late", "repeat", "correct", "misdate", "miss", "restart", "new"]):
            case "late" if gaps:
                await say(random.choice(gaps), value)
            case "repeat":
                await say(old, said[old])
            case "correct":
                await say(old, value, corrects=True)
            case "misdate":
                await say(AHEAD + len(said), value)
            case "miss":
                await say(newest := newest + 1, None)
            case "restart":
                await rig.restart()
            case _:
                await say(newest := newest + random.choice([1, 1, 2]), value)
                await agree()
    await say(newest + 1, 1)
    await agree()
