"""Recharges, when the vendor, a collector or a meter misbehaves."""

import json
import ssl
import time

import pytest
import trustme

from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Mishap
from tests.harness import eventually, source
from tests.relay import Relay
from tests.resolvers.tuoqiang.estate import (
    CANCEL,
    CID,
    FLAT,
    RESOLVE,
    WORKSHOP,
    Estate,
    refusal,
    simulator,
)

SYSTEM_ERROR = json.dumps({"status": "SYSTEM_ERROR", "error_msg": "系统维护"})


def ids_and_counts(here):
    sent = here.sent("recharge")
    return len({item["opr_id"] for item in sent}), {item["params"].get("count") for item in sent}


@pytest.mark.parametrize(
    "fault",
    [
        {"act": True, "drop": True},
        {"act": True, "drop": True, "times": None},
        {"act": True, "status": 200, "body": "<html>"},
        {"drop": True, "times": 2},
        {"status": 502},
        {"status": 403},
        {"status": 200, "body": SYSTEM_ERROR},
    ],
    ids=str,
)
async def test_a_send_that_goes_wrong_is_repeated_under_the_same_id(estate, fault):
    here = await estate()
    here.vendor.misbehave(Fault(path="recharge", **fault))

    assert await here.status(await here.recharge()) == "SUCCEEDED"
    assert here.credits() == [(5, "10.00")]
    assert here.vendor.count("recharge") > 1
    assert ids_and_counts(here) == (1, {"5"})


async def test_a_recharge_is_accepted_with_the_vendor_down_and_outlives_a_restart(estate):
    here = await estate()
    await here.vendor.go_down()
    await here.rig.restart()
    id = await here.recharge()
    await here.rig.restart()
    await here.vendor.go_up()

    assert await here.status(id) == "SUCCEEDED"
    assert here.credits() == [(5, "10.00")]


async def test_a_timeout_is_tried_once_more_with_the_same_count_and_a_new_id(estate):
    here = await estate()
    here.vendor.meter(FLAT).mishaps.append(Mishap.UNHEARD)

    assert await here.status(await here.recharge()) == "SUCCEEDED"
    assert ids_and_counts(here) == (2, {"5"})
    assert here.credits() == [(5, "10.00")]


@pytest.mark.parametrize(
    ("mishaps", "credited", "tries"),
    [
        ([Mishap.ANSWER_LOST], True, 2),
        ([Mishap.UNHEARD, Mishap.UNHEARD], False, 2),
        ([Mishap.UNHEARD, Mishap.REFUSED], False, 2),
        ([Mishap.RECONNECT], True, 1),
    ],
)
async def test_doubt_holds_later_money_until_a_person_settles_it(estate, mishaps, credited, tries):
    here = await estate()
    here.vendor.meter(FLAT).mishaps.extend(mishaps)
    doubtful, later = await here.recharge("1"), await here.recharge("2")

    assert await here.status(doubtful) == "UNCERTAIN"
    await here.alerts_become(("OPERATION_UNCERTAIN", FLAT))
    assert (await here.finish("meterReconnect(meterIds: [METER])"))["status"] == "SUCCEEDED"
    assert (await here.rig.operation(later))["status"] == "QUEUED"
    assert ids_and_counts(here) == (tries, {"5"})

    await here.rig.start(RESOLVE, id=doubtful, done=credited)
    assert await here.status(later) == "SUCCEEDED"
    assert here.credits() == ([(5, "1.00"), (6, "2.00")] if credited else [(5, "2.00")])


async def test_where_the_vendor_keeps_the_count_a_timeout_never_gets_a_new_id(estate):
    here = await estate(vendor_keeps_count=True)
    here.vendor.meter(FLAT).mishaps.append(Mishap.ANSWER_LOST)

    assert await here.status(await here.recharge()) == "UNCERTAIN"
    assert len(here.sent("recharge")) == len(here.credits()) == 1


async def test_a_refusal_over_a_steady_connection_fails_and_leaves_the_count(estate):
    here = await estate()
    await here.adopt(count=9)
    done = await here.rig.reaches(await here.recharge())

    assert (done["status"], done["vendorStatus"]) == ("FAILED", "RESPONSE_FAIL")
    assert "充值次数错误" in done["error"]["message"]
    assert await here.count() == 9
    assert here.sent("reset") == []


async def test_a_refusal_is_not_judged_while_the_collector_cannot_be_asked_after(estate):
    here = await estate()
    await here.adopt(WORKSHOP)
    here.vendor.meter(FLAT).mishaps.append(Mishap.REFUSED)
    here.vendor.collectors[CID].command_seconds = 600
    refused, other = await here.recharge(), await here.recharge("1", WORKSHOP)
    await here.hears(other, "QUEUE")
    here.vendor.misbehave(Fault(path="collector/query", status=200, body="?", times=None))
    here.vendor.collectors[CID].command_seconds = 0

    assert await here.status(other) == "SUCCEEDED"
    assert not (await here.rig.operation(refused))["done"]
    here.vendor.behave()
    assert await here.status(refused) == "FAILED"


