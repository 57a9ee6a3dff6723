"""The shapes that the manual and public clients show, from a server that is not the simulator."""

import hashlib
import json
import time
from urllib.parse import parse_qsl

import pytest
from aiohttp import web

from connectors.tuoqiang.signing import signature
from gateway.check import check_sources
from gateway.config import ConfigError
from gateway.config_file import read_config
from tests.harness import QUICK, eventually
from tests.resolvers.tuoqiang.estate import (
    CANCEL,
    CID,
    FLAT,
    MBUS,
    READOUT,
    RESOLVE,
    Estate,
    items_in,
    simulator,
)
from tests.stub import Stub

AUTH_CODE, SECRET = "0123456789abcdef0123456789abcdef", "example-nonce"


def enveloped(items):
    content, now = json.dumps(items), str(int(time.time()))
    return signed(content, f"SUCCESS{now}") | {"status": "SUCCESS", "timestamp": now}


def signed(content, timestamp=1700000000, secret=SECRET):
    sign = hashlib.md5(f"{content}{timestamp}{secret}".encode()).hexdigest()
    return {"response_content": content, "timestamp": timestamp, "sign": sign}


class Platform(Stub):
    """Has only the manual's paths. It accepts every command, and then says `word` of it."""

    def __init__(self):
        self.word, self.orders = {"status": "QUEUE"}, []
        self.collector = {"online": True, "connect_time": "2018-01-01 00:00:00"}
        commands = ("ele_read", "ele_security/recharge", "ele_security/open_account")
        replies = {
            "collector/query": lambda _: enveloped([{"cid": CID, **self.collector}]),
            "ele_meter/query": enveloped([{"status": "SUCCESS", "cid": CID, "address": [FLAT]}]),
            "water_meter/query": enveloped([{"status": "SUCCESS", "cid": CID, "address": [MBUS]}]),
            "request/status": self.statuses,
            **dict.fromkeys(commands, self.accept),
        }
        super().__init__({f"/Api_v2/{path}": reply for path, reply in replies.items()})

    def each(self, seen, answer):
        return enveloped([{"opr_id": item["opr_id"], **answer} for item in items_in(seen.body)])

    def statuses(self, seen):
        """It knows an id once a send has named it, whatever became of the reply."""
        sends = (one for one in self.requests if "/request/" not in one.path)
        known = {item.get("opr_id") for one in sends for item in items_in(one.body)}
        ids = [item["opr_id"] for item in items_in(seen.body)]
        unknown = {"status": "NOTFOUND"}
        return enveloped([{"opr_id": id, **(self.word if id in known else unknown)} for id in ids])

    def accept(self, seen):
        self.notify_url = dict(parse_qsl(seen.body.decode(), keep_blank_values=True))["notify_url"]
        self.orders += [item["opr_id"] for item in items_in(seen.body)]
        return self.each(seen, {"status": "SUCCESS"})

    async def asked_again(self):
        asked = len(self.requests)
        await eventually(lambda: sum("status" in one.path for one in self.requests[asked:]) > 1)


@pytest.fixture
def stubbed(run, gateway):
    async def start(callbacks=False, **settings):
        stub = await run(Platform())
        table = {"vendor": "tuoqiang", "url": stub.url, "auth_code": AUTH_CODE, "secret": SECRET}
        table["read_after_payment"] = False
        rig = await gateway({"prepaid": table | QUICK | settings}, callbacks=callbacks)
        here = await Estate(rig, stub).list_meters()
        await here.adopt()
        return here, stub

    return start


async def call_back(here, *items):
    form = signed(json.dumps(items))
    async with here.rig.session.post(here.vendor.notify_url, data=form) as reply:
        assert (reply.status, await reply.text()) == (200, "SUCCESS")


def test_a_signature_joins_the_values_in_the_order_of_their_names():
    fields = {"timestamp": "1700000000", "request_content": '[{"cid":"10000000001"}]'}
    text = AUTH_CODE + 'https://gw.example/n[{"cid":"10000000001"}]1700000000' + SECRET
    fields |= {"auth_code": AUTH_CODE, "notify_url": "https://gw.example/n"}
    assert signature(fields, SECRET) == hashlib.md5(text.encode()).hexdigest()


