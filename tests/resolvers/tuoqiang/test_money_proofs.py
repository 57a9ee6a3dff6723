"""FAILED, CANCELED and EXPIRED need proof that the meter was not credited."""

import math

import pytest

from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Mishap
from tests.harness import eventually
from tests.resolvers.tuoqiang.estate import CANCEL, CID, FLAT, RESOLVE, WORKSHOP

WEEK = 7 * 86400


async def credited_and_back_in_the_queue(here, **options):
    here.vendor.collectors[CID].redial_seconds = math.inf
    here.vendor.meter(FLAT).mishaps.append(Mishap.LINK_DROPS)
    id = await here.recharge(**options)
    await here.hears(id, "QUEUE")
    await eventually(here.credits)
    return id


async def test_an_order_that_returned_to_the_queue_is_in_doubt_at_its_deadline(estate):
    here = await estate()

    assert await here.status(await credited_and_back_in_the_queue(here, life=2)) == "UNCERTAIN"


async def test_an_order_that_returned_to_the_queue_is_in_doubt_once_it_is_canceled(estate):
    here = await estate()
    payload = await here.rig.one(CANCEL, id=await credited_and_back_in_the_queue(here))

    assert payload["operation"]["status"] == "UNCERTAIN"
    assert "link may have dropped" in payload["operation"]["error"]["message"]


async def test_a_switch_that_returned_to_the_queue_is_in_doubt_too(estate):
    here = await estate()
    meter, here.vendor.collectors[CID].redial_seconds = here.vendor.meter(FLAT), math.inf
    meter.mishaps.append(Mishap.LINK_DROPS)
    cut = await here.finish("meterDisconnect(meterIds: [METER], options: {expiresInSeconds: 2})")

    assert (cut["status"], meter.switched_off) == ("UNCERTAIN", True)


@pytest.mark.parametrize("ahead", [-45, -7200, 45])
@pytest.mark.parametrize("mishap", [Mishap.LINK_DROPS, Mishap.RECONNECT])
async def test_the_vendors_clock_makes_no_difference_to_a_refusal(estate, ahead, mishap):
    here = await estate()
    here.vendor.clock.ahead = ahead
    here.vendor.collectors[CID].connect()
    await here.adopt(WORKSHOP)
    here.vendor.meter(WORKSHOP).mishaps.append(Mishap.REFUSED)
    assert await here.status(await here.recharge("1", WORKSHOP)) == "FAILED"

    here.vendor.meter(FLAT).mishaps.append(mishap)
    done = await here.rig.reaches(await here.recharge())

    assert (done["status"], done["vendorStatus"]) == ("UNCERTAIN", "RESPONSE_FAIL")
    assert here.credits() == [(5, "10.00")]


async def test_a_collector_that_was_offline_before_and_after_may_have_been_online_between(estate):
    here = await estate()
    here.vendor.collectors[CID].disconnect()
    here.vendor.collectors[CID].redial_seconds = math.inf
    here.vendor.meter(FLAT).mishaps.append(Mishap.LINK_DROPS)
    id = await here.recharge()
    await here.hears(id, "QUEUE")
    here.vendor.collectors[CID].connect()
    await eventually(here.credits)

    assert (await here.rig.one(CANCEL, id=id))["operation"]["status"] == "UNCERTAIN"


async def test_an_order_that_waits_behind_another_on_a_steady_link_can_be_canceled(estate):
    here = await estate()
    here.vendor.collectors[CID].command_seconds = 600
    await here.hears(await here.start("meterReconnect(meterIds: [METER])", WORKSHOP), "PROCESSING")
    id = await here.recharge()
    await here.hears(id, "QUEUE")

    assert (await here.rig.one(CANCEL, id=id))["operation"]["status"] == "CANCELED"


async def test_an_order_that_timed_out_at_a_collector_that_stayed_offline_has_expired(
    estate, skip_ahead
):
    here = await estate()
    here.vendor.collectors[CID].disconnect()
    id = await here.recharge()
    await here.hears(id, "QUEUE")
    await here.rig.shut_down()
    skip_ahead(700)
    await eventually(lambda: not here.vendor.collectors[CID].queue)
    await here.rig.start_up()
    done = await here.rig.reaches(id, "EXPIRED")

    assert (done["vendorStatus"], done["error"]["code"]) == ("TIMEOUT", "DEADLINE_PASSED")


