"""Changes to sensors and nodes, and what is read back after any command."""

from typing import Annotated

import strawberry
from strawberry.scalars import JSON

from resolvers.access import Scope
from resolvers.episensor import commands, drivers
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import ANY_SCOPE, Info, argument, field, given, mutation, output
from schema.episensor.settings import SensorChanges, SensorNodeChanges
from schema.payloads import payload

NodeIds = Annotated[list[strawberry.ID], argument("One part for each.")]


@output()
class SensorReadBack:
    """One value that was asked for, and what the gateway showed at the last look."""

    name: str = field("The setting, as its input spells it, or what else was read.")
    wanted: JSON = field("What was asked for.")
    reported: JSON | None = field("What was read back. Null if the gateway does not show it.")
    matches: bool | None = field("Whether they agree. Null if the gateway does not show it.")


@output(drivers.SensorCommandReport)
class SensorCommandReport:
    """What was read back after a command to a sensor, a node or their gateway."""

    confirmed: bool = field("Whether the whole effect was read back, once all was in sync.")
    note: str | None = field("Why it is not confirmed, or what confirmed it.")
    values: list[SensorReadBack] = field("Empty where there is nothing to read back.")


@strawberry.type
class Mutation:
    @mutation(ANY_SCOPE)
    def sensor_update(
        self,
        info: Info,
        sensor_ids: Annotated[list[strawberry.ID], argument("One part for each.")],
        changes: Annotated[SensorChanges, argument("The same for all of them.")],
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
        sensor_id: Annotated[strawberry.ID, argument("It must have reported at least once.")],
        value: Annotated[float, argument("In the sensor's unit.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Works a switch, overwrites a register or sets a calibration constant. Never resent."""
        return payload(commands.set_value(info.context, sensor_id, value, idempotency_key, options))

    @mutation(ANY_SCOPE)
    def sensor_node_update(
        self,
        info: Info,
        sensor_node_ids: NodeIds,
        changes: Annotated[SensorNodeChanges, argument("The same for all of them.")],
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
