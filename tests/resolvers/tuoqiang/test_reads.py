from decimal import Decimal

from connectors.tuoqiang.simulator import (
    Collector,
    ElectricityMeter,
    Mishap,
    TuoqiangSimulator,
)
from tests.harness import PAYLOAD, eventually
from tests.resolvers.tuoqiang.estate import FLAT, LORA, MBUS, READOUT, WORKSHOP, refusal

READ = f"""mutation($ids: [ID!]!, $quantities: [MeterQuantity!]!) {{
  meterRead(meterIds: $ids, quantities: $quantities) {{ {PAYLOAD} }}
}}"""


def values(operation):
    return [
        (one["quantity"], one["tariffPeriod"] or one["phase"], one["exact"], one["unit"])
        for one in operation["result"]["values"]
    ]


async def test_energy_comes_with_its_tariff_periods(estate):
    here = await estate()
    done = await here.read("ACTIVE_ENERGY_IMPORT, BALANCE")

    assert values(done) == [
        ("ACTIVE_ENERGY_IMPORT", None, "1000.00", "kWh"),
        ("ACTIVE_ENERGY_IMPORT", "SHARP", "80.00", "kWh"),
        ("ACTIVE_ENERGY_IMPORT", "PEAK", "340.00", "kWh"),
        ("ACTIVE_ENERGY_IMPORT", "FLAT", "370.00", "kWh"),
        ("ACTIVE_ENERGY_IMPORT", "VALLEY", "210.00", "kWh"),
        ("BALANCE", None, "50.00", "CNY"),
    ]
    assert [one["value"] for one in done["result"]["values"]] == [1000, 80, 340, 370, 210, 50]
    assert [item["type"] for item in here.sent("/Api_v2/ele_read")] == [3, 22]


async def test_every_quantity_is_read_from_the_meters_that_have_it(estate):
    here = await estate(callbacks=True)
    listed = await here.rig.one('{ __type(name: "MeterQuantity") { enumValues { name } } }')
    everything = [value["name"] for value in listed["enumValues"]]
    ids = [here.ids[address] for address in (WORKSHOP, MBUS, LORA)]
    id = await here.rig.start(READ, ids=ids, quantities=everything)
    done = await here.rig.reaches(id, "SUCCEEDED", fields=f"parts {{ nodes {{ {READOUT} }} }}")

    electricity, by_volume, by_money = map(values, done["parts"]["nodes"])
    assert {one[0] for one in electricity} == {
        name for name in everything if "WATER" not in name and "BY_PHASE" not in name
    }
    assert [one[1] for one in electricity if one[0] == "ACTIVE_POWER"] == [None, "A", "B", "C"]
    assert by_volume == [
        ("WATER_USAGE", None, "12.00", "m³"),
        ("WATER_REMAINING", None, "10.00", "m³"),
        ("WATER_PURCHASED", None, "22.00", "m³"),
    ]
    assert by_money == [
        ("WATER_USAGE", None, "14.00", "m³"),
        ("WATER_USAGE_THIS_MONTH", None, "2.00", "m³"),
        ("BALANCE", None, "35.00", "CNY"),
    ]
    assert [item["type"] for item in here.sent("/Api_v2/water_read")] == [42, 42]


async def test_a_read_keeps_what_it_got_and_a_silent_meter_fails_it(estate):
    here = await estate()
    partial = await here.read("VOLTAGE_A, VOLTAGE_B")
    here.vendor.meter(FLAT).mishaps.append(Mishap.ANSWER_LOST)
    silent = await here.read("VOLTAGE_A")

    assert (partial["status"], partial["vendorStatus"]) == ("PARTIALLY_SUCCEEDED", "NOTSUPPORT")
    assert [one[0] for one in values(partial)] == ["VOLTAGE_A"]
    assert (silent["status"], silent["error"]["code"]) == ("FAILED", "DEVICE_TIMEOUT")