async def test_every_status_maps_to_ours_and_stays_visible(stubbed):
    here, stub = await stubbed(vendor_keeps_count=True)
    for word, status in [
        ("ACCEPTED", "ACCEPTED"),
        ("QUEUE", "ACCEPTED"),
        ("PROCESSING", "RUNNING"),
        ("NOTFOUND", "ACCEPTED"),
        ("SOMETHING_NEW", "ACCEPTED"),
        ("SUCCESS", "SUCCEEDED"),
        ("NOTSUPPORT", "FAILED"),
        ("FAIL", "FAILED"),
        ("RESPONSE_FAIL", "FAILED"),
        ("CANCELED", "CANCELED"),
        ("TIMEOUT", "UNCERTAIN"),
        ("RESPONSE_TIMEOUT", "UNCERTAIN"),
    ]:
        stub.word = {
            "status": word,
            "err_msg": "原因",
            "data": [],
            "params": {},
            "resolve_time": "",
        }
        id = await here.recharge()
        operation = await here.hears(id, word)
        assert operation["status"] == status, word
        assert status not in ("FAILED", "UNCERTAIN") or "原因" in operation["error"]["message"]
        stub.word = {"status": "SUCCESS"}
        await here.rig.reaches(id, "SUCCEEDED", "FAILED", "CANCELED")
    assert len(stub.orders) == 12
    assert stub.notify_url == ""


async def test_an_id_that_the_vendor_confirmed_and_forgot_is_in_doubt_and_never_sent_again(stubbed):
    here, stub = await stubbed(timeout_seconds=1, in_transit_seconds=0.01)
    stub.word = {"status": "NOTFOUND"}
    id = await here.recharge(life=7 * 86400)

    assert await here.status(id) == "UNCERTAIN"
    assert len(stub.orders) == 1
    await here.rig.start(RESOLVE, id=id, done=False)


async def test_the_refusal_of_a_resend_does_not_hide_the_success_of_the_send(stubbed):
    here, stub = await stubbed()
    answers = iter([lambda _: "?", lambda seen: stub.each(seen, {"status": "FAIL"})])
    stub.replies["/Api_v2/ele_security/recharge"] = lambda seen: next(answers)(seen)
    stub.word = {"status": "SUCCESS"}

    assert await here.status(await here.recharge()) == "SUCCEEDED"


async def test_a_cancel_is_no_proof_once_a_collector_has_had_the_recharge(stubbed):
    here, stub = await stubbed()
    stub.word = {"status": "PROCESSING"}
    id = await here.recharge()
    await here.hears(id, "PROCESSING")
    stub.replies["/Api_v2/request/cancel"] = lambda seen: stub.each(seen, {"status": "SUCCESS"})
    await here.rig.one(CANCEL, id=id)

    assert await here.status(id) == "UNCERTAIN"


@pytest.mark.parametrize("collector", [{"online": False}, {"online": True}])
async def test_a_refusal_is_no_proof_unless_the_connection_is_known_to_have_held(
    stubbed, collector
):
    here, stub = await stubbed()
    stub.word, stub.collector = {"status": "RESPONSE_FAIL"}, collector

    assert await here.status(await here.recharge()) == "UNCERTAIN"


async def test_an_echo_is_stored_only_if_it_is_neither_the_count_nor_the_next(stubbed):
    here, stub = await stubbed()
    for echo, count in [(5, 5), (7, 6), ("40", 40), ("many", 41), (3, 3)]:
        stub.word = {"status": "SUCCESS", "params": {"count": echo, "money": 100.0}}
        assert await here.status(await here.recharge()) == "SUCCEEDED"
        assert await here.count() == count


