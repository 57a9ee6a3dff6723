from functools import partial

from connectors.episensor.simulator import product
from tests.harness import eventually
from tests.resolvers.episensor.network import (
    UPDATE,
    UPDATE_NODES,
    A,
    B,
    key,
    keys,
    node_id,
    posts,
    sensor_id,
    serial,
)

METER = {"wiring": "FIVE_S", "ctRatio": 65535, "vtRatio": 3}
WIRE_METER = {"configuration": "FIVE_S", "ct_ratio": 65535, "vt_ratio": 3}
ANGLES = {"ctPhaseAngleMinutes": -21600, "vtPhaseAngleMinutes": 90}
WIRE_ANGLES = {"ct_phase_angle": -21600, "vt_phase_angle": 90}
EVENTS = {
    "autoExit": False,
    "minimumEventSeconds": 0,
    "resetSeconds": 45,
    "averagingCount": 100,
    "nominalFrequencyHz": 60,
}
WIRE_EVENTS = {
    "auto_exit_event": False,
    "minimum_event_time": 0,
    "event_reset_time": 45,
    "event_averaging_count": 100,
    "nominal_frequency": 60,
}
NODE_SETTINGS = [
    (
        "TES-32",
        {"temperatureUnit": "FAHRENHEIT"},
        {"temperature_properties": {"units_of_measure": "fahrenheit"}},
    ),
    ("RTO-20", {"radioPowerDbm": -43}, {"radio_power": -43}),
    ("ZEM-61", {"meter": METER | ANGLES}, {"zem_properties": WIRE_METER | WIRE_ANGLES}),
    (
        "ZHM-21",
        {"mbus": {"userInterfaceEnabled": True, "address": 0, "baud": 38400}},
        {
            "zhm21_properties": {
                "enable_user_interface": True,
                "config_mbus_device_address": 0,
                "config_mbus_device_baud": 38400,
            }
        },
    ),
    (
        "ZDR-10",
        {
            "meter": METER,
            "demandResponse": EVENTS | {"trigger": "NONE", "enterHz": 49.701, "exitHz": 49.85},
        },
        {
            "zdr_properties": WIRE_METER
            | WIRE_EVENTS
            | {"event_sensor_id": 0, "enter_event_value": 49701, "exit_event_value": 49850}
        },
    ),
    (
        "ZDR-16",
        {
            "meter": ANGLES | {"ctDirection": "A_REV_B_FWD_C_REV", "voltageOrder": "C_A_B"},
            "demandResponse": {
                "remotelyArmed": True,
                "preEventLogSeconds": 29,
                "frequencyAnalysis": "CURRENT_TO_CURRENT_PHASE_ANGLE",
            },
        },
        {
            "zdr_properties": WIRE_ANGLES
            | {
                "ct_direction": "A_REV_B_FWD_C_REV",
                "voltage_to_current_datapath": "C_A_B",
                "remotely_armed": True,
                "pre_event_log_time": 29,
                "frequency_analysis": "CURRENT_TO_CURRENT_PHASE_ANGLE",
            }
        },
    ),
]
MODES = (
    "OFF",
    "DELTA",
    "INTERVAL",
    "INTERVAL_AND_DELTA",
    "INTERVAL_OR_DELTA",
    "LIVE_STREAM",
    "SNAP_TO_CLOCK",
)
OUT_OF_RANGE = [
    (UPDATE, "reportingIntervalMinutes", (0, 1441), "from 1 to 1440"),
    (UPDATE, "reportingDelta", (0, -1), "greater than 0"),
    (UPDATE, "exportId", (" ",), "blank"),
    (UPDATE, "relayThresholds.lowEnterHz", (-1,), "from 0 to"),
    (UPDATE_NODES, "name", ("x" * 256, "a\0b"), "255 characters"),
    (UPDATE_NODES, "radioPowerDbm", (-44, 9), "from -43 to 8"),
    (UPDATE_NODES, "meter.ctRatio", (0, 65536), "from 1 to 65535"),
    (UPDATE_NODES, "meter.vtRatio", (0, 65536), "from 1 to 65535"),
    (UPDATE_NODES, "meter.ctPhaseAngleMinutes", (-21601, 21601), "from -21600 to 21600"),
    (UPDATE_NODES, "meter.vtPhaseAngleMinutes", (-21601, 21601), "from -21600 to 21600"),
    (UPDATE_NODES, "demandResponse.preEventLogSeconds", (0, 30), "from 1 to 29"),
    (UPDATE_NODES, "demandResponse.minimumEventSeconds", (-1, 65536), "from 0 to 65535"),
    (UPDATE_NODES, "demandResponse.resetSeconds", (-1, 65536), "from 0 to 65535"),
    (UPDATE_NODES, "demandResponse.averagingCount", (0, 101), "from 1 to 100"),
    (UPDATE_NODES, "demandResponse.nominalFrequencyHz", (55,), "one of 50, 60"),
    (UPDATE_NODES, "demandResponse.enterHz", (-1, 4294967.296), "from 0 to 4294967.295"),
    (UPDATE_NODES, "demandResponse.exitHz", (49.7001,), "3 decimal places"),
    (UPDATE_NODES, "mbus.address", (-1, 256), "from 0 to 255"),
    (UPDATE_NODES, "mbus.baud", (301,), "one of 0, 300, 600"),
]


