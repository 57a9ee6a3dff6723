"""A small sensor network, for tests of what all vendors share."""

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from tests.harness import PAYLOAD

NODES = "{ sensorNodes { nodes { id name fetchedAt } unavailable { name } } }"
UPDATE = f"""mutation($ids: [ID!]!, $minutes: Int = 5, $key: String, $options: CommandOptions) {{
  sensorUpdate(sensorIds: $ids, changes: {{reportingIntervalMinutes: $minutes}},
               idempotencyKey: $key, options: $options) {{ {PAYLOAD} }}
}}"""
CANCEL = f"mutation($id: ID!) {{ operationCancel(id: $id) {{ {PAYLOAD} }} }}"
RESOLVE = f"""mutation($id: ID!, $carriedOut: Boolean!) {{
  operationResolve(id: $id, carriedOut: $carriedOut, note: "Seen on site") {{ {PAYLOAD} }}
}}"""
ASLEEP = 3600
"""As `sync_seconds`: the node accepts a change and does not take it."""


def serial(number):
    return f"000D6F00AAAA{number:04X}"


def plant_of(count=1, **node):
    return EpiSensorSimulator(
        [Node(serial=serial(n), sensors=[Sensor(id=350)], **node) for n in range(count)]
    )


async def sensor_ids(client):
    nodes = (await client.one("{ sensorNodes(first: 1000) { nodes { sensors { id } } } }"))["nodes"]
    return [sensor["id"] for node in nodes for sensor in node["sensors"]]


def key(name, *scopes, **more):
    return {"name": name, "key": f"{name}-key-0123456789", "scopes": list(scopes), **more}
