from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Mishap
from tests.resolvers.tuoqiang.estate import FLAT, LORA, MBUS, refusal

PRICES = '{sharp: "1.2345", peak: "1", flat: "0.600", valley: "0.3"}'
CHANGES = [
    ("meterDisconnect", "", FLAT, "ele_control", 10, ""),
    ("meterReconnect", "", FLAT, "ele_control", 11, ""),
    ("meterDisconnect", "", MBUS, "water_control", 53, ""),
    ("meterReconnect", "", MBUS, "water_control", 43, ""),
    ("meterKeepPowerSet", "enabled: true", FLAT, "ele_control", 63, ""),
    ("meterKeepPowerSet", "enabled: false", FLAT, "ele_control", 220, ""),
    ("meterTariffPricesSet", f"prices: {PRICES}", FLAT, "ele_write", 12, "1.2345 1.00 0.60 0.30"),
    ("meterTierPricesSet", "prices: [1, 2, 3, 40]", FLAT, "ele_write", 13, "1.00 2.00 3.00 40.00"),
    ("meterTierLimitsSet", "limits: [0, 2, 3, 4]", FLAT, "ele_write", 14, "0.00 2.00 3.00 4.00"),
    ("meterCtRatioSet", "ratio: 40", FLAT, "ele_write", 23, "40"),
    ("meterAlarmAmountSet", 'level: FIRST, amount: "20"', FLAT, "ele_write", 24, "20.00"),
    ("meterAlarmAmountSet", 'level: SECOND, amount: "0"', FLAT, "ele_write", 25, "0.00"),
    ("meterRawWrite", 'typeId: 23, values: ["007"]', FLAT, "ele_write", 23, "007"),
    ("meterWaterPricesSet", 'prices: ["3.2"]', LORA, "water_write/price", None, "3.20"),
    (
        "meterWaterPricesSet",
        "prices: [3, 4, 5], tierStarts: [10, 20]",
        LORA,
        "water_write/price",
        None,
        "3.00 4.00 5.00 10.00 20.00",
    ),
]
MISTAKES = [
    ("meterCtRatioSet", "ratio: 0", FLAT, "INVALID", ["ratio"]),
    ("meterCtRatioSet", "ratio: 5", MBUS, "NOT_SUPPORTED", ["meterIds", "0"]),
    ("meterTierPricesSet", "prices: [1, 2]", FLAT, "INVALID", ["prices"]),
    ("meterTierPricesSet", 'prices: [1, 2, "0.00001", 4]', FLAT, "INVALID", ["prices", "2"]),
    ("meterTierLimitsSet", "limits: [1, 3, 2, 4]", FLAT, "INVALID", ["limits"]),
    ("meterAlarmAmountSet", "level: FIRST, amount: -1", FLAT, "INVALID", ["amount"]),
    ("meterWaterPricesSet", "prices: [1, 2, 3]", LORA, "INVALID", ["tierStarts"]),
    ("meterWaterPricesSet", "prices: [1]", FLAT, "NOT_SUPPORTED", ["meterIds", "0"]),
    ("meterRawWrite", "typeId: -1, values: []", FLAT, "INVALID", ["typeId"]),
]


async def test_each_change_goes_to_its_path_with_its_type_and_values(estate):
    here = await estate()
    for name, arguments, address, path, type_id, values in CHANGES:
        here.vendor.calls.clear()
        done = await here.finish(f"{name}(meterIds: [METER], {arguments})", address)

        assert done["status"] == "SUCCEEDED", name
        (item,) = here.sent(f"/Api_v2/{path}")
        params = {f"p{place}": value for place, value in enumerate(values.split(), 1)}
        assert (item.get("type"), item.get("params", {})) == (type_id, params), name


async def test_a_changes_input_has_its_arguments_and_tells_a_repeat_from_another(estate):
    here = await estate()
    others = {
        "meterKeepPowerSet": ("enabled: true", "enabled: false"),
        "meterTariffPricesSet": (f"prices: {PRICES}", f"prices: {PRICES.replace('0.3', '0.4')}"),
        "meterTierPricesSet": ("prices: [1, 2, 3, 4]", "prices: [1, 2, 3, 5]"),
        "meterTierLimitsSet": ("limits: [1, 2, 3, 4]", "limits: [1, 2, 3, 5]"),
        "meterCtRatioSet": ("ratio: 40", "ratio: 4"),
        "meterAlarmAmountSet": ("level: FIRST, amount: 2", "level: SECOND, amount: 2"),
        "meterRawWrite": ('typeId: 23, values: ["7"]', 'typeId: 24, values: ["7"]'),
    }
    for name, (first, other) in others.items():
        call = f'{name}(meterIds: [METER], idempotencyKey: "{name}", ARGUMENTS)'
        await here.start(call.replace("ARGUMENTS", first))
        refused = await here.mutate(call.replace("ARGUMENTS", other))
        assert refusal(refused) == ("IDEMPOTENCY_KEY_REUSED", ["idempotencyKey"]), name

    water = "meterWaterPricesSet(meterIds: [METER], prices: [3, 4, 5], tierStarts: [10, 20])"
    assert (await here.finish(water, LORA, "input"))["input"] == {
        "meterIds": [here.ids[LORA]],
        "prices": ["3.00", "4.00", "5.00"],
        "tierStarts": ["10.00", "20.00"],
    }


async def test_a_device_of_another_kind_is_not_supported_and_nonsense_is_not_found(estate):
    here = await estate()
    collector = (await here.meter("collector { id }"))["collector"]["id"]

    for id, code in ((collector, "NOT_SUPPORTED"), ("nonsense", "NOT_FOUND")):
        payload = await here.mutate(f'meterDisconnect(meterIds: ["{id}"])')
        assert refusal(payload) == (code, ["meterIds", "0"])


async def test_a_mistaken_change_is_refused_and_nothing_is_sent(estate):
    here = await estate()
    for name, arguments, address, code, field in MISTAKES:
        payload = await here.mutate(f"{name}(meterIds: [METER], {arguments})", address)
        assert refusal(payload) == (code, field), arguments
    assert here.sent("write") == []


async def test_a_retried_disconnect_never_overtakes_the_reconnect_after_it(estate):
    here = await estate()
    here.vendor.misbehave(Fault(path="ele_control", status=500))
    await here.start("meterDisconnect(meterIds: [METER])")
    await here.finish("meterReconnect(meterIds: [METER])")

    assert [item["type"] for item in here.sent("ele_control")] == [10, 10, 11]
    assert here.vendor.meter(FLAT).supplying


async def test_a_timeout_leaves_a_switch_uncertain_and_the_next_one_free(estate):
    here = await estate()
    here.vendor.meter(FLAT).mishaps.append(Mishap.ANSWER_LOST)
    done = await here.finish("meterDisconnect(meterIds: [METER])")

    assert (done["status"], done["vendorStatus"]) == ("UNCERTAIN", "RESPONSE_TIMEOUT")
    assert not here.vendor.meter(FLAT).supplying
    assert (await here.finish("meterReconnect(meterIds: [METER])"))["status"] == "SUCCEEDED"
    assert len(here.sent("ele_control")) == 2
