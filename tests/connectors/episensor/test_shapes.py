"""The reply shapes of the manual, from a server that shares nothing with the simulator."""

import json

import pytest

from connectors.episensor.simulator import EpiSensorSimulator
from gateway.check import check_sources
from gateway.config_file import read_config
from tests.harness import QUICK
from tests.resolvers.episensor.network import REPORT, UPDATE, UPDATE_NODES, A, B, node_id, sensor_id
from tests.stub import Stub

NODE = f"/api/nodes/{A}"
STATUS = {
    "serial_number": "000D6F00BBBB0000",
    "name": "Boiler house",
    "status": "OK",
    "software_version": "V04.01.00.03",
    "current_time": "2021-07-02T10:00:00",
    "time_zone": "Europe/Paris",
    "start_time": "2021-07-01T08:30:00",
    "up_time": " 1 day, 1 hours, 30 minutes and 0 seconds",
    "logging_level": "WARN",
    "start_up_progress": "Started",
    "zap_connection": "SOCKET",
    "number_of_nodes": 2,
    "number_of_active_nodes": "1",
    "number_of_reporting_sensors": 9,
    "number_of_exporting_sensors": 3,
    "allow_join_enabled": False,
    "export_type": "CSV via FTP",
    "last_export": "2021-07-02T09:45:10",
    "export_interval": 15,
    "network_connection": "Ethernet",
    "internal_ip": "192.0.2.7",
    "external_ip": "203.0.113.7",
}
LISTED = {"serial_number": A, "product_code": "TES-32", "in_sync": True, "status": True}
NODES = [
    LISTED | {"name ": "Flue", "last_data_date": "2021-07-02T09:30:00", "firmware_version": 3.1},
    {"serial_number": B, "in-sync": False, "status": False, "export_enabled": True, "new": 1},
]
DETAIL = LISTED | {
    "description": "",
    "date_added": "2020-01-06T12:00:00",
    "last_communication_date": "2021-07-02T09:31:00",
    "has_power_amp": False,
    "temperature_properties": {"units_of_measure": "F"},
    "zdr_properties": {"event_sensor_id": "Line Frequency", "enter_event_value": "49650"},
    "sensor_list": [
        {"id": 350, "in_sync": True, "export_enabled": True, "reporting_enabled": True}
    ],
    "parent": {"name": "Mast", "serial_number": B, "in_sync": True, "status": True},
    "neighbour_list": [
        {
            "serial_number": B,
            "name": "Mast",
            "lqi": 240,
            "in_cost": 1,
            "out_cost": 2,
            "aging_periods": 6,
        }
    ],
    "child_list": [{"serial_number": "000D6F00BBBB00FF", "name": "Stray"}],
}
SENSOR = {
    "name": "Temperature T1",
    "id": 350,
    "units": "C",
    "export_enabled": True,
    "export_identifien": "flue",
    "in_sync": True,
    "last_data_date": "2021-07-02T09:30:00",
    "reporting_mode": "SNAP_TO_CLOCK",
    "reporting_interval": "30",
    "logging_mode": "ON",
    "reporting_delta": 0,
    "last_data_value": "61.50",
}
RELAY = {
    "id": 71,
    "in_sync": True,
    "reporting_mode": "NOVEL",
    "relay_state_properties": {"low_enter_event_value": 49},
}
POINT = {"period": "2021-07-02T09:30:00", "value": 61.5}
READING = {"at": "2021-07-02T07:30:00Z", "value": 61.5}
REPLIES = {
    "/api/status": STATUS,
    "/api/nodes": NODES,
    NODE: DETAIL,
    f"{NODE}/sensors": [SENSOR, RELAY],
    f"{NODE}/sensors/350": SENSOR,
    f"{NODE}/sensors/lastData": [{"id": 350, "lastData": POINT}, {"id": 71}],
    f"{NODE}/sensors/350/data": {"data": [POINT]},
    f"{NODE}/sensors/350/calibration/data": {"calibrationData": [POINT]},
}
HEALTH = "sources { health { message } }"


