import time
from datetime import UTC, datetime

import pytest

from tests.harness import eventually
from tests.plant import plant_of, sensor_ids, serial

START = int(time.time()) // 3600 * 3600 - 3 * 3600
PAGE = "nodes { exact } totalCount pageInfo { hasNextPage hasPreviousPage startCursor endCursor }"
STREAM = """subscription($ids: [ID!]!, $after: String) {
  readings(channelIds: $ids, after: $after) { cursor channel { id } reading { value } }
}"""


def at(minutes):
    return datetime.fromtimestamp(START + 60 * minutes, UTC).isoformat().replace("+00:00", "Z")


def plant_with(values_by_minute):
    plant = plant_of()
    sensor = plant.nodes[serial(0)].sensor(350)
    sensor.points.clear()
    for minute, value in values_by_minute.items():
        sensor.report(value, START + 60 * minute)
    return plant, sensor


def ask(selection):
    return f"query($id: ID!) {{ node(id: $id) {{ ... on Channel {{ it: {selection} }} }} }}"


async def channel(rig, selection):
    (id,) = await sensor_ids(rig)
    return (await rig.one(ask(selection), id=id))["it"]


def exacts(page):
    return [node["exact"] for node in page["nodes"]]


async def test_readings_page_both_ways_within_a_range(database, run, gateway):
    plant, _ = plant_with({minute: minute for minute in range(10)})
    rig = await gateway({"plant": await run(plant)}, server={"database": database})
    span = f'from: "{at(2)}", to: "{at(8)}"'

    first = await channel(rig, f"readings({span}, first: 4) {{ {PAGE} }}")
    rest = await channel(
        rig, f'readings({span}, after: "{first["pageInfo"]["endCursor"]}") {{ {PAGE} }}'
    )
    last = await channel(rig, f"readings({span}, last: 4) {{ {PAGE} }}")
    before = await channel(
        rig, f'readings({span}, last: 4, before: "{last["pageInfo"]["startCursor"]}") {{ {PAGE} }}'
    )

    assert [exacts(page) for page in (first, rest, last, before)] == [
        list("2345"),
        list("67"),
        list("4567"),
        list("23"),
    ]
    assert [page["pageInfo"]["hasNextPage"] for page in (first, rest)] == [True, False]
    assert [page["pageInfo"]["hasPreviousPage"] for page in (last, before)] == [True, False]
    assert {page["totalCount"] for page in (first, rest, last, before)} == {6}


async def test_buckets_sum_up_each_stretch_and_skip_empty_ones(database, run, gateway):
    plant, _ = plant_with({0: 4, 10: 1, 29: 2.5, 30: 7, 95: -3})
    rig = await gateway({"plant": await run(plant)}, server={"database": database})

    buckets = await channel(
        rig, f'buckets(from: "{at(0)}", seconds: 1800) {{ start min max mean last count }}'
    )

    assert [tuple(bucket.values()) for bucket in buckets] == [
        (at(0), 1, 4, 2.5, 2.5, 3),
        (at(30), 7, 7, 7, 7, 1),
        (at(90), -3, -3, -3, -3, 1),
    ]


async def test_the_widest_buckets_and_times_work(database, run, gateway):
    plant, _ = plant_with({0: 4})
    rig = await gateway({"plant": await run(plant)}, server={"database": database})
    span = 'from: "0001-01-01T00:00:00Z", to: "9999-12-31T23:59:59Z"'

    assert await channel(rig, f"buckets({span}, seconds: 2147483647) {{ count }}") == [{"count": 1}]


@pytest.mark.parametrize(
    ("selection", "code"),
    [
        ('buckets(from: "2000-01-01T00:00:00Z", seconds: 60) { max }', "LIMIT_EXCEEDED"),
        ('buckets(from: "2000-01-01T00:00:00Z", seconds: 0) { max }', "BAD_ARGUMENT"),
        (
            'readings(from: "2001-01-01T00:00:00Z", to: "2000-01-01T00:00:00Z") { totalCount }',
            "BAD_ARGUMENT",
        ),
        ('readings(from: "2001-01-01T00:00:00") { totalCount }', "GRAPHQL_VALIDATION_FAILED"),
        ("readings(first: 1, last: 1) { totalCount }", "BAD_ARGUMENT"),
        ("readings(first: -1) { totalCount }", "BAD_ARGUMENT"),
        ("readings(last: 1001) { totalCount }", "LIMIT_EXCEEDED"),
        ('readings(after: "nonsense") { totalCount }', "BAD_CURSOR"),
    ],
)
async def test_a_bad_range_gets_a_code(run, gateway, selection, code):
    rig = await gateway({"plant": await run(plant_of())})

    reply = await rig.post(ask(selection), id=(await sensor_ids(rig))[0])

    assert [error["extensions"]["code"] for error in reply["errors"]] == [code]


async def test_readings_resume_in_the_middle_of_a_burst_and_across_a_restart(
    database, run, gateway
):
    plant, sensor = plant_with({0: 0})
    rig = await gateway({"plant": await run(plant)}, server={"database": database})
    ids = await sensor_ids(rig)
    await channel(rig, "readings { totalCount }")
    async with rig.subscribe(STREAM, ids=ids, after=await rig.one("{ eventCursor }")) as stream:
        for minute in (1, 2, 3):
            sensor.report(minute, START + 60 * minute)
        cursor = (await stream.until(lambda event: event["reading"]["value"] == 1))[-1]["cursor"]

    await rig.shut_down()
    sensor.report(4, START + 240)
    await rig.start_up()
    async with rig.subscribe(STREAM, ids=ids, after=cursor) as stream:
        events = await stream.until(lambda event: event["reading"]["value"] == 4)

    assert [event["reading"]["value"] for event in events] == [2, 3, 4]
    assert exacts(await channel(rig, "readings { nodes { exact } }")) == list("01234")


async def test_a_new_channel_keeps_old_readings_until_retention_takes_them_for_good(
    database, run, gateway
):
    years_ago, ahead = -5_000_000, (time.time() - START) // 60 + 3
    plant, sensor = plant_with({years_ago: 0, ahead: 1})
    rig = await gateway({"plant": await run(plant)}, server={"database": database})

    async def holds(*values):
        return exacts(await channel(rig, "readings { nodes { exact } }")) == list(values)

    assert await holds("0", "1")
    rig.document["retention"] = {"readings_days": 1 / 86400}
    await rig.restart()
    await eventually(lambda: holds("1"))

    async with rig.subscribe(STREAM, ids=await sensor_ids(rig)) as stream:
        sensor.report(2, START + 60 * (ahead + 1))
        assert (await stream.next())["reading"] == {"value": 2}
    assert await holds("1", "2")
