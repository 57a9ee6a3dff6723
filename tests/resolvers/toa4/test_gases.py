from datetime import UTC, date, datetime, timedelta

import pytest

from tests.harness import eventually
from tests.resolvers.toa4.lab import HEADER, file, imported, item, listed, sample
from tests.resolvers.watching import becomes

HYDROGEN = "channels { id latest { exact } readings { nodes { at exact } } }"


async def hydrogen(rig):
    channel = (await listed(rig, "equipment", HYDROGEN))[0]["channels"][0]
    readings = [(one["at"], one["exact"]) for one in channel["readings"]["nodes"]]
    assert (channel["latest"] or {}).get("exact") == (readings[-1][1] if readings else None)
    return readings


async def test_a_gas_keeps_every_sample_however_old_and_two_of_one_day(start):
    rows = (
        sample("1969-06-01", h2="1.50"),
        sample("2026-01-01", h2="< 3", container_id="b"),
        sample("2026-01-01", h2=2, container_id="a"),
        sample("2026-02-01", h2=99, exclude=1),
        sample("2026-03-01", water=9),
    )
    _, rig = await start(item("1", *rows), time_zone="Asia/Tokyo")

    assert await hydrogen(rig) == [
        ("1969-05-31T15:00:00Z", "1.50"),
        ("2025-12-31T15:00:00Z", "2"),
        ("2025-12-31T15:00:01Z", "3"),
    ]


async def test_history_follows_corrections_and_deletions(start):
    lab, rig = await start(item("1", sample("2025-01-01", h2=1), sample("2026-01-01", h2=200)))
    await hydrogen(rig)

    await imported(rig, "mode: WRITE", file=file(HEADER + "1,TRN,2026-01-01,2\n"))
    assert [exact for _, exact in await hydrogen(rig)] == ["1", "2"]

    del lab.database.items[0].tanks[0].samples[1]
    await rig.restart()
    assert [exact for _, exact in await hydrogen(rig)] == ["1"]


async def test_only_what_is_new_is_announced_even_after_a_restart(start):
    _, rig = await start(item("1", sample("2024-01-01", h2=1), sample("2025-01-01", h2=2)))
    id = (await listed(rig, "equipment", HYDROGEN))[0]["channels"][0]["id"]
    follow = "subscription($id: ID!) { readings(channelIds: [$id]) { reading { exact } } }"
    await rig.restart()

    async with rig.subscribe(follow, id=id) as stream:
        await imported(rig, file=file(HEADER + "1,TRN,2026-01-01,3\n"))

        assert await stream.next() == {"reading": {"exact": "3"}}


async def test_the_past_is_stored_unasked_and_without_events(start):
    _, rig = await start(*(item(str(n), sample("2024-01-01", h2=n)) for n in range(60)))
    ids = [one["channels"][0]["id"] for one in await listed(rig, "equipment", "channels { id }")]
    history = rig.running.hub.history

    async def stored():
        return len(await history.latest(ids)) == 60

    await eventually(stored)
    database = rig.running.hub.database
    async with database.read() as connection:
        topics = await connection.exec_driver_sql("SELECT topic FROM events")
    assert "reading" not in topics.scalars().all()


async def test_alerts_follow_the_standing_verdicts_and_retest_dates(start):
    today = datetime.now(UTC).date()
    late = {"dga_result": 1, "dga_retestdate": today - timedelta(10)}
    arcing = sample("2025-01-01", dga_result=4, dga_diagnosis="D2", norm_used="N")
    _, rig = await start(
        item("arcing", arcing, sample("2025-06-01", moisture_result=1, norm_used="N")),
        item("cured", sample("2024-01-01", dga_result=3), sample("2025-01-01", dga_result=1)),
        item("late", sample("2025-01-01", **late)),
        item("retested", sample("2025-01-01", **late), sample("2025-02-01")),
        item("retired", sample("2025-01-01", **late), in_service="0"),
        item("in grace", sample("2025-01-01", dga_result=1, dga_retestdate=today - timedelta(2))),
        tables={"alerts": {"retest_grace_days": 5}},
    )

    async def open_alerts():
        found = await listed(rig, "alerts", "kind severity clearedAt device { vendorNumber }")
        return sorted(
            (one["device"]["vendorNumber"], one["kind"], one["severity"])
            for one in found
            if not one["clearedAt"]
        )

    await becomes(
        open_alerts, [("arcing", "ABNORMAL_OIL", "CRITICAL"), ("late", "RETEST_OVERDUE", "WARNING")]
    )
    rows = f"equipnum,apprtype,sampledate,dga_result\narcing,TRN,{today},1\nlate,TRN,{today},\n"
    await imported(rig, file=file(rows))
    await becomes(open_alerts, [])


async def test_every_gas_of_a_tank_with_many_samples_is_stored(start):
    days = (str(date(2020, 1, 1) + timedelta(n)) for n in range(300))
    _, rig = await start(item("1", *(sample(day, h2=1, ch4=2, n2=3) for day in days)))

    (owner,) = await listed(rig, "equipment", "channels { readings(first: 1) { totalCount } }")

    counts = [one["readings"]["totalCount"] for one in owner["channels"]]
    assert counts == [300, 300, 0, 0, 0, 0, 0, 0, 300]


@pytest.mark.parametrize("placeholder", ["0001-01-01", "9999-12-31"])
async def test_a_sample_with_a_placeholder_for_its_day_is_reported_and_sinks_nothing(
    start, placeholder
):
    odd = item("1", sample(placeholder, h2=1), sample("2024-01-01", h2=2))
    _, rig = await start(odd, time_zone="Europe/Berlin")

    (owner,) = await listed(rig, "equipment", "channels { readings { nodes { exact } } }")

    assert owner["channels"][0]["readings"]["nodes"] == [{"exact": "2"}]
    (source,) = await rig.one("{ sources { health { message } } }")
    assert "no sampledate that can be read" in source["health"]["message"]
