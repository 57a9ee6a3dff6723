"""Why a node cannot take a command. Asked when the command is given, and again before sending."""

from connectors.episensor.models import NodeCommand, NodeDetail, SensorRecord
from connectors.episensor.properties import Values
from resolvers.base.errors import UserError, UserErrorCode
from resolvers.episensor.changes import spelled

DEMAND_RESPONSE_COMMANDS = (
    NodeCommand.OPT_OUT,
    NodeCommand.ENABLE_INJECTION_TEST,
    NodeCommand.DISABLE_INJECTION_TEST,
)


def to_settings(target: NodeDetail | SensorRecord, serial: str, values: Values) -> list[UserError]:
    return [
        UserError(
            UserErrorCode.NOT_SUPPORTED,
            f"{_title(target, serial)} has no setting {spelled(name)}.",
            ("changes", *spelled(name).split(".")),
        )
        for name in values
        if not target.has(name)
    ]


def to_command(node: NodeDetail, command: NodeCommand) -> list[UserError]:
    if command not in DEMAND_RESPONSE_COMMANDS or node.is_demand_responder or not node.product_code:
        return []
    message = f"{_title(node, node.serial)} is not a ZDR, so it has no command {command}."
    return [UserError(UserErrorCode.NOT_SUPPORTED, message)]


def to_value(sensor: SensorRecord, serial: str) -> list[UserError]:
    if sensor.last_data_at or sensor.last_value is not None:
        return []
    message = f"{_title(sensor, serial)} has never reported, so its value cannot be set yet."
    return [UserError(UserErrorCode.WRONG_STATE, message, ("sensorId",))]


def _title(target: NodeDetail | SensorRecord, serial: str) -> str:
    if isinstance(target, SensorRecord):
        return f"Sensor {target.number} of node {serial}"
    return f"Node {serial} ({target.product_code or 'of an unknown product'})"