async def test_a_strange_echo_raises_an_alert_and_ends_second_tries_until_adoption(estate):
    here = await estate()
    meter, here.vendor.keeps_count = here.vendor.meter(FLAT), True
    await here.adopt(count=1)
    assert await here.status(await here.recharge("1")) == "SUCCEEDED"
    await here.alerts_become(("COUNT_MISMATCH", FLAT))
    assert await here.count() == 5

    meter.mishaps.append(Mishap.ANSWER_LOST)
    id = await here.recharge("50")
    assert await here.status(id) == "UNCERTAIN"
    assert here.credits() == [(5, "1.00"), (6, "50.00")]

    await here.rig.start(RESOLVE, id=id, done=True)
    here.vendor.keeps_count = False
    await here.adopt(count=6)
    await here.alerts_become()
    meter.mishaps.append(Mishap.UNHEARD)
    assert await here.status(await here.recharge("2")) == "SUCCEEDED"


@pytest.mark.parametrize("how", [{}, {"callbacks": True, "poll_seconds": 600}], ids=str)
async def test_a_strange_count_in_the_status_of_a_lost_answer_stops_its_own_second_try(estate, how):
    here = await estate(**how)
    here.vendor.keeps_count = True
    here.vendor.meter(FLAT).mishaps.append(Mishap.ANSWER_LOST)
    await here.adopt(count=1)

    assert await here.status(await here.recharge("50")) == "UNCERTAIN"
    assert here.credits() == [(5, "50.00")]


async def test_second_tries_can_be_turned_off(estate):
    here = await estate(second_try=False)
    here.vendor.keeps_count = True
    here.vendor.meter(FLAT).mishaps.append(Mishap.ANSWER_LOST)

    assert await here.status(await here.recharge("50")) == "UNCERTAIN"
    assert here.credits() == [(5, "50.00")]


async def test_a_second_try_that_the_vendor_counted_anew_raises_an_alert(estate):
    here = await estate()
    here.vendor.keeps_count = True
    await here.status(await here.recharge("1"))
    here.vendor.meter(FLAT).mishaps.append(Mishap.ANSWER_LOST)
    await here.status(await here.recharge("50"))

    await here.alerts_become(("COUNT_MISMATCH", FLAT))


async def test_a_status_may_show_the_count_while_a_callback_shows_the_next(estate):
    here = await estate(callbacks=True, poll_seconds=1)
    here.vendor.echoes_next_count, here.vendor.notifier.delays = True, lambda: ()
    await here.status(await here.recharge("1"))
    here.vendor.notifier.delays = lambda: (0,)
    here.vendor.meter(FLAT).mishaps.append(Mishap.UNHEARD)

    assert [await here.status(await here.recharge(one)) for one in "23"] == ["SUCCEEDED"] * 2
    assert await here.alerts() == set()


async def test_a_payment_is_sent_although_its_collector_cannot_be_asked_after(estate):
    here = await estate(poll_seconds=1)
    here.vendor.misbehave(Fault(path="collector/query", status=500, times=None))

    assert await here.status(await here.recharge()) == "SUCCEEDED"


async def test_a_refusal_that_cannot_be_weighed_for_an_hour_is_shown_to_a_person(
    estate, skip_ahead
):
    here = await estate(callbacks=True)
    here.vendor.collectors[CID].command_seconds = 600
    here.vendor.meter(FLAT).mishaps.append(Mishap.RECONNECT)
    id = await here.recharge(life=WEEK)
    await here.hears(id, "PROCESSING")
    here.vendor.misbehave(Fault(path="collector/query", status=200, body="?", times=None))
    here.vendor.collectors[CID].command_seconds = 0
    await eventually(lambda: len(here.sent("collector/query")) > 3)
    skip_ahead(61 * 60)

    assert await here.status(id) == "UNCERTAIN"


async def test_the_vendors_memory_is_measured_on_its_own_clock_too(estate, skip_ahead):
    here = await estate(vendor_keeps_count=True)
    id = await sent_into_an_outage(here, skip_ahead, act=True)
    skip_ahead(-45 * 60)
    here.vendor.clock.ahead += 45 * 60
    await here.rig.start_up()

    assert (await here.status(id), here.credits()) == ("UNCERTAIN", [(5, "10.00")])


