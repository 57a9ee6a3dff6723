"""The use of one channel."""

from tests.resolvers.consumption.meters import (
    COUNTERS,
    DAY,
    HOUR,
    OF_CHANNEL,
    exacts,
    give,
    hourly,
    moment,
    periods,
    plant,
    update,
    used,
)
from tests.resolvers.episensor.network import serial
from tests.resolvers.watching import DELETE, becomes

ID = COUNTERS[0]
HOURLY_COUNTERS = [
    ([400, 401, 0, 402], "2", 3),
    ([0, 400, 401, 402], "2", 2),
    ([0, 0, 8, 16, 24], "24", 3),
    ([400, 401, 0, 0, 0], "1", 1),
    ([400, 401, 9999, 402, 403], "3", 4),
    ([400, 401, 400.99, 402], "2", 3),
    ([400, 401, 0.5, 1.5, 2.5, 3.5, 4.5], "5", 5),
    ([5000, 5001, 1200, 1201, 1202, 1203], "4", 4),
    ([99998, 99999, 0, 1, 2, 3], "4", 4),
    ([400, 401, 9999, 9999, 0, 402, 20000, 403], "3", 7),
    ([400, 401, 0.5, 1.5, 9999, 2.5, 3.5], "4", 5),
    ([400, 401, 7, 7, 400.9, 402], "2", 5),
]


async def test_a_counter_is_right_across_dropouts_spikes_jitter_and_resets(database, run, gateway):
    sensors = plant(len(HOURLY_COUNTERS))
    for node, (values, _, _) in zip(sensors.nodes.values(), HOURLY_COUNTERS, strict=True):
        for at, value in hourly(values).items():
            node.sensors[0].report(value, at)
    rig = await gateway({"plant": await run(sensors)}, server={"database": database})

    for id, (values, use, hours) in zip(COUNTERS, HOURLY_COUNTERS, strict=True):
        before, day, after = await used(rig, id, "2025-06-01", "2025-06-04")
        assert (day["exact"], round(day["coverage"] * 24, 9)) == (use, hours), values
        assert [(one["value"], one["coverage"]) for one in (before, after)] == [(None, 0)] * 2


async def test_use_is_spread_over_a_gap_and_an_invoice_gets_the_meters_own_digits(run, gateway):
    rig = await gateway({"plant": await run(plant())})
    await give(rig, ID, hourly(["400", "401.50", None, None, "402.5", "402.5"]))

    hours = (await used(rig, ID, by="HOUR"))[:6]

    assert exacts(hours) == ["1.5", "0.333333", "0.333333", "0.333334", "0", None]
    assert [one["estimated"] for one in hours] == [False, True, True, True, False, False]
    assert (hours[0]["opening"]["exact"], hours[0]["unit"]) == ("400", "kWh")
    assert hours[2]["closing"] == {"at": "2025-06-02T01:00:00Z", "exact": "401.50"}
    assert (await used(rig, ID))[0]["estimated"] is False


async def test_periods_are_those_of_a_calendar_in_a_time_zone(run, gateway):
    rig = await gateway({"plant": await run(plant())})
    await give(rig, ID, hourly(range(1, 24 * 366), "2024-01-01"))

    async def hours(*asked, zone="Europe/Amsterdam"):
        return exacts(await used(rig, ID, *asked, zone=zone))

    assert await hours("2024-03-30", "2024-04-01") == ["24", "23"]
    assert await hours("2024-10-27", "2024-10-28", "HOUR") == ["1"] * 25
    assert await hours("2024-10-23", "2024-11-06", "WEEK") == ["121", "168", "48"]
    assert await hours("2024-01-31", "2024-04-02", "MONTH") == ["24", "696", "743", "24"]
    assert await hours("2024-04-07", "2024-04-08", zone="Australia/Lord_Howe") == ["24.5"]
    (nepal,) = await used(rig, ID, "2024-06-01", "2024-06-02", "YEAR", "Asia/Kathmandu")
    assert (nepal["start"], nepal["exact"]) == ("2024-05-31T18:15:00Z", "24")


