"""Commands to sensor networks, and their results."""

from typing import Annotated, Any

import strawberry
from strawberry.scalars import JSON

from connectors.episensor.models import GatewayCommand, NodeCommand
from resolvers.access import Scope
from resolvers.episensor import commands, drivers
from schema.declare import ANY_SCOPE, Info, argument, field, given, mutation, output
from schema.episensor.settings import SensorChanges, SensorNodeChanges
from schema.operations import IdempotencyKey, OperationPayload, Options
from schema.payloads import payload

NodeIds = Annotated[list[strawberry.ID], argument("One part for each.")]
GatewayId = Annotated[strawberry.ID, argument("The SensorGateway.")]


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


def _node_command(name: str, scope: Scope, command: NodeCommand, description: str) -> Any:
    action = commands.Action(name, scope, command)

    def adapter(
        info: Info,
        sensor_node_ids: NodeIds,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        return payload(
            commands.command_nodes(info.context, action, sensor_node_ids, idempotency_key, options)
        )

    adapter.__doc__ = description
    return mutation(scope)(adapter)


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
            commands.update_sensors(
                info.context, sensor_ids, given(changes), idempotency_key, options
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
            commands.update_nodes(
                info.context, sensor_node_ids, given(changes), idempotency_key, options
            )
        )

    sensor_node_calibration_start = _node_command(
        "sensorNodeCalibrationStart",
        Scope.OPERATE,
        NodeCommand.START_CALIBRATION,
        "Puts nodes in calibration mode. Follow it with `sensorCalibration`.",
    )
    sensor_node_calibration_stop = _node_command(
        "sensorNodeCalibrationStop",
        Scope.OPERATE,
        NodeCommand.STOP_CALIBRATION,
        "Takes nodes out of calibration mode.",
    )
    sensor_node_calibration_delete = _node_command(
        "sensorNodeCalibrationDelete",
        Scope.ADMIN,
        NodeCommand.DELETE_CALIBRATION,
        "Erases nodes' calibration tables, and their points on the gateway.",
    )
    sensor_node_opt_out = _node_command(
        "sensorNodeOptOut",
        Scope.ADMIN,
        NodeCommand.OPT_OUT,
        "Takes ZDRs out of a running event. Confirmed by an event status of 0.",
    )
    sensor_node_neighbours_refresh = _node_command(
        "sensorNodeNeighboursRefresh",
        Scope.OPERATE,
        NodeCommand.REFRESH_NEIGHBOURS,
        "Has nodes report their neighbours and children anew.",
    )
    sensor_node_sync = _node_command(
        "sensorNodeSync", Scope.OPERATE, NodeCommand.SYNC, "Has the gateway synchronise with nodes."
    )
    sensor_node_factory_reset = _node_command(
        "sensorNodeFactoryReset",
        Scope.ADMIN,
        NodeCommand.FACTORY_RESET,
        "Returns nodes to their factory settings.",
    )
    sensor_node_restart = _node_command(
        "sensorNodeRestart", Scope.ADMIN, NodeCommand.RESTART, "Restarts nodes."
    )
    sensor_node_data_log_erase = _node_command(
        "sensorNodeDataLogErase",
        Scope.ADMIN,
        NodeCommand.ERASE_DATA_LOG,
        "Erases what nodes have logged.",
    )
    sensor_node_export_enable = _node_command(
        "sensorNodeExportEnable",
        Scope.OPERATE,
        NodeCommand.EXPORT_ALL,
        "Has the gateway export every sensor of these nodes.",
    )
    sensor_node_export_disable = _node_command(
        "sensorNodeExportDisable",
        Scope.OPERATE,
        NodeCommand.EXPORT_NONE,
        "Has the gateway export no sensor of these nodes.",
    )
    sensor_node_injection_test_enable = _node_command(
        "sensorNodeInjectionTestEnable",
        Scope.ADMIN,
        NodeCommand.ENABLE_INJECTION_TEST,
        "Has ZDRs run a 35-minute frequency injection test, from the next quarter past.",
    )
    sensor_node_injection_test_disable = _node_command(
        "sensorNodeInjectionTestDisable",
        Scope.ADMIN,
        NodeCommand.DISABLE_INJECTION_TEST,
        "Calls off ZDRs' running or next frequency injection test.",
    )

    @mutation(Scope.ADMIN)
    def sensor_gateway_join_allow(
        self,
        info: Info,
        gateway_id: GatewayId,
        seconds: Annotated[int, argument("For how long. 0 closes it, and 65535 is for good.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Opens the radio network for new nodes to join, or closes it."""
        action = commands.Action("sensorGatewayJoinAllow", Scope.ADMIN, GatewayCommand.ALLOW_JOIN)
        return payload(
            commands.command_gateway(
                info.context, action, gateway_id, {"seconds": seconds}, idempotency_key, options
            )
        )

    @mutation(Scope.OPERATE)
    def sensor_gateway_rename(
        self,
        info: Info,
        gateway_id: GatewayId,
        name: Annotated[str, argument("The new name.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Changes the name that a gateway has for itself."""
        action = commands.Action("sensorGatewayRename", Scope.OPERATE, GatewayCommand.SET_NAME)
        return payload(
            commands.command_gateway(
                info.context, action, gateway_id, {"name": name}, idempotency_key, options
            )
        )

    @mutation(Scope.OPERATE)
    def sensor_gateway_describe(
        self,
        info: Info,
        gateway_id: GatewayId,
        description: Annotated[str, argument("The new description.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Changes a gateway's description."""
        action = commands.Action(
            "sensorGatewayDescribe", Scope.OPERATE, GatewayCommand.SET_DESCRIPTION
        )
        return payload(
            commands.command_gateway(
                info.context,
                action,
                gateway_id,
                {"description": description},
                idempotency_key,
                options,
            )
        )

    @mutation(Scope.ADMIN)
    def sensor_gateway_restart(
        self,
        info: Info,
        gateway_id: GatewayId,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Reboots a gateway, which forgets its recent points. Confirmed by its new start time."""
        action = commands.Action("sensorGatewayRestart", Scope.ADMIN, GatewayCommand.RESTART)
        return payload(
            commands.command_gateway(info.context, action, gateway_id, {}, idempotency_key, options)
        )
