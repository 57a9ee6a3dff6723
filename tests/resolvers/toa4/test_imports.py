import asyncio

import pytest

from connectors.simulation import Fault
from tests.resolvers.toa4.lab import (
    HEADER,
    REPORT,
    cells_of,
    file,
    imported,
    item,
    listed,
    sample,
    send,
    status,
    stub,
    table,
)

ONE = {"apparatusType": "TRN", "equipmentNumber": "1", "sampledOn": "2026-01-01"}
FIVE_ROWS = HEADER + "".join(f"1,TRN,2026-01-0{day},{day}\n" for day in range(1, 6))
EQUIPMENT = "equipnum,apprtype\n1,TRN\n"


def counts(operation):
    report = operation["result"]
    rejected = [row["line"] for row in report["rejected"]]
    return (
        operation["status"],
        report["accepted"],
        rejected,
        report["unconfirmed"],
        report["notSent"],
    )


async def test_rejected_rows_are_reported_at_their_lines_in_the_users_file(start):
    _, rig = await start(item("01", sample("2026-01-01", otstatus="REVIEWED")))
    text = (
        "Report 7\n\nEquipNum; ApprType ;Sample Date;H2 (ppm);Remarks\n"
        '01;TRN;14.01.2026;1,5;"two\nlines; é"\n\n'
        '99;TRN;14.01.2026;2;"a, ""b"""\n01;TRN;01.01.2026;< 5;\n'
    )

    operation = await imported(rig, file=file(text.encode("utf-16")))

    assert operation["status"] == "PARTIALLY_SUCCEEDED"
    assert operation["progress"] == {"total": 3, "done": 3, "failed": 2}
    assert operation["result"]["rejected"] == [
        {"line": 7, "index": None, "reason": "Equipment not found"},
        {"line": 8, "index": None, "reason": "Sample is already REVIEWED"},
    ]
    newest = (await cells_of(rig))[0]
    assert (newest["h2"], newest["remarks"]) == ("1.5", "two\nlines; é")


async def test_a_200_that_rejects_every_row_is_failed(start):
    _, rig = await start()

    assert counts(await imported(rig, file=file(FIVE_ROWS))) == ("FAILED", 0, [2, 3, 4, 5, 6], 0, 0)


@pytest.mark.parametrize(
    ("mode", "h2", "tanks"), [("APPEND", "1", 1), ("UPDATE", "2", 0), ("WRITE", "2", 1)]
)
async def test_modes_differ_in_overwriting_and_in_making_tanks(start, mode, h2, tanks):
    lab, rig = await start(item("1", sample("2026-01-01", h2=1)))
    gases = {"h2": {"value": 2}, "ch4": {"value": 0.00001, "belowLimit": True}}

    operation = await imported(
        rig, f"mode: {mode}", samples=[ONE | {"gases": gases}, ONE | {"tank": "B"}]
    )

    stored = lab.database.items[0].tanks[0].samples[0]
    assert (stored["h2"], stored["ch4"]) == (h2, "<0.00001")
    assert operation["result"]["tanksCreated"] == tanks
    assert [row["index"] for row in operation["result"]["rejected"]] == ([] if tanks else [1])


@pytest.mark.parametrize(
    ("mode", "makers"), [("APPEND", ["Old", "New"]), ("UPDATE", ["New"]), ("WRITE", ["New"] * 2)]
)
async def test_equipment_is_appended_updated_and_written(start, mode, makers):
    _, rig = await start(item("1", mfr="Old"))
    await listed(rig, "equipment", "id")
    rows = [{"apparatusType": "TRN", "equipmentNumber": n, "manufacturer": "New"} for n in "12"]

    await imported(rig, f"mode: {mode}", "equipmentImport", equipment=rows)

    assert [one["manufacturer"] for one in await listed(rig, "equipment", "manufacturer")] == makers


async def test_null_clears_a_field_and_an_omitted_one_stays(start):
    _, rig = await start(item("1", sample("2026-01-01", h2=1, ch4=2, remarks="x", own="y", co=3)))
    (owner,) = await listed(rig, "equipment", "id")
    row = {"equipmentId": owner["id"], "sampledOn": "2026-01-01", "tank": None, "remarks": None}
    row |= {"gases": {"h2": None}, "columns": [{"name": "OWN", "value": None}]}

    await imported(rig, "mode: UPDATE", samples=[row])
    await imported(
        rig, "mode: WRITE", file=file("equipnum,apprtype,sampledate,co\n1,TRN,2026-01-01,$NULL$")
    )

    (left,) = await cells_of(rig)
    assert left.keys() - {"equipnum", "apprtype", "tank", "sampledate"} == {"ch4"}


