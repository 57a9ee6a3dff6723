"""The list of payments, and its totals."""

from datetime import UTC, datetime

import pytest

from connectors.tuoqiang.simulator import Mishap
from resolvers.base.ids import make_id
from tests.harness import eventually
from tests.plant import key
from tests.resolvers.tuoqiang.estate import (
    ACCOUNT,
    FLAT,
    RESOLVE,
    WORKSHOP,
    Estate,
    simulator,
)

LIST = """query($filter: RechargeFilter, $first: Int, $after: String) {
  recharges(filter: $filter, first: $first, after: $after) {
    totalCount pageInfo { endCursor }
    totals { status amount currency paymentCount contradictedCount }
    nodes {
      amount status meter { vendorNumber } meterNumber accountNumber idempotencyKey creditedAt
    }
  }
}"""
SITE = "mutation($name: String!) { siteCreate(name: $name) { site { id } } }"
MOVE = (
    "mutation($id: ID!, $site: ID) { deviceMove(deviceIds: [$id], siteId: $site) { __typename } }"
)


async def amounts(client, **filter):
    return [one["amount"] for one in (await client.one(LIST, filter=filter))["nodes"]]


async def test_a_month_is_listed_and_totalled_to_the_cent(database, estate):
    here = await estate(database=database)
    await here.adopt(WORKSHOP)
    await here.read("BALANCE")
    for amount in ("0.10", "0.20"):
        await here.status(await here.recharge(amount, key=amount))
    middle = datetime.now(UTC).isoformat()
    here.vendor.meter(WORKSHOP).mishaps.append(Mishap.REFUSED)
    await here.status(await here.recharge("9999.99", WORKSHOP, key="refused"))
    await here.finish("meterRemove(meterIds: [METER])", WORKSHOP)
    page = await here.rig.one(LIST, first=2)

    assert page["totalCount"] == 3
    assert [tuple(total.values()) for total in page["totals"]] == [
        ("SUCCEEDED", "0.30", "CNY", 2, 0),
        ("FAILED", "9999.99", "CNY", 1, 0),
    ]
    refused, paid = page["nodes"]
    assert (refused["meter"], refused["meterNumber"], refused["creditedAt"]) == (
        None,
        WORKSHOP,
        None,
    )
    assert paid.pop("creditedAt")
    assert paid == {
        "amount": "0.20",
        "status": "SUCCEEDED",
        "meter": {"vendorNumber": FLAT},
        "meterNumber": FLAT,
        "accountNumber": ACCOUNT,
        "idempotencyKey": "0.20",
    }
    rest = await here.rig.one(LIST, after=page["pageInfo"]["endCursor"])
    assert ([one["amount"] for one in rest["nodes"]], rest["totals"]) == (["0.10"], page["totals"])
    assert await amounts(here.rig, **{"from": middle}) == ["9999.99"]
    assert await amounts(here.rig, to=middle) == ["0.20", "0.10"]
    assert await amounts(here.rig, statuses=["FAILED"], source="prepaid") == ["9999.99"]
    assert await amounts(here.rig, deviceId=here.ids[FLAT]) == ["0.20", "0.10"]


async def test_a_payment_stays_with_the_site_where_it_was_made(estate):
    here = await estate()
    sites = [(await here.rig.one(SITE, name=name))["site"]["id"] for name in "ab"]
    for amount, site in zip("12", sites, strict=True):
        await here.rig.one(MOVE, id=here.ids[FLAT], site=site)
        await here.recharge(amount)

    assert [await amounts(here.rig, siteId=site) for site in sites] == [["1.00"], ["2.00"]]


@pytest.mark.parametrize(
    ("filter", "named"),
    [
        ({"siteId": "Alder Quay"}, "`siteId`"),
        ({"deviceId": make_id("Collector", "prepaid", "10000000001")}, "`deviceId`"),
        ({"source": "prepayed"}, "Try: prepaid"),
        ({"from": "2026-02-01T00:00:00Z", "to": "2026-01-01T00:00:00Z"}, "`from`"),
    ],
)
async def test_a_filter_that_could_match_nothing_is_an_error(estate, filter, named):
    (error,) = (await (await estate()).rig.post(LIST, filter=filter))["errors"]

    assert named in error["message"]


async def test_a_confined_key_neither_lists_nor_totals_other_sources(run, gateway):
    vendor, keys = (
        await run(simulator()),
        [key("all", "read", "pay"), key("b", "read", sources=["b"])],
    )
    rig = await gateway({"a": vendor, "b": await run(simulator())}, api_keys=keys)
    here = Estate(rig.using(keys[0]["key"]), vendor)
    meters = await here.rig.one('{ meters(filter: {source: "a"}) { nodes { id vendorNumber } } }')
    here.ids = {meter["vendorNumber"]: meter["id"] for meter in meters["nodes"]}
    await here.adopt()
    await here.recharge()
    confined = rig.using(keys[1]["key"])

    assert await amounts(here.rig) == ["10.00"]
    assert [(await confined.one(LIST))[name] for name in ("nodes", "totals")] == [[], []]
    assert await amounts(confined, deviceId=here.ids[FLAT]) == []


async def test_a_contradiction_shows_on_the_operation_in_its_stream_and_in_the_totals(estate):
    here = await estate(vendor_keeps_count=True)
    here.vendor.meter(FLAT).mishaps.append(Mishap.ANSWER_LOST)
    id = await here.recharge()
    await here.rig.reaches(id, "UNCERTAIN")
    await here.rig.start(RESOLVE, id=id, done=False)
    assert (await here.rig.operation(id, "contradicted"))["contradicted"] is False
    watch = "subscription { operationEvents { status operation { contradicted } } }"

    async with here.rig.subscribe(watch) as stream:
        (request,) = await eventually(here.vendor.requests.values)
        request.end("SUCCESS")
        assert await stream.next() == {"status": "FAILED", "operation": {"contradicted": True}}

    assert (await here.rig.one(LIST))["totals"][0]["contradictedCount"] == 1


async def test_meters_and_payments_are_found_by_account_number_and_by_key(database, estate):
    here = await estate(database=database)
    search = "query($text: String) { devices(filter: {search: $text}) { nodes { vendorNumber } } }"

    async def meters(text):
        return [one["vendorNumber"] for one in (await here.rig.one(search, text=text))["nodes"]]

    await here.status(await here.recharge("1", key="till-1"))
    await here.status(await here.recharge("2", key="till-2"))
    assert await meters(f"{ACCOUNT} {FLAT}") == [FLAT]
    assert await meters("555012") == []
    await here.adopt(WORKSHOP, number="5550123")

    assert await meters("555012") == [WORKSHOP]
    assert await amounts(here.rig, search=ACCOUNT) == ["2.00", "1.00"]
    assert await amounts(here.rig, search=" till-1 ") == ["1.00"]
    assert await amounts(here.rig, search="5550123") == []
