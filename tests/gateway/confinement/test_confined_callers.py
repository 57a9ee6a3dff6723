"""Counts, commands, streams and errors of confined callers, and the tokens that a backend makes."""

import json
import time
from functools import partial

from graphql import get_named_type

from connectors.simulation import Fault
from connectors.store.tables import operations
from connectors.toa4.simulator import Toa4Simulator
from resolvers.base.ids import key_in
from schema import build_schema
from tests.gateway.confinement.building import (
    DISCONNECT,
    KEYS,
    OURS,
    THEIRS,
    TOKEN,
    build,
    holder,
    iso,
    token_for,
)
from tests.harness import PAYLOAD, eventually
from tests.plant import key, plant_of
from tests.resolvers.consumption.meters import COUNTERS, NODES, give, plant
from tests.resolvers.test_sites import CREATE, MOVE
from tests.resolvers.toa4.lab import item
from tests.resolvers.tuoqiang.estate import CANCEL, CID, Estate, refusal, simulator
from tests.resolvers.watching import becomes

COUNTED = (
    "devices meters sites sensorNodes equipment oilSamples meterTests alerts recharges operations"
)
EVENTS = """subscription($after: String) {
  operationEvents(filter: {includeParts: true}, after: $after) {
    operation { device { vendorNumber } } } }"""
SYNC = "subscription { inSync { sensorNode { vendorNumber } } }"
NAMES = "{ devices { nodes { vendorNumber } } }"


def code_of(reply):
    return reply["errors"][0]["extensions"]["code"]


async def numbers(client):
    return {one["vendorNumber"] for one in (await client.one(NAMES))["nodes"]}


async def test_counts_totals_and_commands_are_of_the_callers_own_devices(database, run, gateway):
    here = await build(run, gateway, database=database)
    agent, ours, theirs = (
        holder(here.rig, "agent"),
        *(here.ids[one["meter"]] for one in (OURS, THEIRS)),
    )

    counts = await agent.query(
        "{" + " ".join(f"{name}(first: 0) {{ totalCount }}" for name in COUNTED.split()) + "}"
    )
    # Its operations are the payment and the read after it: the others were for both meters.
    assert [one["totalCount"] for one in counts.values()] == [5, 2, 1, 1, 1, 1, 2, 4, 1, 2]
    assert await agent.one("{ recharges { totals { amount } } }") == {
        "totals": [{"amount": "1.00"}]
    }

    paged = """query($after: String) { collectors { nodes {
      pagedMeters(first: 1, after: $after) { totalCount nodes { id } pageInfo { endCursor } }
    } } }"""

    async def page(client, **given):
        return (await client.one(paged, **given))["nodes"][0]["pagedMeters"]

    own, first = await page(agent), await page(here.owner)
    second = await page(here.owner, after=first["pageInfo"]["endCursor"])
    assert [(one["totalCount"], one["nodes"]) for one in (own, first, second)] == [
        (1, [{"id": ours}]),
        (2, [{"id": ours}]),
        (2, [{"id": theirs}]),
    ]

    assert refusal(await agent.one(DISCONNECT, ids=[theirs]))[0] == "NOT_FOUND"
    assert (await agent.reaches(await agent.start(DISCONNECT, ids=[ours])))["status"] == "SUCCEEDED"
    assert here.vendors["prepaid"].meter(THEIRS["meter"]).switched_off is False
    neighbours = await here.owner.start(DISCONNECT, ids=[theirs])
    assert refusal(await agent.one(CANCEL, id=neighbours))[0] == "NOT_FOUND"
    assert (await agent.one(MOVE, ids=[theirs], site=here.sites[0]))["userErrors"]
    assert (await agent.one(MOVE, ids=[ours], site=here.sites[1]))["userErrors"]
    for call in (
        f'collectorRemove(collectorIds: ["{here.ids[CID]}"])',
        'oilSamplesAnalyze(source: "lab")',
        'siteCreate(name: "Mine")',
    ):
        assert code_of(await agent.post(f"mutation {{ {call} {{ __typename }} }}")) == "FORBIDDEN"
    async with agent.session.get(f"{agent.url}/metrics", headers=agent.headers) as reply:
        assert reply.status == 403