@pytest.mark.parametrize(("verdict", "word", "count"), [(False, "SUCCESS", 5), (True, "FAIL", 4)])
async def test_a_late_report_against_a_verdict_corrects_the_count(stubbed, verdict, word, count):
    here, stub = await stubbed(callbacks=True)
    stub.word = {"status": "RESPONSE_TIMEOUT"}
    id = await here.recharge()
    await here.rig.reaches(id, "UNCERTAIN")
    await here.rig.start(RESOLVE, id=id, done=verdict)
    await call_back(here, *({"opr_id": order, "status": word} for order in stub.orders))

    await here.alerts_become(("STATUS_CONTRADICTED", FLAT))
    assert await here.count() == count
    assert (await here.rig.operation(id))["status"] == ("SUCCEEDED" if verdict else "FAILED")


async def test_the_manuals_paths_are_used_where_the_clients_paths_are_not_found(stubbed):
    here, stub = await stubbed()
    stub.word = {"status": "SUCCESS"}
    stub.replies["/Api_v2/ele_security/reset"] = stub.accept
    await here.finish('meterReset(meterId: METER, idempotencyKey: "r")')
    opening = 'meterAccountOpen(meterId: METER, accountNumber: "1", amount: 1, idempotencyKey: "o")'

    assert (await here.finish(opening))["status"] == "SUCCEEDED"
    stub.word["data"] = [{"type": 42, "value": [1.5]}]
    assert (await here.read("WATER_USAGE", MBUS))["status"] == "SUCCEEDED"
    paths = [one.path.rpartition("/")[2] for one in stub.requests]
    commands = [path for path in paths if path not in ("query", "status")]
    assert commands == [
        "ele_read",
        "reset",
        "open_acount",
        "open_account",
        "water_read",
        "ele_read",
    ]


async def test_readings_keep_their_digits_and_their_time_in_every_shape(stubbed):
    here, stub = await stubbed()
    power = {"type": 33, "value": ["1.2500"], "dsp": "1.2500 kW 剩余金额:9 元"}
    for address, when, data, expected in [
        (FLAT, "2024-01-02 03:04:05", [power], ["1.2500"]),
        (FLAT, 1704135845, [{"type": 40, "value": {}}, "?", power], ["1.2500"]),
        (FLAT, 1704135845, [{"type": "3", "value": [2**40, "", "NaN", 0.5]}], [str(2**40), "0.5"]),
        (
            MBUS,
            1704135845,
            [{"type": 42, "value": ["12.5", "7.5", "20.0"]}],
            ["12.5", "7.5", "20.0"],
        ),
        (
            MBUS,
            1704135845,
            [{"type": 42, "value": ["12.50|1.20|-3.40"]}],
            ["12.50", "1.20", "-3.40"],
        ),
    ]:
        stub.word = {"status": "SUCCESS", "resolve_time": when, "data": data}
        values = (await here.read("ACTIVE_POWER, WATER_USAGE", address))["result"]["values"]
        assert [value["exact"] for value in values] == expected
        assert {value["at"] for value in values} == {"2024-01-01T19:04:05Z"}
    assert await here.meter("balance { amount } collector { connectedAt }") == {
        "balance": None,
        "collector": {"connectedAt": "2017-12-31T16:00:00Z"},
    }


async def test_every_item_of_a_callback_counts_as_form_or_json(stubbed):
    here, stub = await stubbed(callbacks=True, poll_seconds=600)
    ids = [await here.start("meterRead(meterIds: [METER], quantities: [BALANCE])") for _ in "abc"]
    await eventually(lambda: len(stub.orders) == 3)
    data = [{"type": 22, "value": ["7.00"], "dsp": "剩余金额：7 元 + 100%"}]
    first, *rest = ({"opr_id": id, "status": "SUCCESS", "data": data} for id in stub.orders)
    await call_back(here, {"opr_id": "unknown", "status": "FAIL"}, {"odd": 1}, *rest, *rest)
    body = signed(json.dumps([first], ensure_ascii=False, indent=3))
    async with here.rig.session.post(stub.notify_url, json=body) as reply:
        assert await reply.text() == "SUCCESS"

    for id in ids:
        done = await here.rig.reaches(id, "SUCCEEDED", fields=READOUT)
        assert done["result"]["answers"][0]["text"] == data[0]["dsp"]
    assert len(stub.notify_url) - len(here.rig.url) < 24


