"""An error that takes the place of a mutation's data says what was stored all the same."""

import pytest

from tests.plant import key, plant_of, sensor_ids


def update(alias, minutes, selection="operation { id }"):
    changes = f"{{reportingIntervalMinutes: {minutes}}}"
    return f"""{alias}: sensorUpdate(sensorIds: $ids, changes: {changes}, idempotencyKey: "{alias}")
      {{ {selection} }}"""


def document(*fields):
    return f"mutation($ids: [ID!]!) {{ {' '.join(fields)} }}"


@pytest.mark.parametrize("compiled", [True, False])
async def test_the_error_names_the_operations_of_the_mutations_before_it(run, gateway, compiled):
    fitter = key("fitter", "read", "operate")
    server = {"compile_queries": compiled}
    rig = await gateway({"plant": await run(plant_of())}, api_keys=[fitter], server=server)
    client = rig.using(fitter["key"])
    ids = await sensor_ids(client)
    forbidden = "meterDisconnect(meterIds: $ids) { __typename }"
    several = document(update("a", 5), update("bad", -1), update("b", 6), forbidden, update("c", 7))
    batch = [
        {"query": query, "variables": {"ids": ids}}
        for query in (several, document(forbidden), document(update("d", 8), forbidden))
    ]

    alone = await client.post(several, ids=ids)
    async with rig.session.post(f"{rig.url}/graphql", json=batch, headers=client.headers) as reply:
        batched = await reply.json()

    listed = await client.one("{ operations { nodes { id idempotencyKey } } }")
    stored = {one["idempotencyKey"]: one["id"] for one in listed["nodes"]}
    told = [one["errors"][0]["extensions"].get("operationIds") for one in (alone, *batched)]
    first = {"a": stored["a"], "b": stored["b"]}
    assert (alone["data"], stored.keys()) == (None, {"a", "b", "d"})
    assert told == [first, first, None, {"d": stored["d"]}]


async def test_so_does_the_error_of_an_answer_that_is_too_large(run, gateway):
    rig = await gateway({"plant": await run(plant_of(3))}, limits={"answer_values": 500})
    many = " ".join(f"id{number}: id" for number in range(190))

    command = document(update("a", 5, f"operation {{ parts {{ nodes {{ {many} }} }} }}"))
    reply = await rig.post(command, ids=await sensor_ids(rig))

    (stored,) = (await rig.one("{ operations { nodes { id } } }"))["nodes"]
    assert reply["data"] is None
    assert reply["errors"][0]["extensions"]["operationIds"] == {"a": stored["id"]}
