"""The history and the alerts stay true when meters and their server do not behave."""

import time

import pytest

from connectors.mts.models import Findings
from connectors.mts.simulator import Generation, Meter, MtsSimulator
from connectors.simulation import Fault
from resolvers.mts.facts import mismatch_in
from tests.resolvers.mts.desk import (
    ADRIFT,
    GOOD,
    LIST,
    ONE,
    REQUEST,
    RESULT,
    elsewhere,
    meters,
    numbers,
    order,
)
from tests.resolvers.watching import alert_kinds, becomes, values

CHANNELS = "{ meters { nodes { channels { id name } } } }"


@pytest.fixture
def generation():
    return Generation.BATCH


async def dial(rig, mts, address=GOOD, *, at=None, **more):
    test = elsewhere(mts, address, **more)
    mts.finish(test, at=at)
    return await rig.one(ONE, n=str(test.id))


async def test_another_meters_readings_are_withheld_with_an_alert(rig, mts):
    ours, now = mts.meters[GOOD, None], time.time()
    await dial(rig, mts, serialNumber=ours.serial, at=now - 300)
    id = (await rig.one(CHANNELS))["nodes"][0]["channels"][0]["id"]
    before = await values(rig, id)

    mts.meters[GOOD, None] = Meter(address=GOOD, serial="99", read_despite_mismatch=True)
    test = await dial(rig, mts, serialNumber=ours.serial, surveyDays=1, at=now - 200)

    assert (test["outcome"], bool(test["registers"])) == ("PARTIAL_SUCCESS", True)
    await becomes(lambda: alert_kinds(rig), ["SERIAL_MISMATCH"])
    assert await values(rig, id) == before == [ours.energy(now - 300)]
    mts.meters[GOOD, None] = ours
    await dial(rig, mts, serialNumber=ours.serial, at=now - 100)
    await becomes(lambda: alert_kinds(rig), [])
    assert await values(rig, id) == [*before, ours.energy(now - 100)]


@pytest.mark.parametrize(
    ("words", "clock", "is_another"),
    [("Unexpected disconnect", None, False), ("Serial number check failed", 3, True)],
)
def test_a_serial_number_that_is_wrong_is_told_from_one_that_was_not_read(words, clock, is_another):
    findings = Findings(serial_number_error=words, clock_offset=clock)

    assert bool(mismatch_in(findings)) is is_another


async def test_a_drifting_clock_is_in_doubt_until_a_test_measures_it(rig, mts):
    meter, now = mts.meters[ADRIFT, None], time.time()
    await dial(rig, mts, ADRIFT, password=meter.password, at=now - 300)
    await becomes(lambda: alert_kinds(rig), ["CLOCK_DRIFT"])

    meter.answers = False
    await dial(rig, mts, ADRIFT, at=now - 200)
    await becomes(lambda: alert_kinds(rig), ["CLOCK_DRIFT", "METER_TEST_FAILED"])

    meter.answers, meter.clock_offset = True, 1
    await dial(rig, mts, ADRIFT, password=meter.password, at=now - 100)
    await becomes(lambda: alert_kinds(rig), [])
    assert await alert_kinds(rig, "CLEARED") == ["CLOCK_DRIFT", "METER_TEST_FAILED"]


async def test_every_test_is_listed_by_a_server_whose_offset_counts_pages(run, gateway):
    mts = await run(MtsSimulator(meters()))
    mts.offset_counts_pages, mts.largest_page = True, 50
    wanted = [elsewhere(mts, age=1000 - n).id for n in range(120)][::-1]
    rig = await gateway({"tests": mts})

    found = await rig.one(LIST, first=200)

    assert (numbers(found), found["totalCount"], found["unavailable"]) == (wanted, 120, [])


async def test_a_search_that_is_forbidden_is_a_feature_that_the_account_lacks(run, gateway):
    mts = await run(MtsSimulator(meters()))
    mts.misbehave(Fault(path="test-search", times=None, status=403))
    rig = await gateway({"tests": mts}, alerts={"source_unreachable_seconds": 0})
    id = await rig.start(REQUEST, test=order(immediate=True))
    test = (await rig.reaches(id, fields=RESULT))["result"]

    found = await rig.one(LIST)

    assert (numbers(found), found["unavailable"]) == ([int(test["number"])], [])
    assert await rig.one("{ sources { health { reachable } } }") == [
        {"health": {"reachable": True}}
    ]
    assert await alert_kinds(rig) + await alert_kinds(rig, "CLEARED") == []