async def test_a_read_that_suits_no_meter_is_refused(estate):
    here = await estate()
    ids = [here.ids[FLAT], here.ids[MBUS]]

    unsuited = await here.rig.one(READ, ids=ids, quantities=["VOLTAGE_A"])
    assert refusal(unsuited) == ("NOT_SUPPORTED", ["meterIds", "1"])
    assert refusal(await here.rig.one(READ, ids=ids, quantities=[])) == ("INVALID", ["quantities"])
    assert here.sent("_read") == []


async def test_a_type_id_can_be_overridden_or_given_raw(estate):
    here = await estate(type_ids={"active_energy_export": 3})
    overridden = await here.read("ACTIVE_ENERGY_EXPORT")
    raw = await here.finish("meterRawRead(meterIds: [METER], typeId: 22)", fields=READOUT)

    assert values(overridden)[0] == ("ACTIVE_ENERGY_EXPORT", None, "1000.00", "kWh")
    assert raw["result"]["answers"] == [{"typeId": 22, "values": ["50.00"], "text": "50.00 元"}]


async def test_a_thousand_meters_are_read_in_order_in_a_few_sends(estate):
    meters = [ElectricityMeter(address=f"{number:012}") for number in range(1, 1001)]
    collectors = [Collector(f"{one:011}", meters[one::200]) for one in range(200)]
    here = await estate(TuoqiangSimulator(collectors), callbacks=True, poll_seconds=2)
    quantities = ["VOLTAGE_A", "ACTIVE_POWER"]
    id = await here.rig.start(READ, ids=list(here.ids.values()), quantities=quantities)

    done = await here.rig.reaches(id, "SUCCEEDED")
    assert done["progress"] == {"total": 1000, "done": 1000, "failed": 0}
    assert here.vendor.count("ele_read") <= 20
    sent = sorted(here.sent("ele_read")[::2], key=lambda item: item["cid"])
    assert [item["address"] for item in sent] == [
        key[1] for one in collectors for key in one.meters
    ]


async def test_what_is_read_becomes_a_channel_with_history_and_a_stream(estate):
    here = await estate()
    (energy,) = (await here.meter("channels { id latest { exact } }"))["channels"]
    assert energy["latest"] is None
    watch = "subscription($id: ID!) { readings(channelIds: [$id]) { reading { exact } } }"
    async with here.rig.subscribe(watch, id=energy["id"]) as stream:
        await here.read("ACTIVE_ENERGY_IMPORT, CURRENT_A")
        assert await stream.next() == {"reading": {"exact": "1000.00"}}

    await here.rig.restart()
    found = await here.meter("channels { name unit readings { nodes { exact } } }")
    assert len(found["channels"]) == 6
    assert found["channels"][-1] == {
        "name": "Current, phase A",
        "unit": "A",
        "readings": {"nodes": [{"exact": "0.000"}]},
    }


async def test_a_low_balance_raises_an_alert_until_a_better_one_is_read(estate):
    here = await estate()
    here.vendor.meter(FLAT).balance = Decimal("-1.5")
    await here.read("BALANCE")
    assert await here.meter("balance { amount }") == {"balance": {"amount": "-1.50"}}
    await here.alerts_become(("LOW_BALANCE", FLAT))

    await here.status(await here.recharge("100"))
    await here.read("BALANCE")
    assert await here.meter("balance { amount }") == {"balance": {"amount": "98.50"}}
    await here.alerts_become()


async def test_scheduled_reads_are_opt_in_and_a_restart_repeats_no_round(estate):
    idle, here = await estate(), await estate(read_every_seconds=10**9)
    await eventually(lambda: len(here.sent("_read")) == 6)
    await here.rig.restart()
    await here.read("VOLTAGE_A")

    listed = await here.rig.one("{ operations { nodes { requestedBy progress { total } } } }")
    assert listed["nodes"][1:] == [{"requestedBy": "scheduled reads", "progress": {"total": 4}}]
    assert idle.sent("_read") == []
