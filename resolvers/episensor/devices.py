"""Nodes and sensors, as fields read them."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from connectors.episensor.models import NodeRecord, SensorRecord
from resolvers.channels import Channel
from resolvers.devices import Device
from resolvers.eventual import Eventual
from resolvers.ids import make_id

if TYPE_CHECKING:
    from resolvers.episensor.source import EpiSensorSource


def node_id(source: "EpiSensorSource", serial: str) -> str:
    return make_id(SensorNode.kind, source.name, serial)


class Sensor(Channel):
    kind = "Sensor"

    def __init__(self, source: "EpiSensorSource", serial: str, record: SensorRecord) -> None:
        name = record.name or f"Sensor {record.number}"
        super().__init__(
            source,
            serial,
            str(record.number),
            device_id=node_id(source, serial),
            name=name,
            unit=record.unit,
        )
        self.number = record.number
        self.in_sync = record.in_sync
        self.reporting_interval_minutes = record.reporting_interval_minutes


class SensorNode(Device):
    kind = "SensorNode"
    source: "EpiSensorSource"

    def __init__(self, source: "EpiSensorSource", record: NodeRecord, fetched_at: datetime) -> None:
        super().__init__(
            source,
            [record.serial],
            vendor_number=record.serial,
            vendor_name=record.name,
            online=record.online,
            fetched_at=fetched_at,
        )
        self.product_code = record.product_code
        self.in_sync = record.in_sync

    @property
    def sensors(self) -> Eventual[Sequence[Sensor]]:
        return self.source.sensors.get(self.vendor_number)

    @property
    def channels(self) -> Eventual[Sequence[Channel]]:
        return self.sensors
