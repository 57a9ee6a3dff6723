import pytest

from connectors.episensor.simulator import EpiSensorSimulator, Node
from connectors.episensor.simulator.state import Message
from tests.harness import eventually, source
from tests.resolvers.episensor.network import SYNC, UPDATE, A, B, C, node_id, sensor_id


def said(event):
    return (
        event["sensorNode"]["vendorNumber"],
        (event["sensor"] or {}).get("number"),
        event["inSync"],
    )


async def take(stream, count):
    return [await stream.next() for _ in range(count)]


async def heard(stream, count):
    return [said(event) for event in await take(stream, count)]


def disturb(node, sensor=None):
    """As if somebody had used the gateway's own web page."""
    node.queue.append(Message(0, sensor, {}, lambda: None))


async def round_trip(stream, serial=A):
    events = await heard(stream, 4)
    for number in (None, 350):
        assert [e for e in events if e[1] == number] == [
            (serial, number, False),
            (serial, number, True),
        ]


@pytest.mark.parametrize("poll_seconds", [0.01, 3600])
async def test_an_update_is_seen_once_each_way_however_fast_the_node_and_the_poll(
    network, poll_seconds
):
    nodes = Node(serial=A, sync_seconds=0), Node(serial=B, sync_seconds=0)
    _, rig = await network(*nodes, settings={"poll_seconds": poll_seconds})
    async with rig.subscribe(SYNC) as stream:
        assert await heard(stream, 2) == [(A, None, True), (B, None, True)]
        for serial in (A, B):
            await network.set_interval(5, sensor_id(serial))
            await round_trip(stream, serial)


async def test_a_stale_in_sync_after_the_post_is_not_announced(network):
    plant = EpiSensorSimulator([Node(serial=A, sync_seconds=0.7), Node(serial=B)])
    plant.views.stale_seconds = 0.4
    _, rig = await network(plant=plant)
    async with rig.subscribe(SYNC) as stream:
        await take(stream, 2)
        await network.set_interval(5)
        await round_trip(stream)
        assert plant.nodes[A].sensors[0].interval == 5
        disturb(plant.nodes[B])
        assert await heard(stream, 1) == [(B, None, False)]


async def test_changes_by_others_are_streamed_for_the_nodes_asked_for(network):
    plant, rig = await network(Node(serial=A), Node(serial=B))
    async with rig.subscribe(SYNC, ids=[node_id(B)]) as stream:
        assert await heard(stream, 1) == [(B, None, True)]
        for node in plant.nodes.values():
            disturb(node, node.sensors[0])
        assert set(await heard(stream, 2)) == {(B, None, False), (B, 350, False)}
        for node in plant.nodes.values():
            node.queue.clear()
        assert set(await heard(stream, 2)) == {(B, None, True), (B, 350, True)}


async def test_a_stream_resumes_from_any_cursor_with_no_gap_or_repeat_across_a_restart(network):
    plant, rig = await network(Node(serial=B), Node(serial=C))
    async with rig.subscribe(SYNC) as stream:
        events = await take(stream, 2)
        disturb(plant.nodes[C])
        events += await take(stream, 1)
        plant.nodes[A] = Node(serial=A)
        events += await take(stream, 1)
    await rig.shut_down()
    disturb(plant.nodes[B])
    await rig.start_up()

    whole = [(B, None, True), (C, None, True), (C, None, False), (A, None, True), (B, None, False)]
    assert list(map(said, events)) == whole[:4]
    for seen, event in enumerate(events, 1):
        async with rig.subscribe(SYNC, after=event["cursor"]) as stream:
            assert await heard(stream, len(whole) - seen) == whole[seen:]


async def test_a_replay_needs_no_answer_from_the_gateway(network):
    plant, rig = await network(Node(serial=A))
    async with rig.subscribe(SYNC) as stream:
        (opening,) = await take(stream, 1)
        await network.set_interval(5)
        await round_trip(stream)
    await plant.go_down()
    await rig.restart()
    async with rig.subscribe(SYNC, after=opening["cursor"]) as stream:
        await round_trip(stream)


async def test_a_node_that_has_left_is_not_in_the_snapshot_until_it_is_back(network):
    plant, rig = await network(Node(serial=A), Node(serial=B))
    async with rig.subscribe(SYNC) as stream:
        await take(stream, 2)
        gone = plant.nodes.pop(A)
        disturb(plant.nodes[B])
        await take(stream, 1)
    async with rig.subscribe(SYNC) as stream:
        assert await heard(stream, 1) == [(B, None, False)]
        plant.nodes[A] = gone
        assert await heard(stream, 1) == [(A, None, True)]


async def test_a_source_that_is_down_joins_the_stream_when_it_is_back(run, gateway):
    down, up = [await run(EpiSensorSimulator([Node(serial=serial)])) for serial in (A, B)]
    await down.go_down()
    rig = await gateway({"down": down, "up": up})
    async with rig.subscribe(SYNC) as stream:
        assert await heard(stream, 1) == [(B, None, True)]
        await down.go_up()
        assert await heard(stream, 1) == [(A, None, True)]


async def test_a_confined_key_sees_only_its_own_sources(run, gateway):
    other, plant = [await run(EpiSensorSimulator([Node(serial=serial)])) for serial in (A, B)]
    confined = {"name": "one", "key": "k" * 32, "scopes": ["read"], "sources": ["plant"]}
    rig = (await gateway({"other": other, "plant": plant}, api_keys=[confined])).using("k" * 32)
    async with rig.subscribe(SYNC) as stream:
        assert await heard(stream, 1) == [(B, None, True)]
        disturb(other.nodes[A])
        polls = other.count("/api/v1/nodes")
        await eventually(lambda: other.count("/api/v1/nodes") > polls + 3)
        disturb(plant.nodes[B])
        assert await heard(stream, 1) == [(B, None, False)]
    async with rig.subscribe(SYNC, ids=[node_id(A, "other")]) as stream:
        assert "NOT_FOUND" in str(await stream.message())


async def test_subscribers_add_no_calls(network, stack):
    plant, rig = await network(Node(serial=A), settings={"poll_seconds": 3600})
    await eventually(lambda: plant.count("/data"))
    calls = len(plant.calls)
    for _ in range(20):
        await (await stack.enter_async_context(rig.subscribe(SYNC))).next()
    assert len(plant.calls) == calls


async def test_replicas_announce_a_change_once(postgres, run, gateway):
    plant = await run(EpiSensorSimulator([Node(serial=A), Node(serial=B)]))
    rigs = [await gateway({"plant": source(plant)}, server={"database": postgres}) for _ in "ab"]
    async with rigs[0].subscribe(SYNC) as one, rigs[1].subscribe(SYNC) as other:
        await take(one, 2), await take(other, 2)
        for rig, serial in zip(rigs, (A, B), strict=True):
            await rig.start(
                UPDATE, ids=[sensor_id(serial)], changes={"reportingIntervalMinutes": 5}
            )
            await round_trip(one, serial)
            await round_trip(other, serial)
