"""Equipment is followed through new numbers, where TOA4's own key shows that it is the same."""

from connectors.simulation import Fault
from tests.harness import PAYLOAD
from tests.resolvers.toa4.lab import imported, item, listed, sample
from tests.resolvers.watching import becomes, values

DELETE = f"mutation($id: ID!) {{ equipmentDelete(equipmentIds: [$id]) {{ {PAYLOAD} }} }}"
RENAME = 'mutation($id: ID!) { deviceRename(deviceId: $id, name: "Old Faithful") { __typename } }'


def renumber(lab, one, number):
    lab.database.remove(one)
    one.cells["equipnum"] = number
    lab.database.add(one)


async def numbers(rig):
    return {
        one["id"]: one["vendorNumber"] for one in await listed(rig, "equipment", "id vendorNumber")
    }


async def test_it_keeps_its_id_name_and_history_and_its_old_number_may_go_to_another(
    database, start
):
    old = item("T1", sample("2024-01-01", h2=5))
    lab, rig = await start(old, cache_seconds=0.1, tables={"server": {"database": database}})
    (first,) = await listed(rig, "equipment", "id channels { id }")
    id, hydrogen = first["id"], first["channels"][0]["id"]
    await rig.one(RENAME, id=id)

    await rig.shut_down()
    renumber(lab, old, "T9")
    lab.database.add(new := item("T1"))
    await rig.start_up()

    found = await numbers(rig)
    assert (found[id], sorted(found.values())) == ("T9", ["T1", "T9"])
    assert (await listed(rig, "equipment", "name"))[1] == {"name": "Old Faithful"}
    row = {"equipmentId": id, "sampledOn": "2024-06-01", "gases": {"h2": {"value": 8}}}
    assert (await imported(rig, samples=[row]))["status"] == "SUCCEEDED"
    await becomes(lambda: values(rig, hydrogen), [5, 8])

    assert (await rig.reaches(await rig.start(DELETE, id=id)))["status"] == "SUCCEEDED"
    assert lab.database.items == [new]
    renumber(lab, new, "T9")
    assert (await rig.reaches(await rig.start(DELETE, id=id)))["status"] == "FAILED"
    assert lab.database.items == [new]


async def test_without_keys_or_with_a_new_one_its_numbers_say_what_it_is(start):
    lab, rig = await start(one := item("T1"), cache_seconds=0.1)
    before = await numbers(rig)

    lab.database.remove(one)
    lab.database.add(item("T1"))
    await rig.restart()
    assert await numbers(rig) == before

    lab.misbehave(Fault(path="export_eqp_key", times=None, status=404))
    await rig.restart()
    assert await numbers(rig) == before


async def test_a_deletion_waits_for_the_keys_and_takes_the_right_one_of_two_that_swapped(start):
    lab, rig = await start(first := item("T1"), second := item("T2"))
    id = next(id for id, number in (await numbers(rig)).items() if number == "T1")
    renumber(lab, first, "T0")
    renumber(lab, second, "T1")
    renumber(lab, first, "T2")
    lab.misbehave(Fault(path="export_eqp_key", times=3, status=503))

    assert (await rig.reaches(await rig.start(DELETE, id=id)))["status"] == "SUCCEEDED"
    assert lab.database.items == [second]
