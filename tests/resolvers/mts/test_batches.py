import pytest

from connectors.mts.simulator import Generation
from connectors.simulation import Fault
from tests.harness import PAYLOAD, eventually
from tests.resolvers.mts.desk import (
    BATCH,
    CANCEL,
    DEAD,
    DELETE,
    GOOD,
    NO_SURVEY,
    ONE,
    PASSWORD,
    numbered_parts,
    order,
    parts,
    upload,
)

only_with_batches = pytest.mark.parametrize("generation", [Generation.BATCH])
THREE = [order(GOOD, reference="a"), order(DEAD, reference="b"), order(NO_SURVEY, reference="c")]
FILE = f"""\
MPAN,METER_TYPE,REMOTE_ADDRESS,COM_SETTINGS,OUTSTATION,SERIAL_NUMBER,PASSWORD,SURVEY_DAYS,SURVEY_DATE
0099000000001,EDMIATLAS,{GOOD},7E1,001,00451207,"USER,{PASSWORD}",2,2026-03-14
0099000000002,ELSTER_A1700,{NO_SURVEY},,,,,,
"""


async def statuses(rig, id):
    return [part["status"] for part in await parts(rig, id)]


async def test_each_row_is_a_part_with_its_own_test_even_at_one_address(rig, mts, generation):
    rows = [*THREE, order(GOOD, reference="a"), order(GOOD, reference="e")]
    id = await rig.start(BATCH, tests=rows, immediate=True)

    operation = await rig.reaches(id, "PARTIALLY_SUCCEEDED")
    assert operation["progress"] == {"total": 5, "done": 5, "failed": 1}
    assert await statuses(rig, id) == ["SUCCEEDED", "FAILED", *["SUCCEEDED"] * 3]
    tests = [mts.tests.pop(int(part["result"]["number"])) for part in await parts(rig, id)]
    assert [test.request["requestReference"] for test in tests] == list("abcae")
    assert mts.tests == {}
    assert mts.count("test-request") == (0 if generation is Generation.BATCH else 5)
    assert mts.count("batch-request") <= {"cookie": 0, "batch": 3, "newest": 1}[generation]


async def test_a_row_that_mts_refuses_fails_alone_with_the_reason(rig, mts):
    id = await rig.start(BATCH, tests=[order(), order("abc"), order(NO_SURVEY)], immediate=True)

    await rig.reaches(id, "PARTIALLY_SUCCEEDED")
    assert await statuses(rig, id) == ["SUCCEEDED", "FAILED", "SUCCEEDED"]
    assert "no known form" in (await parts(rig, id))[1]["error"]["message"]
    assert len(mts.tests) == 2


async def test_canceling_one_part_spares_the_others_and_canceling_all_keeps_results(rig, mts):
    id = await rig.start(BATCH, tests=[*THREE, order("07700900004")])
    first, second, *_ = await numbered_parts(rig, id)

    await rig.one(CANCEL, id=second["id"])
    await rig.reaches(second["id"], "CANCELED")
    assert len(mts.tests) == 3
    mts.finish(mts.tests[int(first["result"]["number"])])
    await rig.one(CANCEL, id=id)

    await rig.reaches(id, "PARTIALLY_SUCCEEDED")
    assert await statuses(rig, id) == ["SUCCEEDED", "CANCELED", "CANCELED", "CANCELED"]
    assert len(mts.tests) == 1


@only_with_batches
async def test_deleting_a_batch_needs_admin_and_keeps_every_outcome_true(gateway, mts):
    keys = [
        {"name": "operator", "key": "o" * 32, "scopes": ["read", "operate"]},
        {"name": "admin", "key": "a" * 32, "scopes": ["read", "operate", "admin"]},
    ]
    rig = (await gateway({"tests": mts}, api_keys=keys)).using("a" * 32)
    id = await rig.start(BATCH, tests=THREE)
    ran = (await numbered_parts(rig, id))[0]["result"]["number"]
    mts.finish(mts.tests[int(ran)])
    batch = '{ meterTestBatch(source: "tests", number: "1") { totalCount finishedCount } }'
    assert await rig.one(batch) == {"totalCount": 3, "finishedCount": 1}

    refused = await rig.using("o" * 32).post(DELETE, id=id)
    assert (refused["errors"][0]["extensions"]["code"], len(mts.tests)) == ("FORBIDDEN", 3)
    counts = "result { ... on MeterTestDeletion { deletedCount keptCount } }"
    deletion = await rig.reaches(await rig.start(DELETE, id=id), "SUCCEEDED", fields=counts)

    assert deletion["result"] == {"deletedCount": 1, "keptCount": 0}
    assert await statuses(rig, id) == ["SUCCEEDED", "CANCELED", "CANCELED"]
    assert (mts.tests, await rig.one(ONE, n=ran)) == ({}, None)
    assert await rig.one(batch) == {"totalCount": 0, "finishedCount": 0}


