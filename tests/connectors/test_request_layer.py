import asyncio
import math
import ssl

import pytest
import trustme
from aiohttp import web

from connectors.episensor import EpiSensorSettings
from connectors.errors import ConnectionLost
from connectors.request import Request
from connectors.simulation import Fault
from connectors.transport import Transport, not_after
from tests.harness import eventually, source
from tests.plant import NODES, plant_of, sensor_ids, serial
from tests.stub import Stub

HEALTH = "{ sources { health { reachable code message warnings } } }"
SENSORS = "{ sensorNodes { nodes { source { name } sensors { number } } } }"
STATUS = {"serial_number": serial(255), "time_zone": "UTC", "software_version": "V04.01.00.03"}
NODE = {"serial_number": serial(1), "in_sync": True, "status": True}
PASSWORD = "a-password-to-keep"


def table(stub, **settings):
    return {
        "vendor": "episensor",
        "url": stub.url,
        "username": "Administrator",
        "password": PASSWORD,
        **settings,
    }


def stub_of(nodes, **options):
    return Stub(
        {"/api/status": STATUS, "/api/nodes": nodes, f"/api/nodes/{serial(1)}/sensors": []},
        **options,
    )


async def health_when(rig, wanted):
    async def found():
        health = (await rig.one(HEALTH))[0]["health"]
        return wanted(health) and health

    return await eventually(found)


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"status": 500}, "SOURCE_FAULT"),
        ({"status": 401}, "SOURCE_ACCESS_DENIED"),
        ({"status": 200, "body": "<html>Sign in</html>"}, "SOURCE_BAD_REPLY"),
        ({"status": 200, "body": '"okay"'}, "SOURCE_BAD_REPLY"),
        ({"status": 200, "body": "[" * 100_000}, "SOURCE_BAD_REPLY"),
        ({"drop": True}, "SOURCE_UNREACHABLE"),
        ({"delay": 30}, "SOURCE_TIMEOUT"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_failing_vendor_costs_only_its_own_fields(run, gateway, fault, code):
    sick, well = await run(plant_of()), await run(plant_of())
    sick.misbehave(Fault(path="/sensors", times=None, **fault))
    rig = await gateway({"sick": source(sick, timeout_seconds=2, poll_seconds=60), "well": well})

    reply = await rig.post(SENSORS)

    assert reply["data"]["sensorNodes"]["nodes"] == [
        {"source": {"name": "sick"}, "sensors": None},
        {"source": {"name": "well"}, "sensors": [{"number": 350}]},
    ]
    (error,) = reply["errors"]
    assert error["extensions"] == {"code": code, "source": "sick"}
    assert '"sick"' in error["message"]


async def test_the_gateway_is_ready_with_a_vendor_down_and_lists_name_it(run, gateway):
    down, well = await run(plant_of()), await run(plant_of())
    await down.go_down()
    rig = await gateway({"down": down, "well": well})

    async with rig.session.get(f"{rig.url}/readyz") as reply:
        assert reply.status == 200
    listed = await rig.one(NODES)
    assert (len(listed["nodes"]), listed["unavailable"]) == (1, [{"name": "down"}])
    assert (await health_when(rig, lambda health: health["reachable"] is False))[
        "code"
    ] == "SOURCE_UNREACHABLE"

    await down.go_up()
    await health_when(rig, lambda health: health["reachable"])


async def test_a_read_survives_a_dropped_connection_and_a_passing_fault(run, gateway):
    plant = await run(plant_of())
    plant.misbehave(Fault(path="/sensors", drop=True))
    plant.misbehave(Fault(path="/sensors", status=503))
    rig = await gateway({"plant": plant})

    assert len(await sensor_ids(rig)) == 1


async def test_a_hung_vendor_is_left_alone_and_its_last_good_answer_is_served(run, gateway):
    plant = await run(plant_of(40))
    rig = await gateway(
        {"plant": source(plant, timeout_seconds=1, cache_seconds=0, poll_seconds=60)}
    )
    ids = await eventually(lambda: sensor_ids(rig))
    fetched_at = (await rig.one(NODES))["nodes"][0]["fetchedAt"]
    plant.misbehave(Fault(delay=60, times=None))
    plant.calls.clear()

    answers = await asyncio.gather(*(sensor_ids(rig) for _ in range(20)))
    listed = await rig.one(NODES)

    assert answers == [ids] * 20
    assert (listed["nodes"][0]["fetchedAt"], listed["unavailable"]) == (
        fetched_at,
        [{"name": "plant"}],
    )
    assert plant.count() < 20


async def test_identical_cold_queries_share_one_call_even_when_the_first_leaves(run, gateway):
    plant = await run(plant_of())
    plant.misbehave(Fault(path="/sensors", delay=1.5))
    rig = await gateway({"plant": source(plant, poll_seconds=60)})
    first = asyncio.create_task(sensor_ids(rig))
    await eventually(lambda: plant.count("/sensors"))

    others = asyncio.gather(*(sensor_ids(rig) for _ in range(99)))
    first.cancel()

    assert [len(ids) for ids in await others] == [1] * 99
    assert [call.path for call in plant.calls].count(f"/api/v1/nodes/{serial(0)}/sensors") == 1


async def test_no_more_calls_run_at_once_than_the_source_allows(run, gateway):
    plant = await run(plant_of(10))
    plant.misbehave(Fault(path="/sensors", delay=60, times=None))
    rig = await gateway({"plant": source(plant, max_concurrency=3, timeout_seconds=60)})
    query = asyncio.create_task(rig.post(SENSORS))

    await eventually(lambda: plant.count("/sensors") >= 3)
    for _ in range(20):
        await rig.one(HEALTH)
    query.cancel()

    assert plant.count("/sensors") == 3


async def test_an_odd_record_is_left_out_and_reported(run, gateway):
    rig = await gateway({"plant": table(await run(stub_of([{"name": "no serial"}, NODE, 7])))})

    assert len((await rig.one(NODES))["nodes"]) == 1
    health = await health_when(rig, lambda health: health["warnings"])
    assert "2 left out of its node list (record 1, serial_number" in health["message"]


async def test_text_that_cannot_be_stored_is_marked_and_the_rest_is_kept(run, gateway):
    name = "a\0b \ud83d c \U0001f600 \\u0000"
    rig = await gateway({"plant": table(await run(stub_of([NODE | {"name": name}])))})

    assert (await rig.one(NODES))["nodes"][0]["name"] == "a\ufffdb \ufffd c \U0001f600 \\u0000"


async def test_a_redirect_is_not_followed(run, gateway):
    elsewhere = await run(stub_of([NODE]))
    stub = await run(
        stub_of(
            lambda _: web.Response(status=307, headers={"Location": f"{elsewhere.url}/api/nodes"})
        )
    )
    rig = await gateway({"plant": table(stub)})

    assert (await rig.one(NODES))["unavailable"] == [{"name": "plant"}]
    assert elsewhere.requests == []


async def test_a_secret_that_the_vendor_echoes_is_hidden(run, gateway, capsys):
    def echo(request):
        return web.json_response(
            {"message": f"{PASSWORD} in {request.headers['Authorization']}"}, status=500
        )

    stub = await run(Stub({"/api/status": echo, "/api/nodes": echo}))
    rig = await gateway({"plant": table(stub)})

    health = await health_when(rig, lambda health: health["reachable"] is False)

    shown = health["message"] + "".join(capsys.readouterr())
    assert "[hidden] in" in health["message"]
    assert PASSWORD not in shown
    assert stub.requests[0].headers["Authorization"].split()[1] not in shown


async def test_a_reply_over_the_limit_is_refused(run, gateway):
    stub = await run(stub_of([NODE]))
    stub.replies[f"/api/nodes/{serial(1)}/sensors"] = "[" + " " * 5000 + "]"
    rig = await gateway({"plant": table(stub)}, limits={"vendor_reply_bytes": 4000})

    (error,) = (await rig.post(SENSORS))["errors"]

    assert error["message"] == 'Source "plant": its reply is over 4000 bytes'


async def test_a_private_authority_is_trusted_only_through_ca_file(run, gateway, tmp_path):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    stub = await run(stub_of([NODE], tls=tls))
    rig = await gateway(
        {"a-stranger": table(stub), "trusted": table(stub, ca_file=str(tmp_path / "ca.pem"))}
    )

    listed = await rig.one(NODES)

    assert (len(listed["nodes"]), listed["unavailable"]) == (1, [{"name": "a-stranger"}])
    assert "set `ca_file`" in (await health_when(rig, lambda health: health["message"]))["message"]


@pytest.mark.parametrize("body", [None, {"reporting_interval": 1}])
async def test_a_write_whose_lease_ends_while_it_connects_never_leaves(run, body):
    plant = await run(plant_of())
    settings = EpiSensorSettings(url=plant.url, username="Administrator", password=PASSWORD)
    write = Request(method="POST", path="/api/command", json=body, repeatable=False)
    held = iter([True])

    async with Transport("plant", settings) as transport:
        with not_after(math.inf, lambda: next(held, False)), pytest.raises(ConnectionLost):
            await transport.call(write, lambda reply: reply.status)
        await transport.call(write, lambda reply: reply.status)

    assert plant.count(method="POST") == 1
