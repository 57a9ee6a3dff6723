"""Every shape of reply that MTS documents, from a plain stub."""

import asyncio
import json

import pytest
from aiohttp import web

from tests.harness import QUICK
from tests.resolvers.mts.desk import CANCEL, LIST, ONE, REQUEST, numbers, order
from tests.stub import Stub

ENERGY = {"name": "Energy", "value": "5,000,000,001.50", "units": "kWh"}
GROUPS = [
    {"category": "Energy", "registerValues": [ENERGY]},
    {"category": "Other", "registerValues": [{"name": "Firmware", "value": "K9", "units": ""}]},
]


@pytest.fixture
def serve(run, gateway):
    async def start(replies):
        stub = await run(Stub({f"/MTS/{name}": reply for name, reply in replies.items()}))
        table = {"vendor": "mts", "url": f"{stub.url}/MTS", "token": "stub-token"} | QUICK
        return stub, await gateway({"tests": table})

    return start


@pytest.fixture
def read(serve):
    async def read_all(*bodies):
        _, rig = await serve({"test-status": lambda seen: bodies[int(seen.query["testId"])]})
        return [await rig.one(ONE, n=str(number)) for number in range(len(bodies))], rig

    return read_all


def finished(**more):
    return {"resultSummary": "SUCCESS", **more}


async def test_registers_are_read_in_all_three_shapes(read):
    flat = [
        ENERGY | {"timestamp": "2021-06-01T03:00:09Z"},
        {"name": "Power", "value": -7.25},
        {"name": "Odd", "value": "1,5"},
        {"value": "nameless"},
    ]
    (old, *grouped), rig = await read(
        finished(registerValues=flat), finished(registerValues=GROUPS), finished(registers=GROUPS)
    )

    assert [(one["text"], one["value"], one["exact"]) for one in old["registers"]] == [
        ("5,000,000,001.50", 5000000001.5, "5000000001.50"),
        ("-7.25", -7.25, "-7.25"),
        ("1,5", None, None),
    ]
    assert old["registers"][0]["at"] == "2021-06-01T03:00:09Z"
    for test in grouped:
        assert [(r["category"], r["text"], r["value"], r["unit"]) for r in test["registers"]] == [
            ("Energy", "5,000,000,001.50", 5000000001.5, "kWh"),
            ("Other", "K9", None, None),
        ]
    (source,) = await rig.one("{ sources { health { warnings } } }")
    assert "unreadable Register" in source["health"]["warnings"][0]


async def test_the_meters_clock_is_read_in_every_spelling(read):
    clocks = {
        "2021-06-01T03:00:00 -203s": -203,
        "2021-06-01T03T04:02:15 +10s": 10,
        "2021-06-01T03:00:00 [-7s]": -7,
        "2021-06-01T03:00:00 0s": 0,
        "2021-06-01T03:00:00": None,
        "1900-01-01T00:00:00 -3831505200s": None,
        "ERROR: timed out after 30s": None,
    }
    tests, _ = await read(*(finished(meterTime=clock) for clock in clocks))

    assert [test["clockOffsetSeconds"] for test in tests] == list(clocks.values())
    assert tests[0]["meterTime"] == "2021-06-01T03:00:00"
    assert (tests[-1]["meterTime"], tests[-1]["meterTimeError"]) == (None, "timed out after 30s")