@only_with_batches
async def test_a_deletion_that_is_refused_halfway_has_not_simply_failed(rig, mts):
    id = await rig.start(BATCH, tests=[order(), order()], immediate=True)
    await rig.reaches(id, "SUCCEEDED")
    mts.misbehave(Fault(path="batch-cancel"))  # The first of its two batches is deleted.
    mts.misbehave(Fault(path="batch-cancel", status=401, times=None))

    deletion = await rig.reaches(await rig.start(DELETE, id=id))

    assert (deletion["status"], len(mts.tests)) == ("UNCERTAIN", 1)


@only_with_batches
async def test_a_test_whose_row_cannot_be_read_is_not_counted_as_deleted(rig, mts):
    id = await rig.start(BATCH, tests=[order()], immediate=True)
    await rig.reaches(id, "SUCCEEDED")
    mts.misbehave(Fault(path="batch-cancel", status=200, body="{}", times=None))
    rows = '{"status": [{"testId": 7, "resultSummary": "SUCCESS"}, {}]}'
    mts.misbehave(Fault(path="batch-status", status=200, body=rows))

    deletion = await rig.reaches(await rig.start(DELETE, id=id))

    assert (deletion["status"], len(mts.tests)) == ("FAILED", 1)


@only_with_batches
async def test_doubt_about_one_batch_does_not_keep_the_next_from_being_deleted(rig, mts):
    id = await rig.start(BATCH, tests=[order(), order()], immediate=True)
    await rig.reaches(id, "SUCCEEDED")
    mts.misbehave(Fault(path="batch-status", status=200, body='{"status": [{}]}', times=None))

    deletion = await rig.start(DELETE, id=id)

    await rig.reaches(deletion, "RUNNING")
    assert mts.tests == {}


@pytest.mark.parametrize("generation", [Generation.NEWEST])
async def test_without_batches_a_deletion_is_refused_and_changes_nothing(rig, mts):
    id = await rig.start(BATCH, tests=THREE)
    await numbered_parts(rig, id)

    assert (await rig.one(DELETE, id=id))["userErrors"][0]["code"] == "NOT_SUPPORTED"
    assert len(mts.tests) == 3


@only_with_batches
async def test_a_batch_whose_receipt_is_lost_is_found_and_not_sent_again(rig, mts):
    mts.misbehave(Fault(path="batch-request", act=True, drop=True))
    id = await rig.start(BATCH, tests=THREE, immediate=True)

    await rig.reaches(id, "PARTIALLY_SUCCEEDED")
    assert await statuses(rig, id) == ["SUCCEEDED", "FAILED", "SUCCEEDED"]
    assert (mts.count("batch-request"), len(mts.tests)) == (1, 3)


@pytest.mark.parametrize("generation", [Generation.BATCH, Generation.NEWEST])
async def test_two_replicas_on_postgresql_make_each_test_once(postgres, gateway, mts):
    one, other = [await gateway({"tests": mts}, server={"database": postgres}) for _ in range(2)]
    path = "batch-request" if mts.generation is Generation.BATCH else "test-request"
    mts.misbehave(Fault(path=path, act=True, drop=True))
    rows = [*THREE, order(GOOD, reference="d", password=PASSWORD, surveyDays=1)]
    id = await one.start(BATCH, tests=rows, key="k")
    assert await other.start(BATCH, tests=rows, key="k") == id
    await other.one(CANCEL, id=(await numbered_parts(other, id))[2]["id"])
    mts.finish()

    await other.reaches(id, "PARTIALLY_SUCCEEDED")
    assert await statuses(one, id) == ["SUCCEEDED", "FAILED", "CANCELED", "SUCCEEDED"]
    assert sorted(test.request["requestReference"] for test in mts.tests.values()) == list("abd")
    last = (await parts(one, id))[3]["result"]["number"]
    assert len((await other.one(ONE, n=last))["surveys"][0]["readings"]) == 48


