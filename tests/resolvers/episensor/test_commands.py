import pytest

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor, product
from connectors.simulation import Fault
from tests.harness import PAYLOAD, eventually
from tests.resolvers.episensor.network import (
    GATEWAY,
    A,
    key,
    keys,
    node_id,
    posts,
    sensor_id,
    serial,
)

COMMANDS = {
    "CalibrationStart": ("startCalibration", "operate"),
    "CalibrationStop": ("stopCalibration", "operate"),
    "CalibrationDelete": ("deleteCalibration", "admin"),
    "OptOut": ("optOut", "admin"),
    "NeighboursRefresh": ("refreshNeighbourList", "operate"),
    "Sync": ("sync", "operate"),
    "FactoryReset": ("factoryReset", "admin"),
    "Restart": ("restart", "admin"),
    "DataLogErase": ("eraseDataLog", "admin"),
    "ExportEnable": ("exportAll", "operate"),
    "ExportDisable": ("exportNone", "operate"),
    "InjectionTestEnable": ("enableInjectionTest", "admin"),
    "InjectionTestDisable": ("disableInjectionTest", "admin"),
}


def to_node(verb, serial=A):
    return f'mutation {{ sensorNode{verb}(sensorNodeIds: ["{node_id(serial)}"]) {{ {PAYLOAD} }} }}'


def to_gateway(verb, arguments=""):
    call = f'sensorGateway{verb}(sensorGatewayId: "{GATEWAY}" {arguments})'
    return f"mutation {{ {call} {{ {PAYLOAD} }} }}"


def set_value(number, value):
    arguments = f'sensorId: "{sensor_id(A, number)}", value: {value}'
    return f"mutation {{ sensorValueSet({arguments}) {{ {PAYLOAD} }} }}"


def in_an_event(serial=A, **others):
    node = product("ZDR-10", serial, **others)
    node.sensor(26).report(1)
    return node


async def test_every_node_command_is_carried_out_once_and_says_whether_it_was_read_back(network):
    nodes = [in_an_event(serial(n)) for n in range(len(COMMANDS))]
    _, rig = await network(*nodes)
    ids = [await rig.start(to_node(verb, serial(n))) for n, verb in enumerate(COMMANDS)]
    for id, node, (command, _) in zip(ids, nodes, COMMANDS.values(), strict=True):
        result = (await network.end(id, "SUCCEEDED"))["result"]
        assert node.commands == [command]
        if command in ("optOut", "exportAll", "exportNone"):
            assert result["confirmed"]
        else:
            assert not result["confirmed"]
            assert "cannot be read back" in result["note"]


async def test_what_switches_erases_restarts_or_opens_the_network_needs_admin(network):
    _, rig = await network(in_an_event(asleep=True), api_keys=keys("operate", "admin"))
    documents = {to_node(verb): scope for verb, (_, scope) in COMMANDS.items()} | {
        set_value(359, 1): "admin",
        to_gateway("Rename", 'name: "a"'): "operate",
        to_gateway("DescriptionSet", 'description: "a"'): "operate",
        to_gateway("JoinAllow", "seconds: 5"): "admin",
        to_gateway("Restart"): "admin",
    }
    for document, scope in documents.items():
        other = rig.using(key("admin" if scope == "operate" else "operate"))
        assert (await other.post(document))["errors"][0]["extensions"]["scope"] == scope
        await rig.using(key(scope)).start(document)


async def test_a_value_that_history_could_not_average_is_refused(network):
    plant, rig = await network(in_an_event())
    (error,) = (await rig.one(set_value(26, 1e308)))["userErrors"]
    assert (error["code"], error["field"], posts(plant)) == ("INVALID", ["value"], [])


async def test_a_zdr_command_is_refused_for_another_product(network):
    plant, rig = await network(Node(serial=A))
    (error,) = (await rig.one(to_node("OptOut")))["userErrors"]
    assert (error["code"], error["field"]) == ("NOT_SUPPORTED", ["sensorNodeIds", "0"])
    assert posts(plant) == []


@pytest.mark.parametrize(("reports_again", "status"), [(True, "FAILED"), (False, "UNCERTAIN")])
async def test_an_opt_out_does_not_succeed_while_the_event_shows(network, reports_again, status):
    plant, rig = await network(node := in_an_event(ignores=True, asleep=True))
    id = await rig.start(to_node("OptOut"))
    await eventually(lambda: posts(plant))
    if reports_again:
        node.sensor(26).report(1)
    node.asleep = False

    done = await network.end(id)

    assert done["status"] == status
    assert done["result"]["values"] == [
        {"name": "eventStatus26", "wanted": 0, "reported": 1, "matches": False}
    ]


