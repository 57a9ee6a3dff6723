from tests.harness import eventually
from tests.plant import NODES, plant_of, serial
from tests.resolvers.test_sites import CREATE, MOVE

STREAM = """subscription($after: String) {
  alerts(after: $after) { cursor alert { id kind clearedAt device { vendorNumber } } }
}"""
OPEN = "{ alerts { nodes { kind } } }"


async def test_an_alert_raises_and_clears_by_itself_and_its_stream_resumes(database, run, gateway):
    plant = await run(plant_of(2))
    rig = await gateway({"plant": plant}, server={"database": database})
    async with rig.subscribe(STREAM) as stream:
        plant.nodes[serial(1)].online = False
        raised = await stream.next()
    assert raised["alert"] | {"id": None} == {
        "id": None,
        "kind": "DEVICE_OFFLINE",
        "clearedAt": None,
        "device": {"vendorNumber": serial(1)},
    }

    await rig.restart()
    plant.nodes[serial(1)].online = True
    async with rig.subscribe(STREAM, after=raised["cursor"]) as stream:
        cleared = (await stream.next())["alert"]

    assert (cleared["id"], bool(cleared["clearedAt"])) == (raised["alert"]["id"], True)
    assert await rig.one(OPEN) == {"nodes": []}
    assert await rig.one("{ alerts(filter: {state: CLEARED}) { nodes { id } } }") == {
        "nodes": [{"id": cleared["id"]}]
    }
    assert await rig.one("query($id: ID!) { node(id: $id) { __typename } }", id=cleared["id"]) == {
        "__typename": "Alert"
    }


async def test_one_outage_raises_one_alert_and_leaves_the_others_as_they_are(run, gateway):
    plant = await run(plant_of(10))
    plant.nodes[serial(0)].online = False
    rig = await gateway({"plant": plant}, alerts={"source_unreachable_seconds": 0.2})

    async def any_open():
        return (await rig.one(OPEN))["nodes"]

    assert await eventually(any_open) == [{"kind": "DEVICE_OFFLINE"}]
    async with rig.subscribe(STREAM) as stream:
        await plant.go_down()
        events = await stream.until(lambda event: event["alert"]["kind"] == "SOURCE_UNREACHABLE")
        assert await any_open() == [{"kind": "SOURCE_UNREACHABLE"}, {"kind": "DEVICE_OFFLINE"}]
        await plant.go_up()
        cleared = (await stream.next())["alert"]

    assert (cleared["id"], bool(cleared["clearedAt"])) == (events[-1]["alert"]["id"], True)


async def test_a_site_and_a_device_show_their_own_alerts(database, run, gateway):
    rig = await gateway(
        {"plant": await run(plant_of(2, online=False))}, server={"database": database}
    )
    first = (await rig.one(NODES))["nodes"][0]["id"]
    await rig.one(MOVE, ids=[first], site=(await rig.one(CREATE, name="Quay"))["site"]["id"])

    async def both_raised():
        return len((await rig.one(OPEN))["nodes"]) == 2

    await eventually(both_raised)
    (site,) = (
        await rig.one(
            """{ sites { nodes {
              alerts { nodes { id device { id } } } devices { nodes { openAlerts { id } } }
            } } }"""
        )
    )["nodes"]

    (alert,) = site["alerts"]["nodes"]
    assert alert["device"]["id"] == first
    assert site["devices"]["nodes"] == [{"openAlerts": [{"id": alert["id"]}]}]
