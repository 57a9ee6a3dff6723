"""The history and the alerts stay true when nodes and their gateway do not behave."""

import asyncio
import math
import time
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.simulation import Fault
from connectors.store import database_at
from resolvers.base.policy import Retention
from resolvers.services.history import History, Reading
from resolvers.services.recording import Description
from tests.harness import PAYLOAD, eventually, source
from tests.resolvers.episensor.network import (
    A,
    B,
    key,
    keys,
    polled,
    posts,
    sensor_id,
    serial,
)
from tests.resolvers.watching import (
    CHANNEL,
    DELETE,
    FOLLOW,
    YEAR,
    alert_kinds,
    becomes,
    history,
    point,
    values,
    warnings,
    warns_of,
)

ID = sensor_id(A)
START = int(time.time()) - 7200
COUNT = "{ sensorNodes { totalCount } }"


def sensor_with(*numbers, **more):
    sensor = Sensor(**{"id": 350, "value": None} | more)
    for minute, number in enumerate(numbers):
        sensor.report(number, START + 60 * minute)
    return sensor


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


async def test_a_corrected_point_and_a_late_one_take_their_places_and_are_announced(
    database, network
):
    sensor, other = sensor_with(5, 0), sensor_with(id=358)
    _, rig = await network(Node(serial=A, sensors=[sensor, other]), server={"database": database})
    assert await values(rig, ID) == [5, 0]

    async with rig.subscribe(FOLLOW, id=ID) as stream:
        sensor.correct(7, START + 60)
        other.report(1, START + 70)  # Or it would be seen only at the node's next slow check.
        await stream.until(lambda event: point(event["reading"]) == (START + 60, 7))
        sensor.report(6, START + 30)
        other.report(1, START + 80)
        assert point((await stream.next())["reading"]) == (START + 30, 6)

    wanted = [(START, 5), (START + 30, 6), (START + 60, 7)]
    assert await history(rig, ID) == (wanted, wanted[-1])
    await rig.restart()
    assert await history(rig, ID) == (wanted, wanted[-1])


async def test_a_point_from_the_future_hides_no_flat_battery_and_can_be_deleted(database, network):
    battery, id = sensor_with(3100, id=4096, units="mV"), sensor_id(A, 4096)
    plant, anyone = await network(
        Node(serial=A, sensors=[battery]),
        server={"database": database},
        api_keys=keys("read", "admin"),
    )
    rig, admin = anyone.using(key("read")), anyone.using(key("admin"))
    battery.report(2500, START + 60)
    battery.report(3300, START + 2 * YEAR)

    await becomes(lambda: values(rig, id), [3100, 2500, 3300])
    assert (await history(rig, id))[1] == (START + 60, 2500)
    await becomes(lambda: alert_kinds(rig), ["LOW_BATTERY"])
    await warns_of(rig, "check its clock")

    future = {"id": id, "from": iso(time.time())}
    assert "FORBIDDEN" in str(await rig.post(DELETE, **future))
    backwards = await admin.one(DELETE, **future, to=iso(START))
    assert backwards["userErrors"] == [{"code": "INVALID", "field": ["to"]}]
    assert await admin.one(DELETE, **future) == {"deletedCount": 1, "userErrors": []}
    battery.report(2400, START + 120)  # The gateway still lists the deleted point.
    await becomes(lambda: values(rig, id), [3100, 2500, 2400])
    await polled(plant)
    assert await values(rig, id) == [3100, 2500, 2400]


@pytest.mark.parametrize(
    ("old", "before", "new", "after", "wanted"),
    [("C", 20, "F", 69.8, [68, 69.8]), ("Wh", 12500, "kWh", 13.0, [12.5, 13])],
)
async def test_a_history_follows_its_sensor_to_another_unit(
    network, old, before, new, after, wanted
):
    sensor = sensor_with(before, units=old)
    _, rig = await network(Node(serial=A, sensors=[sensor]))
    assert await values(rig, ID) == [before]

    sensor.units = new
    sensor.report(after, START + 60)

    await becomes(lambda: values(rig, ID), wanted)
    await rig.restart()
    sensor.report(after, START + 120)
    await becomes(lambda: values(rig, ID), [*wanted, after])
    assert (await rig.one(CHANNEL, id=ID))["unit"] == new


@pytest.mark.parametrize(
    ("old", "before", "new", "after", "wanted"),
    [
        ("W", 100, "kW", [1.5, 1.6], [0.1, 1.5, 1.6]),
        ("W", 0, "kW", [1.5, 1.6], [0, 1.5, 1.6]),
        ("F", 32, "C", [15, 16], [0, 15, 16]),
        ("Wh", 12500, "kWh", [12600, 13], [12.5, 12.6, 13]),
        ("C", 20, "F", [21, 71.6], [68, 69.8, 71.6]),
    ],
)
async def test_a_report_that_is_still_in_the_old_unit_is_told_from_a_jump(
    network, old, before, new, after, wanted
):
    sensor = sensor_with(before, units=old)
    _, rig = await network(Node(serial=A, sensors=[sensor]))
    assert await values(rig, ID) == [before]

    sensor.units = new
    for minute, value in enumerate(after, 1):
        sensor.report(value, START + 60 * minute)

    await becomes(lambda: values(rig, ID), wanted)


