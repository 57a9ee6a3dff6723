"""The mutations of sensor networks."""

from collections.abc import Sequence

from pydantic import Field

from resolvers.access import Scope
from resolvers.context import Context
from resolvers.episensor.devices import Sensor, node_id
from resolvers.episensor.source import EpiSensorSource
from resolvers.operations import Command, Job, Operation, Options, submit
from resolvers.validation import Input, validated


class SensorChanges(Input):
    reporting_interval_minutes: int = Field(ge=1, le=1440)


async def update_sensors(
    context: Context,
    sensor_ids: Sequence[str],
    given: object,
    key: str | None,
    options: Options | None,
) -> Operation:
    changes = validated(SensorChanges, given, "changes").model_dump(mode="json")
    targets = context.targets(sensor_ids, EpiSensorSource, {Sensor.kind: 2}, "sensorIds")

    async def plan() -> list[Job]:
        jobs = []
        for id, (source, identity) in targets.items():
            serial, number = identity.key
            node = node_id(source, serial)
            wanted = {"node": serial, "sensor": int(number), **changes}
            jobs.append(
                Job(source.settings_driver, wanted, device_id=node, target_id=id, lane=node)
            )
        return jobs

    command = Command(
        kind="sensorUpdate",
        scope=Scope.OPERATE,
        input={"sensor_ids": list(targets), "changes": changes},
        plan=plan,
    )
    return await submit(context, command, key, options)
