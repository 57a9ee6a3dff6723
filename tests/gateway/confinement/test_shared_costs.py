"""A tenant cannot use up what everyone shares: a vendor's patience, and the gateway's own time."""

import asyncio
from itertools import product

from connectors.mts.simulator import Meter, MtsSimulator
from connectors.toa4.simulator import Toa4Simulator
from resolvers.base.ids import make_id
from tests.gateway.confinement.building import token_for
from tests.harness import source
from tests.resolvers.consumption.meters import NODES, plant
from tests.resolvers.mts import desk
from tests.resolvers.test_sites import CREATE
from tests.resolvers.toa4.lab import item, sample

LISTS = {
    "oilSamples(filter: {%s})": "id equipment { id }",
    "oilResults(filter: {%s})": "sampledOn equipment { id }",
    "equipment(matching: {%s})": "id",
}
CALM = {"cache_seconds": 600, "poll_seconds": 600}


async def devices(rig):
    listed = await rig.one("{ devices { nodes { id vendorNumber } } }")
    return {one["vendorNumber"]: one["id"] for one in listed["nodes"]}


async def test_a_tenants_filters_find_what_toa4_would_and_cost_it_no_call(run, gateway):
    samples = [sample(f"202{n}-01-01", norm_used="N", ordernum=f"O{n}") for n in (3, 4)]
    units = {"T1": "North", "T2": "South", "T3": "North"}
    lab = await run(Toa4Simulator(item(n, *samples, substn_name=at) for n, at in units.items()))
    rig = await gateway({"lab": source(lab, **CALM)})
    ids = await devices(rig)
    tenant = await token_for(rig, deviceIds=[ids["T1"], ids["T2"]])
    filters = ['substation: "n*"', 'equipmentNumber: "T2"', 'equipmentNumber: "T3"', 'owner: "x"']
    asked = [
        f"{call % one} {{ nodes {{ {LISTS[call]} }} }}" for call, one in product(LISTS, filters)
    ]
    asked += [
        f"oilSamples(filter: {{{one}}}) {{ nodes {{ id equipment {{ id }} }} }}"
        for one in ('sampledAfter: "2023-06-01"', 'orderNumber: "o3"', 'tank: "none"')
    ]

    async def answers(client):
        return [(await client.one(f"{{ {one} }}"))["nodes"] for one in asked]

    await rig.query("{ oilSamples { totalCount } oilResults { totalCount } }")
    calls = len(lab.calls)
    own = await answers(tenant)
    for only_toa4_knows in (
        'oilSamples(filter: {changedSince: "2024-01-01T00:00:00Z"})',
        'oilResults(filter: {asOf: "2023-06-01"})',
    ):
        (error,) = (await tenant.post(f"{{ {only_toa4_knows} {{ totalCount }} }}"))["errors"]
        assert error["extensions"]["code"] == "FORBIDDEN"
    assert len(lab.calls) == calls
    everyones = await answers(rig)
    assert own == [[one for one in found if ids["T3"] not in str(one)] for found in everyones]
    assert sum(map(len, own)) == 12

    (owner, _) = (await tenant.one("{ equipment { nodes { tanks { report { url } } } } }"))["nodes"]

    async def opened():
        async with rig.session.get(owner["tanks"][0]["report"]["url"]) as reply:
            return (await reply.read())[:4]

    calls = len(lab.calls)
    assert {*await asyncio.gather(opened(), opened()), await opened()} == {b"%PDF"}
    assert len(lab.calls) == calls + 1


async def test_a_tenant_cannot_have_mts_asked_about_others_test_numbers(run, gateway):
    lines = ["07700900001", "07700900002"]
    vendor = await run(MtsSimulator(Meter(address=line) for line in lines))
    for line in lines:
        vendor.finish(desk.elsewhere(vendor, line))
    rig = await gateway({"tests": source(vendor, **CALM)})
    tenant = await token_for(rig, deviceIds=[(await devices(rig))[lines[0]]])
    listed = (await rig.one("{ meterTests { nodes { number remoteAddress } } }"))["nodes"]
    ours, theirs = (next(one["number"] for one in listed if at in one.values()) for at in lines)

    async def found(number):
        both = """query($number: String!, $id: ID!) {
          meterTest(source: "tests", number: $number) { id } node(id: $id) { id } }"""
        id = make_id("MeterTest", "tests", number)
        return [bool(one) for one in (await tenant.query(both, number=number, id=id)).values()]

    assert await found(ours) == [True, True]
    calls = len(vendor.calls)
    for number in (theirs, "77", "78", "x"):
        assert await found(number) == [False, False]
    assert len(vendor.calls) == calls


async def test_a_token_pays_for_a_few_values_that_are_very_long(gateway):
    rig = await gateway(
        {}, limits={"requests_per_second_per_token": 0.01, "request_burst_per_token": 30}
    )
    tenant = await token_for(rig, siteIds=[(await rig.one(CREATE, name="Quay"))["site"]["id"]])
    query = "{ _service { " + " ".join(f"a{n}: sdl" for n in range(60)) + " } }"

    async def status():
        address = f"{rig.url}/subgraph"
        async with rig.session.post(
            address, json={"query": query}, headers=tenant.headers
        ) as reply:
            return reply.status

    assert [await status(), await status()] == [200, 429]


async def test_a_tenants_opening_states_are_read_from_its_own_nodes_alone(run, gateway):
    rig = await gateway({"plant": await run(plant(5))})
    tenant = await token_for(rig, deviceIds=[NODES[1], NODES[3]])
    sync = "subscription($after: String) { inSync(after: $after) { cursor sensorNode { id } } }"

    async with tenant.subscribe(sync) as stream:
        opening = [await stream.next(), await stream.next()]
    assert [one["sensorNode"]["id"] for one in opening] == [NODES[1], NODES[3]]
    # A cursor counts the states before it, and those of the neighbours' nodes are not among them.
    assert [(await rig.running.hub.log.place_of(one["cursor"]))[1] for one in opening] == [1, 0]
    async with tenant.subscribe(sync, after=opening[0]["cursor"]) as stream:
        assert await stream.next() == opening[1]
