"""Payments after the database was restored, or an API key was renamed."""

import math

import pytest

from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Mishap
from tests.harness import eventually
from tests.plant import key
from tests.resolvers.tuoqiang.estate import CANCEL, CID, FLAT, WORKSHOP, Estate, refusal, simulator

SOON_QUIET = {"timeout_seconds": 1, "in_transit_seconds": 0.1}


async def queued_in_a_backup(here, *amounts, life=60):
    here.vendor.misbehave(Fault(status=503, times=None))
    ids = [await here.recharge(amount, life=life) for amount in amounts]
    backup = here.back_up()
    here.vendor.behave()
    return ids, backup


@pytest.mark.parametrize("keeps_count", [False, True])
async def test_payments_that_a_backup_shows_as_queued_are_looked_up(
    estate, skip_ahead, keeps_count
):
    here = await estate(vendor_keeps_count=keeps_count)
    ids, backup = await queued_in_a_backup(here, "1", "2")
    await here.rig.reaches(ids[1], "SUCCEEDED")
    await here.restore(backup, lambda: skip_ahead(600))

    assert [await here.status(id) for id in ids] == ["SUCCEEDED"] * 2
    assert await here.status(await here.recharge("3")) == "SUCCEEDED"
    assert here.credits() == [(5, "1.00"), (6, "2.00"), (7, "3.00")]
    assert await here.alerts() == set()


async def test_a_payment_that_a_backup_shows_as_queued_is_not_canceled_unseen(estate):
    here = await estate()
    (id,), backup = await queued_in_a_backup(here, "1")
    await here.rig.reaches(id, "SUCCEEDED")
    await here.restore(backup, lambda: here.vendor.misbehave(Fault(status=503, times=3)))
    await here.rig.post(CANCEL, id=id)

    assert await here.status(id) == "SUCCEEDED"


async def test_once_the_vendor_has_forgotten_it_a_restored_payment_is_in_doubt(estate, skip_ahead):
    here = await estate()
    (id,), backup = await queued_in_a_backup(here, "1")
    await here.rig.reaches(id, "SUCCEEDED")
    await here.restore(backup, lambda: skip_ahead(86400))

    assert await here.status(id) == "UNCERTAIN"


async def test_a_start_with_no_sources_does_not_make_a_restored_payment_seem_unsent(
    estate, skip_ahead
):
    here = await estate(vendor_keeps_count=True)
    (id,), backup = await queued_in_a_backup(here, "50", life=86400)
    await here.rig.reaches(id, "SUCCEEDED")
    sources, here.rig.document["sources"] = here.rig.document["sources"], {}
    await here.restore(backup, lambda: skip_ahead(7200))
    assert refusal(await here.rig.one(CANCEL, id=id))[0] == "NOT_SUPPORTED"
    here.rig.document["sources"] = sources
    await here.rig.restart()

    assert (await here.status(id), here.credits()) == ("UNCERTAIN", [(5, "50.00")])


async def test_a_link_that_is_first_seen_after_a_restore_proves_nothing(estate):
    here = await estate()
    here.vendor.collectors[CID].redial_seconds = math.inf
    here.vendor.meter(FLAT).mishaps.append(Mishap.LINK_DROPS)
    (id,), backup = await queued_in_a_backup(here, "50")
    await eventually(here.credits)
    await here.restore(backup)
    await here.hears(id, "QUEUE")

    assert (await here.rig.one(CANCEL, id=id))["operation"]["status"] == "UNCERTAIN"


async def test_after_a_plain_restart_an_unsent_payment_still_expires(estate, skip_ahead):
    here = await estate()
    (id,), backup = await queued_in_a_backup(here, "1")
    await here.vendor.go_down()
    await here.restore(backup, lambda: skip_ahead(600))
    await here.vendor.go_up()

    await here.rig.reaches(id, "EXPIRED")
    assert here.credits() == []


