"""One node or sensor in trouble costs the gateway few calls, and the others nothing."""

import pytest

from connectors.episensor.simulator import Node, Sensor
from connectors.episensor.simulator.state import Message
from connectors.simulation import Fault
from tests.harness import PAYLOAD, eventually
from tests.resolvers.episensor.network import (
    SYNC,
    A,
    B,
    calls_to,
    node_id,
    polled,
    posts,
    sensor_id,
)

NO_RADIO = Fault(method="POST", status=500, body='{"message": "ZAP is not connected"}')


async def health(rig):
    return (await rig.one("{ sources { health { reachable message } } }"))[0]["health"]


async def stored(network, number):
    found = await network.read(sensor_id(A, number), "readings { nodes { value } }")
    return [one["value"] for one in found["readings"]["nodes"]]


def outages(logs):
    return [entry for entry in logs if entry["event"] == "source failing"]


@pytest.mark.parametrize(("status", "tries"), [(500, 3), (200, 1)])
async def test_data_that_keeps_failing_is_asked_for_less_and_less_and_filled_in_later(
    network, logs, status, tries
):
    sensors = [Sensor(id=number) for number in (358, 380)]
    plant, rig = await network(Node(serial=A, sensors=sensors), settings={"poll_seconds": 0.02})
    await eventually(lambda: plant.count("/data") >= 2)
    # Those calls may not have been answered yet, and would then bring the later values.
    assert (await stored(network, 358), await stored(network, 380)) == ([20], [20])
    await polled(plant, 2)
    plant.calls.clear()
    plant.misbehave(Fault(path="358/data", status=status, body="nonsense", times=None))
    for value in (21, 22):
        for sensor in sensors:
            sensor.report(value)

    await eventually(lambda: plant.count("358/data") >= 4 * tries)
    await polled(plant, 20)

    assert plant.count("358/data") < 14 * tries
    assert "gives no data of sensor" in (await health(rig))["message"]
    assert (await stored(network, 358), await stored(network, 380)) == ([20, 22], [20, 21, 22])

    plant.behave()

    async def is_whole():
        return await stored(network, 358) == [20, 21, 22]

    await eventually(is_whole)
    assert (await health(rig), outages(logs)) == ({"reachable": True, "message": None}, [])


async def test_a_sensor_list_that_keeps_failing_is_asked_for_less_and_less(network, logs):
    plant, rig = await network(Node(serial=A), Node(serial=B), settings={"poll_seconds": 0.02})
    plant.misbehave(Fault(path=f"{A}/sensors", status=200, body="nonsense", times=None))
    plant.nodes[A].sensors[0].report(21)

    await polled(plant, 25)

    assert calls_to(plant, f"{A}/sensors") < 14
    assert f"gives no sensors of node {A}" in (await health(rig))["message"]
    assert outages(logs) == []


async def test_a_sensor_that_is_removed_while_out_of_sync_is_no_longer_looked_for(network):
    node = Node(serial=A, asleep=True, sensors=[Sensor(id=350), removed := Sensor(id=358)])
    plant, rig = await network(node)
    async with rig.subscribe(SYNC) as stream:
        await stream.next()  # The opening state. A sensor's change before it would not be told.
        node.queue.append(Message(0, removed, {}, lambda: None))
        await stream.until(lambda event: event["sensor"])
        node.queue.clear()
        node.sensors.remove(removed)

        async def is_left_alone():
            looks = calls_to(plant, "/sensors")
            await polled(plant, 4)
            return calls_to(plant, "/sensors") == looks

        await eventually(is_left_alone)
        node.sensors.append(removed)
        node.queue.append(Message(0, removed, {}, lambda: None))
        assert (await stream.until(lambda event: event["sensor"]))[-1]["inSync"] is False


@pytest.mark.parametrize(
    ("mutation", "status", "sent"),
    [
        (
            f'sensorUpdate(sensorIds: ["{sensor_id(A)}"], changes: {{exportEnabled: true}})',
            "SUCCEEDED",
            2,
        ),
        (f'sensorNodeRestart(sensorNodeIds: ["{node_id(A)}"])', "FAILED", 1),
    ],
)
async def test_without_its_radio_a_setting_waits_and_a_command_fails(
    network, mutation, status, sent
):
    plant, _ = await network(Node(serial=A))
    plant.misbehave(NO_RADIO)
    done = await network.do(f"mutation {{ {mutation} {{ {PAYLOAD} }} }}")
    assert (done["status"], len(posts(plant))) == (status, sent)
