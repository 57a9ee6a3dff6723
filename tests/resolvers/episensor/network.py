"""What the tests of sensor networks share."""

import json
from functools import partial

from connectors.episensor.simulator import EpiSensorSimulator
from resolvers.base.ids import make_id, read_id
from tests.harness import PAYLOAD, eventually, source

REPORT = """result { ... on SensorCommandReport {
  confirmed note values { name wanted reported matches } } }"""
SYNC = """subscription($ids: [ID!], $after: String) { inSync(sensorNodeIds: $ids, after: $after) {
  cursor inSync sensorNode { vendorNumber } sensor { number } } }"""
UPDATE = f"""mutation($ids: [ID!]!, $changes: SensorChanges!, $key: String, $life: Int) {{
  sensorUpdate(sensorIds: $ids, changes: $changes, idempotencyKey: $key,
    options: {{expiresInSeconds: $life}}) {{ {PAYLOAD} }} }}"""
UPDATE_NODES = f"""mutation($ids: [ID!]!, $changes: SensorNodeChanges!, $life: Int) {{
  sensorNodeUpdate(sensorNodeIds: $ids, changes: $changes,
    options: {{expiresInSeconds: $life}}) {{ {PAYLOAD} }} }}"""
GATEWAY = make_id("SensorGateway", "plant")


def serial(number):
    return f"000D6F00BBBB{number:04X}"


A, B, C = map(serial, (1, 2, 3))


def node_id(serial, source="plant"):
    return make_id("SensorNode", source, serial)


def sensor_id(serial, number=350):
    return make_id("Sensor", "plant", serial, str(number))


def posts(simulator):
    return [json.loads(c.body or "null") for c in simulator.calls if c.method == "POST"]


def calls_to(plant, ending):
    return sum(call.path.endswith(ending) for call in plant.calls)


async def polled(plant, times=3):
    before = calls_to(plant, "/nodes")
    await eventually(lambda: calls_to(plant, "/nodes") >= before + times)


def keys(*scopes):
    return [{"name": scope, "key": key(scope), "scopes": scope.split()} for scope in scopes]


def key(scopes):
    return f"a-long-enough-key-for-{scopes.replace(' ', '-')}"


class Network:
    """Starts a simulated gateway as the source "plant", and Intertie in front of it."""

    def __init__(self, run, gateway):
        self._run, self._gateway = run, gateway

    async def __call__(self, *nodes, plant=None, settings=None, **tables):
        self.plant = await self._run(plant or EpiSensorSimulator(nodes))
        self.rig = await self._gateway({"plant": source(self.plant, **settings or {})}, **tables)
        return self.plant, self.rig

    async def read(self, id, fields):
        kind = read_id(id).kind
        return await self.rig.one(
            f"query($id: ID!) {{ node(id: $id) {{ ... on {kind} {{ {fields} }} }} }}", id=id
        )

    async def set_interval(self, minutes, *ids, **variables):
        changes = {"reportingIntervalMinutes": minutes}
        return await self.rig.start(UPDATE, ids=ids or [sensor_id(A)], changes=changes, **variables)

    async def left_uncertain(self, minutes, *ids):
        """A change that a node out of reach has not taken by its deadline."""
        return await self.until_uncertain(partial(self.set_interval, minutes, *ids))

    async def until_uncertain(self, start):
        for life in (1, 3, 9):  # On a busy machine, a short life may end before the send.
            id = await start(life=life)
            if (await self.end(id))["status"] != "EXPIRED":
                break
        assert (await self.end(id))["status"] == "UNCERTAIN"
        return id

    async def end(self, id, *statuses):
        return await self.rig.reaches(id, *statuses, fields=REPORT)

    async def do(self, document, **variables):
        return await self.end(await self.rig.start(document, **variables))
