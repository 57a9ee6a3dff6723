"""Readings from files of the kinds that meters' apps and portals save."""

import base64
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from connectors.toa4.simulator import Toa4Simulator
from gateway.importing.options import ImportOptions
from gateway.importing.run import import_file
from tests.gateway.confinement.building import holder
from tests.harness import eventually
from tests.plant import key
from tests.resolvers.consumption.meters import (
    COUNTERS,
    NODES,
    exacts,
    give,
    hourly,
    plant,
    update,
    used,
)
from tests.resolvers.test_sites import CREATE, MOVE
from tests.resolvers.toa4.lab import item, sample

ZONE = "Europe/Amsterdam"
IMPORT = """mutation($id: ID!, $file: FileInput!, $column: String, $zone: String,
    $dry: Boolean! = false, $skip: Boolean! = false) {
  readingsImport(channelId: $id, file: $file, column: $column, timeZone: $zone, dryRun: $dry,
      skipBadRows: $skip) {
    addedCount warnings userErrors { code field line message }
    preview { rows { cells } skipped { line } } } }"""
STORED = "query($id: ID!) { channel(id: $id) { latest { exact } readings { totalCount } } }"
BY_HAND = """\ufeffGas;02.06.25;
;;
Datum;Zeit;Stand
14.01.23;08:00;120,000
15.01.23;08:00;121,500
13.03.25;20:00;340,250
;;
Exported by an app;;
"""


async def imported(client, text, id=COUNTERS[0], file=None, zone=ZONE, **arguments):
    content = base64.b64encode(text if isinstance(text, bytes) else text.encode()).decode()
    file = {"name": "meter.csv", "content": content} | (file or {})
    return await client.one(IMPORT, id=id, file=file, zone=zone, **arguments)


def local(start, count, minutes):
    first = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(ZONE)).astimezone(UTC)
    return [
        (first + timedelta(minutes=minutes * n)).astimezone(ZoneInfo(ZONE)) for n in range(count)
    ]


async def test_a_counter_in_local_time_and_another_unit_is_imported_once(database, run, gateway):
    rig = await gateway({"plant": await run(plant(2, "m3"))}, server={"database": database})
    await update(rig, *COUNTERS[:2], measure="WATER_VOLUME")
    rows = [
        f"{at:%Y-%m-%d %H:%M},{0 if n in (0, 40) else 9000 + 10 * n}\n"
        for n, at in enumerate(local("2025-10-25T23:45", 102, 15))
    ]

    for id, order in zip(COUNTERS, (rows, rows[::-1]), strict=False):
        text = "time,water usage dl\n" + "".join(order)
        assert (await imported(rig, text, id, dry=True))["addedCount"] == 0
        assert [(await imported(rig, text, id))["addedCount"] for _ in "12"] == [102, 0]
        hours = await used(rig, id, "2025-10-26", "2025-10-27", "HOUR", ZONE)
        assert exacts(hours) == ["0.004"] * 25
    assert await rig.one(STORED, id=id) == {
        "latest": {"exact": "1.001"},
        "readings": {"totalCount": 102},
    }


async def test_use_by_the_hour_is_taken_from_the_column_that_is_named(run, gateway):
    rig = await gateway({"plant": await run(plant())})
    text = "Hour Start,Taken (Low Tariff),Gas\n" + "".join(
        f"{at.isoformat()},{('0.25', '0.05')[n % 2]},7\n"
        for n, at in enumerate(local("2025-03-30", 23, 60))
    )

    for column, code in ((None, "AMBIGUOUS"), ("Given", "NOT_FOUND")):
        (error,) = (await imported(rig, text, column=column))["userErrors"]
        assert (error["code"], error["field"]) == (code, ["column"])
        assert '"Taken (Low Tariff)" (#2), "Gas" (#3)' in error["message"]
    done = await imported(rig, text, column="Taken (Low Tariff)", zone=None)
    assert "the channel is a counter" in done["warnings"][-1]
    await update(rig, COUNTERS[0], accumulation="INTERVAL_START")
    (day,) = await used(rig, COUNTERS[0], "2025-03-30", "2025-03-31", zone=ZONE)
    assert (day["exact"], day["coverage"]) == ("3.55", 1)