async def test_an_offline_collector_makes_a_recharge_expire_with_no_person(estate):
    here = await estate()
    here.vendor.collectors[CID].disconnect()

    assert await here.status(await here.recharge("1", life=2)) == "EXPIRED"
    assert here.sent("recharge")[0]["time_out"] == 5
    here.vendor.collectors[CID].connect()
    assert await here.status(await here.recharge("2")) == "SUCCEEDED"
    assert here.credits() == [(5, "2.00")]


async def test_a_queued_recharge_can_be_canceled_and_a_running_one_cannot(estate):
    here = await estate()
    collector = here.vendor.collectors[CID]
    collector.disconnect()
    queued = await here.recharge("1")
    await here.hears(queued, "QUEUE")
    assert (await here.rig.one(CANCEL, id=queued))["operation"]["status"] == "CANCELED"

    collector.connect()
    collector.command_seconds = 600
    running = await here.recharge("2")
    await here.hears(running, "PROCESSING")
    assert refusal(await here.rig.one(CANCEL, id=running))[0] == "WRONG_STATE"
    collector.command_seconds = 0
    assert await here.status(running) == "SUCCEEDED"
    assert here.credits() == [(5, "2.00")]


async def test_a_cancel_that_we_have_no_record_of_does_not_disprove_a_running_recharge(estate):
    here = await estate()
    here.vendor.collectors[CID].command_seconds = 600
    id = await here.recharge()
    await here.hears(id, "PROCESSING")
    (request,) = here.vendor.requests.values()
    request.end("CANCELED")

    assert await here.status(id) == "UNCERTAIN"


async def test_canceling_a_second_try_does_not_disprove_the_first(estate):
    here = await estate()
    here.vendor.meter(FLAT).mishaps.append(Mishap.ANSWER_LOST)
    here.vendor.misbehave(Fault(path="request/status", status=200, body="?", times=None))
    id = await here.recharge()
    await eventually(here.credits)
    here.vendor.collectors[CID].disconnect()
    here.vendor.behave()
    await here.hears(id, "QUEUE")
    await here.rig.one(CANCEL, id=id)

    assert await here.status(id) == "UNCERTAIN"


async def test_nobody_can_resolve_a_live_recharge_and_a_late_report_settles_it(estate, skip_ahead):
    here = await estate()
    here.vendor.collectors[CID].command_seconds = 600
    id = await here.recharge(life=60)
    await here.hears(id, "PROCESSING")
    skip_ahead(64)

    assert await here.status(id) == "UNCERTAIN"
    assert refusal(await here.rig.one(RESOLVE, id=id, done=False))[0] == "WRONG_STATE"
    here.vendor.collectors[CID].command_seconds = 0
    await here.rig.reaches(id, "SUCCEEDED")
    assert await here.count() == 5


async def test_not_found_is_believed_at_once_if_the_vendor_itself_turned_every_send_down(estate):
    here = await estate()
    here.vendor.misbehave(Fault(path="recharge", status=500, times=None))
    id = await here.recharge()
    await here.hears(id, "NOTFOUND")
    await here.rig.one(CANCEL, id=id)

    assert await here.status(id) == "CANCELED"


@pytest.mark.parametrize("fault", [{"drop": True}, {"status": 504}], ids=str)
async def test_not_found_proves_nothing_until_no_send_can_be_on_its_way(estate, skip_ahead, fault):
    here = await estate(in_transit_seconds=300)
    here.vendor.misbehave(Fault(path="recharge", **fault))
    here.vendor.misbehave(Fault(path="recharge", status=500, times=None))
    id = await here.recharge(life=60)
    await here.hears(id, "NOTFOUND")
    skip_ahead(64)
    asked = here.vendor.count("request/status")
    await eventually(lambda: here.vendor.count("request/status") > asked + 1)

    assert await here.status(id) == "UNCERTAIN"
    assert refusal(await here.rig.one(RESOLVE, id=id, done=False))[0] == "WRONG_STATE"
    await here.rig.shut_down()
    skip_ahead(400)
    await here.rig.start_up()
    await here.rig.reaches(id, "EXPIRED")
    assert here.credits() == []


