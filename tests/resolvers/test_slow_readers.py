"""Streams from the real event log, with clients that vanish or stop reading."""

import asyncio
from contextlib import AsyncExitStack

from resolvers.base.ids import make_id, read_id
from tests.gateway.test_observability import scrape, total
from tests.harness import eventually, pull_cable
from tests.plant import CANCEL, UPDATE, plant_of, sensor_ids

PARTS = """subscription($id: ID!, $after: String) {
  operationEvents(filter: {parentId: $id}, after: $after) { cursor status }
}"""


async def gauge(rig, name):
    return total((await scrape(rig))[1], name)


async def test_subscribers_who_vanish_leave_no_task_and_cost_no_vendor_call(run, gateway):
    plant = await run(plant_of(3))
    rig = await gateway(
        {"plant": plant.source_table() | {"poll_seconds": 600, "cache_seconds": 600}}
    )
    async with rig.subscribe("subscription { inSync { inSync } }") as stream:
        await stream.next()
    tasks = await gauge(rig, "intertie_tasks")

    async with AsyncExitStack() as stack:
        streams = [
            await stack.enter_async_context(rig.subscribe("subscription { inSync { inSync } }"))
            for _ in range(200)
        ]
        await asyncio.gather(*(stream.next() for stream in streams))
        assert await gauge(rig, "intertie_subscribers") == 200
        for stream in streams:
            pull_cable(stream.socket)

    async def as_before():
        return (
            await gauge(rig, "intertie_subscribers") == 0
            and await gauge(rig, "intertie_tasks") <= tasks
        )

    await eventually(as_before)
    assert [call.path.endswith("/nodes") for call in plant.calls].count(True) == 1


async def test_a_client_that_stops_reading_holds_up_nobody_and_loses_nothing(run, gateway):
    plant = await run(plant_of(1))
    rig = await gateway({"plant": plant})
    (sensor,) = await sensor_ids(rig)
    kind, source, (node, _) = read_id(sensor)
    await plant.go_down()
    start = await rig.one("{ eventCursor }")
    id = await rig.start(UPDATE, ids=[make_id(kind, source, node, str(n)) for n in range(5000)])
    # A long alias fills the socket's buffers, so that the server really has to wait.
    padded = PARTS.replace("status", f"status {'x' * 2000}: status")

    async with (
        rig.subscribe(padded, id=id, after=start) as stalled,
        rig.subscribe(PARTS, id=id, after=start) as lively,
    ):
        while (await rig.one(CANCEL, id=id))["operation"]["status"] != "CANCELED":
            pass
        first = [await lively.next() for _ in range(10_000)]
        late = [await stalled.next() for _ in range(10_000)]

    assert [event["status"] for event in first] == ["QUEUED"] * 5000 + ["CANCELED"] * 5000
    assert [event["cursor"] for event in late] == [event["cursor"] for event in first]
