import time
from collections import Counter

import pytest

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.simulation import Fault
from tests.harness import eventually
from tests.resolvers.episensor.network import UPDATE, A, B, polled, posts, sensor_id, serial


def interval(wanted, reported):
    name = "reportingIntervalMinutes"
    return [{"name": name, "wanted": wanted, "reported": reported, "matches": wanted == reported}]


async def looked_at(plant, times=3):
    before = plant.count("/sensors/350", "GET") - plant.count("/data")
    await eventually(
        lambda: plant.count("/sensors/350", "GET") - plant.count("/data") >= before + times
    )


async def test_a_change_succeeds_once_it_is_read_back_and_the_cache_shows_it(network):
    await network(Node(serial=A))
    fields = "reportingIntervalMinutes inSync"
    assert (await network.read(sensor_id(A), fields))["reportingIntervalMinutes"] == 15

    done = await network.end(await network.set_interval(5))

    assert (done["status"], done["vendorStatus"]) == ("SUCCEEDED", "202")
    assert done["result"] == {"confirmed": True, "note": None, "values": interval(5, 5)}
    assert await network.read(sensor_id(A), fields) == {
        "reportingIntervalMinutes": 5,
        "inSync": True,
    }


async def test_a_value_that_is_so_already_succeeds(network):
    await network(Node(serial=A))
    done = await network.end(await network.set_interval(15))
    assert (done["status"], done["vendorStatus"]) == ("SUCCEEDED", "304")


async def test_in_sync_again_with_another_value_fails_and_shows_both(network):
    await network(Node(serial=A, ignores=True))
    done = await network.end(await network.set_interval(5))
    assert (done["status"], done["error"]["code"]) == ("FAILED", "NOT_APPLIED")
    assert done["result"]["values"] == interval(5, 15)


async def test_an_export_id_settles_while_its_node_is_out_of_reach(network):
    plant, _ = await network(Node(serial=A, online=False))
    await network.left_uncertain(5)

    done = await network.do(UPDATE, ids=[sensor_id(A)], changes={"exportId": "hall/t1"})

    assert (done["status"], done["result"]["confirmed"]) == ("SUCCEEDED", True)
    assert plant.nodes[A].sensors[0].export_id == "hall/t1"
    assert await network.read(sensor_id(A), "exportId") == {"exportId": "hall/t1"}


@pytest.mark.parametrize("shows_pending", [False, True])
async def test_a_node_that_never_syncs_never_succeeds_and_a_late_sync_settles_it(
    network, shows_pending
):
    plant = EpiSensorSimulator([Node(serial=A, asleep=True)])
    plant.views.shows_pending = shows_pending
    await network(plant=plant)
    id = await network.left_uncertain(5)

    plant.nodes[A].asleep = False

    assert (await network.end(id, "SUCCEEDED"))["result"]["confirmed"]


@pytest.mark.parametrize("shows_pending", [False, True])
async def test_in_sync_left_over_from_before_the_post_is_not_believed(network, shows_pending):
    plant = EpiSensorSimulator([Node(serial=A, asleep=True)])
    plant.views.stale_seconds, plant.views.shows_pending = 0.6, shows_pending
    _, rig = await network(plant=plant)
    id = await network.set_interval(5)
    await eventually(lambda: (q := plant.nodes[A].queue) and time.time() > q[0].posted_at + 0.6)
    await looked_at(plant)
    assert (await rig.operation(id))["status"] == "ACCEPTED"

    plant.nodes[A].asleep = False

    assert (await network.end(id))["status"] == "SUCCEEDED"


async def test_two_quick_changes_to_one_setting_both_succeed_in_order(network):
    plant, _ = await network(Node(serial=A))
    first, second = await network.set_interval(5), await network.set_interval(30)
    assert (await network.end(first))["result"]["values"] == interval(5, 5)
    assert (await network.end(second))["result"]["values"] == interval(30, 30)
    assert plant.nodes[A].sensors[0].interval == 30


async def test_an_uncertain_change_that_a_later_one_hides_stays_uncertain(network):
    plant, rig = await network(Node(serial=A, asleep=True, sync_seconds=0))
    first = await network.left_uncertain(5)
    second = await network.set_interval(30)
    await rig.reaches(second, "ACCEPTED")

    plant.nodes[A].asleep = False

    assert (await network.end(second))["status"] == "SUCCEEDED"

    async def hidden():
        return "later change" in (await rig.operation(first))["error"]["message"]

    await eventually(hidden)
    assert (await rig.operation(first))["status"] == "UNCERTAIN"


async def test_an_uncertain_change_that_lands_after_a_later_one_fails_that_one(network):
    plant, rig = await network(Node(serial=A, asleep=True, sync_seconds=0))
    first = await network.left_uncertain(5)
    second = await network.set_interval(30)
    await rig.reaches(second, "ACCEPTED")

    plant.nodes[A].queue.reverse()
    plant.nodes[A].asleep = False

    assert (await network.end(second, "FAILED"))["result"]["values"] == interval(30, 5)
    await network.end(first, "SUCCEEDED")


