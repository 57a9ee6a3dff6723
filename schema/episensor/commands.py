"""Commands to sensor networks, and their results."""

from typing import Annotated

import strawberry

from resolvers.access import Scope
from resolvers.episensor import commands, drivers
from schema.declare import Info, argument, field, given, input_type, mutation, optional, output
from schema.operations import IdempotencyKey, OperationPayload, Options
from schema.payloads import payload


@input_type
class SensorChanges:
    """What is left out stays as it is."""

    reporting_interval_minutes: int | None = optional("From 1 to 1440.")


@output(drivers.SettingsReport)
class SettingsReport:
    """A setting as it was read back."""

    wanted: int = field("What was asked for.")
    reported: int | None = field("What the node has.")


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    def sensor_update(
        self,
        info: Info,
        sensor_ids: Annotated[list[strawberry.ID], argument("One part for each.")],
        changes: Annotated[SensorChanges, argument("The same for all of them.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Changes sensors' settings. A part succeeds once the new value is read back."""
        return payload(
            commands.update_sensors(
                info.context, sensor_ids, given(changes), idempotency_key, options
            )
        )
