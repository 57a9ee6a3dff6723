"""The months after the first payment: top-ups, moves, new prices and a tenant who leaves."""

import time
from datetime import UTC, datetime
from decimal import Decimal

from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Collector, Mishap
from resolvers.base.ids import make_id
from tests.clocks import set_database_clock
from tests.harness import PAYLOAD, eventually
from tests.resolvers.test_sites import CREATE, MOVE
from tests.resolvers.tuoqiang.estate import ACCOUNT, CID, FLAT, LORA, MBUS, WORKSHOP, simulator
from tests.resolvers.watching import becomes, warnings

OTHER = "01000000002"
BALANCE = "balance { amount olderThanPayment }"
ERASED = """result { ... on ResetReceipt {
  erasedBalance { amount } unknownReason accountNumber lastValues { quantity } } }"""
SETTINGS = """{ meters(filter: {medium: ELECTRICITY}) { nodes { vendorNumber ... on PrepaidMeter {
  settings { tariffPrices { sharp setBy operation { kind } } inDoubt { kind } } } } } }"""
NEWEST = "{ operations(first: 1) { nodes { id } } }"
OF_DEVICE = "query($id: ID!) { operations(filter: {deviceId: $id}) { nodes { id device { id } } } }"


def with_two_collectors(**settings):
    vendor = simulator(**settings)
    vendor.collectors[OTHER] = Collector(OTHER)
    return vendor


def prices(sharp, meters="METER", options=""):
    given = f'{{sharp: "{sharp}", peak: "0.88", flat: "0.62", valley: "0.31"}}'
    return f"meterTariffPricesSet(meterIds: [{meters}], prices: {given} {options})"


def at(seconds):
    return f'options: {{notBefore: "{datetime.fromtimestamp(seconds, UTC).isoformat()}"}}'


async def sharp_prices(rig):
    settings = [one["settings"] for one in (await rig.one(SETTINGS))["nodes"]]
    return [one["tariffPrices"] and one["tariffPrices"]["sharp"] for one in settings]


async def test_a_flat_is_topped_up_moved_given_new_prices_and_let_again(database, estate):
    here = await estate(with_two_collectors(), database=database, read_after_payment=True)
    rig, vendor, id, flat = here.rig, here.vendor, here.ids[FLAT], here.vendor.meter(FLAT)
    site = (await rig.one(CREATE, name="Quay"))["site"]["id"]
    await rig.one(MOVE, ids=[id], site=site)
    await rig.one(f'mutation {{ deviceRename(deviceId: "{id}", name: "1A") {{ __typename }} }}')

    flat.balance = Decimal("4.18")
    await here.read("BALANCE")
    await here.alerts_become(("LOW_BALANCE", FLAT))
    assert await here.status(first := await here.recharge("50")) == "SUCCEEDED"
    await here.alerts_become()
    assert await here.meter(BALANCE) == {"balance": {"amount": "54.18", "olderThanPayment": False}}

    vendor.move(FLAT, OTHER)  # In the back office, and the cached list does not show it yet.
    assert await here.status(await here.recharge("20")) == "SUCCEEDED"
    assert (await here.list_meters()).ids[FLAT] == id
    assert await here.meter("name site { name } collector { vendorNumber }") == {
        "name": "1A",
        "site": {"name": "Quay"},
        "collector": {"vendorNumber": OTHER},
    }

    both = f'"{id}", "{here.ids[WORKSHOP]}"'
    await here.finish(prices("1.05", both))
    slip = await here.mutate(prices("105", both, at(time.time() + 86400)))
    assert "105.00 is at least ten times the last one, 1.05" in slip["warnings"][0]
    await rig.one(
        f'mutation {{ operationCancel(id: "{slip["operation"]["id"]}") {{ {PAYLOAD} }} }}'
    )
    vendor.meter(WORKSHOP).mishaps.append(Mishap.UNHEARD)
    change = await here.mutate(prices("1.10", both, at(time.time() + 2)))
    assert change["warnings"] == []

    await rig.restart()

    await rig.reaches(change["operation"]["id"])
    assert await sharp_prices(rig) == ["1.10", "1.05"]
    done, missed = (one["settings"] for one in (await rig.one(SETTINGS))["nodes"])
    assert done["tariffPrices"]["operation"] == missed["inDoubt"][0]
    await here.finish(prices("1.10"), WORKSHOP)
    assert await sharp_prices(rig) == ["1.10", "1.10"]
    assert "meterTariffPricesSet" not in str(await here.meter("settings { inDoubt { kind } }"))

    reset = await here.finish('meterReset(meterId: METER, idempotencyKey: "out")', fields=ERASED)
    assert reset["result"] | {"lastValues": None} == {
        "erasedBalance": {"amount": "74.18"},
        "unknownReason": None,
        "accountNumber": ACCOUNT,
        "lastValues": None,
    }
    await here.adopt(WORKSHOP, "777")
    opening = (
        'meterAccountOpen(meterId: METER, accountNumber: "0777", amount: 5, idempotencyKey: "n")'
    )
    opened = await here.mutate(opening)
    assert WORKSHOP in opened["warnings"][0]
    await rig.reaches(opened["operation"]["id"], "SUCCEEDED")
    payments = "recharges(filter: {currentAccount: true}) { nodes { amount accountNumber } }"
    assert await here.meter(f"recharges {{ totalCount }} now: {payments}") == {
        "recharges": {"totalCount": 3},
        "now": {"nodes": [{"amount": "5.00", "accountNumber": "0777"}]},
    }
    assert {"id": first, "device": {"id": id}} in (await rig.one(OF_DEVICE, id=id))["nodes"]

    await here.alerts_become(("LOW_BALANCE", FLAT), ("OPERATION_UNCERTAIN", WORKSHOP))
    removal = await here.mutate("meterRemove(meterIds: [METER])")
    assert "held 5.00 CNY" in removal["warnings"][0]
    await rig.reaches(removal["operation"]["id"], "SUCCEEDED")
    assert vendor.collectors[OTHER].meters == {}


