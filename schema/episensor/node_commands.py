"""The commands to nodes that take no arguments of their own."""

from typing import Any

import strawberry

from connectors.episensor.models import NodeCommand
from resolvers.base.access import Scope
from resolvers.episensor import commands
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import Info, mutation
from schema.episensor.changes import NodeIds
from schema.payloads import payload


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
        "Erases nodes' calibration tables, and their points on the sensor gateway.",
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
        "sensorNodeSync",
        Scope.OPERATE,
        NodeCommand.SYNC,
        "Has the sensor gateway synchronise with nodes.",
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
        "Has the sensor gateway export every sensor of these nodes.",
    )
    sensor_node_export_disable = _node_command(
        "sensorNodeExportDisable",
        Scope.OPERATE,
        NodeCommand.EXPORT_NONE,
        "Has the sensor gateway export no sensor of these nodes.",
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
