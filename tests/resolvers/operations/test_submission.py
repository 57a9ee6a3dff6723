import asyncio

import pytest

from tests.plant import UPDATE, key, plant_of, sensor_ids

COUNT = "{ operations { totalCount } }"


async def test_the_same_key_and_input_is_one_operation_however_many_race(database, run, gateway):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant}, server={"database": database})
    ids = await sensor_ids(rig)

    started = await asyncio.gather(
        *(
            rig.start(UPDATE, ids=ids, key="k", options={"expiresInSeconds": 60 + n})
            for n in range(20)
        )
    )

    assert len(set(started)) == 1
    await rig.reaches(started[0], "SUCCEEDED")
    await rig.restart()
    assert await rig.start(UPDATE, ids=ids, key="k") == started[0]
    assert plant.count("/sensors/350", "POST") == 1


async def test_a_key_with_other_input_is_refused_and_stores_nothing(run, gateway):
    rig = await gateway({"plant": await run(plant_of())})
    ids = await sensor_ids(rig)
    first = await rig.start(UPDATE, ids=ids, minutes=5, key="k")

    payload = await rig.one(UPDATE, ids=ids, minutes=6, key="k")

    (error,) = payload["userErrors"]
    assert (payload["operation"], error["code"]) == (None, "IDEMPOTENCY_KEY_REUSED")
    assert first in error["message"]
    assert await rig.one(COUNT) == {"totalCount": 1}


async def test_each_caller_has_keys_of_its_own(run, gateway):
    keys = [key("ann", "read", "operate"), key("bob", "read", "operate")]
    rig = await gateway({"plant": await run(plant_of())}, api_keys=keys)
    ann, bob = (rig.using(one["key"]) for one in keys)
    ids = await sensor_ids(ann)

    hers, his = await ann.start(UPDATE, ids=ids, key="k"), await bob.start(UPDATE, ids=ids, key="k")

    found = await bob.one(
        '{ operations(filter: {idempotencyKey: "k"}) { nodes { id requestedBy } } }'
    )
    assert hers != his
    assert found["nodes"] == [{"id": his, "requestedBy": "bob"}]


async def test_a_reply_can_wait_for_the_end(run, gateway):
    rig = await gateway({"plant": await run(plant_of())})

    payload = await rig.one(UPDATE, ids=await sensor_ids(rig), options={"waitSeconds": 40})

    assert payload["operation"]["status"] == "SUCCEEDED"


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"options": {"expiresInSeconds": 0}}, ["options", "expiresInSeconds"]),
        ({"options": {"waitSeconds": 301}}, ["options", "waitSeconds"]),
        ({"key": " "}, ["idempotencyKey"]),
        ({"key": "a\0b"}, ["idempotencyKey"]),
        ({"key": "k" * 256}, ["idempotencyKey"]),
        ({"ids": []}, ["sensorIds"]),
        ({"ids": ["nonsense"]}, ["sensorIds", "0"]),
    ],
)
async def test_bad_input_names_its_field_and_sends_nothing(run, gateway, given, field):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant})

    payload = await rig.one(UPDATE, **{"ids": await sensor_ids(rig)} | given)

    assert [error["field"] for error in payload["userErrors"]] == [field]
    assert await rig.one(COUNT) == {"totalCount": 0}
    assert plant.count(method="POST") == 0


async def test_too_many_targets_are_refused_with_a_code(run, gateway):
    rig = await gateway({"plant": await run(plant_of(3))}, limits={"targets_per_command": 2})

    reply = await rig.post(UPDATE, ids=await sensor_ids(rig))

    assert reply["errors"][0]["extensions"] == {
        "code": "LIMIT_EXCEEDED",
        "limit": "targets_per_command",
        "maximum": 2,
    }
    assert await rig.one(COUNT) == {"totalCount": 0}


async def test_operations_page_newest_first_and_parts_in_order(database, run, gateway):
    rig = await gateway({"plant": await run(plant_of(3))}, server={"database": database})
    ids = await sensor_ids(rig)
    started = [await rig.start(UPDATE, ids=ids[::-1], minutes=n) for n in (1, 2, 3)]
    page = """query($after: String) { operations(first: 2, after: $after) {
      totalCount pageInfo { hasNextPage endCursor }
      nodes { id parts { nodes { target { id } parent { id } } } }
    } }"""

    first = await rig.one(page)
    second = await rig.one(page, after=first["pageInfo"]["endCursor"])

    assert [node["id"] for node in first["nodes"] + second["nodes"]] == started[::-1]
    assert (
        first["totalCount"],
        first["pageInfo"]["hasNextPage"],
        second["pageInfo"]["hasNextPage"],
    ) == (3, True, False)
    assert second["nodes"][0]["parts"]["nodes"] == [
        {"target": {"id": id}, "parent": {"id": started[0]}} for id in ids[::-1]
    ]
