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
