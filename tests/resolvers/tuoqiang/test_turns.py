"""A collector does one thing at a time, so the queue for it is the gateway's."""

import pytest

from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from tests.harness import PAYLOAD, eventually
from tests.resolvers.tuoqiang.estate import ACCOUNT, CANCEL, CID, FLAT

READ = "meterRead(meterIds: $ids, quantities: [ACTIVE_ENERGY_IMPORT])"
RATIO = "meterCtRatioSet(meterIds: $ids, ratio: 20)"


def block(size, command_seconds=0, **settings):
    meters = [
        ElectricityMeter(address=f"{number:012}", account_id=ACCOUNT, count=4)
        for number in range(1, size + 1)
    ]
    return TuoqiangSimulator([Collector(CID, meters, command_seconds=command_seconds)], **settings)


async def to_all(here, call):
    document = f"mutation($ids: [ID!]!) {{ {call} {{ {PAYLOAD} }} }}"
    return await here.rig.start(document, ids=list(here.ids.values()))


async def release_once_sent(here, path):
    collector = here.vendor.collectors[CID]
    await eventually(lambda: here.sent(path))
    collector.command_seconds = 0
    return collector.served


@pytest.mark.parametrize("call", [READ, RATIO])
async def test_a_payment_waits_for_a_few_of_eighty_orders(database, estate, call):
    here = await estate(block(80, 600), database=database)
    bulk = await to_all(here, call)
    await eventually(lambda: here.vendor.collectors[CID].queue)
    payment = await here.recharge()
    served = await release_once_sent(here, "recharge")

    assert [await here.status(id) for id in (payment, bulk)] == ["SUCCEEDED"] * 2
    assert served.index("recharge") == 6
    addresses = [item["address"] for item in here.sent("ele_read") + here.sent("ele_write")]
    assert addresses == list(here.ids)


async def test_a_switch_takes_what_is_ahead_in_its_meters_lane_to_the_front(database, estate):
    here = await estate(block(40, 600), database=database)
    last = list(here.ids)[-1]
    bulk = await to_all(here, RATIO)
    switch = await here.start("meterDisconnect(meterIds: [METER])", last)
    await eventually(lambda: len(here.sent("ele_write")) == 7)
    here.vendor.collectors[CID].command_seconds = 0

    assert [await here.status(id) for id in (switch, bulk)] == ["SUCCEEDED"] * 2
    assert last in [item["address"] for item in here.sent("ele_write")[:7]]


async def test_changes_keep_their_order_at_each_meter_while_they_wait_for_room(database, estate):
    here = await estate(block(15), database=database)
    ids = [await to_all(here, RATIO.replace("20", ratio)) for ratio in ("20", "30", "40")]

    assert [await here.status(id) for id in ids] == ["SUCCEEDED"] * 3
    for address in here.ids:
        sent = [one["params"]["p1"] for one in here.sent("ele_write") if one["address"] == address]
        assert sent == ["20", "30", "40"]


async def test_a_canceled_read_frees_its_place(estate):
    here = await estate(block(20))
    here.vendor.collectors[CID].disconnect()
    bulk = await to_all(here, READ)
    await eventually(lambda: here.sent("ele_read"))
    await here.rig.one(CANCEL, id=bulk)
    here.vendor.collectors[CID].connect()

    assert await here.status(bulk) == "CANCELED"
    assert (await here.read("BALANCE"))["status"] == "SUCCEEDED"


async def test_a_persons_read_does_not_wait_for_a_round_even_if_it_is_large(estate):
    here = await estate(block(40, 600, read_every_seconds=3600))
    await eventually(lambda: here.sent("ele_read"))
    quantities = "VOLTAGE_A, CURRENT_A, ACTIVE_POWER, REACTIVE_POWER, ACTIVE_ENERGY_EXPORT"
    await here.start(f"meterRead(meterIds: [METER], quantities: [{quantities}])")

    await eventually(lambda: len(here.sent("ele_read")) == 4 + 5)


async def test_rounds_that_overrun_give_each_meter_its_turn_and_raise_an_alert(database, estate):
    vendor = block(14, 0.3, read_every_seconds=2, read_quantities=["ACTIVE_ENERGY_IMPORT"])
    here = await estate(vendor, database=database)

    async def all_have_been_read():
        listed = await here.rig.one("{ meters { nodes { channels { latest { value } } } } }")
        return all(meter["channels"][0]["latest"] for meter in listed["nodes"])

    await eventually(all_have_been_read)
    await here.alerts_become(("SCHEDULE_NOT_KEPT", None))
    vendor.collectors[CID].command_seconds = 0
    await here.alerts_become()


async def test_a_round_has_its_whole_interval(estate):
    here = await estate(block(3, 600, read_every_seconds=3600))
    (first, *_) = await eventually(lambda: here.sent("ele_read"))

    assert (first["address"], first["time_out"] > 3500) == (FLAT, True)
