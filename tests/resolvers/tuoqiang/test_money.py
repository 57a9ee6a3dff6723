"""Accounts and recharges, when nothing goes wrong between the gateway and the meter."""

import asyncio

from connectors.tuoqiang.simulator import Collector
from tests.resolvers.tuoqiang.estate import (
    ACCOUNT,
    CANCEL,
    CID,
    FLAT,
    LORA,
    MBUS,
    RECHARGE,
    WORKSHOP,
    refusal,
)

RESET = 'meterReset(meterId: METER, idempotencyKey: "reset")'
OPEN = 'meterAccountOpen(meterId: METER, accountNumber: "{}", amount: "20", idempotencyKey: "open")'
RECEIPT = "result { ... on RechargeReceipt { amount accountNumber rechargeCount } }"


async def test_every_amount_names_its_currency_and_the_input_is_spelled_as_the_schema_is(estate):
    here = await estate()
    fields = "input result { ... on RechargeReceipt { currency } }"
    done = await here.rig.reaches(await here.recharge("12.5"), fields=fields)
    read = await here.rig.operation((await here.read("BALANCE"))["id"], "input")

    assert (done["input"]["amount"], done["result"]) == ("12.50", {"currency": "CNY"})
    assert read["input"]["meterIds"] == [here.ids[FLAT]]
    assert await here.meter("balance { currency } recharges { nodes { currency } }") == {
        "balance": {"currency": "CNY"},
        "recharges": {"nodes": [{"currency": "CNY"}]},
    }


async def test_a_recharge_is_sent_with_the_next_count_and_credited(estate):
    here = await estate()
    done = await here.rig.reaches(await here.recharge("12.5"), fields=RECEIPT)

    assert (done["status"], done["vendorStatus"]) == ("SUCCEEDED", "SUCCESS")
    assert done["result"] == {"amount": "12.50", "accountNumber": ACCOUNT, "rechargeCount": 5}
    assert here.credits() == [(5, "12.50")]
    (item,) = here.sent("/Api_v2/ele_security/recharge")
    assert 500 < item.pop("time_out") <= 600
    assert len(item.pop("opr_id")) == 32
    assert item == {
        "must_online": False,
        "retry_times": 0,
        "cid": CID,
        "address": FLAT,
        "params": {"money": "12.50", "account_id": ACCOUNT, "count": "5"},
    }


async def test_recharges_at_once_take_their_counts_in_turn_whichever_count_is_echoed(estate):
    here = await estate(callbacks=True, poll_seconds=60)
    here.vendor.echoes_next_count = True
    ids = await asyncio.gather(*(here.recharge("1") for _ in range(5)))

    assert [await here.status(id) for id in ids] == ["SUCCEEDED"] * 5
    assert here.credits() == [(count, "1.00") for count in range(5, 10)]
    assert await here.count() == 9


async def test_a_repeated_key_is_the_same_recharge_and_other_input_is_refused(estate):
    here = await estate()
    ids = await asyncio.gather(*(here.recharge(one, key="k") for one in ("10", "10.00", "10.0")))
    await here.rig.reaches(ids[0])
    await here.rig.restart()

    assert {*ids, await here.recharge("10", key="k", life=99)} == {ids[0]}
    assert refusal(await here.offer("11", key="k"))[0] == "IDEMPOTENCY_KEY_REUSED"
    assert refusal(await here.offer("10", WORKSHOP, key="k"))[0] == "IDEMPOTENCY_KEY_REUSED"
    assert here.credits() == [(5, "10.00")]


async def test_bad_money_is_a_user_error_and_nothing_is_sent(estate):
    here = await estate(max_amount=500)
    for amount in ("0", "-5", "0.001", "10.005", "9" * 30):
        assert refusal(await here.offer(amount)) == ("INVALID", ["amount"])
    assert refusal(await here.offer("500.01")) == ("TOO_LARGE", ["amount"])
    assert refusal(await here.offer("5", MBUS, price="1.234")) == ("INVALID", ["unitPrice"])
    for unadopted in (WORKSHOP, MBUS):
        assert refusal(await here.offer("5", unadopted)) == ("WRONG_STATE", ["meterId"])
    for number in ("", "12a", "-1", "9" * 19, "١٢"):
        opened = await here.mutate(OPEN.format(number), WORKSHOP)
        assert refusal(opened) == ("INVALID", ["accountNumber"])
    assert refusal(await here.mutate(OPEN.format(1))) == ("WRONG_STATE", ["meterId"])
    assert refusal(await here.mutate(OPEN.format(1), MBUS)) == ("NOT_SUPPORTED", ["meterId"])
    assert refusal(await here.adopt(number=None)) == ("INVALID", ["accountNumber"])
    assert refusal(await here.adopt(count=0)) == ("INVALID", ["rechargeCount"])
    assert refusal(await here.rig.one(RECHARGE, id="x", amount="1", key="k"))[0] == "NOT_FOUND"

    assert await here.rig.one("{ operations { totalCount } }") == {"totalCount": 0}
    assert here.sent("security") == []
    assert await here.count() == 4