def test_a_mutation_is_open_to_the_confined_only_if_it_has_been_thought_about():
    others = {
        name
        for name, field in build_schema()._schema.mutation_type.fields.items()
        if field.extensions["confinement"].is_open
        and get_named_type(field.type).name != "OperationPayload"
    }

    assert others == {
        *("siteTimeZoneSet", "deviceMove", "deviceRename", "meterAccountAdopt"),
        *("readingsDelete", "readingsImport", "channelUpdate", "accessTokenCreate"),
        *("alertAcknowledge", "alertRuleCreate", "alertRuleUpdate", "alertRuleDelete"),
    }


async def test_streams_carry_only_the_callers_own_and_follow_a_device_between_sites(run, gateway):
    here = await build(run, gateway)
    agent, ours, theirs = (
        holder(here.rig, "agent"),
        *(here.ids[one["meter"]] for one in (OURS, THEIRS)),
    )
    tenant = await token_for(here.owner, siteIds=[here.sites[1]])

    async def next_device(stream):
        return (await stream.next())["operation"]["device"]["vendorNumber"]

    async with agent.subscribe(SYNC) as stream:
        assert (await stream.next())["sensorNode"]["vendorNumber"] == OURS["node"]
    async with agent.subscribe(EVENTS) as mine, tenant.subscribe(EVENTS) as other:
        await here.owner.start(DISCONNECT, ids=[theirs, ours])
        assert [await next_device(mine), await next_device(other)] == [
            OURS["meter"],
            THEIRS["meter"],
        ]
    await here.estate.finish("meterReconnect(meterIds: [METER])")
    await here.estate.finish("meterReconnect(meterIds: [METER])", THEIRS["meter"])
    async with agent.subscribe(EVENTS) as stream:
        await here.owner.one(MOVE, ids=[ours], site=here.sites[1])
        await here.owner.one(MOVE, ids=[theirs], site=here.sites[0])
        await here.owner.reaches(await here.owner.start(DISCONNECT, ids=[ours]))
        await here.owner.start(DISCONNECT, ids=[theirs])
        assert await next_device(stream) == THEIRS["meter"]


async def test_an_operation_that_names_no_device_or_has_lost_its_parts_is_nobodys(run, gateway):
    vendor = await run(simulator())
    rig = await gateway({"prepaid": vendor, "lab": await run(Toa4Simulator([item("T1")]))})
    listed = await rig.one("{ devices { nodes { id } } }")
    tenant = await token_for(rig, deviceIds=[one["id"] for one in listed["nodes"]])
    meters = list((await Estate(rig, vendor).list_meters()).ids.values())
    start = await rig.one("{ eventCursor }")
    analysis = f'mutation {{ oilSamplesAnalyze(source: "lab") {{ {PAYLOAD} }} }}'
    ids = [await rig.start(analysis)]
    ids += [await rig.start(DISCONNECT, ids=meters[:2]) for _ in range(2)]
    for id in ids:
        await rig.reaches(id)
    async with rig.running.hub.database.write() as transaction:  # As pruning does, piece by piece.
        parts = operations.c.parent_key == key_in(ids[1], "Operation")
        await transaction.connection.execute(operations.delete().where(parts))

    async def seen_by(client):
        both = "query($id: ID!) { operation(id: $id) { id } node(id: $id) { id } }"
        found = [[*map(bool, (await client.query(both, id=id)).values())] for id in ids]
        listed = await client.one("{ operations(filter: {scheduled: false}) { nodes { id } } }")
        return [[*one, {"id": id} in listed["nodes"]] for id, one in zip(ids, found, strict=True)]

    assert await seen_by(rig) == [[True] * 3] * 3
    assert await seen_by(tenant) == [[False] * 3, [False] * 3, [True] * 3]
    events = "subscription($after: String) { operationEvents(after: $after) { operation { id } } }"
    async with tenant.subscribe(events, after=start) as stream:
        assert await stream.next() == {"operation": {"id": ids[2]}}


