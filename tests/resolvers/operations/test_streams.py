import pytest

from connectors.store.tables import whole_inputs
from tests.harness import eventually
from tests.plant import CANCEL, UPDATE, plant_of, sensor_ids

ONE = "subscription($id: ID!) { operation(id: $id) { status done result { __typename } } }"
EVENTS = """subscription($after: String, $filter: OperationFilter) {
  operationEvents(after: $after, filter: $filter) { cursor status operation { id } }
}"""
LIST = "query($filter: OperationFilter) { operations(filter: $filter) { nodes { id } } }"
SECOND = 1 / 86400


def seen(events):
    return [(event["operation"]["id"], event["status"]) for event in events]


async def error_of(client, document, **variables):
    async with client.subscribe(document, **variables) as stream:
        message = await stream.message()
    assert message["type"] == "error"
    return message["payload"][0]["extensions"]["code"]


async def test_one_operation_streams_every_change_and_then_ends(run, gateway):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant})
    ids = await sensor_ids(rig)
    await plant.go_down()
    id = await rig.start(UPDATE, ids=ids)

    async with rig.subscribe(ONE, id=id) as stream:
        events = [await stream.next()]
        await plant.go_up()
        events += await stream.until(lambda operation: operation["done"])
        assert (await stream.message())["type"] == "complete"

    assert list(dict.fromkeys(event["status"] for event in events)) == [
        "QUEUED",
        "ACCEPTED",
        "SUCCEEDED",
    ]
    assert (events[0]["result"], bool(events[-1]["result"])) == (None, True)

    async with rig.subscribe(ONE, id=id) as stream:
        assert await stream.next() == events[-1]
        assert (await stream.message())["type"] == "complete"


async def test_a_stream_resumes_across_a_restart_with_no_gap_and_no_repeat(database, run, gateway):
    rig = await gateway({"plant": await run(plant_of())}, server={"database": database})
    ids = await sensor_ids(rig)
    async with rig.subscribe(EVENTS) as stream:
        started = [await rig.start(UPDATE, ids=ids, minutes=minutes) for minutes in (1, 2)]
        live = await stream.until(lambda event: seen([event]) == [(started[1], "SUCCEEDED")])

    await rig.restart()
    async with rig.subscribe(EVENTS, after=live[0]["cursor"]) as stream:
        later = await rig.start(UPDATE, ids=ids, minutes=3)
        resumed = await stream.until(lambda event: event["operation"]["id"] == later)

    assert resumed[:-1] == live[1:]
    assert seen(resumed[-1:]) == [(later, "QUEUED")]


async def test_a_subscriber_far_behind_catches_up_from_the_log(run, gateway):
    plant = await run(plant_of(600))
    rig = await gateway({"plant": plant})
    ids = await sensor_ids(rig)
    await plant.go_down()
    async with rig.subscribe(EVENTS) as stream:
        id = await rig.start(UPDATE, ids=ids)
        start = (await stream.next())["cursor"]
    await eventually(lambda: canceled(rig, id))

    async with rig.subscribe(EVENTS, after=start, filter={"parentId": id}) as stream:
        events = [await stream.next() for _ in range(1200)]

    assert [event["status"] for event in events] == ["QUEUED"] * 600 + ["CANCELED"] * 600
    assert len(set(seen(events))) == 1200


async def canceled(rig, id):
    """A part that is being tried cannot be canceled until that try has failed."""
    await rig.one(CANCEL, id=id)
    return (await rig.operation(id))["status"] == "CANCELED"


async def test_a_filter_picks_the_same_operations_from_the_stream_as_from_the_list(run, gateway):
    rig = await gateway({"a": await run(plant_of(2)), "b": await run(plant_of(1))})
    node = (await rig.one("{ sensorNodes { nodes { id } } }"))["nodes"][1]["id"]
    cursor, sensors = await rig.one("{ eventCursor }"), await sensor_ids(rig)
    wholes = [
        await rig.start(UPDATE, ids=sensors, key="both sources"),
        await rig.start(UPDATE, ids=sensors[2:], minutes=3),
    ]
    for id in wholes:
        await rig.reaches(id, "SUCCEEDED")

    for filter, count in [
        ({}, 2),
        ({"includeParts": True}, 6),
        ({"deviceId": node}, 1),
        ({"parentId": wholes[0]}, 3),
        ({"source": "b"}, 1),
        ({"source": "a", "includeParts": True}, 2),
        ({"idempotencyKey": "both sources", "kinds": ["sensorUpdate"]}, 1),
    ]:
        filter["statuses"] = ["SUCCEEDED"]
        listed = (await rig.one(LIST, filter=filter))["nodes"]
        async with rig.subscribe(EVENTS, filter=filter, after=cursor) as stream:
            streamed = seen([await stream.next() for _ in range(count)])
        assert sorted(streamed) == sorted((one["id"], "SUCCEEDED") for one in listed), filter


@pytest.mark.parametrize("cursor", ["", "nonsense", "IjEiLDI"])
async def test_a_made_up_cursor_gets_a_code(gateway, cursor):
    assert await error_of(await gateway({}), EVENTS, after=cursor) == "BAD_CURSOR"


async def test_a_cursor_of_another_database_or_past_the_retention_gets_a_code(
    database, run, gateway
):
    plant = await run(plant_of())
    retention = {"events_days": SECOND, "operations_days": SECOND}
    rig = await gateway({"plant": plant}, server={"database": database}, retention=retention)
    async with rig.subscribe("subscription { operationEvents { cursor } }") as stream:
        id = await rig.start(UPDATE, ids=await sensor_ids(rig))
        cursor = (await stream.next())["cursor"]

    async def pruned():
        return await rig.operation(id) is None

    await eventually(pruned)
    assert await error_of(rig, EVENTS, after=cursor) == "CURSOR_EXPIRED"
    assert await error_of(await gateway({}), EVENTS, after=cursor) == "BAD_CURSOR"
    assert await error_of(rig, ONE, id=id) == "NOT_FOUND"
    async with rig.running.hub.database.read() as connection:
        assert (await connection.execute(whole_inputs.select())).all() == []
