"""Every shape of reply that MTS documents, from a plain stub."""

import asyncio
import json
from datetime import UTC, datetime

import pytest
from aiohttp import web

from tests.harness import QUICK, eventually
from tests.resolvers.mts.desk import BATCH, CANCEL, LIST, ONE, REQUEST, numbers, order
from tests.stub import Stub

ENERGY = {"name": "Energy", "value": "5,000,000,001.50", "units": "kWh"}
GROUPS = [
    {"category": "Energy", "registerValues": [ENERGY]},
    {"category": "Other", "registerValues": [{"name": "Firmware", "value": "K9", "units": ""}]},
]


@pytest.fixture
def serve(run, gateway):
    async def start(replies, **settings):
        stub = await run(Stub({f"/MTS/{name}": reply for name, reply in replies.items()}))
        table = {"vendor": "mts", "url": f"{stub.url}/MTS", "token": "stub-token"} | QUICK
        return stub, await gateway({"tests": table | settings})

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
    assert (failed["errorMessage"], failed["serialNumber"]) == ("[hidden] was refused", None)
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
        },
        poll_seconds=0.01,
    )
    id = await rig.start(REQUEST, test=order(password="only-we-know"))
    await rig.reaches(id, "ACCEPTED")
    assert numbers(await rig.one(LIST)) == [41]

    await rig.one(CANCEL, id=id)
    assert "withdrawn or running" in (await rig.reaches(id, "UNCERTAIN"))["error"]["message"]
    (cancel,) = (seen for seen in stub.requests if seen.method == "DELETE")
    assert json.loads(cancel.body) == {"testId": 41}
    assert cancel.headers["Authorization"] == "Bearer stub-token"

    stub.replies["/MTS/test-status"] = {"result": "ERROR: only-we-know is wrong"}
    seen = [await rig.one(ONE, n="41"), await rig.reaches(id, "FAILED")]
    assert "may quote" in seen[1]["vendorStatus"]
    assert "only-we-know" not in str(seen)


async def test_a_password_that_mts_quotes_but_does_not_echo_is_hidden(serve):
    _, rig = await serve(
        {"test-request": {"testId": 41}, "test-status": {"result": "ERROR: only-we-know is wrong"}}
    )
    id = await rig.start(REQUEST, test=order(password="only-we-know"))
    assert (await rig.reaches(id, "FAILED"))["vendorStatus"] == "ERROR: [hidden] is wrong"


@pytest.mark.parametrize(
    ("later", "status"),
    [({"result": "SUCCESS"}, "SUCCEEDED"), ({"result": "PENDING"}, "UNCERTAIN")],
)
async def test_a_test_that_is_pending_after_its_cancel_is_never_called_canceled(
    serve, later, status
):
    stub, rig = await serve(
        {"test-request": {"testId": 41}, "test-status": {"result": "PENDING"}, "test-cancel": {}},
    )
    id = await rig.start(REQUEST, test=order())
    await rig.reaches(id, "ACCEPTED")

    canceling = asyncio.create_task(rig.one(CANCEL, id=id))
    await eventually(lambda: "DELETE" in [seen.method for seen in stub.requests[:-2]])
    stub.replies["/MTS/test-status"] = later

    assert bool((await canceling)["userErrors"]) == (status == "SUCCEEDED")
    await rig.reaches(id, status)
    assert [seen.method for seen in stub.requests].count("DELETE") == 1


async def test_an_older_twin_is_not_adopted_from_a_server_that_lists_oldest_first(serve):
    rows = [
        order(address, testId=n, receivedTimestamp=datetime.now(UTC).isoformat(), **finished())
        for n, address in enumerate(["07700900008", "07700900009", order()["remoteAddress"]], 1)
    ]

    def search(seen):
        return {"totalResultCount": 3, "results": rows[int(seen.query["offset"]) :][:2]}

    fault = web.Response(status=502)
    replies = {"test-search": search, "test-request": fault, "test-status": finished()}
    _, rig = await serve(replies, poll_seconds=0.01)

    assert (await rig.reaches(await rig.start(REQUEST, test=order())))["status"] == "UNCERTAIN"


async def test_batches_that_are_not_implemented_go_row_by_row(serve):
    _, rig = await serve(
        {
            "batch-request": web.Response(status=501),
            "test-request": lambda seen: {"testId": json.loads(seen.body)["requestReference"]},
            "test-status": finished(),
        }
    )
    rows = [order(f"0770090000{n}", reference=n) for n in "12"]

    assert (await rig.reaches(await rig.start(BATCH, tests=rows)))["status"] == "SUCCEEDED"


async def test_the_second_half_of_a_password_with_a_user_is_hidden_too(serve, read):
    refusal = web.json_response({"details": ["s3cret will not do"]}, status=400)
    _, rig = await serve({"test-request": refusal})
    failed = await rig.reaches(await rig.start(REQUEST, test=order(password="EDMI,s3cret")))
    (test,), _ = await read({"password": "EDMI,s3cret", "result": "ERROR: s3cret was refused"})

    assert failed["error"]["message"].endswith(": [hidden] will not do")
    assert test["errorMessage"] == "[hidden] was refused"


@pytest.mark.parametrize("key", ["retryAfter", "backOffSuggestion"])
async def test_a_429_stops_every_call_for_the_time_that_it_names(serve, key):
    stub, rig = await serve({"test-status": lambda _: web.json_response({key: 900}, status=429)})
    await rig.post(ONE, n="1")

    replies = await asyncio.gather(*(rig.post(ONE, n=str(n)) for n in range(2, 6)))

    for reply in replies:
        assert reply["errors"][0]["extensions"]["code"] == "SOURCE_RATE_LIMITED"
        assert 800 < float(reply["errors"][0]["message"].split()[-2]) <= 900
    assert sum(seen.path.endswith("test-status") for seen in stub.requests) == 1
