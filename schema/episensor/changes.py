"""Changes to sensors and nodes, and what is read back after any command."""

from typing import Annotated

import strawberry
from strawberry.scalars import JSON

from resolvers.base.access import Scope
from resolvers.episensor import commands, results
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import ANY_SCOPE, Info, argument, field, given, mutation, output
from schema.episensor.settings import SensorChanges, SensorNodeChanges
from schema.payloads import payload

NodeIds = Annotated[list[strawberry.ID], argument("Sensor nodes, with one part for each.")]


@output()
class SensorReadBack:
    """One value that was asked for, and what the sensor gateway showed at the last look."""

    name: str = field("The setting, as its input spells it, or what else was read.")
    wanted: JSON = field("What was asked for.")
    reported: JSON | None = field("What was read back. Null if it is not shown.")
    matches: bool | None = field("Whether `wanted` and `reported` agree. Null with no `reported`.")


@output(results.SensorCommandReport)
class SensorCommandReport:
    """The result of a command to a sensor, a node or a sensor gateway: what was read back."""

    confirmed: bool = field("Whether the whole effect was read back, once all was in sync.")
    note: str | None = field("Why it is not confirmed, or what confirmed it.")
    values: list[SensorReadBack] = field("Empty where there is nothing to read back.")


@strawberry.type
class Mutation:
    @mutation(ANY_SCOPE)
    def sensor_update(
        self,
        info: Info,
        sensor_ids: Annotated[list[strawberry.ID], argument("Sensors, with one part for each.")],
        changes: Annotated[SensorChanges, argument("What to change on each of them.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Changes sensors' settings. A part succeeds once it is in sync, with the new values.

        Needs the `admin` scope for `relayThresholds`, and `operate` for the rest.
        """
        return payload(
            commands.update(
                info.context, commands.SENSORS, sensor_ids, given(changes), idempotency_key, options
            )
        )

    @mutation(Scope.ADMIN)
    def sensor_value_set(
        self,
        info: Info,
        sensor_id: Annotated[strawberry.ID, argument("A sensor that has reported at least once.")],
        value: Annotated[float, argument("In the sensor's unit.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Operates a switch, overwrites a register or sets a calibration constant. Never resent."""
        return payload(commands.set_value(info.context, sensor_id, value, idempotency_key, options))

    @mutation(ANY_SCOPE)
    def sensor_node_update(
        self,
        info: Info,
        sensor_node_ids: NodeIds,
        changes: Annotated[SensorNodeChanges, argument("What to change on each of them.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Changes nodes' settings. A part succeeds once it is in sync, with the new values.

        Needs the `admin` scope for `demandResponse`, `pay` for `meter`, and `operate` for the rest.
        """
        return payload(
            commands.update(
                info.context,
                commands.NODES,
                sensor_node_ids,
                given(changes),
                idempotency_key,
                options,
            )
        )
