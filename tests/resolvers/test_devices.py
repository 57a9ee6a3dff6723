import asyncio

import pytest

from connectors.episensor.simulator import Node
from tests.harness import eventually, source
from tests.plant import NODES, plant_of, serial

PAGE = """query($after: String, $filter: DeviceFilter) {
  sensorNodes(first: 2, after: $after, filter: $filter) {
    totalCount edges { cursor node { vendorNumber source { name } } }
    pageInfo { hasNextPage endCursor }
  }
}"""


def listed(page):
    return [
        (edge["node"]["source"]["name"], edge["node"]["vendorNumber"]) for edge in page["edges"]
    ]


async def test_a_cursor_crosses_sources_and_survives_a_change_in_the_list(run, gateway):
    east, west = await run(plant_of(3)), await run(plant_of(1))
    rig = await gateway({"west": west, "east": east}, alerts={"list_loss_seconds": 0})
    first = await rig.one(PAGE)
    del east.nodes[serial(0)], east.nodes[serial(1)]

    async def shrunk():
        return (await rig.one(PAGE))["totalCount"] == 2

    await eventually(shrunk)
    second = await rig.one(PAGE, after=first["pageInfo"]["endCursor"])

    assert listed(first) == [("east", serial(0)), ("east", serial(1))]
    assert listed(second) == [("east", serial(2)), ("west", serial(0))]
    assert (first["pageInfo"]["hasNextPage"], second["pageInfo"]["hasNextPage"]) == (True, False)


@pytest.mark.parametrize(
    ("filter", "count"),
    [
        ({"source": "west"}, 1),
        ({"vendor": "EPISENSOR"}, 4),
        ({"vendor": "MTS"}, 0),
        ({"online": False}, 1),
        ({"search": "pump ÉAST"}, 1),
        ({"search": "aaaa0001", "online": True}, 1),
        ({"search": ".*"}, 0),
    ],
)
async def test_every_condition_of_a_filter_must_hold(run, gateway, filter, count):
    east = plant_of(2)
    east.nodes[serial(9)] = Node(serial=serial(9), name="Éast pump", online=False)
    rig = await gateway({"east": await run(east), "west": await run(plant_of(1))})

    assert (await rig.one(PAGE, filter=filter))["totalCount"] == count


async def test_a_source_stays_unavailable_while_its_last_answer_is_young(run, gateway):
    plant = await run(plant_of())
    rig = await gateway({"plant": source(plant, cache_seconds=3600, poll_seconds=2)})
    await rig.one(NODES)
    await plant.go_down()

    async def unavailable():
        return (await rig.one(NODES))["unavailable"]

    await eventually(unavailable)
    # A failure is remembered for a second, and only the watcher's next poll would renew it.
    seen = []
    for _ in range(30):
        seen.append(await unavailable())
        await asyncio.sleep(0.1)
    assert seen == [[{"name": "plant"}]] * 30