async def test_a_balance_says_that_it_is_older_than_a_payment_until_it_is_read_again(estate):
    here = await estate(read_after_payment=True)
    await here.read("BALANCE")
    here.vendor.meter(FLAT).mishaps.extend([None, Mishap.UNHEARD])

    await here.status(await here.recharge("10"))
    await eventually(lambda: not here.vendor.meter(FLAT).mishaps)

    assert await here.meter(BALANCE) == {"balance": {"amount": "50.00", "olderThanPayment": True}}
    await here.read("BALANCE")
    assert await here.meter(BALANCE) == {"balance": {"amount": "60.00", "olderThanPayment": False}}


async def test_a_reset_says_when_it_does_not_know_what_it_erased(estate):
    here = await estate()
    here.vendor.meter(LORA).mishaps.append(Mishap.UNHEARD)

    for address, words in ((LORA, "did not answer"), (MBUS, "no balance in money")):
        call = f'meterReset(meterId: METER, idempotencyKey: "{address}")'
        reset = await here.finish(call, address, ERASED)
        assert (reset["status"], reset["result"]["erasedBalance"]) == ("SUCCEEDED", None)
        assert words in reset["result"]["unknownReason"]


async def test_money_waits_while_a_meter_is_listed_under_two_collectors(estate):
    here = await estate(with_two_collectors(), cache_seconds=0.1)
    here.vendor.move(FLAT, OTHER, stays_listed=True)
    await here.alerts_become(("LISTED_TWICE", FLAT))
    assert FLAT in await warnings(here.rig)
    assert await here.rig.one("{ meters { totalCount } }") == {"totalCount": 4}

    expired = await here.rig.reaches(await here.recharge("1", life=1))
    payment = await here.offer("10")
    assert (await here.read("BALANCE"))["status"] == "SUCCEEDED"

    assert (expired["status"], here.sent("recharge")) == ("EXPIRED", [])
    assert all(OTHER in text for text in (expired["error"]["message"], *payment["warnings"]))
    assert (await here.mutate("meterRemove(meterIds: [METER])"))["warnings"] == []
    await here.rig.reaches(payment["operation"]["id"], "SUCCEEDED")
    assert [order["cid"] for order in here.sent("recharge")] == [OTHER]
    await here.alerts_become()


async def test_a_meter_is_moved_in_one_command_and_any_of_its_ids_names_it(estate):
    here = await estate(with_two_collectors())
    id, later_id = here.ids[FLAT], make_id("ElectricityMeter", "prepaid", OTHER, FLAT)

    nowhere = await here.finish('meterCollectorSet(meterId: METER, collectorNumber: "09999999999")')
    assert (nowhere["status"], len(here.vendor.collectors[CID].meters)) == ("FAILED", 4)
    moved = await here.finish(f'meterCollectorSet(meterId: METER, collectorNumber: "{OTHER}")')
    assert moved["status"] == "SUCCEEDED"
    assert [len(one.meters) for one in here.vendor.collectors.values()] == [3, 1]

    here.ids[FLAT] = later_id
    assert await here.meter("id") == {"id": id}
    cut = await here.finish(f'meterDisconnect(meterIds: [METER, "{id}"])')
    assert (cut["status"], cut["progress"]["total"]) == ("SUCCEEDED", 1)
    assert await here.meter("settings { supply { on } }") == {"settings": {"supply": {"on": False}}}
    assert await here.rig.one(OF_DEVICE, id=later_id) == await here.rig.one(OF_DEVICE, id=id)


