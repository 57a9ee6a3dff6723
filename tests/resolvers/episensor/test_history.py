import time
from datetime import UTC, datetime

import pytest

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.simulation import Fault
from tests.harness import eventually
from tests.resolvers.episensor.network import A, B, node_id, polled, sensor_id

FOLLOW = "subscription($id: ID!) { readings(channelIds: [$id]) { reading { at value } } }"
CLOCKS_GO_BACK = datetime(2025, 10, 26, 1, tzinfo=UTC).timestamp()


def utc(seconds):
    return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


async def stored(network, field="value"):
    found = await network.read(sensor_id(A), f"readings(first: 200) {{ nodes {{ {field} }} }}")
    return [one[field] for one in found["readings"]["nodes"]]


async def test_data_is_fetched_only_for_a_sensor_that_shows_news(network):
    plant, rig = await network(
        Node(serial=A, sensors=[Sensor(id=350), Sensor(id=358)]), Node(serial=B)
    )
    await eventually(lambda: plant.count("/data") == 3)
    await stored(network)
    async with rig.subscribe(FOLLOW, id=sensor_id(A)) as stream:
        plant.calls.clear()
        plant.nodes[A].sensors[0].report(21)
        await stream.until(lambda event: event["reading"]["value"] == 21)
    await eventually(lambda: len(plant.calls) > 10)
    data = f"/api/v1/nodes/{A}/sensors/350/data"
    await eventually(lambda: plant.count("/data") > 1)
    await polled(plant)
    # Its newest points at once, and then all of them, in case some came late.
    assert [c.path for c in plant.calls if "/data" in c.path] == [f"{data}/3", data]


@pytest.mark.parametrize("version", ["V04.01.00.01", "V03.00.00.00"])
async def test_points_out_of_turn_and_during_downtime_are_collected_with_no_reader(
    network, version
):
    sensor, start = Sensor(id=350, value=None), time.time() - 500
    sensor.report(0, start)
    plant = EpiSensorSimulator([Node(serial=A, sensors=[sensor])], software_version=version)
    _, rig = await network(plant=plant)
    assert await stored(network) == [0]
    await rig.shut_down()
    await plant.go_down()
    for n in range(1, 60):
        sensor.report(n, start + n)
    await rig.start_up()
    async with rig.subscribe(FOLLOW, id=sensor_id(A)) as stream:
        plant.misbehave(Fault(path="/data", status=200, body="nonsense"))
        await plant.go_up()
        assert [(await stream.next())["reading"]["value"] for _ in range(59)] == [*range(1, 60)]


async def test_a_live_stream_is_kept_past_the_gateways_memory(network):
    sensor, start = Sensor(id=350, mode="LIVE_STREAM", value=None), time.time() - 500
    _, rig = await network(Node(serial=A, sensors=[sensor]))
    await stored(network)
    async with rig.subscribe(FOLLOW, id=sensor_id(A)) as stream:
        for burst in range(0, 180, 60):
            for n in range(burst, burst + 60):
                sensor.report(n, start + n)
            await stream.until(lambda event: event["reading"]["value"] % 60 == 59)
    assert await stored(network) == [*range(180)]


async def test_a_read_catches_up_without_waiting_for_a_poll_and_outlives_a_reboot(network):
    plant, _ = await network(Node(serial=A), settings={"poll_seconds": 3600, "cache_seconds": 0})
    await eventually(lambda: plant.count("/data"))
    plant.nodes[A].sensors[0].report(21)
    plant.nodes[A].sensors[0].report(22)
    assert await stored(network) == [20, 21, 22]
    plant.nodes[A].sensors[0].report(23)
    plant.reboot()
    assert await stored(network) == [20, 21, 22, 23]


@pytest.mark.parametrize("minutes", [20, 60])
async def test_the_repeated_hour_is_read_alike_by_every_field_at_every_step(network, minutes):
    times = [CLOCKS_GO_BACK + 60 * n for n in range(-120, 61, minutes)]
    sensor = Sensor(id=350, interval=minutes, value=None)
    plant = EpiSensorSimulator([Node(serial=A, sensors=[sensor])], zone="Europe/Dublin")
    await network(plant=plant, settings={"cache_seconds": 0})
    for count, at in enumerate(times, 1):
        sensor.report(20, at)
        node = await network.read(
            node_id(A), "lastReadings { reading { at } sensor { latest { at } } }"
        )
        assert node["lastReadings"] == [
            {"reading": {"at": utc(at)}, "sensor": {"latest": {"at": utc(at)}}}
        ]
        assert await stored(network, "at") == list(map(utc, times[:count]))


@pytest.mark.parametrize(
    ("name", "settings", "warning"),
    [
        ("Asia/Kolkata", {}, None),
        ("GMT+05:30", {}, None),
        ("UTC", {"time_zone": "Asia/Kolkata"}, None),
        (
            "India Standard Time",
            {},
            '"India Standard Time" is unknown, so its times are read as UTC+05:30',
        ),
    ],
)
async def test_times_follow_the_gateways_zone_and_an_unknown_one_is_reported(
    network, name, settings, warning
):
    plant = EpiSensorSimulator([Node(serial=A)], zone="Asia/Kolkata")
    plant.zone_name = name
    _, rig = await network(plant=plant, settings=settings)
    latest = (await network.read(sensor_id(A), "latest { at }"))["latest"]
    assert latest["at"] == utc(plant.nodes[A].sensors[0].last[0])
    message = (await rig.one("{ sources { health { message } } }"))[0]["health"]["message"]
    assert warning in message if warning else message is None
