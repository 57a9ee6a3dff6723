"""The history and the alerts stay true when meters and their platform do not behave."""

import time

from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from tests.harness import PAYLOAD, source
from tests.resolvers.tuoqiang.estate import FLAT
from tests.resolvers.watching import YEAR, alert_kinds, becomes, history, warnings, warns_of

COUNTS = "{ collectors { totalCount } meters { totalCount } }"


async def test_a_read_with_no_usable_number_fails_or_is_partial_with_the_vendors_text(estate):
    here = await estate()
    here.vendor.meter(FLAT).garbled[3] = "数据无效"

    alone, beside = (
        await here.read("ACTIVE_ENERGY_IMPORT"),
        await here.read("ACTIVE_ENERGY_IMPORT, BALANCE"),
    )

    assert (alone["status"], beside["status"]) == ("FAILED", "PARTIALLY_SUCCEEDED")
    assert all("数据无效" in one["error"]["message"] for one in (alone, beside))
    assert [value["quantity"] for value in beside["result"]["values"]] == ["BALANCE"]


async def test_the_vendor_may_try_a_read_again_but_never_a_payment(estate):
    here = await estate()
    await here.read("ACTIVE_ENERGY_IMPORT")
    await here.status(await here.recharge())

    assert {order["retry_times"] for order in here.sent("ele_read")} == {1}
    assert {order["retry_times"] for order in here.sent("recharge")} == {0}


async def test_a_read_that_is_dated_ahead_gets_the_time_at_which_it_came(estate):
    here = await estate()
    here.vendor.clock.ahead, before = YEAR, int(time.time())

    await here.read("ACTIVE_ENERGY_IMPORT")

    id = (await here.meter("channels { id }"))["channels"][0]["id"]
    ((at, value),), latest = await history(here.rig, id)
    assert (before <= at <= time.time(), value, latest) == (True, 1000, (at, 1000))
    assert "check its clock" in await warnings(here.rig)


async def test_a_much_shorter_list_is_believed_at_once_only_if_we_made_it_so(run, gateway):
    cids = [f"0100000000{n}" for n in range(4)]
    vendor = TuoqiangSimulator(
        Collector(cid, [ElectricityMeter(address=f"0{cid}")]) for cid in cids
    )
    for collector in vendor.collectors.values():
        collector.online = False
    rig = await gateway({"prepaid": source(await run(vendor), cache_seconds=0.1)})

    async def counts():
        return [one["totalCount"] for one in (await rig.query(COUNTS)).values()]

    assert await counts() == [4, 4]
    await becomes(lambda: alert_kinds(rig), ["DEVICE_OFFLINE"] * 4)
    vendor.unlisted = set(cids[:3])
    await warns_of(rig, "it lists 1 of its 4 collectors")
    assert (await counts(), await alert_kinds(rig, "CLEARED")) == ([4, 4], [])
    vendor.unlisted = set()
    await becomes(lambda: warnings(rig), "")

    listed = (await rig.one("{ collectors { nodes { id } } }"))["nodes"]
    delete = f"mutation($ids: [ID!]!) {{ collectorRemove(collectorIds: $ids) {{ {PAYLOAD} }} }}"
    await rig.reaches(await rig.start(delete, ids=[one["id"] for one in listed[:3]]))
    await becomes(counts, [1, 1])