def selection(changes):
    return " ".join(
        f"{name} {{ {selection(value)} }}" if isinstance(value, dict) else name
        for name, value in changes.items()
    )


def nested(path, value):
    group, _, name = path.rpartition(".")
    return {group: {name: value}} if group else {name: value}


async def test_every_node_setting_goes_out_as_the_manual_spells_it_and_reads_back(network):
    plant, _ = await network(
        *(product(code, serial(n)) for n, (code, *_) in enumerate(NODE_SETTINGS))
    )
    for n, (_, changes, wire) in enumerate(NODE_SETTINGS):
        id = node_id(serial(n))
        done = await network.do(UPDATE_NODES, ids=[id], changes=changes)
        assert (done["status"], done["result"]["confirmed"]) == ("SUCCEEDED", True), done
        assert posts(plant)[-1] == wire
        assert await network.read(id, f"settings {{ {selection(changes)} }}") == {
            "settings": changes
        }


async def test_a_node_takes_a_name_a_description_and_export_and_loses_the_description_again(
    network,
):
    await network(product("HTS-10", A))
    for description in ('<b>"Hall"</b> 温度', ""):
        changes = {"name": "Hall", "description": description, "exportEnabled": True}
        done = await network.do(UPDATE_NODES, ids=[node_id(A)], changes=changes)
        assert done["result"]["confirmed"]
        found = await network.read(node_id(A), selection(changes))
        assert found == changes | {"description": description or None}


async def test_a_name_that_was_taken_and_then_replaced_is_never_called_failed(network):
    plant, rig = await network(product("HTS-10", A, asleep=True))
    await network.left_uncertain(5)
    rename = partial(rig.start, UPDATE_NODES, ids=[node_id(A)])
    first = await network.until_uncertain(partial(rename, changes={"name": "One"}))
    second = await rename(changes={"name": "Two"})
    await rig.reaches(second, "ACCEPTED")

    plant.nodes[A].asleep = False

    async def judged():
        operation = await rig.operation(first)
        return "deadline" not in operation["error"]["message"] and operation["status"]

    assert await eventually(judged) == "UNCERTAIN"
    await network.end(second, "SUCCEEDED")


async def test_every_sensor_setting_and_mode_reads_back(network):
    plant, _ = await network(product("ZDR-16", A, sync_seconds=0.06))
    thresholds = {"highEnterHz": 50.5, "highExitHz": 50.25, "lowExitHz": 49.75, "lowEnterHz": 49.5}
    everything = {
        "reportingIntervalMinutes": 1440,
        "reportingDelta": 0.1,
        "exportEnabled": True,
        "exportId": "kiln",
        "relayThresholds": thresholds,
    }
    for changes in (everything, *({"reportingMode": mode} for mode in MODES)):
        done = await network.do(UPDATE, ids=[sensor_id(A, 71)], changes=changes)
        assert done["result"]["confirmed"], done
        assert await network.read(sensor_id(A, 71), selection(changes)) == changes
    assert plant.nodes[A].sensor(71).thresholds == {
        "high_enter_event_value": 50.5,
        "high_exit_event_value": 50.25,
        "low_exit_event_value": 49.75,
        "low_enter_event_value": 49.5,
    }