async def test_a_change_of_unit_is_not_misled_by_points_that_are_misdated_or_deleted(network):
    sensor = sensor_with(20, 999)
    sensor.report(21, START + YEAR)
    _, rig = await network(Node(serial=A, sensors=[sensor]), settings={"cache_seconds": 0.1})
    assert await values(rig, ID) == [20, 999, 21]
    await rig.one(DELETE, id=ID, **{"from": iso(START + 60), "to": iso(START + 61)})

    sensor.units = "F"
    await becomes(lambda: values(rig, ID), [68, 69.8])
    sensor.report(70, START + 120)

    await becomes(lambda: values(rig, ID), [68, 70, 69.8])


async def test_a_replica_that_knows_the_old_unit_learns_the_new_one(postgres, run, gateway):
    sensor = sensor_with(20)
    plant = await run(EpiSensorSimulator([Node(serial=A, sensors=[sensor])]))
    quick = await gateway({"plant": plant}, server={"database": postgres})
    slow = await gateway({"plant": source(plant, poll_seconds=600)}, server={"database": postgres})
    assert await values(quick, ID) == await values(slow, ID) == [20]

    sensor.units = "F"
    sensor.report(71.6, START + 60)

    await becomes(
        lambda: history(slow, ID), ([(START, 68), (START + 60, 71.6)], (START + 60, 71.6))
    )


async def test_a_sensor_may_go_back_and_forth_between_kinds_of_unit(network):
    sensor = sensor_with(20)
    _, rig = await network(Node(serial=A, sensors=[sensor]), settings={"cache_seconds": 0.1})

    for sensor.units, wanted in [("C", [20]), ("kWh", [])] * 2:
        await becomes(lambda: values(rig, ID), wanted)


async def test_a_point_from_the_future_does_not_hide_what_its_node_reports_next(
    network, skip_ahead
):
    ahead, battery = sensor_with(20), sensor_with(3100, id=4096, units="mV")
    ahead.report(21, START + YEAR)
    plant, rig = await network(Node(serial=A, sensors=[ahead, battery]))
    await polled(plant, 5)

    battery.report(2000, START + 60)
    skip_ahead(31)

    await becomes(lambda: alert_kinds(rig), ["LOW_BATTERY"])


async def test_half_of_an_odd_number_of_nodes_is_a_large_loss(network):
    plant, rig = await network(*(Node(serial=serial(n)) for n in range(9)))
    assert await rig.one(COUNT) == {"totalCount": 9}

    plant.unlisted = set(map(serial, range(4)))

    await warns_of(rig, "it lists 5 of its 9")


async def test_readings_that_measure_something_else_are_kept_apart(network):
    sensor = sensor_with(20)
    _, rig = await network(Node(serial=A, sensors=[sensor]))
    assert await values(rig, ID) == [20]

    sensor.units = "kWh"
    sensor.report(900, START + 60)

    await becomes(lambda: values(rig, ID), [900])
    former = (await warnings(rig)).rpartition(" ")[2]
    assert (await values(rig, former), (await rig.one(CHANNEL, id=former))["unit"]) == ([20], "C")


async def test_a_value_that_is_no_number_costs_that_value_alone(network):
    sensor = sensor_with(1, 2, math.nan)
    _, rig = await network(Node(serial=A, sensors=[sensor]))

    assert await history(rig, ID) == ([(START, 1), (START + 60, 2)], (START + 60, 2))
    assert (await rig.one(CHANNEL, id=ID))["__typename"] == "Sensor"
    sensor.report(3, START + 180)
    await becomes(lambda: values(rig, ID), [1, 2, 3])


async def test_a_history_outlives_its_device(database, network):
    nodes = Node(serial=A, sensors=[sensor_with(1, 2)]), Node(serial=B)
    plant, rig = await network(*nodes, server={"database": database})
    assert await values(rig, ID) == [1, 2]

    del plant.nodes[A]
    await rig.restart()

    found = await rig.one(CHANNEL, id=ID)
    assert (found["__typename"], found["unit"]) == ("FormerChannel", "C")
    assert "Temperature" in found["name"]
    assert await history(rig, ID) == ([(START, 1), (START + 60, 2)], (START + 60, 2))
    assert await rig.one(CHANNEL, id=sensor_id(A, 999)) is None