async def test_a_forged_callback_changes_nothing(stubbed):
    here, stub = await stubbed(callbacks=True)
    id = await here.recharge()
    await here.hears(id, "QUEUE")
    content = json.dumps([{"opr_id": stub.orders[0], "status": "SUCCESS"}])
    reply_to_the_send = signed(content, "SUCCESS1700000000")
    for form in [
        signed(content, secret="guessed"),
        signed(content) | {"timestamp": 1},
        signed(content) | {"sign": "签名"},
        {"response_content": content},
        reply_to_the_send,
        reply_to_the_send | {"status": "SUCCESS", "timestamp": 1700000000},
        b"\xff",
        b"{",
    ]:
        async with here.rig.session.post(stub.notify_url, data=form) as reply:
            assert reply.status == 400
    async with here.rig.session.post(stub.notify_url + "x", data=signed(content)) as reply:
        assert reply.status == 404

    await stub.asked_again()
    assert (await here.rig.operation(id))["status"] == "ACCEPTED"
    assert await here.count() == 4


async def test_meters_are_asked_for_by_collector_if_an_empty_query_gives_none(stubbed):
    here, stub = await stubbed(cache_seconds=0)
    for number, if_empty in enumerate(
        [
            enveloped([]),
            enveloped([{"status": "FAIL", "error_msg": "cid"}]),
            {"status": "REQUEST_ERR"},
            web.Response(status=400),
        ]
    ):
        address = f"{number + 10:012}"

        def answer(seen, address=address, if_empty=if_empty):
            lists = [{**item, "address": [address]} for item in items_in(seen.body)]
            return enveloped(lists) if lists else if_empty

        stub.replies["/Api_v2/ele_meter/query"] = answer
        assert list((await here.list_meters()).ids) == [address, MBUS]


@pytest.mark.parametrize("status", [200, 400])
async def test_a_vendor_that_insists_on_a_notify_url_gets_one_that_leads_nowhere(stubbed, status):
    here, stub = await stubbed()
    stub.word, urls = {"status": "SUCCESS"}, []

    def insist(seen):
        urls.append(dict(parse_qsl(seen.body.decode())).get("notify_url"))
        refusal = web.json_response({"status": "REQUEST_ERR"}, status=status)
        return stub.accept(seen) if urls[-1] else refusal

    stub.replies["/Api_v2/ele_security/recharge"] = insist

    assert [await here.status(await here.recharge()) for _ in range(2)] == ["SUCCEEDED"] * 2
    assert urls == [None, "http://none.invalid/", "http://none.invalid/"]


async def test_a_reply_to_a_send_settles_a_read_that_it_answers_and_never_a_payment(stubbed):
    here, stub = await stubbed()
    done = {"status": "SUCCESS", "data": [{"type": 3, "value": ["7.25"]}]}
    for path in ("ele_read", "ele_security/recharge"):
        stub.replies[f"/Api_v2/{path}"] = lambda seen: stub.each(seen, done)

    assert (await here.read("ACTIVE_ENERGY_IMPORT"))["status"] == "SUCCEEDED"
    assert (await here.hears(await here.recharge(), "QUEUE"))["status"] == "ACCEPTED"


async def test_a_secret_that_the_vendor_echoes_is_hidden(stubbed):
    here, stub = await stubbed()
    stub.word = {"status": "FAIL", "error_msg": f"bad {AUTH_CODE}"}

    assert "(bad [hidden])" in (await here.rig.reaches(await here.recharge()))["error"]["message"]


async def test_check_tells_good_credentials_from_bad(run):
    table = (await run(simulator())).source_table()
    sources = {"a": table, "b": table | {"auth_code": "wrong"}, "c": table | {"secret": "wrong"}}
    good, unknown, unsigned = await check_sources(read_config({"sources": sources}))

    assert good[0]
    assert "sources.a: 1 collectors, 1 online; `read_every_seconds` is off" in good[1]
    assert (unknown[0], "AUTH_FAIL" in unknown[1]) == (False, True)
    assert (unsigned[0], "SIGN_ERROR" in unsigned[1]) == (False, True)
    with pytest.raises(ConfigError, match='"volts" is not one of'):
        read_config({"sources": {"a": table | {"type_ids": {"volts": 1}}}})
