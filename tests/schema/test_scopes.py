"""Walks the schema, so that a new root field is covered without anyone thinking of it."""

import pytest

from tests.plant import CANCEL, RESOLVE, UPDATE, key, plant_of, sensor_ids
from tests.schema.documents import SCHEMA, document

SCOPES = ["read", "operate", "pay", "admin", "recharge", "delegate"]
BY_OPERATION = {"operationCancel", "operationResolve"}
NAMED = {"recharge": "pay"}


async def refusal(client, kind, text):
    if kind == "subscription":
        async with client.subscribe(text) as stream:
            return (await stream.message())["payload"][0]["extensions"]
    return (await client.post(text)).get("errors", [{}])[0].get("extensions")


@pytest.mark.parametrize("kind", ["query", "mutation", "subscription"])
async def test_every_root_field_refuses_a_key_with_all_the_other_scopes(gateway, kind):
    keys = {scope: key(f"no-{scope}", *(set(SCOPES) - {scope})) for scope in SCOPES}
    keys["recharge"]["scopes"].remove("pay")  # It allows a recharge too, and a refusal names it.
    rig = await gateway({}, api_keys=list(keys.values()))

    for name, field in getattr(SCHEMA, f"{kind}_type").fields.items():
        if name not in BY_OPERATION:
            scope = field.description.rsplit("`", 2)[1] if kind == "mutation" else "read"
            refused = await refusal(
                rig.using(keys[scope]["key"]), kind, document(kind, name, field)
            )
            assert refused == {"code": "FORBIDDEN", "scope": NAMED.get(scope, scope)}, name
            assert (scope == "read") == (kind != "mutation"), name


async def test_canceling_and_resolving_need_the_operations_own_scope(run, gateway):
    keys = [key("engineer", "read", "operate"), key("others", "read", "pay", "admin")]
    plant = await run(plant_of())
    rig = await gateway({"plant": plant}, api_keys=keys)
    engineer, others = (rig.using(one["key"]) for one in keys)
    ids = await sensor_ids(engineer)
    await plant.go_down()
    id = await engineer.start(UPDATE, ids=ids)

    for reply in (
        await others.post(CANCEL, id=id),
        await others.post(RESOLVE, id=id, carriedOut=True),
    ):
        assert reply["errors"][0]["extensions"] == {"code": "FORBIDDEN", "scope": "operate"}
    assert (await engineer.operation(id))["status"] == "QUEUED"


async def test_a_payload_leads_to_no_device_without_the_read_scope(run, gateway):
    keys = [key("viewer", "read"), key("actor", "operate")]
    rig = await gateway({"plant": await run(plant_of())}, api_keys=keys)
    viewer, actor = (rig.using(one["key"]) for one in keys)
    (node,) = (await viewer.one("{ sensorNodes { nodes { id } } }"))["nodes"]
    commands = """mutation($id: ID!) {
      sensorNodeSync(sensorNodeIds: [$id]) {
        operation { kind device { name } parts { nodes { target { id } } } }
      }
      deviceRename(deviceId: $id, name: "Hall") { device { name } }
      siteCreate(name: "Quay") { site { devices { totalCount } } }
    }"""

    reply = await actor.post(commands, id=node["id"])

    assert reply["data"] == {
        "sensorNodeSync": {
            "operation": {
                "kind": "sensorNodeSync",
                "device": None,
                "parts": {"nodes": [{"target": None}]},
            }
        },
        "deviceRename": {"device": None},
        "siteCreate": {"site": None},
    }
    assert reply["errors"][0]["extensions"].pop("operationIds").keys() == {"sensorNodeSync"}
    assert [error["extensions"] for error in reply["errors"]] == [
        {"code": "FORBIDDEN", "scope": "read"}
    ] * 4
    assert await viewer.one("{ sensorNodes { nodes { name } } }") == {"nodes": [{"name": "Hall"}]}


async def test_a_confined_key_meets_no_other_source(database, run, gateway):
    keys = [key("all", *SCOPES), key("east", *SCOPES, sources=["east"])]
    sources = {"east": await run(plant_of()), "west": await run(plant_of(2))}
    rig = await gateway(sources, api_keys=keys, server={"database": database})
    everyone, east = (rig.using(one["key"]) for one in keys)
    ours, theirs, _ = await sensor_ids(everyone)

    async with east.subscribe("subscription { operationEvents { operation { id } } }") as stream:
        hidden = [await everyone.start(UPDATE, ids=ids) for ids in ([theirs], [ours, theirs])]
        visible = await everyone.start(UPDATE, ids=[ours])
        assert await stream.next() == {"operation": {"id": visible}}

    assert await east.query(
        "{ sources { name } sensorNodes { totalCount } operations { nodes { id } } }"
    ) == {
        "sources": [{"name": "east"}],
        "sensorNodes": {"totalCount": 1},
        "operations": {"nodes": [{"id": visible}]},
    }
    for id in (theirs, *hidden):
        assert await east.one("query($id: ID!) { node(id: $id) { id } }", id=id) is None
    for payload in (await east.one(UPDATE, ids=[theirs]), await east.one(CANCEL, id=hidden[0])):
        assert [error["code"] for error in payload["userErrors"]] == ["NOT_FOUND"]
    named = await east.post('{ devices(filter: {source: "wes"}) { totalCount } }')
    assert named["errors"][0]["message"].endswith("Try: east.")
    async with east.subscribe(
        "subscription($ids: [ID!]!) { readings(channelIds: $ids) { cursor } }", ids=[theirs]
    ) as stream:
        assert (await stream.message())["payload"][0]["extensions"]["code"] == "NOT_FOUND"
