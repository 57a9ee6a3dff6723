import asyncio
import json

from connectors.simulation import Fault
from tests.harness import source
from tests.resolvers.tuoqiang.estate import (
    ADOPT,
    CID,
    FLAT,
    LORA,
    MBUS,
    RECHARGE,
    WORKSHOP,
    Estate,
    refusal,
    simulator,
)

COLLECTORS = """{ collectors { nodes {
  id vendorNumber online connectedAt disconnectedAt meters { __typename vendorNumber online }
} } }"""
PARTS = """parts { nodes {
  status error { message } device { vendorNumber } result { ... on RegistrationReceipt { model } }
} }"""


def adding(*meters):
    listed = ", ".join(
        f'{{medium: {medium}, collectorNumber: "{cid}", address: "{address}", model: "{model}"}}'
        for medium, cid, address, model in meters
    )
    return f'meterAdd(source: "prepaid", meters: [{listed}])'


async def test_collectors_list_their_meters_and_meters_their_collector(estate):
    here = await estate()
    (collector,) = (await here.rig.one(COLLECTORS))["nodes"]

    assert [tuple(meter.values()) for meter in collector["meters"]] == [
        ("ElectricityMeter", FLAT, True),
        ("ElectricityMeter", WORKSHOP, True),
        ("WaterMeter", LORA, True),
        ("WaterMeter", MBUS, True),
    ]
    assert await here.meter("collector { vendorNumber }") == {"collector": {"vendorNumber": CID}}


async def test_an_offline_collector_raises_one_alert_and_not_one_for_each_meter(estate):
    here = await estate(cache_seconds=0.05)
    here.vendor.collectors[CID].disconnect()
    await here.alerts_become(("DEVICE_OFFLINE", CID))

    (collector,) = (await here.rig.one(COLLECTORS))["nodes"]
    assert collector["connectedAt"] is None
    assert collector["disconnectedAt"] is not None
    assert {meter["online"] for meter in collector["meters"]} == {False}
    here.vendor.collectors[CID].connect()
    await here.alerts_become()


async def test_a_batch_of_registrations_has_a_result_for_each(estate):
    here = await estate()
    await here.finish('collectorAdd(source: "prepaid", numbers: ["010000000009"])')
    call = adding(
        ("WATER", "010000000009", "00000000000009", "1210"),
        ("ELECTRICITY", "01999999999", "000000000008", "154"),
        ("ELECTRICITY", CID, FLAT, "10573"),
    )
    done = await here.finish(call, fields=PARTS)

    added, stray, changed = done["parts"]["nodes"]
    assert done["status"] == "PARTIALLY_SUCCEEDED"
    assert added["device"] == {"vendorNumber": "00000000000009"}
    assert "采集器未注册" in stray["error"]["message"]
    assert changed["result"] == {"model": here.vendor.meter(FLAT).model} == {"model": "10573"}
    assert here.vendor.count("/Api_v2/ele_meter/add") == 1


async def test_a_removal_whose_answer_is_lost_still_succeeds(estate):
    here = await estate()
    (collector,) = (await here.rig.one(COLLECTORS))["nodes"]
    here.vendor.misbehave(Fault(path="/Api_v2/water_meter/delete", act=True, drop=True))

    assert (await here.finish("meterRemove(meterIds: [METER])", MBUS))["status"] == "SUCCEEDED"
    assert await here.meter("id", MBUS) is None
    assert (await here.finish("meterRemove(meterIds: [METER])", MBUS))["status"] == "FAILED"
    await here.finish(f'collectorRemove(collectorIds: ["{collector["id"]}"])')
    assert here.sent("/Api_v2/collector/delete") == [{"cid": CID}]
    assert await here.rig.one("{ devices { totalCount } }") == {"totalCount": 0}


async def test_a_malformed_number_or_address_is_refused_and_nothing_is_sent(estate):
    here = await estate()
    for call, field in [
        ('collectorAdd(source: "prepaid", numbers: ["01000000002", "123"])', ["numbers", "1"]),
        ('collectorAdd(source: "prepaid", numbers: [])', ["numbers"]),
        (adding(("WATER", CID, "0000000000001", "1")), ["meters", "0", "address"]),
        (adding(("WATER", "0100000000x", LORA, "1")), ["meters", "0", "collectorNumber"]),
    ]:
        assert refusal(await here.mutate(call)) == ("INVALID", field)
    assert here.sent("/add") == []


async def test_keys_are_held_to_their_scopes_and_sources(run, gateway):
    vendor = await run(simulator())
    keys = {
        "billing": {"scopes": ["read", "pay"]},
        "reader": {"scopes": ["read", "operate"]},
        "neighbour": {"scopes": ["read", "pay"], "sources": ["other"]},
    }
    rig = await gateway(
        {"prepaid": vendor, "other": await run(simulator())},
        api_keys=[{"name": name, "key": name * 6, **rest} for name, rest in keys.items()],
    )
    billing, reader, neighbour = (rig.using(name * 6) for name in keys)
    here = await Estate(billing, vendor).list_meters()
    id = here.ids[FLAT]
    await here.adopt()
    await here.status(await here.recharge())

    for client, call in [
        (reader, 'meterRecharge(meterId: METER, amount: 1, idempotencyKey: "k")'),
        (reader, "meterAccountAdopt(meterId: METER, rechargeCount: 1)"),
        (reader, "meterCtRatioSet(meterIds: [METER], ratio: 1)"),
        (reader, "meterRawRead(meterIds: [METER], typeId: 3)"),
        (billing, "meterRawWrite(meterIds: [METER], typeId: 3, values: [])"),
        (billing, "meterDisconnect(meterIds: [METER])"),
        (billing, 'meterReset(meterId: METER, idempotencyKey: "k")'),
    ]:
        reply = await client.post(
            f"mutation {{ {call.replace('METER', json.dumps(id))} {{ __typename }} }}"
        )
        assert reply["errors"][0]["extensions"]["code"] == "FORBIDDEN", call
    assert refusal(await neighbour.one(RECHARGE, id=id, amount="1", key="k"))[0] == "NOT_FOUND"
    assert refusal(await neighbour.one(ADOPT, id=id, number="1", count=1))[0] == "NOT_FOUND"
    found = await here.meter("recharges { nodes { requestedBy status } }")
    assert found["recharges"]["nodes"] == [{"requestedBy": "billing", "status": "SUCCEEDED"}]


async def test_replicas_share_one_queue_for_a_meter_and_one_schedule(postgres, run, gateway):
    vendor = await run(simulator())
    sources = {"prepaid": source(vendor, read_every_seconds=10**9, read_after_payment=False)}
    rigs = [await gateway(sources, callbacks=True, server={"database": postgres}) for _ in "ab"]
    first, second = [await Estate(rig, vendor).list_meters() for rig in rigs]
    await first.adopt()
    ids = await asyncio.gather(
        *(one.recharge("1", key=f"k{number}") for number in range(4) for one in (first, second))
    )

    assert [await second.status(id) for id in set(ids)] == ["SUCCEEDED"] * 4
    assert first.credits() == [(count, "1.00") for count in range(5, 9)]
    assert len(first.sent("_read")) == 6