async def test_outcomes_times_surveys_and_echoed_passwords_are_read(read):
    readings = [{"timestamp": "2021-06-01T00:30:00", "value": "1,000", "statusFlags": 2**32 - 1}]
    (pending, partial, failed), _ = await read(
        {"testId": 0, "result": "PENDING"},
        {
            "testId": "1",
            "result": "PARTIAL SUCCESS",
            "password": "000",
            "meterType": "NEXT_YEARS",
            "serialNumber": "0001000",
            "testStartTime": "2021-06-01T03:00:00",
            "testEndTime": "2021-06-01T03:01:00Z",
            "connectionEndTime": "soon",
            "meterProperties": [{"name": "Ratio", "value": "1:1"}],
            "profileConfiguration": ["kWh Import"],
            "surveyData": [{"name": "kWh Import", "units": "kWh", "readings": readings}],
            "addedLater": {"a": 1},
        },
        {
            "resultSummary": "ERROR: open-sesame was refused",
            "password": "open-sesame",
            "serialNumber": "ERROR: no login with open-sesame",
            "statusEvents": ["Tried open-sesame"],
        },
    )

    assert (pending["outcome"], pending["registers"]) == ("PENDING", None)
    expected = {
        "outcome": "PARTIAL_SUCCESS",
        "meterType": "NEXT_YEARS",
        "serialNumber": "0001000",
        "startedAt": "2021-06-01T03:00:00Z",
        "endedAt": "2021-06-01T03:01:00Z",
        "disconnectedAt": None,
        "properties": [{"name": "Ratio", "value": "1:1"}],
        "profiledRegisters": ["kWh Import"],
    }
    assert {key: partial[key] for key in expected} == expected
    assert partial["surveys"][0]["readings"] == [
        {"at": "2021-06-01T00:30:00Z", "value": 1000, "exact": "1000", "statusFlags": "4294967295"}
    ]
    assert (failed["error"], failed["serialNumber"]) == ("[hidden] was refused", None)
    assert "open-sesame" not in json.dumps(failed)


async def test_nonsense_is_a_coded_error_and_never_an_outcome(serve):
    bodies = ["<html>", [], {}, {"result": "MAYBE"}, {"testId": 99, "result": "SUCCESS"}]
    _, rig = await serve({"test-status": lambda seen: bodies[int(seen.query["testId"])]})

    for number in range(len(bodies)):
        (error,) = (await rig.post(ONE, n=str(number)))["errors"]
        assert error["extensions"] == {"code": "SOURCE_BAD_REPLY", "source": "tests"}


async def test_a_search_that_ignores_its_parameters_is_still_filtered_ordered_and_paged(serve):
    rows = [
        order(f"0770090000{n % 2}", testId=n, receivedTimestamp=f"2022-02-0{n}T00:00:00Z")
        | {"resultSummary": "PENDING"}
        for n in range(1, 7)
    ]
    _, rig = await serve({"test-search": {"totalResultCount": 6, "results": rows}})
    filter = {"remoteAddress": "07700900001"}

    first = await rig.one(LIST, filter=filter, first=2)
    second = await rig.one(LIST, filter=filter, first=2, after=first["pageInfo"]["endCursor"])

    assert (numbers(first), numbers(second), first["totalCount"]) == ([5, 3], [1], 3)


async def test_a_server_with_only_the_basic_calls_serves_a_test_and_its_cancel(serve):
    stub, rig = await serve(
        {
            "test-request": {"testId": 41},
            "test-status": {"testId": 41, "resultSummary": "PENDING"},
            "test-cancel": {"testId": "41"},
        }
    )
    id = await rig.start(REQUEST, test=order(password="only-we-know"))
    await rig.reaches(id, "ACCEPTED")
    assert numbers(await rig.one(LIST)) == [41]

    assert "PENDING" in (await rig.one(CANCEL, id=id))["userErrors"][0]["message"]
    (cancel,) = (seen for seen in stub.requests if seen.method == "DELETE")
    assert json.loads(cancel.body) == {"testId": 41}
    assert cancel.headers["Authorization"] == "Bearer stub-token"

    stub.replies["/MTS/test-status"] = {"result": "ERROR: only-we-know is wrong"}
    assert (await rig.reaches(id, "FAILED"))["vendorStatus"] == "ERROR: [hidden] is wrong"


@pytest.mark.parametrize("key", ["retryAfter", "backOffSuggestion"])
async def test_a_429_stops_every_call_for_the_time_that_it_names(serve, key):
    stub, rig = await serve({"test-status": lambda _: web.json_response({key: 900}, status=429)})
    await rig.post(ONE, n="1")

    replies = await asyncio.gather(*(rig.post(ONE, n=str(n)) for n in range(2, 6)))

    for reply in replies:
        assert reply["errors"][0]["extensions"]["code"] == "SOURCE_RATE_LIMITED"
        assert 800 < float(reply["errors"][0]["message"].split()[-2]) <= 900
    assert sum(seen.path.endswith("test-status") for seen in stub.requests) == 1