async def test_after_a_restart_payments_that_wait_keep_their_order_and_can_be_canceled(estate):
    here = await estate(**SOON_QUIET)
    here.vendor.collectors[CID].disconnect()
    first, second, third = [await here.recharge(amount) for amount in "123"]
    await here.hears(first, "QUEUE")
    await here.rig.restart()
    await here.rig.one(CANCEL, id=second)
    await here.rig.reaches(second, "CANCELED")
    assert len(here.sent("recharge")) == 1
    here.vendor.collectors[CID].connect()

    assert await here.status(third) == "SUCCEEDED"
    assert here.credits() == [(5, "1.00"), (6, "3.00")]


@pytest.mark.parametrize("keeps_count", [False, True])
async def test_a_key_that_is_repeated_after_a_restore_credits_once(estate, keeps_count):
    here = await estate(vendor_keeps_count=keeps_count)
    backup = here.back_up()
    before = await here.recharge("50", key="rent")
    await here.rig.reaches(before, "SUCCEEDED")
    await here.restore(backup)

    assert await here.recharge("50.0", key="rent") == before
    assert await here.status(before) == "SUCCEEDED"
    assert await here.status(await here.recharge("1")) == "SUCCEEDED"
    assert here.credits() == [(5, "50.00"), (6, "1.00")]


@pytest.mark.parametrize(
    ("mishap", "status"),
    [(None, "SUCCEEDED"), (Mishap.UNHEARD, "SUCCEEDED"), (Mishap.ANSWER_LOST, "UNCERTAIN")],
)
async def test_a_repeat_credits_once_although_the_count_was_put_right_since(estate, mishap, status):
    here = await estate()
    backup = here.back_up()
    here.vendor.meter(FLAT).mishaps.append(mishap)
    await here.rig.reaches(await here.recharge("50", key="rent"), status)
    await here.restore(backup)
    await here.adopt(count=5)

    await here.rig.reaches(await here.recharge("50", key="rent"), status)
    assert (here.credits(), await here.count()) == ([(5, "50.00")], 5)


async def test_a_repeat_that_waits_behind_another_payment_is_found_at_once(estate):
    here = await estate()
    backup = here.back_up()
    for amount in "12":
        await here.status(await here.recharge(amount, key=amount))
    await here.restore(backup)
    here.vendor.collectors[CID].disconnect()
    await here.hears(await here.recharge("3"), "QUEUE")
    here.vendor.misbehave(Fault(path="request/status", status=200, body="?", times=4))

    assert await here.status(await here.recharge("2", key="2", life=20)) == "SUCCEEDED"
    await eventually(lambda: has_count_alert(here))


async def has_count_alert(here):
    return ("COUNT_MISMATCH", FLAT) in await here.alerts()


async def test_a_repeated_reset_does_not_erase_what_was_paid_since(estate):
    here = await estate()
    backup, reset = here.back_up(), 'meterReset(meterId: METER, idempotencyKey: "r")'
    await here.finish(reset)
    await here.finish(
        'meterAccountOpen(meterId: METER, accountNumber: "1", amount: 9, idempotencyKey: "o")'
    )
    await here.restore(backup)

    assert (await here.finish(reset))["status"] == "SUCCEEDED"
    assert here.vendor.meter(FLAT).balance == 9


async def test_a_renamed_key_keeps_its_payments_and_other_callers_have_their_own(
    database, run, gateway
):
    vendor = await run(simulator())
    billing, till, renamed = (key(name, "read", "pay") for name in ("billing", "till", "books"))
    rig = await gateway(
        {"prepaid": vendor}, server={"database": database}, api_keys=[billing, till]
    )
    here = await Estate(rig.using(billing["key"]), vendor).list_meters()
    await here.adopt()
    await here.adopt(WORKSHOP)
    first = await here.recharge("50", key="1")
    await here.status(await here.recharge("7", key="2"))
    here.rig = rig.using(till["key"])
    assert await here.recharge("50", key="1") != first

    rig.document["api_keys"] = [renamed, till]
    await rig.restart()
    here.rig = rig.using(renamed["key"])

    assert await here.recharge("50", key="1") == first
    assert await here.status(await here.recharge("8", key="2")) == "SUCCEEDED"
    assert await here.status(await here.recharge("50", WORKSHOP, key="1")) == "SUCCEEDED"
    assert [money for _, money in here.credits()] == ["50.00", "7.00", "50.00", "8.00"]
