import asyncio
import time

import pytest

from connectors.episensor.simulator import EpiSensorSimulator, Link, Node, Sensor, product
from connectors.simulation import Fault
from tests.harness import eventually, source
from tests.resolvers.episensor.network import A, B, C, calls_to, node_id, polled, sensor_id, serial

LIST = "{ sensorNodes { nodes { name productCode inSync online } unavailable { name } } }"
DASHBOARD = "{ sensorNodes { nodes { id inSync sensors { id unit inSync latest { at value } } } } }"
NO_POLLS = {"poll_seconds": 3600}


async def test_many_clients_cost_one_list_call_and_one_call_for_each_node(network):
    plant, rig = await network(
        *(product("HTS-10", serial(n)) for n in range(10)), settings=NO_POLLS
    )
    answers = await asyncio.gather(*(rig.one(DASHBOARD) for _ in range(20)))
    assert all(len(node["sensors"]) == 3 for answer in answers for node in answer["nodes"])
    assert (calls_to(plant, "/nodes"), calls_to(plant, "/sensors")) == (1, 10)


async def test_list_fields_cost_one_call(network):
    plant, rig = await network(Node(serial=A), settings=NO_POLLS | {"cache_seconds": 0})
    await eventually(lambda: plant.count("/data"))
    plant.calls.clear()
    await rig.one(LIST)
    assert [call.path for call in plant.calls] == ["/api/v1/nodes"]


async def test_the_watcher_keeps_sensors_warm_and_fetches_only_nodes_that_changed(network):
    settings = {"cache_seconds": 1, "keep_warm_seconds": 600}
    plant, rig = await network(Node(serial=A), Node(serial=B), settings=settings)
    await rig.one(DASHBOARD)
    expired = time.time() + 1
    plant.nodes[A].sensors[0].report(21.5)
    await eventually(lambda: time.time() > expired)
    await polled(plant)

    first, _ = (await rig.one(DASHBOARD))["nodes"]

    assert first["sensors"][0]["latest"]["value"] == 21.5
    assert calls_to(plant, f"{B}/sensors") == 1


async def test_with_cache_seconds_set_no_answer_is_kept_longer(network):
    plant, _ = await network(Node(serial=A), settings={"cache_seconds": 0})
    await network.read(sensor_id(A), "reportingIntervalMinutes")
    await polled(plant)
    plant.nodes[A].sensors[0].interval = 7
    assert await network.read(sensor_id(A), "reportingIntervalMinutes") == {
        "reportingIntervalMinutes": 7
    }


async def test_the_mesh_can_be_walked(network):
    links = [Link(C, 200, 3, 0, 4), Link(EpiSensorSimulator.serial, aging_periods=3)]
    await network(
        Node(serial=A, parent=B), Node(serial=B, neighbours=links), Node(serial=C, name="Mast")
    )
    found = await network.read(
        node_id(A),
        """gateway { nodeCount } parent { node { children { node { vendorNumber } }
             neighbours { node { name } linkQuality inCost outCost silentSeconds stale } } }""",
    )
    router = found["parent"]["node"]
    assert found["gateway"] == {"nodeCount": 3}
    assert router["children"] == [{"node": {"vendorNumber": A}}]
    assert [list(one.values()) for one in router["neighbours"]] == [
        [{"name": "Mast"}, 200, 3, 0, 64, True],
        [None, 255, 1, 1, 48, False],
    ]


async def test_pages_are_followed(network):
    nodes = [product("HTS-10", serial(n)) for n in range(5)]
    _, rig = await network(plant=EpiSensorSimulator(nodes, page_size=2))
    assert [len(node["sensors"]) for node in (await rig.one(DASHBOARD))["nodes"]] == [3] * 5


@pytest.mark.parametrize("version", ["V04.01.00.01", "V03.00.00.00"])
async def test_last_and_recent_data_are_alike_on_old_software(network, version):
    node = Node(serial=A, sensors=[Sensor(id=350), Sensor(id=358, value=None)])
    plant = EpiSensorSimulator([node], software_version=version)
    await network(plant=plant, settings={"cache_seconds": 0})
    for value in (21, 22):
        await polled(plant)
        node.sensors[0].report(value)
        found = await network.read(
            node_id(A), "lastReadings { sensor { number } reading { value } }"
        )
        assert found["lastReadings"] == [{"sensor": {"number": 350}, "reading": {"value": value}}]
    found = await network.read(sensor_id(A), "recentReadings { value }")
    assert [one["value"] for one in found["recentReadings"]] == [20, 21, 22]
    assert plant.count("lastData") == (2 if version.startswith("V04") else 1)