@pytest.fixture
def served(run, gateway):
    async def start(replies, **server):
        stub = await run(Stub(replies))
        table = {"vendor": "episensor", "url": stub.url, "username": "u", "password": "secret-word"}
        return stub, await gateway(
            {"plant": table | QUICK | {"settle_seconds": 0.1}}, server=server
        )

    return start


async def test_the_whole_status_is_read(served):
    _, rig = await served(REPLIES)
    expected = {
        "vendorNumber": "000D6F00BBBB0000",
        "name": "Boiler house",
        "online": True,
        "description": None,
        "vendorStatus": "OK",
        "softwareVersion": "V04.01.00.03",
        "currentTime": "2021-07-02T08:00:00Z",
        "timeZone": "Europe/Paris",
        "startedAt": "2021-07-01T06:30:00Z",
        "uptime": "1 day, 1 hours, 30 minutes and 0 seconds",
        "loggingLevel": "WARN",
        "startupProgress": "Started",
        "zapConnection": "SOCKET",
        "nodeCount": 2,
        "activeNodeCount": 1,
        "reportingSensorCount": 9,
        "exportingSensorCount": 3,
        "joinAllowed": False,
        "exportType": "CSV via FTP",
        "lastExportAt": "2021-07-02T07:45:10Z",
        "exportIntervalMinutes": 15,
        "networkConnection": "Ethernet",
        "internalIp": "192.0.2.7",
        "externalIp": "203.0.113.7",
    }
    assert await rig.one(f"{{ sensorGateways {{ nodes {{ {' '.join(expected)} }} }} }}") == {
        "nodes": [expected]
    }


EVERYTHING = """{ sensorNodes(first: 1) { totalCount nodes {
  name firmwareVersion lastDataAt description addedAt lastContactAt hasPowerAmplifier
  settings { temperatureUnit mbus { baud } demandResponse { trigger enterHz } }
  parent { node { name inSync online exportEnabled lastDataAt } }
  neighbours { name stale } children { name node { id } }
  lastReadings { reading { at value }
    sensor { recentReadings { at value } calibrationReadings { at value } } }
  sensors { name exportId reportingMode reportingIntervalMinutes reportingDelta loggingMode
    latest { at exact } relayThresholds { lowEnterHz } } } } }"""


async def test_nodes_and_sensors_are_read_with_their_typos_and_missing_keys(served):
    _, rig = await served(REPLIES)
    (node,) = (await rig.one(EVERYTHING))["nodes"]
    assert [list(sensor.values()) for sensor in node.pop("sensors")] == [
        [
            "Temperature T1",
            "flue",
            "SNAP_TO_CLOCK",
            30,
            0,
            "ON",
            {"at": READING["at"], "exact": "61.50"},
            None,
        ],
        ["Sensor 71", *[None] * 6, {"lowEnterHz": 49}],
    ]
    assert node == {
        "name": "Flue",
        "firmwareVersion": "3.1",
        "lastDataAt": READING["at"],
        "description": None,
        "addedAt": "2020-01-06T11:00:00Z",
        "lastContactAt": "2021-07-02T07:31:00Z",
        "hasPowerAmplifier": False,
        "settings": {
            "temperatureUnit": "FAHRENHEIT",
            "mbus": None,
            "demandResponse": {"trigger": "LINE_FREQUENCY", "enterHz": 49.65},
        },
        "parent": {
            "node": {
                "name": B,
                "inSync": False,
                "online": False,
                "exportEnabled": True,
                "lastDataAt": None,
            }
        },
        "neighbours": [{"name": "Mast", "stale": True}],
        "children": [{"name": "Stray", "node": None}],
        "lastReadings": [
            {
                "reading": READING,
                "sensor": {"recentReadings": [READING], "calibrationReadings": [READING]},
            }
        ],
    }


async def test_every_answer_survives_a_shared_cache(redis_url, served):
    stub, rig = await served(REPLIES, cache=redis_url)
    fresh = await rig.one(EVERYTHING)
    stub.replies = dict.fromkeys(REPLIES, "nonsense")
    await rig.restart()
    assert await rig.one(EVERYTHING) == fresh


