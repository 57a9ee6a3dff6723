"""One behaviour, on each generation of server."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

from connectors.mts.simulator import Generation
from connectors.simulation import Fault
from tests.harness import eventually
from tests.resolvers.mts.desk import (
    ADRIFT,
    CANCEL,
    DEAD,
    GOOD,
    LIST,
    NO_SURVEY,
    ONE,
    PASSWORD,
    REQUEST,
    RESULT,
    numbers,
    order,
)


async def test_every_parameter_reaches_mts_and_the_result_is_typed(rig, mts, generation):
    day = (datetime.now(UTC) - timedelta(3)).date().isoformat()
    asked = order(
        reference=" 0099 é&= ",
        comsSettings="7E1",
        outstationAddress="007",
        serialNumber="00451207",
        password=PASSWORD,
        surveyDays=2,
        surveyDate=day,
    )
    id = await rig.start(REQUEST, test=asked | {"immediate": True})
    test = (await rig.reaches(id, "SUCCEEDED", fields=RESULT))["result"]

    (held,) = mts.tests.values()
    asked["requestReference"] = asked.pop("reference")
    old = {"priority": 1, "meterType": "ELSTER_A1700"}
    assert held.request == asked | (old if generation is Generation.COOKIE else {"immediate": True})
    expected = {
        "number": str(2**31 + 5),
        "outcome": "SUCCESS",
        "reference": " 0099 é&= ",
        "meterType": "ELSTERA1700",
        "remoteAddress": GOOD,
        "outstationAddress": "007",
        "serialNumber": "00451207",
        "surveyDate": day,
        "clockOffsetSeconds": -12,
        "statusEvents": ["Lid/terminal cover tamper"],
    }
    assert {key: test[key] for key in expected} == expected
    assert test["startedAt"] < test["connectedAt"] < test["disconnectedAt"] == test["endedAt"]
    assert test["registers"][0]["value"] == held.meter.energy(held.ended) > 2**32
    readings = test["surveys"][0]["readings"]
    assert (len(readings), readings[0]["at"]) == (96, f"{day}T00:00:00Z")
    assert await rig.one(ONE, n=test["number"]) == test


async def test_an_error_fails_the_operation_and_a_partial_success_is_partial(rig):
    failing = await rig.start(REQUEST, test=order(DEAD, immediate=True))
    partial = await rig.start(REQUEST, test=order(NO_SURVEY, immediate=True, surveyDays=1))

    failed = await rig.reaches(failing, "FAILED", fields=RESULT)
    assert "No answer" in failed["error"]["message"]
    assert failed["result"]["outcome"] == "ERROR"
    assert failed["result"]["errorMessage"] == "No answer from the remote address"
    assert failed["result"]["meterTimeError"] == "Not read"
    partly = await rig.reaches(partial, "PARTIALLY_SUCCEEDED", fields=RESULT)
    assert partly["result"]["outcome"] == "PARTIAL_SUCCESS"


async def test_a_result_is_known_while_pending_and_readable_with_mts_down(rig, mts):
    id = await rig.start(REQUEST, test=order(reference="A"), key="k")
    pending = (await rig.reaches(id, "ACCEPTED", fields=RESULT))["result"]
    assert (pending["number"], pending["outcome"]) == (str(*mts.tests), "PENDING")
    assert numbers(await rig.one(LIST, filter={"stage": "PENDING"})) == list(mts.tests)

    await rig.restart()
    mts.finish()
    done = await rig.reaches(id, "SUCCEEDED", fields=RESULT)
    assert numbers(await rig.one(LIST, filter={"stage": "PENDING"})) == []
    await mts.go_down()
    await rig.restart()

    assert done["result"]["registers"]
    assert await rig.operation(id, RESULT) == done
    assert await rig.start(REQUEST, test=order(reference="A"), key="k") == id

    async def listed_as_unavailable():
        return (found := await rig.one(LIST))["unavailable"] and found

    assert numbers(await eventually(listed_as_unavailable)) == list(mts.tests)


async def test_mts_judges_types_and_addresses_and_its_words_reach_the_user(rig, mts):
    id = await rig.start(REQUEST, test={"meterType": "NEW_TYPE_9", "remoteAddress": "abc"})
    error = (await rig.reaches(id, "FAILED"))["error"]

    assert error["code"] == "REJECTED"
    assert "no known form" in error["message"]
    assert "Unknown meter type NEW_TYPE_9" in error["message"]
    assert mts.count("test-request") == 1
    for unknown in ("7", "-1", "x y", "9" * 40, ""):
        assert await rig.one(ONE, n=unknown) is None
    service = await rig.one('{ meterTestService(source: "tests") { version status } }')
    assert service == {"version": "3.0.0", "status": "OK"}


async def test_the_password_is_nowhere_to_be_found(logs, rig, mts, tmp_path):
    events = f"""subscription {{ operationEvents {{
      operation {{ done vendorStatus error {{ message }} {RESULT} }} }} }}"""
    async with rig.subscribe(events) as stream:
        seen = []
        for test in (
            order(ADRIFT, password=PASSWORD, immediate=True),
            order(meterType="ISKRA_MX37X", password=PASSWORD + "x"),
        ):
            id = await rig.start(REQUEST, test=test, key=test["meterType"])
            seen.append(await rig.reaches(id, "FAILED", fields=RESULT))
        seen += await stream.until(lambda event: "8 characters" in json.dumps(event))
    for _ in ("from the vendor or the database", "from memory"):
        seen.append(await rig.one("{ meterTests { nodes { errorMessage } } }"))
        assert "refused the password [hidden]" in json.dumps(seen[-1])
    seen.append(await eventually(lambda: _alerts(rig)))

    assert "refused the password [hidden]" in seen[0]["result"]["errorMessage"]
    assert "[hidden] must have 8" in seen[1]["error"]["message"]
    assert PASSWORD not in f"{seen}{logs}"

    def erased():
        return not any(PASSWORD.encode() in file.read_bytes() for file in tmp_path.iterdir())

    await eventually(erased)


async def _alerts(rig):
    return (await rig.one("{ alerts { nodes { message } } }"))["nodes"]


async def test_a_cancel_reports_what_really_happened(rig, mts):
    ids = []
    for reference in ("waits", "runs", "ran"):
        ids.append(await rig.start(REQUEST, test=order(reference=reference)))
        await rig.reaches(ids[-1], "ACCEPTED")
    waits, runs, ran = mts.tests.values()
    runs.running, runs.due = True, mts.now

    assert (await rig.one(CANCEL, id=ids[0]))["userErrors"] == []
    assert (await rig.reaches(ids[0], "CANCELED", fields=RESULT))["result"] is None
    assert await rig.one(ONE, n=str(waits.id)) is None
    assert "RUNNING" in (await rig.one(CANCEL, id=ids[1]))["userErrors"][0]["message"]
    mts.finish(ran)
    assert "SUCCEEDED" in (await rig.one(CANCEL, id=ids[2]))["userErrors"][0]["message"]
    mts.finish(runs)
    await rig.reaches(ids[1], "SUCCEEDED")
    assert list(mts.tests) == [runs.id, ran.id]


async def test_a_cancel_whose_reply_is_lost_is_not_repeated_blindly(rig, mts):
    id = await rig.start(REQUEST, test=order())
    await rig.reaches(id, "ACCEPTED")
    mts.misbehave(Fault(path="test-cancel", act=True, drop=True))

    await rig.one(CANCEL, id=id)

    await rig.reaches(id, "CANCELED")
    assert (mts.count("test-cancel", "DELETE"), mts.tests) == (1, {})


async def test_a_test_is_withdrawn_at_its_deadline_and_one_deleted_elsewhere_is_uncertain(rig, mts):
    deleted = await rig.start(REQUEST, test=order(DEAD))
    await rig.reaches(deleted, "ACCEPTED")
    mts.tests.clear()
    expiring = await rig.start(REQUEST, test=order(), options={"expiresInSeconds": 1})

    async def expired():
        return (await rig.operation(expiring))["status"] == "EXPIRED"

    await eventually(expired)
    assert mts.tests == {}
    assert "no longer knows" in (await rig.reaches(deleted, "UNCERTAIN"))["error"]["message"]


async def test_a_429_pauses_the_whole_source_and_the_request_goes_again(rig, mts):
    await rig.one(ONE, n="1")
    mts.limit_rate(1)
    limited_until = asyncio.get_running_loop().time() + 1
    id = await rig.start(REQUEST, test=order(immediate=True))

    await rig.reaches(id, "SUCCEEDED")
    assert asyncio.get_running_loop().time() >= limited_until
    assert len(mts.tests) == 1
    assert mts.count("test-request") <= 2


async def test_meters_channels_and_alerts_come_from_tests(rig, mts):
    for test in (order(surveyDays=1), order(DEAD), order(ADRIFT, password="the-right-one")):
        await rig.reaches(await rig.start(REQUEST, test=test | {"immediate": True}))
    found = await rig.one("""{ meters { nodes { vendorNumber ... on RemoteMeter {
      latestTest { outcome meter { vendorNumber } operation { status } } tests { totalCount }
      channels { id ... on RemoteMeterChannel { origin } readings { totalCount } } } } } }""")

    good, dead, _ = found["nodes"]
    assert good["latestTest"] == {
        "outcome": "SUCCESS",
        "meter": {"vendorNumber": GOOD},
        "operation": {"status": "SUCCEEDED"},
    }
    assert (good["tests"]["totalCount"], dead["channels"]) == (1, [])
    counts = [(one["origin"], one["readings"]["totalCount"]) for one in good["channels"]]
    assert counts == [("REGISTER", 1), ("REGISTER", 1), ("SURVEY", 48)]
    channel = "query($id: ID!) { node(id: $id) { ... on Channel { unit } } }"
    assert await rig.one(channel, id=good["channels"][2]["id"]) == {"unit": "kWh"}

    async def open_alerts_are(*expected):
        query = "{ alerts { nodes { kind clearedAt device { vendorNumber } } } }"
        alerts = [one for one in (await rig.one(query))["nodes"] if not one["clearedAt"]]
        return {(one["kind"], one["device"]["vendorNumber"]) for one in alerts} == set(expected)

    await eventually(lambda: open_alerts_are(("METER_TEST_FAILED", DEAD), ("CLOCK_DRIFT", ADRIFT)))
    mts.meters[DEAD, None].answers = True
    await rig.start(REQUEST, test=order(DEAD, immediate=True))
    await eventually(lambda: open_alerts_are(("CLOCK_DRIFT", ADRIFT)))