@pytest.mark.parametrize("text", ['a,"b"', "x\r\n1,TRN,2026-02-02", '"', "=1+1", "油 $NULL$"])
async def test_typed_text_stays_in_its_own_cell(start, text):
    _, rig = await start(item("1"))

    await imported(rig, samples=[ONE | {"remarks": text, "labName": "after"}])

    assert await listed(rig, "oilSamples", "remarks labName") == [
        {"remarks": text, "labName": "after"}
    ]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"remarks": " $null$"}, ["remarks"]),
        ({"remarks": "a\0b"}, ["remarks"]),
        ({"remarks": " "}, ["remarks"]),
        ({"gases": {"c2h2": None}}, ["gases", "c2h2"]),
        ({"sampledOn": "9999-12-31"}, ["sampledOn"]),
        ({"sampledOn": "0001-01-01"}, ["sampledOn"]),
        ({"gases": None}, ["gases"]),
        ({"columns": [{"name": "a,b", "value": "1"}]}, ["columns", "0", "name"]),
        ({"columns": [{"name": "serialnum", "value": "1"}]}, ["columns", "0", "name"]),
        (
            {"remarks": "a", "columns": [{"name": "remarks", "value": "b"}]},
            ["remarks"],
        ),
        ({"equipmentId": "nonsense"}, ["equipmentId"]),
        ({"equipmentNumber": None}, []),
    ],
)
async def test_bad_typed_input_is_refused_at_its_field_and_nothing_is_sent(start, change, field):
    lab, rig = await start(item("1"))

    payload = await send(rig, samples=[ONE, ONE | change])

    assert [error["field"] for error in payload["userErrors"]] == [["samples", "1", *field]]
    assert (payload["operation"], lab.count(method="POST")) == (None, 0)


@pytest.mark.parametrize(
    "given", [{}, {"samples": []}, {"samples": [ONE], "file": file(FIVE_ROWS)}]
)
async def test_an_import_takes_either_a_file_or_some_rows(start, given):
    _, rig = await start(item("1"))

    assert [error["code"] for error in (await send(rig, **given))["userErrors"]] == ["INVALID"]


async def test_a_file_with_bad_rows_is_refused_unless_they_are_to_be_skipped(start):
    lab, rig = await start(item("1"))
    bad = file(HEADER + "1,TRN,2026-01-01,lots\n1,TRN,2026-01-02,2\n1,TRN,2026-01-03,$NULL$\n")

    refused = await send(rig, file=bad)
    assert [error["line"] for error in refused["userErrors"]] == [2, 4]
    assert lab.count(method="POST") == 0

    operation = await imported(rig, "skipBadRows: true", file=bad)
    assert counts(operation) == ("PARTIALLY_SUCCEEDED", 1, [2, 4], 0, 0)


async def test_a_file_over_the_limit_is_refused(start):
    _, rig = await start(item("1"), tables={"limits": {"file_bytes": 100}})

    assert (await send(rig, file=file(FIVE_ROWS)))["userErrors"][0]["code"] == "TOO_LARGE"


async def test_a_dry_run_shows_the_rows_as_understood_and_sends_nothing(start):
    lab, rig = await start(item("1"))
    text = "equipnum;apprtype;sampledate;Hydrogen\n007;TRN;03/04/2026;0,5\n007;TRN;03/04/2026;\n"

    (doubt,) = (await send(rig, "dryRun: true", file=file(text)))["userErrors"]
    payload = await send(rig, "dryRun: true", file=file(text, dateOrder="DAY_FIRST"))

    assert (doubt["code"], doubt["field"]) == ("AMBIGUOUS", ["file", "dateOrder"])
    assert payload["preview"]["columns"] == ["equipnum", "apprtype", "sampledate", "h2"]
    assert payload["preview"]["rows"] == [
        {"line": 2, "cells": ["007", "TRN", "2026-04-03", "0.5"]},
        {"line": 3, "cells": ["007", "TRN", "2026-04-03", None]},
    ]
    assert payload["preview"]["detected"]["decimalMark"] == "COMMA"
    assert "Lines 2 and 3" in payload["warnings"][0]
    assert (payload["operation"], lab.count(method="POST")) == (None, 0)
    assert await listed(rig, "operations", "id") == []


async def test_a_key_repeats_for_the_same_rows_however_they_were_saved(start):
    lab, rig = await start(item("1"))
    key = 'idempotencyKey: "k"'

    first = await imported(rig, key, file=file(FIVE_ROWS))
    again = await imported(rig, key, file=file(FIVE_ROWS.replace(",", ";"), name="copy.csv"))
    other = await send(rig, key, file=file(FIVE_ROWS.replace(",5", ",6")))

    assert (again["id"], lab.count(method="POST")) == (first["id"], 1)
    assert other["userErrors"][0]["code"] == "IDEMPOTENCY_KEY_REUSED"


