"""The mutations of sensor networks."""

import asyncio
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, Generic, TypeVar

from connectors.episensor.models import GatewayCommand, NodeCommand, NodeDetail, SensorRecord
from connectors.episensor.properties import Values
from connectors.errors import SourceError
from connectors.precedence import Rank, ranked
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserError
from resolvers.base.eventual import settled
from resolvers.base.validation import Input, validated
from resolvers.context import Context
from resolvers.episensor import changes, obstacles
from resolvers.episensor.devices import SensorGateway
from resolvers.episensor.drivers.settings import needs_a_look
from resolvers.episensor.source import EpiSensorSource
from resolvers.episensor.targets import Target, node_targets, sensor_target, sensor_targets
from resolvers.operations import Command, Job, Operation, Options, Priority, submit

C = TypeVar("C")

CHECK_SECONDS = 3.0
FOR_GOOD = 65535
LARGEST_VALUE = 1e38
"""Far beyond any real one, and small enough that a database can average the history."""

Record = NodeDetail | SensorRecord


@dataclass(frozen=True, slots=True)
class Action(Generic[C]):
    """A mutation that stands for one of the manual's commands."""

    kind: str
    scope: Scope
    command: C


@dataclass(frozen=True, slots=True)
class Update:
    """A mutation that changes settings."""

    kind: str
    argument: str
    changes: type[Input]
    targets: Callable[[Context, Sequence[str]], Mapping[str, Target]]


SENSORS = Update("sensorUpdate", "sensor_ids", changes.SensorChanges, sensor_targets)
NODES = Update("sensorNodeUpdate", "sensor_node_ids", changes.NodeChanges, node_targets)


class GatewayArguments(Input):
    name: changes.Name | None = None
    description: changes.Text | None = None
    seconds: Annotated[int, changes.within(0, FOR_GOOD)] | None = None


class SensorValue(Input):
    value: Annotated[float, changes.within(-LARGEST_VALUE, LARGEST_VALUE)]


async def update(
    context: Context,
    what: Update,
    ids: Sequence[str],
    given: Mapping[str, Any],
    key: str | None,
    options: Options | None,
) -> Operation:
    scopes = changes.scopes_for(given)
    for scope in scopes:
        context.caller.require(scope)
    values = changes.checked(what.changes, given)
    targets = what.targets(context, ids).values()
    warnings = changes.threshold_warnings(values)

    async def plan() -> list[Job]:
        records = await _check(
            [target for target in targets if needs_a_look(target.number, values)],
            lambda target, record: obstacles.to_settings(record, target.serial, values),
        )
        for target in targets:
            record = records.get(target)
            node = record if isinstance(record, NodeDetail) else None
            if warning := changes.radio_warning(values, target.serial, node):
                warnings.append(warning)
        return [one.job(one.source.settings_driver, changes=values) for one in targets]

    command = Command(
        kind=what.kind,
        scope=scopes[-1],
        input={what.argument: [one.id for one in targets], "changes": values},
        plan=plan,
        keep=Scope.PAY in scopes,
        warnings=warnings,
    )
    return await submit(context, command, key, options)


async def set_value(
    context: Context, id: str, value: float, key: str | None, options: Options | None
) -> Operation:
    value = validated(SensorValue, {"value": value}).value
    target = sensor_target(context, id)

    def in_the_way(target: Target, record: Record) -> list[UserError]:
        return obstacles.to_value(record, target.serial) if isinstance(record, SensorRecord) else []

    async def plan() -> Job:
        await _check([target], in_the_way)
        return target.job(target.source.command_driver, value=value)

    command = Command(
        kind="sensorValueSet",
        scope=Scope.ADMIN,
        input={"sensor_id": id, "value": value},
        plan=plan,
        priority=Priority.URGENT,
    )
    return await submit(context, command, key, options)


async def command_nodes(
    context: Context,
    action: Action[NodeCommand],
    ids: Sequence[str],
    key: str | None,
    options: Options | None,
) -> Operation:
    targets, what = node_targets(context, ids).values(), action.command

    def in_the_way(target: Target, record: Record) -> list[UserError]:
        found = obstacles.to_command(record, what) if isinstance(record, NodeDetail) else []
        return [replace(one, field=("sensorNodeIds", str(ids.index(target.id)))) for one in found]

    async def plan() -> list[Job]:
        if what in obstacles.DEMAND_RESPONSE_COMMANDS:
            await _check(targets, in_the_way)
        return [one.job(one.source.command_driver, command=what.value) for one in targets]

    given = {"sensor_node_ids": [one.id for one in targets]}
    command = Command(kind=action.kind, scope=action.scope, input=given, plan=plan)
    return await submit(context, command, key, options)


async def command_gateway(
    context: Context,
    action: Action[GatewayCommand],
    id: str,
    arguments: Values,
    key: str | None,
    options: Options | None,
) -> Operation:
    given = validated(GatewayArguments, arguments).model_dump(exclude_none=True)
    parameters = {"interval": given["seconds"]} if "seconds" in given else given
    source, _ = context.target(id, EpiSensorSource, {SensorGateway.kind: 0}, "sensorGatewayId")

    async def plan() -> Job:
        wanted = {"command": action.command.value, "parameters": parameters}
        return Job(source.gateway_driver, wanted, device_id=id, lane=id)

    for_good = given.get("seconds") == FOR_GOOD
    command = Command(
        kind=action.kind,
        scope=action.scope,
        input={"sensor_gateway_id": id, **given},
        plan=plan,
        warnings=["Any node can join until the network is closed again."] if for_good else [],
    )
    return await submit(context, command, key, options)


async def _check(
    targets: Collection[Target], in_the_way: Callable[[Target, Record], list[UserError]]
) -> dict[Target, Record]:
    """Refuses what is known not to work. What the gateway does not say in time, the driver asks."""
    records: dict[Target, Record] = {}
    began = max((target.source.now() for target in targets), default=0)
    with suppress(TimeoutError), ranked(Rank.COMMAND):
        async with asyncio.timeout(CHECK_SECONDS):
            for target in targets:
                with suppress(SourceError):
                    record = await _record(target)
                    if record and in_the_way(target, record):  # Not on the word of the cache.
                        feed = (
                            target.source.details
                            if target.number is None
                            else target.source.sensors
                        )
                        await feed.refresh(target.serial, began)
                        record = await _record(target)
                    if record:
                        records[target] = record
    if errors := [error for item in records.items() for error in in_the_way(*item)]:
        raise Refusal(errors)
    return records


async def _record(target: Target) -> Record | None:
    if target.number is None:
        return (await target.source.details.load(target.serial)).record
    sensor = await settled(target.source.sensor(target.serial, target.number))
    return sensor.record if sensor else None
