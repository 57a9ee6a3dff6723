"""Searching and ordering devices, as names, accounts, balances and the register change."""

import json
import math
from base64 import urlsafe_b64decode
from decimal import Decimal
from functools import partial
from random import Random

import pytest

from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator, WaterMeter
from tests.gateway.confinement.building import OURS, build, now, token_for
from tests.harness import PAYLOAD, eventually, source
from tests.resolvers.tuoqiang.estate import CID, FLAT, LORA, MBUS, WORKSHOP, Estate, simulator

PAGE = """query($order: DeviceOrder, $filter: DeviceFilter, $first: Int, $after: String) {
  devices(orderBy: $order, filter: $filter, first: $first, after: $after) {
    totalCount nodes { vendorNumber } pageInfo { hasNextPage hasPreviousPage endCursor }
  }
}"""
RENAME = (
    "mutation($id: ID!, $name: String) { deviceRename(deviceId: $id, name: $name) { __typename } }"
)
READ = (
    f"mutation($ids: [ID!]!) {{ meterRead(meterIds: $ids, quantities: [BALANCE]) {{ {PAYLOAD} }} }}"
)


async def numbers(rig, order=None, first=2, **filter):
    """Through all pages."""
    found, after = [], None
    while True:
        page = await rig.one(PAGE, order=order, filter=filter or None, first=first, after=after)
        assert page["pageInfo"]["hasPreviousPage"] == bool(found)
        found += [one["vendorNumber"] for one in page["nodes"]]
        if not page["pageInfo"]["hasNextPage"]:
            assert page["totalCount"] == len(found)
            return found
        after = page["pageInfo"]["endCursor"]


async def test_orders_and_searches_follow_every_change(database, estate):
    here = await estate(database=database)
    rig, by_default = here.rig, [CID, FLAT, WORKSHOP, LORA, MBUS]
    assert await numbers(rig) == await numbers(rig, "LOWEST_BALANCE_FIRST") == by_default
    assert await numbers(rig, "NUMBER") == [LORA, FLAT, WORKSHOP, MBUS, CID]
    assert await numbers(rig, "NAME", search="flat") == await numbers(rig, search="4711") == []

    for address, name in ((FLAT, "flat 10"), (MBUS, "Flat 2"), (WORKSHOP, "Flat 9, cellar")):
        await rig.one(RENAME, id=here.ids[address], name=name)
    await here.adopt(number="904711")
    assert await numbers(rig, "NAME", search="FLAT") == [MBUS, WORKSHOP, FLAT]
    assert await numbers(rig, search="4711 flat") == [FLAT]
    await rig.one(RENAME, id=here.ids[WORKSHOP], name=None)
    assert await numbers(rig, "NAME", search="flat") == [MBUS, FLAT]

    here.vendor.meter(WORKSHOP).balance = Decimal(-3)
    for address in (FLAT, WORKSHOP, LORA):
        await here.read("BALANCE", address)
    assert await numbers(rig, "LOWEST_BALANCE_FIRST") == [WORKSHOP, LORA, FLAT, CID, MBUS]
    assert await numbers(rig, "HIGHEST_BALANCE_FIRST") == [FLAT, LORA, WORKSHOP, CID, MBUS]
    here.vendor.meter(FLAT).balance = Decimal(-4)
    await here.read("BALANCE")
    assert await numbers(rig, "LOWEST_BALANCE_FIRST", medium="ELECTRICITY") == [FLAT, WORKSHOP]

    await here.finish("meterRemove(meterIds: [METER])", WORKSHOP)
    assert await numbers(rig, "LOWEST_BALANCE_FIRST") == [FLAT, LORA, CID, MBUS]
    assert await numbers(rig, search="cellar") == []