@only_with_batches
async def test_a_restart_before_a_batchs_numbers_are_known_loses_nothing(rig, mts):
    mts.misbehave(Fault(path="batch-status", status=500, times=None))
    id = await rig.start(BATCH, tests=THREE)
    await eventually(lambda: mts.count("batch-status"))

    await rig.shut_down()
    mts.behave()
    await rig.start_up()

    found = await numbered_parts(rig, id)
    assert [int(part["result"]["number"]) for part in found] == list(mts.tests)
    assert mts.count("batch-request") == 1


async def test_a_batch_file_reaches_mts_as_written(rig, mts):
    id = await rig.start(BATCH, file=upload(FILE), key="k")

    assert [part["input"]["line"] for part in await numbered_parts(rig, id)] == [2, 3]
    first = next(iter(mts.tests.values())).request
    assert {key: first[key] for key in first if key not in ("priority", "immediate")} == {
        "requestReference": "0099000000001",
        "meterType": "EDMIATLAS",
        "remoteAddress": GOOD,
        "comsSettings": "7E1",
        "outstationAddress": "001",
        "serialNumber": "00451207",
        "password": f"USER,{PASSWORD}",
        "surveyDays": 2,
        "surveyDate": "2026-03-14",
    }
    assert await rig.start(BATCH, file=upload(FILE.replace("\n", "\r\n")), key="k") == id
    other = await rig.one(BATCH, file=upload(FILE.replace(PASSWORD, "other")), key="k")
    assert other["userErrors"][0]["code"] == "IDEMPOTENCY_KEY_REUSED"


@only_with_batches
async def test_bad_input_and_dry_runs_send_nothing_and_show_no_password(rig, mts):
    spoilt = FILE.replace(GOOD, GOOD[1:]) + "3,LG_DLMS,07700900005,,,,,-1,\n"
    zero, days = (await rig.one(BATCH, file=upload(spoilt)))["userErrors"]
    assert (zero["line"], days["line"]) == (2, 4)
    assert "REMOTE_ADDRESS" in zero["message"]
    assert "leading zero" in zero["message"]
    assert "SURVEY_DAYS" in days["message"]

    typed = [
        order(),
        order(GOOD[1:]),
        order(" "),
        order(reference="a\0"),
        order(password="x" * 300),
    ]
    assert [error["field"] for error in (await rig.one(BATCH, tests=typed))["userErrors"]] == [
        ["tests", "1", "remoteAddress"],
        ["tests", "2", "remoteAddress"],
        ["tests", "3", "reference"],
        ["tests", "4", "password"],
    ]
    for arguments in ({}, {"tests": []}, {"tests": THREE, "file": upload(FILE)}):
        assert "either" in (await rig.one(BATCH, **arguments))["userErrors"][0]["message"]

    dry_run = f"""mutation($file: FileInput) {{
      meterTestBatchRequest(source: "tests", file: $file, dryRun: true) {{
        {PAYLOAD} preview {{ rows {{ line cells }} }} }} }}"""
    answer = await rig.one(dry_run, file=upload(FILE))
    assert answer["preview"]["rows"][1] == {
        "line": 3,
        "cells": ["0099000000002", "ELSTERA1700", NO_SURVEY, None, None, None, "0", None],
    }
    assert PASSWORD not in str(answer)
    assert (await rig.one("{ operations { totalCount } }"), mts.tests) == ({"totalCount": 0}, {})


@only_with_batches
async def test_a_batch_file_takes_a_mapping_defaults_and_full_width_digits(rig, mts):
    given = upload(f"Supply,Phone\n００９９１,{GOOD[:-1]}{chr(ord(GOOD[-1]) + 0xFEE0)}\n") | {
        "columns": [
            {"header": "Supply", "column": "MPAN"},
            {"header": "Phone", "column": "REMOTE_ADDRESS"},
        ],
        "defaults": [{"column": "METER_TYPE", "value": "EDMIATLAS"}],
    }

    await numbered_parts(rig, await rig.start(BATCH, file=given))

    (sent,) = (test.request for test in mts.tests.values())
    assert (sent["requestReference"], sent["remoteAddress"]) == ("00991", GOOD)
