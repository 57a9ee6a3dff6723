"""A request that may have arrived is never sent again."""

import pytest

from connectors.mts.simulator import Generation
from connectors.simulation import Fault
from resolvers.engine import dispatcher
from tests.harness import eventually, source
from tests.resolvers.mts.desk import GOOD, ONE, REQUEST, RESULT, elsewhere, order

with_search = pytest.mark.parametrize("generation", [Generation.BATCH, Generation.NEWEST])
only_newest = pytest.mark.parametrize("generation", [Generation.NEWEST])
OURS = order(reference="R", immediate=True)


async def test_a_lost_receipt_is_found_by_search_or_else_uncertain(rig, mts, generation):
    mts.misbehave(Fault(path="test-request", act=True, drop=True))
    id = await rig.start(REQUEST, test=OURS)

    await rig.reaches(id, "UNCERTAIN" if generation is Generation.COOKIE else "SUCCEEDED")
    await rig.reaches(await rig.start(REQUEST, test=OURS), "SUCCEEDED")
    assert mts.count("test-request") == len(mts.tests) == 2


@with_search
@pytest.mark.parametrize("skew", [-200, 200])
async def test_ours_is_told_from_lookalikes_whatever_the_clocks_say(rig, mts, skew):
    mts.clock_skew = skew
    elsewhere(mts, requestReference="R")
    mts.misbehave(Fault(path="test-request", act=True, drop=True, delay=0.2))
    id = await rig.start(REQUEST, test=OURS)
    await eventually(lambda: mts.count("test-request"))
    elsewhere(mts, GOOD + "9", requestReference="R")
    elsewhere(mts, requestReference="other")
    elsewhere(mts, requestReference="R", meterType="LG_DLMS")

    found = (await rig.reaches(id, "SUCCEEDED", fields=RESULT))["result"]
    assert mts.tests[int(found["number"])].request["immediate"]


@with_search
async def test_somebody_elses_identical_test_of_a_moment_ago_is_not_adopted(rig, mts):
    elsewhere(mts, requestReference="R", immediate=True)
    mts.misbehave(Fault(path="test-request", status=502))
    id = await rig.start(REQUEST, test=OURS)

    assert "finds no test" in (await rig.reaches(id, "UNCERTAIN"))["error"]["message"]
    assert mts.count("test-request") == 1

    await rig.reaches(await rig.start(REQUEST, test=OURS), "SUCCEEDED")
    searches = mts.count("test-search")
    await eventually(lambda: mts.count("test-search") > searches + 1)
    assert (await rig.operation(id))["status"] == "UNCERTAIN"


@only_newest
async def test_a_test_that_we_knew_before_the_send_is_not_adopted_whatever_its_time(rig, mts):
    mts.clock_skew = 200
    await rig.one(ONE, n=str(elsewhere(mts, requestReference="R").id))
    mts.misbehave(Fault(path="test-search", status=200, body="?", times=None))
    mts.misbehave(Fault(path="test-request", status=502))
    id = await rig.start(REQUEST, test=OURS)
    await eventually(lambda: mts.count("test-request"))
    mts.behave()

    assert "finds no test" in (await rig.reaches(id, "UNCERTAIN"))["error"]["message"]


@only_newest
async def test_two_possible_tests_are_named_and_neither_is_chosen(rig, mts):
    mts.misbehave(Fault(path="test-request", drop=True))
    id = await rig.start(REQUEST, test=OURS)
    await eventually(lambda: mts.count("test-request"))
    twins = [elsewhere(mts, requestReference="R") for _ in range(2)]

    async def names_both():
        error = (await rig.operation(id))["error"]
        return error and all(str(twin.id) in error["message"] for twin in twins)

    await eventually(names_both)
    assert (await rig.operation(id))["status"] == "UNCERTAIN"


@only_newest
async def test_a_request_that_arrives_late_settles_an_uncertain_operation(rig, mts):
    mts.misbehave(Fault(path="test-request", drop=True))
    id = await rig.start(REQUEST, test=OURS)
    await rig.reaches(id, "UNCERTAIN")

    elsewhere(mts, requestReference="R", immediate=True)

    async def succeeded():
        return (await rig.operation(id))["status"] == "SUCCEEDED"

    await eventually(succeeded)


@only_newest
async def test_a_gateway_that_dies_during_a_request_finds_its_test_afterwards(rig, mts):
    older = elsewhere(mts, requestReference="R")
    mts.misbehave(Fault(path="test-request", delay=dispatcher.DRAIN_SECONDS + 60))
    id = await rig.start(REQUEST, test=OURS)
    await eventually(lambda: mts.count("test-request"))

    await rig.shut_down()
    ours = elsewhere(mts, requestReference="R", immediate=True)
    await rig.start_up()

    found = (await rig.reaches(id, "SUCCEEDED", fields=RESULT))["result"]
    assert int(found["number"]) == ours.id != older.id
    assert mts.count("test-request") == 1


async def test_a_request_waits_out_an_outage(gateway, mts):
    table = source(mts)
    await mts.go_down()
    rig = await gateway({"tests": table})
    id = await rig.start(REQUEST, test=OURS)
    assert (await rig.operation(id))["status"] == "QUEUED"

    await mts.go_up()

    await rig.reaches(id, "SUCCEEDED")
    assert len(mts.tests) == 1