async def test_reset_open_and_recharge_can_be_queued_together(estate):
    here = await estate()
    here.vendor.collectors[CID].disconnect()
    ids = [await here.start(RESET), await here.start(OPEN.format("007")), await here.recharge("5")]
    here.vendor.collectors[CID].connect()

    assert [await here.status(id) for id in ids] == ["SUCCEEDED"] * 3
    assert here.credits() == [(1, "20.00"), (2, "5.00")]
    assert here.vendor.count("/Api_v2/ele_security/open_acount") == 1
    found = await here.meter("account { accountNumber rechargeCount }")
    assert found["account"] == {"accountNumber": "007", "rechargeCount": 2}


async def test_a_recharge_behind_an_open_that_fails_is_not_sent(estate):
    here = await estate()
    here.vendor.collectors[CID].disconnect()
    opening = await here.start(OPEN.format(1), WORKSHOP)
    recharge = await here.recharge("5", WORKSHOP)
    await here.rig.one(CANCEL, id=opening)

    assert [await here.status(id) for id in (opening, recharge)] == ["CANCELED", "FAILED"]
    assert here.sent("recharge") == []


async def test_a_reset_ends_an_electricity_account_and_its_known_balance(estate):
    here = await estate()
    await here.read("BALANCE")
    await here.finish(RESET)

    found = await here.meter("account { id } balance { amount }")
    assert found == {"account": None, "balance": None}
    assert refusal(await here.offer())[0] == "WRONG_STATE"


async def test_water_counts_from_one_after_a_reset(estate):
    here = await estate()
    await here.finish(RESET, MBUS)
    await here.adopt(LORA, None, 0)
    ids = [await here.recharge("7", MBUS, price="3.5"), await here.recharge("8", LORA)]

    assert [await here.status(id) for id in ids] == ["SUCCEEDED"] * 2
    assert [item["params"] for item in here.sent("/Api_v2/water_security/recharge")] == [
        {"money": "7.00", "count": "1", "price": "3.50"},
        {"money": "8.00", "count": "1"},
    ]
    assert "params" not in here.sent("/Api_v2/water_security/reset")[0]


async def test_a_recharge_restores_a_supply_cut_for_arrears_with_no_other_command(estate):
    here = await estate()
    meter = here.vendor.meter(FLAT)
    meter.balance, meter.in_arrears = meter.balance - 52, True
    await here.status(await here.recharge("10"))

    assert meter.supplying
    assert here.sent("control") == []


async def test_adopt_and_reset_are_refused_while_money_is_unsettled(estate):
    here = await estate()
    here.vendor.collectors[CID].disconnect()
    id = await here.recharge()

    for refused in (await here.adopt(count=9), await here.mutate(RESET)):
        assert refusal(refused) == ("WRONG_STATE", ["meterId"])
        assert id in refused["userErrors"][0]["message"]
    assert await here.count() == 4


async def test_where_the_vendor_keeps_the_count_only_money_is_sent(estate):
    here = await estate(vendor_keeps_count=True)

    assert await here.status(await here.recharge("3")) == "SUCCEEDED"
    assert [item["params"] for item in here.sent("recharge")] == [{"money": "3.00"}]
    assert here.credits() == [(5, "3.00")]
    assert await here.count() is None
    assert refusal(await here.adopt())[0] == "NOT_SUPPORTED"
    assert refusal(await here.offer(price="1")) == ("NOT_SUPPORTED", ["unitPrice"])


async def test_a_meter_that_changes_collector_keeps_its_account_recharges_and_history(estate):
    here = await estate()
    first = await here.recharge("1", key="before")
    await here.rig.reaches(first)
    await here.read("ACTIVE_ENERGY_IMPORT")
    here.vendor.collectors["01000000002"] = Collector("01000000002")
    await here.finish("meterRemove(meterIds: [METER])")
    moved = f'{{medium: ELECTRICITY, collectorNumber: "01000000002", address: "{FLAT}"}}'
    await here.finish(f'meterAdd(source: "prepaid", meters: [{moved}])')
    await here.list_meters()

    assert await here.recharge("1", key="before") == first
    assert await here.status(await here.recharge("2")) == "SUCCEEDED"
    assert here.sent("recharge")[-1]["cid"] == "01000000002"
    found = await here.meter(
        "recharges { nodes { amount rechargeCount } } channels { latest { exact } }"
    )
    assert found["recharges"]["nodes"] == [
        {"amount": "2.00", "rechargeCount": 6},
        {"amount": "1.00", "rechargeCount": 5},
    ]
    assert found["channels"][0]["latest"] == {"exact": "1000.00"}


async def test_each_event_shows_the_account_as_it_then_is(estate):
    here = await estate()
    watch = """subscription { operationEvents(filter: {statuses: [SUCCEEDED]}) {
      operation { device { ... on ElectricityMeter { account { rechargeCount } } } }
    } }"""
    async with here.rig.subscribe(watch) as stream:
        for count in (5, 6):
            await here.recharge()
            event = await stream.next()
            assert event["operation"]["device"]["account"]["rechargeCount"] == count