async def test_a_file_says_what_is_ambiguous_and_its_use_outlives_its_readings(
    run, gateway, skip_ahead
):
    rig = await gateway({"plant": await run(plant())}, retention={"readings_days": 1})
    comma = {"decimalMark": "COMMA"}

    for options, field in (({}, ["file", "decimalMark"]), ({"file": comma}, ["timeZone"])):
        (error,) = (await imported(rig, BY_HAND, zone=None, **options))["userErrors"]
        assert (error["code"], error["field"], error["line"]) == ("AMBIGUOUS", field, 4)
    done = await imported(rig, BY_HAND, file=comma)
    assert done["preview"]["rows"][0]["cells"] == ["2023-01-14T07:00:00Z", "120.000"]
    assert "From line 8 on" in str(done["warnings"])

    async def is_pruned():
        return (await rig.one(STORED, id=COUNTERS[0]))["readings"]["totalCount"] == 0

    skip_ahead(2 * 86400)
    await rig.restart()
    await eventually(is_pruned)
    assert (await imported(rig, BY_HAND, file=comma))["addedCount"] == 0
    years = await used(rig, COUNTERS[0], "2023-01-01", "2026-01-01", "YEAR", ZONE)
    assert sum(map(Decimal, exacts(years))) == Decimal("220.25")
    assert [year["estimated"] for year in years] == [True] * 3


async def test_other_shapes_are_read_and_a_bad_row_is_named(run, gateway):
    rig = await gateway({"plant": await run(plant())})

    for text in (
        "2025-06-02 02:00,1.5\n",
        "Timestamp (UTC);Total (Wh)\n02 Jun 2025 00:00;1500\nSum;1500\n",
        "time,kWh\n2025-06-02 02:00,1.5\n,1.5\n",
        "timestamp,kWh\n1748822400,1.5\n",
        "Unit,Read on,At,Total\nMWh,2025-06-02,02:00,0.0015\n",
        "device,vendor_number,time,local_time,value\nx,7,2025-06-02T00:00Z,2025-06-02 09:00,1.5\n",
        "time,kWh\n2025-06-02 02:00,1.5\n2025-06-02 02:00,1.50\n2025-06-02 03:00,\n",
    ):
        found = await imported(rig, text, dry=True)
        assert found["preview"], (text, found)
        assert found["preview"]["rows"] == [{"cells": ["2025-06-02T00:00:00Z", "1.5"]}], text
    for text, line, words in (
        ("time,Total (m³)\n2025-06-02 02:00,1\n", 1, "cannot be converted"),
        ("from,until,kWh\n2025-06-02 02:00,2025-06-02 03:00,1\n", 1, "Several columns hold dates"),
        ("time,Gas\n2025-06-02 02:00,NaN\n2025-06-02 03:00,1\n", 2, "is not a number"),
        ("time,kWh\n01/02/2025 02:00,1\n", 2, "`dateOrder`"),
        ("time,kWh\n2025-03-30 02:30,1\n", 2, "the clocks went forward"),
        ("time,kWh\n2150-01-01 02:30,1\n", 2, "still to come"),
        ("time,kWh\n2025-06-02 02:00,1\n2025-06-02 02:00,2\n", 3, "on line 2 too"),
        ("time,kWh\n2025-06-02 02:00,1\n2025-06-0", 3, "this row 1"),
        ("time,kWh\n2025-06-02 02:00,1\noops,2\n2025-06-02 03:00,3\n", 3, "is not a date"),
    ):
        (error,) = (await imported(rig, text))["userErrors"]
        assert (error["line"], words in error["message"]) == (line, True), error
    assert (await rig.one(STORED, id=COUNTERS[0]))["readings"]["totalCount"] == 0
    done = await imported(rig, text, skip=True)
    assert (done["addedCount"], done["preview"]["skipped"]) == (2, [{"line": 3}])
    lone = await imported(rig, "time,kWh\n2025-10-26 02:30,4\n")
    assert "came twice" in lone["warnings"][0]


async def test_an_import_corrects_an_import_and_never_a_vendor_or_a_neighbour(run, gateway):
    keys = [key("owner", "read", "operate"), key("agent", "read", "operate", sites=["Quay"])]
    lab = Toa4Simulator([item("1", sample("2024-01-01", h2=5))])
    rig = await gateway({"plant": await run(plant(2)), "lab": await run(lab)}, api_keys=keys)
    owner, agent = holder(rig, "owner"), holder(rig, "agent")
    await owner.one(MOVE, ids=NODES[:1], site=(await owner.one(CREATE, name="Quay"))["site"]["id"])
    await give(rig, COUNTERS[0], hourly([10]))
    text = "time,kWh\n2025-06-02 02:00,11\n2025-06-02 03:00,{}\n"

    assert (await imported(agent, text.format(12)))["addedCount"] == 1
    again = await imported(agent, text.format(13))
    assert (again["addedCount"], again["warnings"][-2:]) == (
        0,
        [
            "Readings of an earlier import were corrected: 1.",
            "Rows differ from the vendor's, which stay: 1.",
        ],
    )
    assert exacts(await used(owner, COUNTERS[0], zone="UTC")) == ["3"]
    gas = await owner.one("{ channels(filter: {measure: HYDROGEN}) { nodes { id } } }")
    for client, id, code in (
        (agent, COUNTERS[1], "NOT_FOUND"),
        (owner, gas["nodes"][0]["id"], "NOT_SUPPORTED"),
    ):
        assert (await imported(client, text.format(12), id))["userErrors"][0]["code"] == code


