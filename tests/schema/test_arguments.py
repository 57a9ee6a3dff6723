import pytest

from tests.plant import UPDATE, plant_of, sensor_ids
from tests.schema.documents import SCHEMA, document

KINDS = "query($kinds: [String!]) { operations(filter: {kinds: $kinds}) { totalCount } }"


@pytest.mark.parametrize("kind", ["query", "mutation"])
async def test_whatever_is_optional_can_be_left_out_and_a_mistake_costs_one_field(gateway, kind):
    rig = await gateway({})

    for name, field in getattr(SCHEMA, f"{kind}_type").fields.items():
        reply = await rig.post(document(kind, name, field))

        codes = {error["extensions"]["code"] for error in reply.get("errors", ())}
        assert codes <= ({"NOT_FOUND"} if kind == "query" else set()), (name, reply)
        assert name in (reply["data"] or {})


async def test_a_misspelt_kind_of_operation_is_refused_with_the_nearest(run, gateway):
    rig = await gateway({"plant": await run(plant_of())})
    await rig.start(UPDATE, ids=await sensor_ids(rig))
    watch = 'subscription { operationEvents(filter: {kinds: ["meterRecharges"]}) { cursor } }'

    assert await rig.one(KINDS, kinds=["sensorUpdate"]) == {"totalCount": 1}
    assert "errors" in await rig.post(KINDS, kinds=["siteCreate"])
    (asked,) = (await rig.post(KINDS, kinds=["sensorUpdate", "meterRecharges"]))["errors"]
    async with rig.subscribe(watch) as stream:
        (watched,) = (await stream.message())["payload"]
    for error in (asked, watched):
        assert error["extensions"]["code"] == "BAD_ARGUMENT"
        assert error["message"].endswith("Try: meterRecharge.")


async def test_a_time_that_does_not_exist_is_told_from_one_that_is_badly_written(gateway):
    rig = await gateway({})
    query = "query($at: DateTime) { recharges(filter: {from: $at}) { totalCount } }"

    for time, said in {
        "2026-02-30T00:00:00Z": "The day 2026-02-30 does not exist.",
        "2026-13-01": "The day 2026-13-01 does not exist.",
        "2026-03-01T25:00:00.5+01:00": "The time of day 25:00:00 does not exist.",
        "2026-03-01T12:00:00+25:00": "The offset +25:00 does not exist.",
        "0001-01-01T00:00:00+01:00": "outside the years 1 to 9999.",
        "2026-03-01T12:00:00": "Write a time with its offset",
        "1 March": "Write a time with its offset",
    }.items():
        literal = f'{{ recharges(filter: {{from: "{time}"}}) {{ totalCount }} }}'
        for reply in (await rig.post(query, at=time), await rig.post(literal)):
            assert said in reply["errors"][0]["message"]
    day = '{ oilSamples(filter: {sampledAfter: "2026-02-29"}) { totalCount } }'
    assert "The day 2026-02-29 does not exist." in (await rig.post(day))["errors"][0]["message"]