async def test_a_new_alert_about_the_last_tenants_reading_is_hidden(database, run, gateway):
    rig = await gateway({"plant": await run(plant(2))}, server={"database": database})
    moved_in = int(time.time()) - 60
    tenant = await token_for(rig, deviceIds=NODES[:2], since=iso(moved_in))
    await give(rig, COUNTERS[0], {moved_in - 1: 4242})
    await give(rig, COUNTERS[1], {moved_in: 17})
    start = await rig.one("{ eventCursor }")
    create = "mutation($rule: AlertRuleInput!) { alertRuleCreate(rule: $rule) { rule { id } } }"
    for id in COUNTERS[:2]:
        await rig.one(create, rule={"name": "High", "channelIds": [id], "above": 1})
    asked = """{ alerts { totalCount nodes { message } }
      devices { nodes { openAlerts { message } } } }"""

    assert str(await rig.query(asked)).count("4242") == 2
    seen = await tenant.query(asked)
    assert (seen["alerts"]["totalCount"], "4242" in str(seen)) == (1, False)
    events = "subscription($after: String) { alerts(after: $after) { alert { message } } }"
    async with tenant.subscribe(events, after=start) as stream:
        assert "17" in (await stream.next())["alert"]["message"]


async def test_a_vendors_words_reach_no_confined_caller(run, gateway):
    here = await build(run, gateway)
    agent, words = (
        holder(here.rig, "agent"),
        json.dumps({"status": "error", "message": f"No answer from {THEIRS['node']}"}),
    )
    here.vendors["plant"].misbehave(Fault(path=OURS["node"], times=None, status=400, body=words))
    here.vendors["prepaid"].move(THEIRS["meter"], (await add_collector(here)), stays_listed=True)
    await here.rig.restart()
    asked = "{ sensorNodes { nodes { description } } meters { totalCount } }"
    health = "{ sources { health { message warnings } } }"

    assert THEIRS["node"] in str(await here.owner.post(asked))
    assert THEIRS["meter"] in str(await here.owner.one(health))
    reply = await agent.post(asked)
    assert (code_of(reply), THEIRS["node"] in str(reply)) == ("SOURCE_REJECTED", False)
    assert THEIRS["meter"] not in str(await agent.one(health))


async def test_nor_do_its_words_about_a_request_that_a_neighbours_command_shared(
    run, gateway, skip_ahead
):
    vendor = await run(simulator())
    rig = await gateway({"prepaid": vendor})
    ids = list((await Estate(rig, vendor).list_meters()).ids.values())[:2]
    tenant = await token_for(rig, deviceIds=ids[:1])
    said = "{ operations(filter: {includeParts: true}) { nodes { waitReason error { message } } } }"

    words = json.dumps({"status": "SYSTEM_ERROR", "error_msg": "Hush"})
    vendor.misbehave(Fault(path="ele_control", times=None, status=200, body=words))

    async def all_have(field):
        return all("Hush" in str(one[field]) for one in (await rig.one(said))["nodes"][:2])

    await rig.start(DISCONNECT.replace("$ids)", "$ids, options: {expiresInSeconds: 60})"), ids=ids)
    for field in ("waitReason", "error"):
        await eventually(partial(all_have, field))
        (own,) = (await tenant.one(said))["nodes"]
        assert ("the request to it failed" in str(own[field]), "Hush" in str(own)) == (True, False)
        skip_ahead(61)


async def add_collector(here):
    add = (
        f'mutation {{ collectorAdd(source: "prepaid", numbers: ["01000000002"]) {{ {PAYLOAD} }} }}'
    )
    await here.owner.reaches(await here.owner.start(add))
    return "01000000002"


