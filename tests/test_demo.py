"""The whole product, as a new user meets it: a real process, and a client that we did not write."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

import pytest
from gql import Client, GraphQLRequest
from gql.transport.aiohttp import AIOHTTPTransport
from gql.transport.aiohttp_websockets import AIOHTTPWebsocketsTransport

from gateway.demo import demo
from resolvers.base.ids import make_id, read_id
from tests import harness
from tests.process import started

EVERYTHING = """{
  meters { nodes { name } unavailable { name } }
  collectors { nodes { name meters { name } } unavailable { name } }
  sensorNodes(filter: {online: true}) {
    nodes { id inSync sensors { id name latest { at value } } } unavailable { name }
  }
  meterTests { nodes { number outcome } unavailable { name } }
  oilSamples { nodes { sampledOn equipment { name } gases { h2 { value } } } unavailable { name } }
}"""
UPDATE = """mutation($id: ID!) {
  sensorUpdate(sensorIds: [$id], changes: {reportingIntervalMinutes: 11}) { operation { id } }
}"""
IN_SYNC = "subscription($id: ID!) { inSync(sensorNodeIds: [$id]) { inSync sensor { id } } }"
OPERATION = "subscription($id: ID!) { operation(id: $id) { status } }"
OF_EVERY_KIND = """{
  alertRules { nodes { __typename id } }
  sources { __typename id }
  sites { nodes { __typename id } }
  devices(first: 1000) { nodes { __typename id channels { __typename id } } }
  meterTests(first: 1) { nodes { __typename id } }
  oilSamples(first: 1) { nodes { __typename id tank { __typename id } } }
}"""
NODE = "query($id: ID!) { node(id: $id) { __typename id } }"


def request(text, **variables):
    return GraphQLRequest(text, variable_values=variables)


async def over_sse(session, url, text, **variables):
    body, accept = {"query": text, "variables": variables}, {"Accept": "text/event-stream"}
    async with session.post(url, json=body, headers=accept) as reply:
        lines = (await reply.text()).splitlines()
    return [json.loads(line[5:])["data"] for line in lines if line.startswith("data: {")]


async def test_one_query_spans_the_vendors_and_a_change_is_watched_to_its_end(run, session):
    url = (await run(started("demo", "--port", 0))).url + "/graphql"
    http = await run(
        Client(
            transport=AIOHTTPTransport(url), fetch_schema_from_transport=True, execute_timeout=60
        )
    )
    socket = await run(
        Client(transport=AIOHTTPWebsocketsTransport(url, subprotocols=["graphql-transport-ws"]))
    )

    fleet = await http.execute(request(EVERYTHING))
    assert {
        name: (bool(page["nodes"]), page["unavailable"]) for name, page in fleet.items()
    } == dict.fromkeys(fleet, (True, []))

    node = next(node for node in fleet["sensorNodes"]["nodes"] if node["inSync"])
    syncing = socket.subscribe(request(IN_SYNC, id=node["id"]))
    flags = [(await anext(syncing))["inSync"]["inSync"]]
    id = (await http.execute(request(UPDATE, id=node["sensors"][0]["id"])))["sensorUpdate"][
        "operation"
    ]["id"]
    by_sse = asyncio.create_task(over_sse(session, url, OPERATION, id=id))
    statuses = [
        event["operation"]["status"] async for event in socket.subscribe(request(OPERATION, id=id))
    ]
    while len(flags) < 3:
        if (event := (await anext(syncing))["inSync"])["sensor"] is None:
            flags.append(event["inSync"])
    await syncing.aclose()

    assert flags == [True, False, True]
    assert statuses[-2:] == ["ACCEPTED", "SUCCEEDED"]
    assert (await by_sse)[-1] == {"operation": {"status": "SUCCEEDED"}}


def nodes_in(value):
    if isinstance(value, dict):
        if "id" in value:
            yield value["__typename"], value["id"]
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from nodes_in(item)


@pytest.fixture
async def client(run, session):
    return harness.Client((await run(demo(0))).url, session)


async def test_the_demos_rule_fires_for_one_cold_store(client):
    broken = "{ alerts(filter: {kinds: RULE_BROKEN}) { nodes { rule { name } device { name } } } }"

    async def found():
        return (await client.one(broken))["nodes"]

    assert await harness.eventually(found) == [
        {"rule": {"name": "Cold store too warm"}, "device": {"name": "Cold store 2"}}
    ]


async def test_every_kind_of_node_is_found_by_its_id_and_a_mangled_id_finds_nothing(client):
    examples = dict(nodes_in(await client.query(OF_EVERY_KIND)))
    implementers = await client.one('{ __type(name: "Node") { possibleTypes { name } } }')
    assert examples.keys() == {type["name"] for type in implementers["possibleTypes"]} - {
        "Operation",
        "Alert",
        "FormerChannel",
    }

    for kind, id in examples.items():
        assert await client.one(NODE, id=id) == {"__typename": kind, "id": id}
        name, source, key = read_id(id)
        mangled = [(*key, "x"), *(("../é?" * 3,) * size for size in range(1, 7))]
        for wrong in (
            id[:-2],
            id + "A",
            make_id(name, "nowhere", *key),
            *(make_id(name, source, *one) for one in mangled),
        ):
            assert await client.one(NODE, id=wrong) is None, (kind, read_id(wrong))


USE = """query($months: PeriodsInput!, $days: PeriodsInput!) {
  sites { nodes {
    id timeZone
    months: consumption(measure: ACTIVE_ENERGY_IMPORT, periods: $months) { value coverage }
    total: consumption(measure: ACTIVE_ENERGY_IMPORT, periods: $days) { value }
    devices { nodes {
      channels { inSiteTotals }
      consumption(measure: ACTIVE_ENERGY_IMPORT, periods: $days) { value }
    } }
  } }
}"""


async def test_the_sites_are_there_from_the_first_answer_with_13_months_of_use(
    run, session, unused_tcp_port
):
    starting = asyncio.create_task(run(demo(unused_tcp_port)))
    await asyncio.sleep(0)  # By now it listens.
    client = harness.Client(f"http://127.0.0.1:{unused_tcp_port}", session)
    today = datetime.now(UTC).date()
    months = {"from": str(today - timedelta(395)), "to": str(today - timedelta(4)), "by": "MONTH"}
    days = months | {"from": str(today - timedelta(30)), "by": "DAY"}
    sites = (await client.one(USE, months=months, days=days))["nodes"]
    await starting
    assert sites[0]["id"] == make_id("Site", "", "dafa1ad32c5cc97b")
    for site in sites:
        assert site["timeZone"] == "Europe/London"
        assert {(month["value"] > 0, month["coverage"]) for month in site["months"]} == {(True, 1)}
        sub_meters = [
            [day["value"] for day in device["consumption"]]
            for device in site["devices"]["nodes"]
            if not all(channel["inSiteTotals"] for channel in device["channels"])
        ]
        for total, *parts in zip(site["total"], *sub_meters, strict=True):
            assert 0 < sum(parts) < total["value"]