async def test_a_send_that_waited_for_a_free_connection_gets_its_whole_time_to_arrive(estate):
    here = await estate(max_concurrency=1, cache_seconds=0, timeout_seconds=3, in_transit_seconds=2)
    asked = here.vendor.count("collector/query")
    here.vendor.misbehave(Fault(path="collector/query", delay=60))
    here.vendor.misbehave(Fault(path="recharge", delay=4))
    await eventually(lambda: here.vendor.count("collector/query") > asked)
    id = await here.recharge()
    await eventually(lambda: here.vendor.count("recharge"))

    await here.rig.one(CANCEL, id=id)

    done = await here.rig.reaches(id)
    assert (done["status"], done["vendorStatus"], here.credits()) in [
        ("SUCCEEDED", "SUCCESS", [(5, "10.00")]),
        ("CANCELED", "CANCELED", []),
    ]


async def test_a_crash_does_not_make_a_send_that_waited_seem_older(estate, skip_ahead):
    here = await estate(
        max_concurrency=1, cache_seconds=0, in_transit_seconds=10, timeout_seconds=30
    )
    asked = here.vendor.count("collector/query")
    here.vendor.misbehave(Fault(path="collector/query", delay=1))
    here.vendor.misbehave(Fault(path="recharge", delay=600))
    await eventually(lambda: here.vendor.count("collector/query") > asked)
    id, stored_at = await here.recharge(life=30), time.time()
    await eventually(lambda: here.vendor.count("recharge"))

    await here.rig.shut_down()
    skip_ahead(stored_at + 40.5 - time.time())
    await here.rig.start_up()
    await eventually(lambda: here.vendor.count("request/status"))
    skip_ahead(4)

    assert await here.status(id) == "UNCERTAIN"
    await here.rig.shut_down()
    skip_ahead(40)
    await here.rig.start_up()
    await here.rig.reaches(id, "EXPIRED")


async def test_a_send_that_is_still_connecting_at_its_deadline_never_leaves(run, gateway, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(ca_file := str(tmp_path / "ca.pem"))
    vendor = await run(simulator())
    network = await run(Relay((await run(Relay(vendor.url, tls))).url))
    table = source(vendor, url=network.url.replace("http:", "https:"), ca_file=ca_file)
    here = await Estate(await gateway({"prepaid": table}), vendor).list_meters()
    await here.adopt()

    network.freeze()
    assert await here.status(await here.recharge("10", life=2)) == "EXPIRED"
    network.thaw()

    assert await here.status(await here.recharge("20")) == "SUCCEEDED"
    assert here.credits() == [(5, "20.00")]


async def test_a_send_that_arrives_after_it_expired_corrects_the_count_and_raises_an_alert(estate):
    here = await estate(callbacks=True, timeout_seconds=1, in_transit_seconds=0.1)
    here.vendor.misbehave(Fault(path="recharge", status=500, times=None))
    id = await here.recharge("10", life=2)
    assert await here.status(id) == "EXPIRED"
    here.vendor.behave()
    lost = next(call for call in here.vendor.calls if "recharge" in call.path)

    form = {"Content-Type": "application/x-www-form-urlencoded"}
    async with here.rig.session.post(here.vendor.url + lost.path, data=lost.body, headers=form):
        await here.alerts_become(("STATUS_CONTRADICTED", FLAT))

    assert (await here.status(id), await here.count()) == ("EXPIRED", 5)
    assert (await here.rig.operation(id, "contradicted"))["contradicted"]
    assert await here.status(await here.recharge("20")) == "SUCCEEDED"
    assert here.credits() == [(5, "10.00"), (6, "20.00")]


@pytest.mark.parametrize(("key", "word"), [("auth_code", "AUTH_FAIL"), ("secret", "SIGN_ERROR")])
async def test_refused_credentials_are_not_retried_and_show_in_health(estate, key, word):
    here = await estate()
    setattr(here.vendor, key, "changed in the vendor's console")
    done = await here.rig.reaches(await here.recharge())

    assert (done["status"], done["error"]["code"]) == ("FAILED", "ACCESS_DENIED")
    assert here.vendor.count("recharge") == 1
    (source,) = await here.rig.one("{ sources { health { reachable message } } }")
    assert source["health"]["reachable"] is False
    assert word in source["health"]["message"]


async def test_a_callback_that_comes_before_the_reply_to_its_send_ends_the_stream(estate):
    here = await estate(callbacks=True, poll_seconds=600)
    here.vendor.calls_back_first = True
    id = await here.recharge()
    await eventually(lambda: here.vendor.notifier.acknowledged)

    watch = "subscription($id: ID!) { operation(id: $id) { status done } }"
    async with here.rig.subscribe(watch, id=id) as stream:
        assert (await stream.until(lambda one: one["done"]))[-1]["status"] == "SUCCEEDED"
        assert (await stream.message())["type"] == "complete"
    paths = [call.path for call in here.vendor.calls]
    assert "/Api_v2/request/status" not in paths[paths.index("/Api_v2/ele_security/recharge") :]