async def test_a_token_reads_no_more_than_its_maker_and_ends_with_its_key(postgres, run, gateway):
    here = await build(run, gateway, database=postgres)
    replica = await gateway(here.vendors, api_keys=KEYS, server={"database": postgres})
    agent, ours = holder(here.rig, "agent"), here.ids[OURS["meter"]]
    tenant = await token_for(agent, deviceIds=[ours])

    assert await numbers(replica.using(tenant.key)) == {OURS["meter"]}
    assert await tenant.one("{ caller { name scopes } }") == {
        "name": "agent/flat 1",
        "scopes": ["READ"],
    }
    for document, given in ((DISCONNECT, {"ids": [ours]}), (TOKEN, {"grant": {"name": "x"}})):
        assert code_of(await tenant.post(document, **given)) == "FORBIDDEN"
    assert code_of(await tenant.using(tenant.key[:-2] + "AA").post(NAMES)) == "UNAUTHENTICATED"
    for grant, code in [
        ({"siteIds": [here.sites[1]]}, "NOT_FOUND"),
        ({"deviceIds": [here.ids[THEIRS["meter"]]]}, "NOT_FOUND"),
        ({"siteIds": []}, "INVALID"),
        ({"deviceIds": [ours], "expiresInSeconds": 86401}, "INVALID"),
        ({"deviceIds": [ours] * 101}, "TOO_LARGE"),
    ]:
        made = await agent.one(TOKEN, grant={"name": "x"} | grant)
        assert (made["token"], made["userErrors"][0]["code"]) == (None, code)

    await here.owner.one(MOVE, ids=[ours], site=here.sites[1])
    await becomes(lambda: numbers(replica.using(tenant.key)), set())
    here.rig.document["api_keys"] = [KEYS[0], KEYS[1] | {"key": "a-new-key-under-the-old-name"}]
    await here.rig.restart()
    assert code_of(await tenant.post(NAMES)) == "UNAUTHENTICATED"


async def test_a_token_expires_and_one_from_an_open_gateway_ends_when_that_gets_keys(
    run, gateway, skip_ahead
):
    rig = await gateway({"plant": await run(plant_of())})
    site = (await rig.one(CREATE, name="Quay"))["site"]["id"]
    brief, long = (
        await token_for(rig, siteIds=[site]),
        await token_for(rig, siteIds=[site], expiresInSeconds=3600),
    )
    assert await numbers(brief) == set()
    assert code_of(await brief.using(brief.key[:-4]).post(NAMES)) == "UNAUTHENTICATED"

    began = time.time()
    skip_ahead(901)
    assert "expired" in str(await brief.post(NAMES))
    assert (await numbers(long), time.time() < began + 3600) == (set(), True)
    rig.document["api_keys"] = KEYS
    await rig.restart()
    assert code_of(await long.post(NAMES)) == "UNAUTHENTICATED"


async def test_a_till_can_recharge_and_do_nothing_else_that_pay_can(run, gateway):
    vendor = await run(simulator())
    rig = await gateway({"prepaid": vendor}, api_keys=[*KEYS, key("till", "read", "recharge")])
    owner, till = [
        await Estate(holder(rig, name), vendor).list_meters() for name in ("owner", "till")
    ]
    await owner.adopt()

    id = await till.recharge("5")
    assert await till.status(id) == "SUCCEEDED"
    meter = next(iter(till.ids.values()))
    for call in (
        f'meterCtRatioSet(meterIds: ["{meter}"], ratio: 2)',
        f'operationCancel(id: "{id}")',
        f'meterAccountAdopt(meterId: "{meter}", rechargeCount: 1)',
    ):
        assert (
            code_of(await till.rig.post(f"mutation {{ {call} {{ __typename }} }}")) == "FORBIDDEN"
        )
