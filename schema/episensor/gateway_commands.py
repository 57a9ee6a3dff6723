"""Commands to a sensor gateway itself."""

from typing import Annotated

import strawberry

from connectors.episensor.models import GatewayCommand
from resolvers.base.access import Scope
from resolvers.episensor import commands
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import Info, argument, mutation
from schema.payloads import payload

GatewayId = Annotated[strawberry.ID, argument("The sensor gateway.")]


@strawberry.type
class Mutation:
    @mutation(Scope.ADMIN)
    def sensor_gateway_join_allow(
        self,
        info: Info,
        sensor_gateway_id: GatewayId,
        seconds: Annotated[int, argument("For how long. 0 closes it, and 65535 is for good.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Opens the radio network for new nodes to join, or closes it."""
        action = commands.Action("sensorGatewayJoinAllow", Scope.ADMIN, GatewayCommand.ALLOW_JOIN)
        return payload(
            commands.command_gateway(
                info.context,
                action,
                sensor_gateway_id,
                {"seconds": seconds},
                idempotency_key,
                options,
            )
        )

    @mutation(Scope.OPERATE)
    def sensor_gateway_rename(
        self,
        info: Info,
        sensor_gateway_id: GatewayId,
        name: Annotated[str, argument("The new name.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Changes the name that a sensor gateway has for itself, unlike `deviceRename`."""
        action = commands.Action("sensorGatewayRename", Scope.OPERATE, GatewayCommand.SET_NAME)
        return payload(
            commands.command_gateway(
                info.context, action, sensor_gateway_id, {"name": name}, idempotency_key, options
            )
        )

    @mutation(Scope.OPERATE)
    def sensor_gateway_description_set(
        self,
        info: Info,
        sensor_gateway_id: GatewayId,
        description: Annotated[str, argument("The new description.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Changes a sensor gateway's description."""
        action = commands.Action(
            "sensorGatewayDescriptionSet", Scope.OPERATE, GatewayCommand.SET_DESCRIPTION
        )
        return payload(
            commands.command_gateway(
                info.context,
                action,
                sensor_gateway_id,
                {"description": description},
                idempotency_key,
                options,
            )
        )

    @mutation(Scope.ADMIN)
    def sensor_gateway_restart(
        self,
        info: Info,
        sensor_gateway_id: GatewayId,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Reboots a sensor gateway, which forgets its recent points.

        Confirmed by its new start time.
        """
        action = commands.Action("sensorGatewayRestart", Scope.ADMIN, GatewayCommand.RESTART)
        return payload(
            commands.command_gateway(
                info.context, action, sensor_gateway_id, {}, idempotency_key, options
            )
        )