@pytest.mark.parametrize("fault", [{"drop": True, "act": True}, {"drop": True}, {"status": 500}])
async def test_a_command_whose_reply_is_lost_is_uncertain_and_never_resent(network, fault):
    plant, rig = await network(Node(serial=A))
    plant.misbehave(Fault(method="POST", **fault))
    id = await rig.start(to_node("Restart"))
    assert (await network.end(id))["status"] == "UNCERTAIN"

    await network.do(to_node("Sync"))

    assert (await rig.operation(id))["status"] == "UNCERTAIN"
    assert plant.count("/command/restart") == 1


@pytest.mark.parametrize(
    ("value", "act", "status"),
    [(1, True, "SUCCEEDED"), (1, False, "UNCERTAIN"), (0, True, "UNCERTAIN")],
)
async def test_after_a_lost_reply_only_a_changed_value_proves_a_switch(network, value, act, status):
    plant, _ = await network(product("ZDR-10", A))
    plant.misbehave(Fault(method="POST", drop=True, act=act))
    assert (await network.do(set_value(359, value)))["status"] == status
    assert posts(plant) == [{"sensor_value": value}]


async def test_a_failed_look_before_a_command_leaves_nothing_in_doubt(network):
    plant, _ = await network(Node(serial=A))
    await eventually(lambda: plant.count("/data"))
    plant.misbehave(Fault(path=A, method="GET", status=200, body="nonsense", times=2))
    assert (await network.do(to_node("Restart")))["status"] == "SUCCEEDED"
    assert plant.nodes[A].commands == ["restart"]


async def test_a_command_that_a_reboot_may_have_swallowed_is_uncertain(network):
    plant, rig = await network(Node(serial=A, asleep=True))
    id = await rig.start(to_node("DataLogErase"))
    await rig.reaches(id, "ACCEPTED")
    plant.reboot()
    assert "restarted" in (await network.end(id, "UNCERTAIN"))["error"]["message"]


async def test_a_value_is_set_and_read_back(network):
    await network(product("ZEM-61", A))
    done = await network.do(set_value(333, 150.25))
    assert (done["status"], done["result"]["confirmed"]) == ("SUCCEEDED", True)
    assert await network.read(sensor_id(A, 333), "latest { exact }") == {
        "latest": {"exact": "150.25"}
    }


async def test_a_value_that_does_not_show_in_reports_is_unconfirmed(network):
    await network(product("ZEM-61", A, ignores=True))
    result = (await network.do(set_value(333, 0)))["result"]
    assert (result["confirmed"], result["values"][0]["reported"]) == (False, 18200.5)


async def test_a_value_needs_a_sensor_that_has_reported_and_can_be_written(network):
    plant, rig = await network(
        Node(serial=A, sensors=[Sensor(id=1, value=None, writable=True), Sensor(id=2)])
    )
    (error,) = (await rig.one(set_value(1, 5)))["userErrors"]
    assert (error["code"], posts(plant)) == ("WRONG_STATE", [])
    assert (await network.do(set_value(2, 5)))["error"]["code"] == "REJECTED"


async def test_a_gateway_is_renamed_described_opened_and_closed(network):
    plant, rig = await network()
    status = "{ sensorGateways { nodes { name joinAllowed } } }"
    await rig.one(status)
    for document, shown in [
        (to_gateway("Rename", 'name: "North"'), {"name": "North", "joinAllowed": False}),
        (to_gateway("JoinAllow", "seconds: 600"), {"name": "North", "joinAllowed": True}),
        (to_gateway("JoinAllow", "seconds: 0"), {"name": "North", "joinAllowed": False}),
    ]:
        assert (await network.do(document))["result"]["confirmed"]
        assert (await rig.one(status))["nodes"] == [shown]
    done = await network.do(to_gateway("DescriptionSet", 'description: "Roof"'))
    assert (done["status"], done["result"]["confirmed"], plant.description) == (
        "SUCCEEDED",
        False,
        "Roof",
    )
    (error,) = (await rig.one(to_gateway("JoinAllow", "seconds: 65536")))["userErrors"]
    assert (error["field"], error["message"]) == (["seconds"], "seconds: must be from 0 to 65535.")
    assert (await rig.one(to_gateway("JoinAllow", "seconds: 65535")))["warnings"]


async def test_a_gateway_command_that_is_acknowledged_and_not_taken_fails(network):
    plant, _ = await network()
    plant.misbehave(Fault(method="POST", status=200))
    assert (await network.do(to_gateway("Rename", 'name: "North"')))["error"][
        "code"
    ] == "NOT_APPLIED"


async def test_a_restart_that_drops_the_connection_is_confirmed_by_the_new_start_time(network):
    plant, _ = await network(plant=EpiSensorSimulator(warm_up_seconds=0.3))
    done = await network.do(to_gateway("Restart"))
    assert (done["status"], done["result"]["confirmed"], plant.restarts) == ("SUCCEEDED", True, 1)


async def test_a_dropped_connection_alone_does_not_prove_a_restart(network):
    plant, _ = await network()
    plant.misbehave(Fault(method="POST", drop=True))
    assert (await network.do(to_gateway("Restart")))["status"] == "UNCERTAIN"
    assert posts(plant) == [{"command": "restart_hardware"}]
