"""A payment goes to the tenant that it was asked for, or to nobody."""

import time

import pytest

from connectors.tuoqiang.simulator import Mishap
from tests.clocks import set_database_clock
from tests.harness import source
from tests.resolvers.tuoqiang.estate import (
    ACCOUNT,
    CID,
    FLAT,
    LORA,
    RESOLVE,
    WORKSHOP,
    Estate,
    simulator,
)
from tests.resolvers.tuoqiang.test_life_of_an_estate import ERASED, at

CURRENT = "recharges(filter: {currentAccount: true}) { nodes { amount accountNumber } }"


def reset(key="out", options=""):
    return f'meterReset(meterId: METER, idempotencyKey: "{key}" {options})'


def opening(options=""):
    given = f'accountNumber: "2", amount: 5, idempotencyKey: "in" {options}'
    return f"meterAccountOpen(meterId: METER, {given})"


def recharge(amount, options=""):
    return f'meterRecharge(meterId: METER, amount: {amount}, idempotencyKey: "{amount}" {options})'


async def current(here):
    nodes = (await here.meter(CURRENT))["recharges"]["nodes"]
    return [(one["amount"], one["accountNumber"]) for one in nodes]


@pytest.mark.parametrize("address", [FLAT, LORA])
async def test_the_next_tenants_payment_stays_off_a_meter_that_refused_its_reset(estate, address):
    here = await estate()
    await here.adopt(LORA, None, 0)
    reads_first = [None] * (2 if address == FLAT else 1)
    here.vendor.meter(address).mishaps.extend([*reads_first, Mishap.REFUSED])
    here.vendor.collectors[CID].command_seconds = 600
    ahead = [await here.start(reset(), address)]
    if address == FLAT:
        ahead.append(await here.start(opening()))
    payment = await here.mutate(recharge(9), address)
    here.vendor.collectors[CID].command_seconds = 0

    ended = await here.rig.reaches(payment["operation"]["id"])
    assert {await here.status(id) for id in ahead} == {"FAILED"}
    assert (ended["status"], here.credits(address)) == ("FAILED", [])
    assert ahead[-1] in ended["error"]["message"]
    assert "next account" in payment["warnings"][0]


async def test_an_opening_that_was_scheduled_early_lets_nothing_of_the_last_tenants_through(
    database, estate, skip_ahead
):
    await set_database_clock(database)
    here, now = await estate(database=database), time.time()
    left_over = [await here.start(recharge(9, at(now + 905)))]
    opened = await here.start(opening(at(now + 900)))
    left_over.append(await here.start(reset("forgotten", at(now + 905))))
    moved_out = await here.mutate(reset())
    await here.rig.reaches(moved_out["operation"]["id"], "SUCCEEDED")
    next_tenants = await here.start(recharge(3, at(now + 905)))

    skip_ahead(905)
    await set_database_clock(database)

    assert [await here.status(id) for id in (opened, next_tenants)] == ["SUCCEEDED"] * 2
    assert [await here.status(id) for id in left_over] == ["FAILED"] * 2
    assert here.credits() == [(1, "5.00"), (2, "3.00")]
    assert await current(here) == [("3.00", "2"), ("5.00", "2")]
    assert "meterRecharge, meterAccountOpen, meterReset" in moved_out["warnings"][0]


async def test_only_who_scheduled_a_move_out_may_schedule_a_payment_for_after_it(
    run, gateway, skip_ahead
):
    vendor = await run(simulator())
    keys = [
        {"name": "office", "key": "o" * 32, "scopes": ["read", "pay", "admin"]},
        {"name": "till", "key": "t" * 32, "scopes": ["read", "recharge"]},
    ]
    rig = await gateway({"prepaid": source(vendor)}, api_keys=keys)
    office, till = [await Estate(rig.using(one["key"]), vendor).list_meters() for one in keys]
    await office.adopt()
    now = time.time()
    await office.start(reset(options=at(now + 900)))
    await office.start(opening(at(now + 900)))

    before = await till.mutate(recharge(7, at(now + 899)))
    (refusal,) = (await till.mutate(recharge(8, at(now + 901))))["userErrors"]
    after = await office.mutate(recharge(9, at(now + 901)))

    assert (before["warnings"], refusal["code"]) == ([], "WRONG_STATE")
    assert "next account" in after["warnings"][0]
    listed = (await office.meter("recharges { nodes { accountNumber } }"))["recharges"]["nodes"]
    assert [one["accountNumber"] for one in listed] == ["2", ACCOUNT, "2"]
    skip_ahead(901)
    assert await office.status(after["operation"]["id"]) == "SUCCEEDED"
    assert await current(office) == [("9.00", "2"), ("5.00", "2")]


async def test_tenants_and_settings_keep_their_order_when_the_clock_is_put_back(estate, skip_ahead):
    here, later = await estate(), time.time() + 900
    await here.status(await here.recharge("1"))
    left_over = await here.start(recharge(9, at(later)))
    await here.finish("meterDisconnect(meterIds: [METER])")

    skip_ahead(-3600)
    await here.finish(reset())
    await here.finish(opening())
    await here.finish("meterReconnect(meterIds: [METER])")
    skip_ahead(4500)

    assert await here.meter("settings { supply { on } }") == {"settings": {"supply": {"on": True}}}
    assert await here.status(left_over) == "FAILED"
    assert await current(here) == [("5.00", "2")]


async def test_a_reset_that_a_person_settles_still_says_what_it_erased(estate):
    here = await estate()
    here.vendor.meter(FLAT).mishaps.extend([None, None, Mishap.ANSWER_LOST])
    unsure = await here.finish(reset(), fields=ERASED)
    assert (unsure["status"], unsure["result"]) == ("UNCERTAIN", None)

    await here.rig.one(RESOLVE, id=unsure["id"], done=True)

    result = (await here.rig.operation(unsure["id"], ERASED))["result"]
    assert result["erasedBalance"] == {"amount": "50.00"}


async def test_an_account_number_that_another_meter_is_about_to_get_is_warned_of(database, estate):
    here, later = await estate(database=database), at(time.time() + 900)
    first = await here.mutate(opening(later), WORKSHOP)
    await here.start(reset(options=later))

    second = await here.mutate(opening(later).replace('"in"', '"too"').replace('"2"', '"02"'))

    assert first["warnings"] == []
    assert second["warnings"] == [f"Another meter has the account number 02: {WORKSHOP}."]


@pytest.mark.parametrize(("late", "status"), [(1800, "EXPIRED"), (7200, "UNCERTAIN")])
async def test_a_payment_whose_time_passed_while_the_gateway_was_down_is_not_sent(
    estate, skip_ahead, late, status
):
    here = await estate(timeout_seconds=2, in_transit_seconds=0.1)
    id = await here.start(recharge(9, at(time.time() + 900)))
    await here.rig.shut_down()
    skip_ahead(900 + late)
    await here.rig.start_up()

    await here.rig.reaches(id, status)
    assert here.sent("recharge") == []
