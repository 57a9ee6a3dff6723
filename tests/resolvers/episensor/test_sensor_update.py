from connectors.episensor.simulator import EpiSensorSimulator, Node
from tests.harness import PAYLOAD

SENSORS = "{ sensorNodes { nodes { sensors { id reportingIntervalMinutes } } } }"
UPDATE = f"""mutation($ids: [ID!]!, $minutes: Int!) {{
  sensorUpdate(sensorIds: $ids, changes: {{reportingIntervalMinutes: $minutes}}) {{ {PAYLOAD} }}
}}"""


async def test_a_change_succeeds_once_it_is_read_back(run, gateway):
    plant = await run(EpiSensorSimulator([Node(serial="000D6F00AAAA0001")]))
    rig = await gateway({"plant": plant})
    (sensor,) = (await rig.one(SENSORS))["nodes"][0]["sensors"]

    id = await rig.start(UPDATE, ids=[sensor["id"]], minutes=5)
    watch = "subscription($id: ID!) { operation(id: $id) { status done result { __typename } } }"
    async with rig.subscribe(watch, id=id) as stream:
        events = await stream.until(lambda operation: operation["done"])

    assert events[-1] == {
        "status": "SUCCEEDED",
        "done": True,
        "result": {"__typename": "SensorCommandReport"},
    }
    assert (await rig.one(SENSORS))["nodes"][0]["sensors"][0]["reportingIntervalMinutes"] == 5
