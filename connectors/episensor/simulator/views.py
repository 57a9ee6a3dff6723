"""The simulated gateway's records, as the manual prints them."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any

from connectors.episensor.simulator.rules import merged
from connectors.episensor.simulator.state import Node, Point, Sensor

Record = dict[str, Any]

SENSOR_ATTRIBUTES = {
    "reporting_interval": "interval",
    "reporting_mode": "mode",
    "reporting_delta": "delta",
    "export_enabled": "export_enabled",
    "export_identifier": "export_id",
    "relay_state_properties": "thresholds",
}


def sensor_settings(node: Node, sensor: Sensor) -> Record:
    shown = {key: getattr(sensor, name) for key, name in SENSOR_ATTRIBUTES.items()}
    shown["export_identifier"] = sensor.export_id or f"{node.serial}_{sensor.id}"
    return {key: value for key, value in shown.items() if value is not None}


def _number(value: float) -> float | str:
    return "NaN" if math.isnan(value) else value


@dataclass(kw_only=True)
class Views:
    zone: tzinfo = UTC
    stale_seconds: float = 0
    """For how long after a POST `in_sync` is still true."""
    shows_pending: bool = False
    """Whether a queued setting reads back as if it had been taken."""

    def time(self, seconds: float) -> str:
        return datetime.fromtimestamp(seconds, self.zone).strftime("%Y-%m-%dT%H:%M:%S")

    def points(self, points: Iterable[Point]) -> list[Record]:
        return [{"period": self.time(at), "value": _number(value)} for at, value in points]

    def listed(self, node: Node) -> Record:
        newest = max((sensor.last[0] for sensor in node.sensors if sensor.last), default=None)
        return {
            "name": node.name or node.serial,
            "product_code": node.product_code,
            "serial_number": node.serial,
            **({"last_data_date": self.time(newest)} if newest else {}),
            "export_enabled": any(sensor.export_enabled for sensor in node.sensors),
            "in_sync": self._in_sync(node, None),
            "status": node.online,
            "firmware_version": node.firmware_version,
        }

    def detail(self, node: Node, nodes: Mapping[str, Node], started_at: float) -> Record:
        def peer(serial: str) -> Record:
            name = nodes[serial].name if serial in nodes else None
            return {"serial_number": serial, "name": name or serial}

        return {
            **self.listed(node),
            "description": node.description,
            "date_added": "2024-03-11T09:30:00",
            "last_communication_date": self.time(time.time() if node.online else started_at),
            "has_power_amp": node.has_power_amp,
            **self.with_pending(node, None, node.properties),
            "sensor_list": [
                self._summary(node, sensor)
                | {
                    "export_enabled": sensor.export_enabled,
                    "reporting_enabled": sensor.mode != "OFF",
                }
                for sensor in node.sensors
            ],
            **({"parent": peer(node.parent)} if node.parent else {}),
            "neighbour_list": [
                peer(link.serial) | {k: v for k, v in asdict(link).items() if k != "serial"}
                for link in node.neighbours
            ],
            "child_list": [peer(one.serial) for one in nodes.values() if one.parent == node.serial],
        }

    def sensor(self, node: Node, sensor: Sensor) -> Record:
        settings = self.with_pending(node, sensor, sensor_settings(node, sensor))
        return self._summary(node, sensor) | settings | {"logging_mode": "ON"}

    def with_pending(self, node: Node, sensor: Sensor | None, settings: Record) -> Record:
        for message in node.queue if self.shows_pending else ():
            if message.sensor is sensor:
                settings = merged(settings, message.body)
        return settings

    def _summary(self, node: Node, sensor: Sensor) -> Record:
        record = {
            "name": sensor.name,
            "id": sensor.id,
            "units": sensor.units,
            "in_sync": self._in_sync(node, sensor),
        }
        if sensor.last:
            record |= {
                "last_data_date": self.time(sensor.last[0]),
                "last_data_value": _number(sensor.last[1]),
            }
        return record

    def _in_sync(self, node: Node, sensor: Sensor | None) -> bool:
        return not any(
            sensor in (None, message.sensor)
            and message.posted_at + self.stale_seconds <= time.time()
            for message in node.queue
        )