async def test_a_list_of_several_blocks_agrees_with_a_plain_look_at_each_meter(estate):
    random = Random(1)
    meters = [
        (partial(WaterMeter, lora=True) if number % 7 == 0 else ElectricityMeter)(
            address=f"{number:012}", balance=Decimal(random.randrange(-5, 40))
        )
        for number in (1, *random.sample(range(2, 5000), 200))
    ]
    collectors = [Collector(f"{one:011}", meters[one::60]) for one in range(60)]
    here = await estate(TuoqiangSimulator(collectors), callbacks=True)
    await here.adopt(number="1")
    await numbers(here.rig, "LOWEST_BALANCE_FIRST", 500)
    assert await here.status(await here.rig.start(READ, ids=list(here.ids.values()))) == "SUCCEEDED"

    names = {meter.address: f"{('Quay', 'Mill')[n % 2]} {n}" for n, meter in enumerate(meters[:14])}
    for address, name in names.items():
        await here.rig.one(RENAME, id=here.ids[address], name=name)
    await here.rig.restart()
    assert len(await numbers(here.rig, first=9, search="quay")) == 7
    await here.rig.one(RENAME, id=here.ids[FLAT], name="Millstone")
    names[FLAT] = "Millstone"

    meters.sort(key=lambda meter: (meter.balance, meter.family, meter.address))
    for search in ("000000", "0001", "12", "7 3", "000000 no", "quay", "ill 1", "stone"):
        texts = {
            one.address: f"{one.address} {names.get(one.address, '')}".lower() for one in meters
        }
        wanted = [one for one, text in texts.items() if all(w in text for w in search.split())]
        found = await numbers(here.rig, "LOWEST_BALANCE_FIRST", 70, search=search)
        assert [number for number in found if len(number) == 12] == wanted


@pytest.mark.parametrize("order", [None, "NAME", "HIGHEST_BALANCE_FIRST"])
async def test_a_cursor_serves_only_its_own_order(estate, order):
    rig = (await estate()).rig
    page = await rig.one(PAGE, order="LOWEST_BALANCE_FIRST", first=1)
    answer = await rig.post(PAGE, order=order, after=page["pageInfo"]["endCursor"])

    assert [error["extensions"]["code"] for error in answer["errors"]] == ["BAD_CURSOR"]


async def test_a_replica_follows_anothers_accounts_and_balances(postgres, run, gateway):
    vendor = await run(simulator())
    sources = {"prepaid": source(vendor)}
    rigs = [await gateway(sources, callbacks=True, server={"database": postgres}) for _ in "ab"]
    here = await Estate(rigs[0], vendor).list_meters()
    assert await numbers(rigs[1], "LOWEST_BALANCE_FIRST", search="4711") == []
    await here.adopt(WORKSHOP, "904711")
    await here.read("BALANCE", LORA)

    async def it_knows():
        lowest, *_ = await numbers(rigs[1], "LOWEST_BALANCE_FIRST", 9)
        return (lowest, await numbers(rigs[1], search="4711")) == (LORA, [WORKSHOP])

    await eventually(it_knows)


async def test_the_order_gives_a_tenant_no_balance_from_before_moving_in(run, gateway):
    here = await build(run, gateway)
    own = [here.ids[number] for number in OURS.values()]
    document = "{ meters(orderBy: LOWEST_BALANCE_FIRST, first: 1) { pageInfo { endCursor } } }"

    async def amount_in_cursor(**fence):
        page = await (await token_for(here.owner, deviceIds=own, **fence)).one(document)
        return float(
            json.loads(b"[%s]" % urlsafe_b64decode(page["pageInfo"]["endCursor"] + "=="))[1]
        )

    assert await amount_in_cursor() < math.inf == await amount_in_cursor(since=now())


async def test_a_long_register_that_is_read_again_shows_each_change(run, gateway):
    meters = [ElectricityMeter(address=f"{number:012}") for number in range(3500)]
    vendor = await run(TuoqiangSimulator([Collector(CID, meters), Collector("01000000002")]))
    rig = await gateway({"prepaid": source(vendor, cache_seconds=0.1)})
    document = """{ meters(first: 2) {
      totalCount nodes { id fetchedAt ... on PrepaidMeter { collector { vendorNumber } } }
    } }"""
    before = await rig.one(document)

    async def shows(test):
        return test(now := await rig.one(document)) and now

    await eventually(partial(shows, lambda now: now["nodes"] != before["nodes"]))
    vendor.move(FLAT, "01000000002")
    del vendor.collectors[CID].meters["ele", WORKSHOP]
    after = await eventually(partial(shows, lambda now: now["totalCount"] == 3499))

    assert [one["id"] for one in after["nodes"]] == [one["id"] for one in before["nodes"]]
    assert [one["collector"]["vendorNumber"] for one in after["nodes"]] == [CID, "01000000002"]