async def test_an_id_that_names_nothing_is_null(network):
    await network(Node(serial=A))
    for id in (node_id(B), sensor_id(B), sensor_id(A, 9), sensor_id(A, "0350"), sensor_id(A, "x")):
        assert await network.read(id, "id") is None


async def test_calibration_points_stream_and_resume(network):
    plant, rig = await network(Node(serial=A))
    points, now = plant.nodes[A].sensors[0].calibration, time.time()
    points += [(now - 10, 25.5), (now - 5, 25.4)]
    follow = """subscription($id: ID!, $after: String) {
      sensorCalibration(sensorId: $id, after: $after) { cursor reading { value } } }"""
    async with rig.subscribe(follow, id=sensor_id(A)) as stream:
        events = [await stream.next(), await stream.next()]
        plant.misbehave(Fault(path="calibration", status=200, body="nonsense"))
        points.append((now, 25.3))
        events.append(await stream.next())
    assert [event["reading"]["value"] for event in events] == [25.5, 25.4, 25.3]
    async with rig.subscribe(follow, id=sensor_id(A), after=events[1]["cursor"]) as stream:
        assert await stream.next() == events[2]
    found = await network.read(sensor_id(A), "calibrationReadings { value }")
    assert found["calibrationReadings"] == [event["reading"] for event in events]


@pytest.mark.parametrize("slots", [1, 2])
async def test_a_long_warm_up_holds_up_no_query_and_no_other_source(run, gateway, slots):
    slow = await run(EpiSensorSimulator([Node(serial=A)], warm_up_seconds=3600))
    quick = await run(EpiSensorSimulator([Node(serial=B)]))
    rig = await gateway(
        {"quick": quick, "slow": source(slow, timeout_seconds=0.3, max_concurrency=slots)}
    )
    found = await rig.one(LIST)
    assert ([node["name"] for node in found["nodes"]], found["unavailable"]) == (
        [B],
        [{"name": "slow"}],
    )


async def test_the_first_request_at_start_and_after_a_reboot_outlasts_the_timeout(network):
    plant = EpiSensorSimulator([Node(serial=A)])
    # Every status is slower than the timeout, and no time can be read without one.
    plant.misbehave(Fault(path="/status", delay=0.8, times=None))
    _, rig = await network(plant=plant, settings={"timeout_seconds": 0.5, "cache_seconds": 0})

    async def listed():
        return (await rig.one(LIST))["nodes"]

    await eventually(listed)
    plant.behave()
    await plant.go_down()
    for _ in range(4):  # Until a poll that began before the outage has used up its retries.
        await rig.one(LIST)
    plant.calls.clear()
    await plant.go_up()
    assert (await eventually(lambda: plant.calls))[0].path == "/api/v1/status"


async def test_in_an_outage_the_last_answers_are_served_and_the_gateway_is_offline(network):
    plant, rig = await network(Node(serial=A), settings={"cache_seconds": 0})
    both = "{ devices { nodes { __typename online } unavailable { name } } }"
    await rig.one(both)
    await plant.go_down()
    assert await rig.one(both) == {
        "nodes": [
            {"__typename": "SensorGateway", "online": False},
            {"__typename": "SensorNode", "online": True},
        ],
        "unavailable": [{"name": "plant"}],
    }


async def test_alerts_for_a_long_wait_and_a_low_battery_raise_and_clear(network):
    alerts = {"out_of_sync_seconds": 0.5}
    plant, rig = await network(Node(serial=A, asleep=True), product("HTS-10", B), alerts=alerts)

    async def open_alerts(*expected):
        found = await rig.one("{ alerts { nodes { kind clearedAt device { vendorNumber } } } }")
        return set(expected) == {
            (one["kind"], one["device"]["vendorNumber"])
            for one in found["nodes"]
            if not one["clearedAt"]
        }

    began = time.time()
    await network.set_interval(5)
    await eventually(lambda: open_alerts(("OUT_OF_SYNC", A)))
    assert time.time() - began >= 0.5
    plant.nodes[A].asleep = False
    plant.nodes[B].sensor(4096).report(2700)
    await eventually(lambda: open_alerts(("LOW_BATTERY", B)))
    plant.nodes[B].sensor(4096).report(3600)
    await eventually(open_alerts)
