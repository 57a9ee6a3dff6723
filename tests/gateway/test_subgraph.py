"""/subgraph, as a router asks it. scripts/test-clients puts a real router in front."""

import pytest
from graphql import parse

from gateway.config import ConfigError
from gateway.config_file import read_config
from gateway.endpoint.websocket import PROTOCOL
from schema import build_schema
from schema.subgraph import build_subgraph
from tests.gateway.confinement.building import OURS, SECRETS, THEIRS, build, holder, token_for
from tests.harness import Stream
from tests.plant import UPDATE, key, plant_of, sensor_ids

ENTITIES = """query($wanted: [_Any!]!) {
  _entities(representations: $wanted) { __typename ... on IntertieNode { id } } }"""
SERVICE = "{ _service { sdl } }"


async def ask(client, query, **variables):
    body = {"query": query, "variables": variables}
    url = f"{client.url}/subgraph"
    async with client.session.post(url, json=body, headers=client.headers) as reply:
        return await reply.json()


def named(type_, id):
    return {"__typename": type_, "id": id}


def extensions(reply):
    return reply["errors"][0]["extensions"]


@pytest.mark.parametrize("compiled", [True, False])
async def test_entities_keep_their_places_and_are_confined(run, gateway, compiled):
    here = await build(run, gateway, compile_queries=compiled)
    fleet = await here.owner.query(
        """{ devices { nodes { __typename id vendorNumber channels { __typename id } } }
             operations(first: 100) { nodes { __typename id } }
             sites { nodes { __typename id } } }"""
    )
    devices = fleet["devices"]["nodes"]
    channels = [channel for device in devices for channel in device["channels"] or ()]
    others = [*fleet["operations"]["nodes"], *fleet["sites"]["nodes"]]
    everything = [named(one["__typename"], one["id"]) for one in (*devices, *channels, *others)]
    assert await ask(here.owner, ENTITIES, wanted=everything) == {"data": {"_entities": everything}}

    tenant = await token_for(here.owner, deviceIds=[here.ids[OURS["meter"]]])
    for confined in (holder(here.rig, "agent"), tenant):
        by_node = [
            await confined.one("query($id: ID!) { node(id: $id) { __typename id } }", id=one["id"])
            for one in everything
        ]
        assert await ask(confined, ENTITIES, wanted=everything) == {"data": {"_entities": by_node}}
        seen = {one["id"] for one in by_node if one}
        assert here.ids[OURS["meter"]] in seen
        assert seen.isdisjoint([*(here.ids[one] for one in THEIRS.values()), here.sites[1]])

    meter = here.ids[OURS["meter"]]
    kinds = ("Device", "Meter", "PrepaidMeter", "WaterMeter", "Channel", "Site")
    wanted = [*(named(kind, meter) for kind in kinds), named("Meter", "nonsense")]
    found = (await ask(here.owner, ENTITIES, wanted=wanted))["data"]["_entities"]
    assert found == [named("ElectricityMeter", meter)] * 3 + [None] * 4

    onward = """query($wanted: [_Any!]!) { _entities(representations: $wanted) {
      ... on PrepaidMeter { collector { meters { vendorNumber } } } } }"""
    reply = str(await ask(holder(here.rig, "agent"), onward, wanted=wanted[:1]))
    assert OURS["meter"] in reply
    assert [secret for secret in SECRETS if secret in reply] == []


async def test_scopes_and_limits_hold(run, gateway):
    keys = [key("reader", "read"), key("till", "pay"), key("other", "read", sources=["other"])]
    sources = {"plant": await run(plant_of()), "other": await run(plant_of())}
    rig = await gateway(sources, api_keys=keys, limits={"page_size": 1000, "answer_values": 1500})
    reader, till, other = (rig.using(one["key"]) for one in keys)
    (sensor,) = {*await sensor_ids(reader)} - {*await sensor_ids(other)}
    wanted = [named("Sensor", sensor)]

    assert (await ask(reader, ENTITIES, wanted=wanted))["data"]["_entities"] == wanted
    assert (await ask(other, ENTITIES, wanted=wanted))["data"]["_entities"] == [None]
    assert extensions(await ask(till, ENTITIES, wanted=wanted))["code"] == "FORBIDDEN"
    assert extensions(await ask(rig, SERVICE))["code"] == "UNAUTHENTICATED"
    assert extensions(await ask(reader, ENTITIES, wanted=wanted * 1001))["limit"] == "page_size"
    assert extensions(await ask(reader, ENTITIES, wanted=wanted * 1000))["limit"] == "answer_values"
    for wrong in ("text", {"id": sensor}, named("Sensor", 7), named("Source", sensor)):
        reply = await ask(reader, ENTITIES, wanted=[*wanted, wrong])
        assert extensions(reply)["code"] == "BAD_ARGUMENT"