@pytest.mark.parametrize("lost", [10, 20])
async def test_a_much_shorter_list_is_believed_only_once_it_has_lasted(network, skip_ahead, lost):
    plant, rig = await network(*(Node(serial=serial(n), online=False) for n in range(20)))
    await becomes(lambda: alert_kinds(rig), ["DEVICE_OFFLINE"] * 20)

    plant.unlisted = set(map(serial, range(lost)))
    await warns_of(rig, f"it lists {20 - lost} of its 20")
    assert await rig.one(COUNT) == {"totalCount": 20}
    await rig.restart()
    await polled(plant, 5)
    plant.unlisted = set()
    await becomes(lambda: warnings(rig), "")
    assert await alert_kinds(rig, "CLEARED") == []

    plant.unlisted = set(map(serial, range(lost)))
    await warns_of(rig, "will be believed")
    skip_ahead(601)
    await becomes(lambda: alert_kinds(rig), ["DEVICE_OFFLINE"] * (20 - lost))
    assert await rig.one(COUNT) == {"totalCount": 20 - lost}


async def test_a_zone_is_believed_only_if_the_gateways_clock_shows_its_time(network):
    plant = EpiSensorSimulator([Node(serial=A, sensors=[sensor_with(1)])])
    plant.zone_name, plant.views.zone = "EST", timezone(timedelta(hours=-4))
    _, rig = await network(plant=plant)

    assert (await history(rig, ID))[0] == [(START, 1)]
    assert 'does not show the time of its zone "EST"' in await warnings(rig)


async def test_a_gateway_without_versioned_addresses_is_asked_at_the_plain_ones(network):
    plant = EpiSensorSimulator([Node(serial=A)])
    plant.has_versions = False
    await network(plant=plant)

    assert (await network.end(await network.set_interval(5)))["status"] == "SUCCEEDED"
    assert plant.count("/v1/", "POST") == 0
    assert plant.count("/v1/") <= 2


async def test_a_gateway_that_answers_a_versioned_address_with_its_web_page_is_served(network):
    plant = EpiSensorSimulator([Node(serial=A)])
    plant.misbehave(Fault(path="/v1/", times=None, status=200, body="<html>Sign in</html>"))
    _, rig = await network(plant=plant)

    assert await rig.one(COUNT) == {"totalCount": 1}


async def test_a_command_goes_before_a_crowd_of_reads(network):
    nodes = [Node(serial=serial(n), sensors=[Sensor(id=350), Sensor(id=358)]) for n in range(100)]
    plant = EpiSensorSimulator(nodes)
    plant.misbehave(Fault(path="/data", times=None, delay=0.3))
    _, rig = await network(plant=plant, settings={"poll_seconds": 5})
    everything = "{ sensorNodes(first: 100) { nodes { sensors { readings { totalCount } } } } }"
    dashboard = asyncio.ensure_future(rig.post(everything))
    await eventually(lambda: plant.count("/data") > 4)

    change = f'sensorUpdate(sensorIds: ["{ID}"], changes: {{reportingIntervalMinutes: 5}})'
    await rig.start(f"mutation {{ {change} {{ {PAYLOAD} }} }}")
    before = plant.count("/data")
    await eventually(lambda: posts(plant))

    assert plant.count("/data") - before < 50, "of the 200 that wait"
    plant.behave()
    assert "errors" not in await dashboard


async def test_history_is_copied_over_all_connections_and_a_report_on_its_beat_needs_no_call(
    network,
):
    sensors = [sensor_with(1, id=350 + n, interval=1) for n in range(12)]
    plant = EpiSensorSimulator([Node(serial=A, sensors=sensors)])
    plant.misbehave(Fault(path="/data", times=3, delay=3600))
    _, rig = await network(plant=plant, settings={"max_concurrency": 4, "timeout_seconds": 60})
    await eventually(lambda: plant.count("/data") >= 12)  # Though three calls hang.
    await rig.restart()
    ids = [sensor_id(A, sensor.id) for sensor in sensors]
    assert [await values(rig, id) for id in ids] == [[1]] * 12

    plant.misbehave(Fault(path="/data", times=None, status=500))
    async with rig.subscribe(FOLLOW, id=ids[-1]) as stream:
        sensors[-1].report(2, START + 60)
        assert point((await stream.next())["reading"]) == (START + 60, 2)


async def test_health_says_when_points_were_forgotten_before_they_were_copied(network):
    sensor = sensor_with(0)
    _, rig = await network(Node(serial=A, sensors=[sensor]))
    assert await values(rig, ID) == [0]

    for second in range(1, 200):
        sensor.report(second, START + second)

    await warns_of(rig, "before they were copied")


async def test_a_record_from_before_a_change_of_unit_does_not_take_the_history_back(database):
    async with database_at(database) as store:
        kept = History(store, Retention())
        for unit, seen_at, minute, value in [("C", 1, 0, 20), ("F", 3, 1, 70), ("C", 2, 0, 20)]:
            reading = Reading(datetime.fromtimestamp(START + 60 * minute, UTC), Decimal(value))
            about = {ID: Description("node", "T1", unit, seen_at)}
            await kept.record("plant", {ID: [reading]}, about=about)

        row = (await kept.rows([ID]))[ID]

    assert (row.unit, row.latest_exact) == ("F", "70")