async def test_a_value_out_of_range_is_refused_with_its_field_and_its_range(network):
    plant, rig = await network(product("ZDR-16", A))
    for document, path, values, words in OUT_OF_RANGE:
        id = sensor_id(A, 71) if document == UPDATE else node_id(A)
        for value in values:
            (error,) = (await rig.one(document, ids=[id], changes=nested(path, value)))[
                "userErrors"
            ]
            assert (error["code"], error["field"]) == ("INVALID", ["changes", *path.split(".")])
            assert words in error["message"]
    (error,) = (await rig.one(UPDATE_NODES, ids=[node_id(A)], changes={"meter": {}}))["userErrors"]
    assert "at least one" in error["message"]
    assert await rig.one("{ operations { totalCount } }") == {"totalCount": 0}
    assert posts(plant) == []


async def test_a_setting_that_the_product_lacks_is_refused_by_name(network):
    lacking = [
        ("HTS-10", "temperatureUnit", "CELSIUS"),
        ("HTS-10", "radioPowerDbm", -20),
        ("TES-32", "meter.ctRatio", 2),
        ("ZEM-61", "meter.ctDirection", "A_FWD_B_FWD_C_FWD"),
        ("ZEM-61", "mbus.address", 2),
        ("ZDR-10", "demandResponse.remotelyArmed", True),
        ("ZDR-16", "demandResponse.enterHz", 49.5),
    ]
    plant, rig = await network(*(product(code, serial(n)) for n, (code, *_) in enumerate(lacking)))
    for n, (code, path, value) in enumerate(lacking):
        refused = await rig.one(UPDATE_NODES, ids=[node_id(serial(n))], changes=nested(path, value))
        (error,) = refused["userErrors"]
        assert error["code"] == "NOT_SUPPORTED"
        assert error["message"] == f"Node {serial(n)} ({code}) has no setting {path}."
    changes = {"relayThresholds": {"lowEnterHz": 49.5}}
    (error,) = (await rig.one(UPDATE, ids=[sensor_id(serial(0))], changes=changes))["userErrors"]
    assert error["field"] == ["changes", "relayThresholds", "lowEnterHz"]
    assert posts(plant) == []


async def test_what_could_not_be_checked_in_an_outage_is_checked_before_it_is_sent(network):
    plant, rig = await network(product("HTS-10", A))
    await plant.go_down()
    id = await rig.start(UPDATE_NODES, ids=[node_id(A)], changes={"mbus": {"address": 2}})
    await plant.go_up()
    assert (await network.end(id))["error"]["code"] == "NOT_SUPPORTED"
    assert posts(plant) == []


async def test_power_over_a_compliance_level_warns_only_with_an_amplifier(network):
    _, rig = await network(product("RTO-20", A), product("RTO-20", B, has_power_amp=False))

    async def warnings(serial, power):
        changes = {"radioPowerDbm": power}
        return " ".join(
            (await rig.one(UPDATE_NODES, ids=[node_id(serial)], changes=changes))["warnings"]
        )

    assert await warnings(A, -17) == await warnings(B, 8) == ""
    assert "European" in (text := await warnings(A, -7))
    assert "FCC" not in text
    assert "FCC" in await warnings(A, -6)


async def test_a_threshold_in_millihertz_gets_a_warning(network):
    _, rig = await network(product("ZDR-10", A))
    changes = {"demandResponse": {"enterHz": 49700}}
    (warning,) = (await rig.one(UPDATE_NODES, ids=[node_id(A)], changes=changes))["warnings"]
    assert "demandResponse.enterHz" in warning


async def test_each_field_of_one_input_needs_its_own_scope(network):
    everything = "read operate pay admin"
    lacking = {scope: everything.replace(f" {scope}", "") for scope in ("operate", "pay", "admin")}
    _, rig = await network(product("ZDR-16", A), api_keys=keys(everything, *lacking.values()))
    node = {"name": "Kiln", "meter": {"ctRatio": 2}, "demandResponse": {"remotelyArmed": True}}
    sensor = {"reportingIntervalMinutes": 5, "relayThresholds": {"lowEnterHz": 49.5}}
    for document, id, changes, scopes in [
        (UPDATE_NODES, node_id(A), node, ("operate", "pay", "admin")),
        (UPDATE, sensor_id(A, 71), sensor, ("operate", "admin")),
    ]:
        for scope, name in zip(scopes, changes, strict=True):
            client = rig.using(key(lacking[scope]))
            (error,) = (await client.post(document, ids=[id], changes=changes))["errors"]
            assert (error["extensions"]["code"], error["extensions"]["scope"]) == (
                "FORBIDDEN",
                scope,
            )
            others = {other: v for other, v in changes.items() if other != name}
            await client.start(document, ids=[id], changes=others)
    assert await rig.using(key(everything)).one("{ operations { totalCount } }") == {
        "totalCount": 5
    }
