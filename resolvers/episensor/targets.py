"""The node or sensor that an id names, known without asking its gateway."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.base.ids import Identity
from resolvers.context import Context
from resolvers.episensor.devices import Sensor, SensorNode, node_id, sensor_key
from resolvers.episensor.drivers.conflicts import lane_of
from resolvers.episensor.network import Access
from resolvers.episensor.source import SENSOR_NUMBER, EpiSensorSource
from resolvers.operations import Driver, Job


@dataclass(frozen=True, slots=True)
class Target:
    id: str
    source: EpiSensorSource
    serial: str
    number: int | None = None

    @property
    def key(self) -> str:
        return self.serial if self.number is None else sensor_key(self.serial, self.number)

    def job(self, driver: Driver[Access], **what: object) -> Job:
        node = node_id(self.source.name, self.serial)
        given = {"node": self.serial, "sensor": self.number} | what
        return Job(driver, given, device_id=node, target_id=self.id, lane=lane_of(node, given))


def node_targets(context: Context, ids: Sequence[str]) -> dict[str, Target]:
    found = context.targets(ids, EpiSensorSource, {SensorNode.kind: 1}, "sensorNodeIds")
    return {id: Target(id, source, identity.key[0]) for id, (source, identity) in found.items()}


def sensor_targets(context: Context, ids: Sequence[str]) -> dict[str, Target]:
    found = context.targets(ids, EpiSensorSource, {Sensor.kind: 2}, "sensorIds")
    return {id: _sensor(id, *named, "sensorIds") for id, named in found.items()}


def sensor_target(context: Context, id: str) -> Target:
    return _sensor(
        id, *context.target(id, EpiSensorSource, {Sensor.kind: 2}, "sensorId"), "sensorId"
    )


def _sensor(id: str, source: EpiSensorSource, identity: Identity, argument: str) -> Target:
    serial, number = identity.key
    if not re.fullmatch(SENSOR_NUMBER, number):
        message = f'"{id[:200]}" is not the id of any Sensor.'
        raise Refusal.of(UserErrorCode.NOT_FOUND, message, argument)
    return Target(id, source, serial, int(number))
