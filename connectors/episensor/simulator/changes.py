"""What a POST does to a simulated node. Each function returns the reply's status."""

import time
from collections.abc import Callable
from functools import partial

from connectors.episensor.simulator import rules
from connectors.episensor.simulator.state import Message, Node, Sensor
from connectors.episensor.simulator.views import SENSOR_ATTRIBUTES, Record, Views, sensor_settings


class Refused(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def check(body: object, present: Record) -> None:
    if problem := rules.objection(body, present):
        raise Refused(400, problem)


def change_node(views: Views, node: Node, body: Record) -> int:
    exports = {sensor.export_enabled for sensor in node.sensors}
    shown = views.with_pending(node, None, node.properties) | {
        "name": node.name or node.serial,
        "description": node.description,
        "enable_export_all": exports.pop() if len(exports) == 1 else None,
    }
    check(body, shown)
    if rules.merged(shown, body) == shown:
        return 304
    node.name = body.get("name", node.name)
    node.description = body.get("description", node.description)
    for sensor in node.sensors:
        sensor.export_enabled = body.get("enable_export_all", sensor.export_enabled)
    if not body.keys() & node.properties.keys():
        return 200

    def deliver() -> None:
        node.properties = rules.merged(node.properties, body)

    return _queue(node, None, body, deliver)


def change_sensor(views: Views, node: Node, sensor: Sensor, body: Record) -> int:
    shown = views.with_pending(node, sensor, sensor_settings(node, sensor))
    check(body, shown | ({"sensor_value": 0} if sensor.writable and sensor.last else {}))
    if "sensor_value" in body:
        return _queue(node, sensor, {}, partial(sensor.set_value, body["sensor_value"]))
    if rules.merged(shown, body) == shown:
        return 304
    sensor.export_id = body.pop("export_identifier", sensor.export_id)
    if not body:
        return 200

    def deliver() -> None:
        sensor.advance(time.time())
        settings = rules.merged(sensor_settings(node, sensor), body)
        for key in body:
            setattr(sensor, SENSOR_ATTRIBUTES[key], settings[key])
        if sensor.signal and sensor.mode != "OFF":  # A new rhythm does not reach into the past.
            sensor.report(sensor.measure(time.time()))

    return _queue(node, sensor, body, deliver)


def command_node(node: Node, command: str) -> int:
    if command not in (*rules.NODE_COMMANDS, *rules.ZDR_COMMANDS):
        raise Refused(404, f"No command {command}")
    if command in rules.ZDR_COMMANDS and not node.product_code.startswith("ZDR"):
        raise Refused(400, f"{command} is for ZDR nodes")
    return _queue(node, None, {}, partial(node.carry_out, command))


def _queue(node: Node, sensor: Sensor | None, body: Record, deliver: Callable[[], None]) -> int:
    node.queue.append(Message(time.time(), sensor, body, deliver))
    return 202