async def test_the_command_names_its_own_flags(run, gateway, tmp_path, capsys):
    rig = await gateway({"plant": await run(plant())})
    (path := tmp_path / "meter.csv").write_text("time,T1,T2\n2025-06-02 02:00,1,2\n")
    options = {"url": rig.url, "kind": "readings"}

    for more, code, words in (
        ({}, 2, "with --channel"),
        ({"channel": COUNTERS[0]}, 2, "Say in --column"),
        ({"column": ("T2",)}, 2, "in --time-zone"),
        ({"time_zone": ZONE, "dry_run": True}, 0, "2,2025-06-02T00:00:00Z,2"),
        ({"dry_run": False}, 0, "1 of 1 readings were new."),
    ):
        options |= more
        assert await import_file(path, ImportOptions(**options)) == code
        assert words in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("name", "unit", "options", "changes", "expected"),
    [
        (
            "water-counter",
            "m3",
            {},
            {"measure": "WATER_VOLUME"},
            {
                ("2025-01-01", "2026-01-01", "YEAR"): "40.341",
                ("2025-03-01", "2025-08-01", "MONTH"): "1.4586 14.2994 10.1646 9.6324 4.786",
                ("2025-03-30", "2025-03-31", "DAY"): "0.399",
            },
        ),
        (
            "four-registers",
            "kWh",
            {"column": "Import T1 kWh"},
            {"accumulation": "COUNTER"},
            {("2022-09-01", "2022-10-01", "MONTH"): "855.816"},
        ),
        (
            "hourly-use",
            "kWh",
            {"column": "Electricity 1 (Dutch Users: Low Tariff)"},
            {"accumulation": "INTERVAL_START"},
            {
                ("2024-01-01", "2025-01-01", "YEAR"): "1828.818",
                ("2024-10-27", "2024-10-28", "DAY"): "6.852",
                ("2024-03-31", "2024-04-01", "DAY"): "7.28",
            },
        ),
        (
            "read-by-hand",
            "m3",
            {"file": {"decimalMark": "COMMA"}},
            {"measure": "WATER_VOLUME"},
            {("2022-01-01", "2025-01-01", "YEAR"): "141.94"},
        ),
    ],
)
async def test_real_exports_give_their_known_results(
    shared_data, run, gateway, name, unit, options, changes, expected
):
    rig = await gateway({"plant": await run(plant(1, unit))})
    await update(rig, COUNTERS[0], **changes)
    content = (shared_data / "readings" / f"{name}.csv").read_bytes()

    assert (await imported(rig, content, **options))["userErrors"] == []
    for asked, figures in expected.items():
        found = exacts(await used(rig, COUNTERS[0], *asked, ZONE))
        assert (
            [str(sum(map(Decimal, found)).normalize())] if "YEAR" in asked else found
        ) == figures.split()


async def test_a_day_may_end_at_24_00(run, gateway):
    rig = await gateway({"plant": await run(plant())})
    for text in (
        "Zeit;kWh\n31.01.2025 23:45;1\n31.01.2025 24:00;2\n",
        "Datum;Uhrzeit;kWh\n31.01.2025;23:45;1\n31.01.2025;24:00;2\n",
        "time,kWh\n2025-01-31T23:45:00,1\n2025-01-31T24:00:00,2\n",
        "day,time,kWh\n20250131,23:45,1\n20250131,24:00,2\n",
    ):
        done = await imported(rig, text, zone="UTC", dry=True)
        assert done["userErrors"] == []
        assert done["preview"]["rows"][1]["cells"] == ["2025-02-01T00:00:00Z", "2"]

    late = await imported(rig, "Zeit;kWh\n31.01.2025 23:45;1\n31.01.2025 24:15;2\n", dry=True)
    assert [error["line"] for error in late["userErrors"]] == [3]