@pytest.mark.parametrize("path", ["", "recharge"], ids=["every call", "sends"])
async def test_a_payment_is_sent_after_an_hour_of_503(estate, skip_ahead, path):
    here = await estate(vendor_keeps_count=True)
    here.vendor.misbehave(Fault(path=path, status=503, times=None))
    id = await here.recharge(life=WEEK)
    for _ in range(2):
        asked = here.vendor.count("request/status")
        await eventually(lambda asked=asked: here.vendor.count("request/status") > asked)
        skip_ahead(31 * 60)
    here.vendor.behave()

    assert await here.status(id) == "SUCCEEDED"
    assert here.credits() == [(5, "10.00")]


async def sent_into_an_outage(here, skip_ahead, **fault):
    here.vendor.misbehave(Fault(path="recharge", status=503, times=None, **fault))
    here.vendor.misbehave(Fault(path="request/status"))  # The look before the send goes through.
    here.vendor.misbehave(Fault(path="request/status", status=503, times=None))
    id = await here.recharge(life=WEEK)
    await eventually(lambda: here.vendor.count("recharge"))
    await here.rig.shut_down()
    await eventually(lambda: not here.vendor.collectors[CID].queue)
    here.vendor.behave()
    skip_ahead(61 * 60)
    return id


async def test_a_payment_that_can_neither_be_sent_nor_asked_after_is_shown_to_a_person(
    estate, skip_ahead
):
    here = await estate()
    here.vendor.collectors[CID].command_seconds = 600
    id = await here.recharge(life=WEEK)
    await here.hears(id, "PROCESSING")
    here.vendor.misbehave(Fault(path="request/status", status=503, times=None))
    asked = here.vendor.count("request/status")
    await eventually(lambda: here.vendor.count("request/status") > asked + 6)
    skip_ahead(61 * 60)

    assert await here.status(id) == "UNCERTAIN"
    await eventually(lambda: alerts_include(here, ("OPERATION_UNCERTAIN", FLAT)))
    here.vendor.behave()
    await here.rig.reaches(id, "SUCCEEDED")


async def alerts_include(here, alert):
    return alert in await here.alerts()


@pytest.mark.parametrize(
    ("settings", "acted", "status"),
    [
        ({}, False, "SUCCEEDED"),
        ({}, True, "UNCERTAIN"),
        ({"vendor_keeps_count": True}, True, "UNCERTAIN"),
    ],
)
async def test_past_the_vendors_memory_only_a_count_allows_a_resend(
    estate, skip_ahead, settings, acted, status
):
    here = await estate(**settings)
    id = await sent_into_an_outage(here, skip_ahead, act=acted)
    await here.rig.start_up()

    assert await here.status(id) == status
    assert here.credits() == [(5, "10.00")]


async def test_a_jump_of_our_clock_does_not_make_a_send_seem_long_gone(estate, skip_ahead):
    here = await estate()
    here.vendor.misbehave(Fault(path="recharge", drop=True, times=None))
    id = await here.recharge(life=60)
    await here.hears(id, "NOTFOUND")
    skip_ahead(1000)
    here.vendor.clock.ahead -= 1000
    await here.rig.reaches(id, "UNCERTAIN")
    asked = here.vendor.count("request/status")
    await eventually(lambda: here.vendor.count("request/status") > asked + 1)
    assert await here.status(id) == "UNCERTAIN"

    here.vendor.clock.ahead += 200
    await here.rig.reaches(id, "EXPIRED")


@pytest.mark.parametrize("required", [False, True])
async def test_a_reply_with_a_wrong_signature_shows_in_health(estate, required):
    here = await estate(require_signed_replies=required)
    health = "{ sources { health { code message warnings } } }"
    assert (await here.rig.one(health))[0]["health"]["message"] is None
    here.vendor.signs_replies_with = "someone else's"
    id = await here.recharge(life=2)
    done = await here.rig.reaches(id)
    (source,) = await here.rig.one(health)

    assert "wrong signature" in source["health"]["message"]
    assert source["health"]["code"] == ("SOURCE_BAD_REPLY" if required else None)
    assert done["status"] == ("UNCERTAIN" if required else "SUCCEEDED")
