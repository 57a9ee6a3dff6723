"""Waits last as long as they were meant to, whatever happens to the time of day."""

import pytest

from connectors.simulation import Fault
from tests.clocks import set_database_clock
from tests.harness import eventually
from tests.resolvers.tuoqiang.estate import CID, FLAT

BACK = -45 * 60


@pytest.fixture
async def stepping(database, estate, skip_ahead):
    await set_database_clock(database)
    here = await estate(database=database, cache_seconds=0.2)

    async def step(seconds):
        skip_ahead(seconds)
        here.vendor.clock.ahead -= seconds
        await set_database_clock(database)

    return here, step


@pytest.mark.parametrize("restarts", [False, True])
async def test_a_payment_goes_on_when_the_clock_is_put_back(stepping, restarts):
    here, step = stepping
    here.vendor.collectors[CID].disconnect()
    ids = [await here.recharge("1"), await here.recharge("2")]
    await here.hears(ids[0], "QUEUE")
    if restarts:
        await here.rig.shut_down()
    await step(BACK)
    if restarts:
        await here.rig.start_up()
    here.vendor.collectors[CID].connect()

    assert [await here.status(id) for id in ids] == ["SUCCEEDED"] * 2
    assert here.credits() == [(5, "1.00"), (6, "2.00")]


async def test_a_deadline_comes_no_later_and_a_new_payment_keeps_its_own(stepping):
    here, step = stepping
    here.vendor.misbehave(Fault(status=503, times=None))
    short = await here.recharge("1", life=3)
    await step(BACK)
    long = await here.recharge("2")

    assert await here.status(short) == "EXPIRED"
    here.vendor.behave()
    assert await here.status(long) == "SUCCEEDED"


async def test_lists_go_on_being_refreshed(stepping):
    here, step = stepping
    assert await here.meter("online") == {"online": True}
    await step(BACK)
    here.vendor.collectors[CID].disconnect()

    async def is_offline():
        return not (await here.meter("online", FLAT))["online"]

    await eventually(is_offline)


async def test_a_replica_goes_by_the_databases_clock_and_not_by_its_own(
    postgres, estate, skip_ahead
):
    here = await estate(database=postgres)
    here.vendor.collectors[CID].disconnect()
    id = await here.recharge()
    await here.hears(id, "QUEUE")
    skip_ahead(86400)
    here.vendor.clock.ahead -= 86400
    asked = here.vendor.count("request/status")
    await eventually(lambda: here.vendor.count("request/status") > asked + 2)
    here.vendor.collectors[CID].connect()

    assert await here.status(id) == "SUCCEEDED"