async def test_a_payment_for_later_never_goes_to_the_next_tenant(estate, skip_ahead):
    here = await estate()
    later = (
        f'meterRecharge(meterId: METER, amount: 9, idempotencyKey: "l", {at(time.time() + 900)})'
    )
    id = await here.start(later)
    await here.finish('meterReset(meterId: METER, idempotencyKey: "out")')
    await here.finish(
        'meterAccountOpen(meterId: METER, accountNumber: "2", amount: 5, idempotencyKey: "in")'
    )

    skip_ahead(900)

    assert "another account" in (await here.rig.reaches(id, "FAILED"))["error"]["message"]
    assert here.credits() == [(1, "5.00")]
    listed = (await here.meter("recharges { nodes { accountNumber } }"))["recharges"]["nodes"]
    assert listed == [{"accountNumber": "2"}, {"accountNumber": ACCOUNT}]
    current = await here.meter("recharges(filter: {currentAccount: true}) { nodes { amount } }")
    assert current["recharges"]["nodes"] == [{"amount": "5.00"}]


async def test_removing_a_collector_warns_of_money_even_while_the_vendor_is_down(estate):
    here = await estate()
    await here.read("BALANCE")
    here.vendor.misbehave(Fault(times=None, status=503))
    await here.rig.restart()

    id = make_id("Collector", "prepaid", CID)
    removal = await here.mutate(f'collectorRemove(collectorIds: ["{id}"])')

    assert f"{FLAT} held 50.00 CNY" in removal["warnings"][0]


async def test_a_payment_for_later_is_not_in_doubt_after_a_restart_and_is_made_once(
    estate, skip_ahead
):
    here, day = await estate(), 86400
    later = (
        f'meterRecharge(meterId: METER, amount: 9, idempotencyKey: "l", {at(time.time() + day)})'
    )
    id = await here.start(later)
    skip_ahead(day / 2)
    await here.rig.restart()
    assert await here.status(await here.recharge("1")) == "SUCCEEDED"
    backup = here.back_up()

    skip_ahead(day / 2)
    assert await here.status(id) == "SUCCEEDED"
    await here.restore(backup)

    assert await here.status(id) == "SUCCEEDED"
    await becomes(here.count, 6)
    assert here.credits() == [(5, "1.00"), (6, "9.00")]


async def test_scheduled_switches_keep_their_order_while_a_round_deletes_its_parts(
    database, estate, skip_ahead
):
    await set_database_clock(database)
    vendor = with_two_collectors(read_every_seconds=10**9, read_quantities=["BALANCE"])
    vendor.move(FLAT, OTHER)
    vendor.collectors[OTHER].disconnect()
    here, now = await estate(vendor, database=database, read_every_seconds=None), time.time()
    await here.start(prices("1.05", options="options: {expiresInSeconds: 86400}"))
    cut = await here.start(f"meterDisconnect(meterIds: [METER], {at(now + 100)})")
    restored = await here.start(f"meterReconnect(meterIds: [METER], {at(now + 200)})")

    async def comes(id):
        skip_ahead(100)
        await set_database_clock(database)

        async def has_begun():
            return "comes after" in (await here.rig.operation(id, "waitReason"))["waitReason"]

        await eventually(has_begun)

    vendor.collectors[CID].command_seconds = 600
    here.rig.document["sources"]["prepaid"]["read_every_seconds"] = 10**9
    await here.rig.restart()
    await eventually(lambda: here.sent("ele_read"))
    await comes(cut)
    vendor.collectors[CID].command_seconds = 0
    await here.rig.reaches((await here.rig.one(NEWEST))["nodes"][0]["id"], "SUCCEEDED")
    await comes(restored)
    vendor.collectors[OTHER].connect()

    assert [await here.status(id) for id in (cut, restored)] == ["SUCCEEDED"] * 2
    assert vendor.meter(FLAT).supplying


async def test_a_move_takes_a_meter_from_wherever_it_is_by_then(estate, skip_ahead):
    here, soon = await estate(with_two_collectors()), at(time.time() + 900)
    moves = [
        await here.start(f'meterCollectorSet(meterId: METER, collectorNumber: "{number}", {soon})')
        for number in (OTHER, CID, CID)
    ]

    skip_ahead(900)

    assert [await here.status(id) for id in moves] == ["SUCCEEDED"] * 3
    assert [len(one.meters) for one in here.vendor.collectors.values()] == [4, 0]


async def test_removing_a_meter_warns_of_a_payment_that_is_scheduled_for_it(estate):
    here, later = await estate(), at(time.time() + 900)
    await here.adopt(LORA, None, 0)
    await here.start(
        f'meterRecharge(meterId: METER, amount: 9, idempotencyKey: "l", {later})', LORA
    )

    (warning,) = (await here.mutate("meterRemove(meterIds: [METER])", LORA))["warnings"]

    assert "payment that is not settled" in warning