async def test_intervals_are_summed_and_a_missing_one_is_not_covered(run, gateway):
    rig = await gateway({"plant": await run(plant())})
    await give(rig, ID, hourly([1, 2, None, None, 4, -1, 0, 3]))

    await update(rig, ID, accumulation="INTERVAL_START")
    assert exacts(await used(rig, ID, by="HOUR"))[:9] == [
        "1",
        "2",
        None,
        None,
        "4",
        None,
        "0",
        "3",
        None,
    ]
    await update(rig, ID, accumulation="INTERVAL_END")
    before, day = await used(rig, ID, "2025-06-01")

    assert (before["exact"], day["exact"], day["coverage"], day["opening"]) == (
        "1",
        "9",
        4 / 24,
        None,
    )


async def test_a_factor_from_a_date_leaves_the_days_before_it_as_they_were(database, run, gateway):
    rig = await gateway({"plant": await run(plant(units="Wh"))}, server={"database": database})
    await give(rig, ID, hourly(range(1000, 74_000, 1000)))

    async def days():
        return exacts(await used(rig, ID, to="2025-06-05"))

    assert await days() == ["24"] * 3
    changed = await update(rig, ID, factor="0.04", factorFrom="2025-06-03T12:00:00Z")
    await rig.restart()
    assert (changed["channels"][0]["factor"], await days()) == ("0.04", ["24", "492", "960"])
    await update(rig, ID, factor="0.002")
    assert await days() == ["48"] * 3
    assert (await update(rig, ID, factor=None))["channels"][0]["factor"] == "0.001"


async def test_it_follows_a_new_unit_a_late_reading_and_a_deletion(run, gateway):
    sensors = plant(units="Wh")
    sensor, start = sensors.nodes[serial(0)].sensors[0], moment("2025-06-02")
    sensor.report(12500, start)
    sensor.report(13500, start + 2 * HOUR)
    rig = await gateway({"plant": await run(sensors)})
    await update(rig, ID, factor="0.01")

    async def hours():
        return exacts(await used(rig, ID, by="HOUR"))[:3]

    assert await hours() == ["5", "5", None]
    sensor.report(12600, start + HOUR)
    await becomes(hours, ["1", "9", None])
    sensor.units = "kWh"
    sensor.report(14, start + 3 * HOUR)
    await becomes(hours, ["1", "9", "5"])
    await rig.one(DELETE, id=ID, **{"from": "2025-06-02T01:00:00Z", "to": "2025-06-02T02:00:00Z"})
    assert await hours() == ["5", "5", "5"]


async def test_bad_input_gets_a_coded_error_that_names_it(run, gateway):
    rig = await gateway({"plant": await run(plant())})
    await give(rig, ID, {moment("2025-06-02"): 1, moment("2025-06-02") + DAY: 2})

    for asked, code, words in [
        (periods(zone="Mars/Olympus"), "BAD_ARGUMENT", "Mars/Olympus"),
        (periods(zone="../../etc/passwd"), "BAD_ARGUMENT", "IANA"),
        (periods(to="2025-06-02"), "BAD_ARGUMENT", "later than"),
        (periods(to="2024-06-02"), "BAD_ARGUMENT", "later than"),
        (periods("0001-01-01", "9999-12-31", "YEAR"), "BAD_ARGUMENT", "1980"),
        (periods(to="2027-06-02", by="HOUR"), "LIMIT_EXCEEDED", "10,000"),
    ]:
        (error,) = (await rig.post(OF_CHANNEL, id=ID, periods=asked))["errors"]
        assert (error["extensions"]["code"], words in error["message"]) == (code, True), asked
    for changes in ({"factor": "0"}, {"factor": "-2"}, {"factorFrom": "2025-01-01T00:00:00Z"}):
        refused = await update(rig, ID, **changes)
        assert refused["userErrors"] == [{"code": "INVALID", "field": ["changes", "factor"]}]
    assert (await update(rig, ID, "nonsense", factor="2"))["userErrors"][0]["code"] == "NOT_FOUND"
    assert exacts(await used(rig, ID)) == ["1"]
    assert "no consumption" in (await update(rig, ID, accumulation="INSTANT"))["warnings"][0]
    assert await used(rig, ID) is None