async def test_a_304_that_an_earlier_change_overturns_is_sent_again(network):
    plant, rig = await network(Node(serial=A, asleep=True))
    await network.left_uncertain(5)
    back = await network.set_interval(15)
    assert (await rig.reaches(back, "ACCEPTED"))["vendorStatus"] == "304"

    plant.nodes[A].asleep = False

    await network.end(back, "SUCCEEDED")
    assert plant.nodes[A].sensors[0].interval == 15


@pytest.mark.parametrize(
    "fault", [{"drop": True, "act": True}, {"status": 500}, {"status": 200, "body": "<html>"}]
)
async def test_a_setting_whose_reply_is_lost_is_sent_again(network, fault):
    plant, _ = await network(Node(serial=A))
    plant.misbehave(Fault(method="POST", **fault))
    assert (await network.end(await network.set_interval(5)))["status"] == "SUCCEEDED"
    assert posts(plant) == [{"reporting_interval": 5}] * 2


async def test_a_change_is_accepted_in_an_outage_and_survives_a_restart(network):
    plant, rig = await network(Node(serial=A, asleep=True))
    await plant.go_down()
    id = await network.set_interval(5, key="once")
    await rig.restart()
    await plant.go_up()
    await rig.reaches(id, "ACCEPTED")
    await rig.restart()
    plant.nodes[A].asleep = False

    assert (await network.end(id))["status"] == "SUCCEEDED"
    assert await network.set_interval(5, key="once") == id
    assert len(posts(plant)) == 1


async def test_a_sensor_that_the_gateway_does_not_know_fails_alone(network):
    await network(Node(serial=A))
    id = await network.set_interval(5, sensor_id(B), sensor_id(".."), sensor_id(A))
    done = await network.rig.reaches(id, fields="parts { nodes { status } }")
    assert [part["status"] for part in done["parts"]["nodes"]] == ["FAILED", "FAILED", "SUCCEEDED"]


async def test_a_bulk_change_streams_its_progress_and_ends_with_the_truth_for_each_node(network):
    nodes = [
        Node(
            serial=serial(n),
            asleep=n % 10 == 3,
            ignores=n % 10 == 7,
            sensors=[Sensor(id=350), Sensor(id=358)],
        )
        for n in range(50)
    ]
    plant, rig = await network(*nodes, settings={"poll_seconds": 0.2})
    ids = [sensor_id(node.serial, number) for node in nodes for number in (350, 358)]
    id = await network.set_interval(5, *ids)

    watch = "subscription($id: ID!) { operation(id: $id) { progress { total done failed } } }"
    async with rig.subscribe(watch, id=id) as stream:
        events = await stream.until(lambda operation: operation["progress"]["done"] == 90)
    done = [event["progress"]["done"] for event in events]
    assert done == sorted(done)
    assert len(set(done)) > 2

    async def outcomes():
        parts = (await rig.operation(id, "parts { nodes { status error { code } } }"))["parts"]
        found = [(part["error"] or {"code": part["status"]})["code"] for part in parts["nodes"]]
        return [tuple(found[n : n + 2]) for n in range(0, 100, 2)]

    expected = {3: ("ACCEPTED",) * 2, 7: ("NOT_APPLIED",) * 2}
    assert await outcomes() == [expected.get(n % 10, ("SUCCEEDED",) * 2) for n in range(50)]
    for node in nodes:
        node.asleep = False
    assert (await network.end(id))["status"] == "PARTIALLY_SUCCEEDED"
    assert Counter(await outcomes()) == {("SUCCEEDED",) * 2: 45, expected[7]: 5}
    assert Counter(s.interval for node in nodes for s in node.sensors) == {5: 90, 15: 10}
    assert len(posts(plant)) == 100


async def test_a_sleeping_node_is_sent_at_once_all_that_cannot_affect_each_other(network):
    node = Node(serial=A, asleep=True, sensors=[Sensor(id=350 + n) for n in range(10)])
    plant, rig = await network(node)
    ids = [await network.set_interval(5, sensor_id(A, 350 + n)) for n in range(10)]
    later = await network.set_interval(7, sensor_id(A))
    for id in ids:
        await rig.reaches(id, "ACCEPTED")
    await polled(plant)

    waiting = await rig.operation(later, "waitReason")
    assert (len(posts(plant)), waiting["status"]) == (10, "QUEUED")
    assert "comes after operation" in waiting["waitReason"]
    node.asleep = False
    assert {(await rig.reaches(id))["status"] for id in (*ids, later)} == {"SUCCEEDED"}
    assert [sensor.interval for sensor in node.sensors] == [7, *[5] * 9]