async def test_monitor_data_is_appended_in_the_sources_time_zone(start):
    lab, rig = await start(item("1"), time_zone="Asia/Tokyo")
    reading = {"apparatusType": "TRN", "equipmentNumber": "1", "monitorId": "M1"}
    reading |= {"sampledAt": "2026-01-01T20:30:00Z", "gases": {"h2": {"value": 150}}}

    typed = await imported(rig, mutation="oilMonitorDataImport", readings=[reading])
    text = "monitor_id,sampledate,h2\nM1,2026-01-01 08:00,1\nM2,2026-01-01 08:00,1\n"
    filed = await imported(rig, mutation="oilMonitorDataImport", file=file(text))

    assert (typed["status"], counts(filed)[1:3]) == ("SUCCEEDED", (1, [3]))
    assert set(lab.database.monitor_data["M1"]) == {"2026-01-02T05:30:00", "2026-01-01T08:00:00"}
    assert await listed(rig, "oilMonitorResults", "monitorId assessment { level }") == [
        {"monitorId": "M1", "assessment": {"level": "ALERT"}}
    ]


async def test_a_large_import_shows_its_progress(start):
    lab, rig = await start(item("1"), rows_per_request=2)
    await lab.go_down()
    queued = await imported(rig, options="", file=file(FIVE_ROWS))
    watch = "subscription($id: ID!) { operation(id: $id) { done status progress { done } } }"

    async with rig.subscribe(watch, id=queued["id"]) as stream:
        await stream.next()
        await lab.go_up()
        events = await stream.until(lambda operation: operation["done"])

    steps = [(event["status"], event["progress"]["done"]) for event in events]
    assert steps == [("RUNNING", 2), ("RUNNING", 4), ("SUCCEEDED", 5)]
    assert len(await cells_of(rig)) == 5


@pytest.mark.parametrize("mode", ["APPEND", "WRITE"])
async def test_a_resent_import_does_not_report_its_own_rows_as_rejected(start, mode):
    lab, rig = await start(item("1", sample("2026-01-03", h2=9, otstatus="REVIEWED")))
    lab.misbehave(Fault(method="POST", act=True, drop=True))
    rows = "".join(f"1,TRN,2026-01-0{day},{day}.0,REVIEWED\n" for day in (1, 2, 3))

    operation = await imported(rig, f"mode: {mode}", file=file(HEADER[:-1] + ",otstatus\n" + rows))

    assert lab.count(method="POST") == 2
    assert counts(operation) == ("PARTIALLY_SUCCEEDED", 2, [4], 0, 0)


@pytest.mark.parametrize(
    ("stored", "outcome"),
    [(FIVE_ROWS, ("SUCCEEDED", 5, [], 0, 0)), (HEADER, ("UNCERTAIN", 0, [], 5, 0))],
)
async def test_rows_that_are_neither_counted_nor_rejected_are_looked_for(
    run, gateway, stored, outcome
):
    server = await run(
        stub(export_eqp=EQUIPMENT, export_test_data=stored, append_test_data="tanks: 0 records: 0")
    )
    rig = await gateway({"lab": table(server)})

    assert counts(await imported(rig, file=file(FIVE_ROWS))) == outcome


async def until_the_deadline(run, gateway, replies, **settings):
    """The outcome of an import under each reply. They wait side by side."""
    servers = [await run(stub(append_test_data=reply)) for reply in replies]
    rigs = [await gateway({"lab": table(server, **settings)}) for server in servers]
    options = "options: {waitSeconds: 60, expiresInSeconds: 3}"
    imports = (imported(rig, options=options, file=file(FIVE_ROWS)) for rig in rigs)
    return list(map(counts, await asyncio.gather(*imports)))


async def test_a_200_that_cannot_be_understood_is_never_a_success(run, gateway):
    bodies = ["", "<html>200 records</html>", "Error 17 in record", "okay"]

    assert await until_the_deadline(run, gateway, bodies) == [("UNCERTAIN", 0, [], 5, 0)] * 4


async def test_an_import_that_stops_halfway_says_how_far_it_got(run, gateway):
    def once_and_then(code):
        first = ["tanks: 0 records: 2"]
        return lambda seen: first.pop() if first else status(code)(seen)

    replies = map(once_and_then, (403, 429, 502))

    assert await until_the_deadline(run, gateway, replies, rows_per_request=2) == [
        ("PARTIALLY_SUCCEEDED", 2, [], 0, 3),
        ("PARTIALLY_SUCCEEDED", 2, [], 0, 3),
        ("UNCERTAIN", 2, [], 2, 1),
    ]


async def test_imports_wait_out_an_outage_and_a_restart_in_their_order(start):
    lab, rig = await start(rows_per_request=2)
    await lab.go_down()
    await imported(rig, mutation="equipmentImport", options="", file=file(EQUIPMENT))
    queued = await imported(rig, options="", file=file(FIVE_ROWS))

    await rig.restart()
    await lab.go_up()

    assert counts(await rig.reaches(queued["id"], fields=REPORT)) == ("SUCCEEDED", 5, [], 0, 0)