async def test_a_source_that_fails_costs_only_its_own_entities(run, gateway):
    sources = {"plant": await run(plant_of()), "other": await run(plant_of())}
    nodes = await (await gateway(sources)).one("{ sensorNodes { nodes { __typename id } } }")
    refusing = sources["other"].source_table() | {"password": "wrong"}

    reply = await ask(await gateway(sources | {"other": refusing}), ENTITIES, wanted=nodes["nodes"])

    assert reply["data"]["_entities"] == [None, nodes["nodes"][1]]
    assert [(one["path"], one["extensions"]["source"]) for one in reply["errors"]] == [
        (["_entities", 0], "other")
    ]


async def test_the_allow_list_holds_for_a_router_too(gateway, tmp_path):
    (tmp_path / "router.graphql").write_text(ENTITIES)
    rig = await gateway({}, server={"allowed_operations": str(tmp_path / "router.graphql")})

    assert await ask(rig, ENTITIES, wanted=[]) == {"data": {"_entities": []}}
    assert extensions(await ask(rig, SERVICE))["code"] == "OPERATION_NOT_ALLOWED"


async def test_a_prefix_starts_every_name_and_only_in_the_subgraph(run, gateway):
    before = build_schema().as_str()
    rig = await gateway({"plant": await run(plant_of())}, server={"subgraph_prefix": "Acme"})
    (sensor,) = await sensor_ids(rig)

    types = parse((await ask(rig, SERVICE))["data"]["_service"]["sdl"]).definitions[1:]
    roots = [one for one in types if not one.name.value.startswith("Acme")]
    assert {one.name.value for one in roots} == {"Query", "Mutation", "Subscription"}
    assert {field.name.value[:4] for root in roots for field in root.fields} == {"acme"}
    assert build_schema().as_str() == before
    assert "_entities" not in before

    update = UPDATE.replace("sensorUpdate", "acmeSensorUpdate").replace("Command", "AcmeCommand")
    id = (await ask(rig, update, ids=[sensor]))["data"]["acmeSensorUpdate"]["operation"]["id"]
    wanted = [named("AcmeOperation", id), named("AcmeChannel", sensor)]
    reply = await ask(rig, ENTITIES.replace("Intertie", "Acme"), wanted=wanted)
    assert reply["data"]["_entities"] == [wanted[0], named("AcmeSensor", sensor)]

    stream = "subscription($id: ID!) { acmeOperation(id: $id) { __typename id } }"
    socket = await run(rig.session.ws_connect(f"{rig.url}/subgraph", protocols=[PROTOCOL]))
    await socket.send_json({"type": "connection_init"})
    payload = {"query": stream, "variables": {"id": id}}
    await socket.send_json({"type": "subscribe", "id": "1", "payload": payload})
    assert await socket.receive_json() == {"type": "connection_ack"}
    assert await Stream(socket).next() == wanted[0]


def test_the_names_that_many_graphs_have_are_left_to_them():
    schema = build_subgraph().schema._schema

    assert schema.type_map.keys().isdisjoint({"Node", "PageInfo", "UserError"})
    assert {"node", "intertieNode"} & schema.query_type.fields.keys() == {"intertieNode"}


def test_a_prefix_that_cannot_start_a_name_is_refused():
    with pytest.raises(ConfigError, match=r"subgraph_prefix.*capital"):
        read_config({"server": {"subgraph_prefix": "my-firm"}})