async def test_odd_records_and_values_are_left_out_and_reported(served):
    sensors = [SENSOR | {"reporting_interval": "soon"}, {"name": "no id"}]
    _, rig = await served(REPLIES | {"/api/nodes": [LISTED, 7], f"{NODE}/sensors": sensors})
    found = await rig.one(
        "{ sensorNodes { nodes { sensors { number reportingIntervalMinutes } } } }"
    )
    assert found["nodes"] == [{"sensors": [{"number": 350, "reportingIntervalMinutes": None}]}]
    message = (await rig.one(f"{{ {HEALTH} }}"))[0]["health"]["message"]
    for words in ("node list (record 2", f"sensor list of {A} (record 2", "reporting_interval"):
        assert words in message


async def test_a_server_with_only_the_two_lists_is_usable(served):
    _, rig = await served({"/api/nodes": [LISTED], f"{NODE}/sensors": [SENSOR]})
    found = await rig.one("{ sensorNodes { nodes { lastReadings { reading { at } } } } }")
    assert found["nodes"] == [{"lastReadings": [{"reading": {"at": "2021-07-02T09:30:00Z"}}]}]
    assert "names no time zone" in (await rig.one(f"{{ {HEALTH} }}"))[0]["health"]["message"]


async def test_pages_in_another_envelope_are_followed(served):
    def page(request):
        return {
            "items": [NODES[int(request.query.get("page", 1)) - 1]],
            "meta": {"totalPages": "2"},
        }

    _, rig = await served(REPLIES | {"/api/nodes": page})
    assert await rig.one("{ sensorNodes { totalCount } }") == {"totalCount": 2}


async def test_a_refusal_in_the_body_of_a_200_fails(served):
    refusal = {"status": 400, "reason": "Bad Request", "message": "Read-only"}
    _, rig = await served(REPLIES | {f"POST {NODE}/sensors/350": refusal})
    id = await rig.start(UPDATE, ids=[sensor_id(A)], changes={"reportingIntervalMinutes": 5})
    assert "Read-only" in (await rig.reaches(id, "FAILED"))["error"]["message"]


@pytest.mark.parametrize(
    ("shown", "group", "confirmed"),
    [
        ({"meter_properties": {"ct_ratio": 2}}, "meter_properties", True),
        ({}, "zem_properties", False),
    ],
)
async def test_a_meter_setting_goes_where_the_node_shows_it(served, shown, group, confirmed):
    receipt = {"status": 200, "reason": "OK", "message": "Updated"}
    detail = LISTED | {"product_code": "ZEM-61"} | shown
    stub, rig = await served(REPLIES | {NODE: detail, f"POST {NODE}": receipt})
    id = await rig.start(UPDATE_NODES, ids=[node_id(A)], changes={"meter": {"ctRatio": 2}})
    assert (await rig.reaches(id, "SUCCEEDED", fields=REPORT))["result"]["confirmed"] is confirmed
    assert [json.loads(r.body) for r in stub.requests if r.method == "POST"] == [
        {group: {"ct_ratio": 2}}
    ]


async def test_check_tells_good_credentials_from_bad(run):
    table = (await run(EpiSensorSimulator())).source_table()
    config = read_config({"sources": {"a": table, "b": table | {"password": "mistyped"}}})
    (good, said), (bad, mend) = await check_sources(config)
    assert (good, bad) == (True, False)
    assert "software V04.01.00.03" in said
    assert "`password`" in mend


async def test_commas_too_many_or_too_few_are_read_as_the_manual_prints_them(served):
    def loosely(reply):
        return json.dumps(reply, indent=1).replace(",\n", "\n").replace("\n]", ",\n]")

    replies = REPLIES | {f"{NODE}/sensors": [SENSOR | {"name": 'a,] "b",}'}]}
    _, strict = await served(replies)
    _, loose = await served({path: loosely(reply) for path, reply in replies.items()})
    assert await loose.one(EVERYTHING) == await strict.one(EVERYTHING)
