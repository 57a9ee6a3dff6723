"""Gateways, nodes and sensors, as fields read them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from connectors.episensor.models import (
    Configurable,
    GatewayStatus,
    NodeDetail,
    NodeRecord,
    Peer,
    SensorRecord,
)
from connectors.store.channels import ChannelRow
from resolvers.base.eventual import Eventual, Loader, then
from resolvers.base.ids import make_id
from resolvers.base.measures import Nature
from resolvers.base.watched import Watched, WatchedList
from resolvers.episensor.choices import CHOICES
from resolvers.episensor.natures import sensor_nature
from resolvers.services.history import Reading, as_served, is_misdated, latest_of, milliseconds
from resolvers.services.recording import Description
from resolvers.services.view import View
from resolvers.sources.channels import Channel
from resolvers.sources.devices import Device
from resolvers.sources.rosters import Roster

if TYPE_CHECKING:
    from resolvers.episensor.source import EpiSensorSource

AGING_PERIOD_SECONDS = 16
FRESH_AGING_PERIODS = 3


def node_id(source: str, serial: str) -> str:
    return make_id(SensorNode.kind, source, serial)


def sensor_id(source: str, serial: str, number: int) -> str:
    return make_id(Sensor.kind, source, serial, str(number))


def sensor_key(serial: str, number: int) -> str:
    """Names a sensor within its source, in feeds and in the store."""
    return f"{serial}/{number}"


def settings_of(record: Configurable) -> dict[str, Any]:
    """By field. A group of which nothing is shown is None, and so is a word that we do not know."""
    fields: dict[str, Any] = {}
    groups: dict[str, dict[str, Any]] = {}
    for name in record.table:
        value: Any = record.values.get(name)
        if name in CHOICES:
            value = CHOICES[name].__members__.get(value)
        group, _, field = name.rpartition(".")
        (groups.setdefault(group, {}) if group else fields)[field] = value
    for group, values in groups.items():
        shown = any(value is not None for value in values.values())
        fields[group] = SimpleNamespace(**values) if shown else None
    return fields


class Sensor(Channel, Watched):
    # A dashboard reads thousands, and waits mostly for memory. With slots, each is in one piece.
    __slots__ = (
        *("serial", "record", "fetched_at", "key", "number", "in_sync", "logging_mode", "latest"),
        *("reporting_interval_minutes", "reporting_mode", "reporting_delta", "relay_thresholds"),
        *("export_enabled", "export_id", "reported", "_watcher"),
    )

    kind = "Sensor"
    source: "EpiSensorSource"

    def __init__(
        self, source: "EpiSensorSource", serial: str, record: SensorRecord, fetched_at: datetime
    ) -> None:
        super().__init__(
            source,
            serial,
            str(record.number),
            device_id=node_id(source.name, serial),
            name=record.name or f"Sensor {record.number}",
            unit=record.unit,
        )
        self.serial = serial
        self.record = record
        self.fetched_at = fetched_at
        self.key = sensor_key(serial, record.number)
        self.number = record.number
        self.in_sync = record.in_sync
        self.logging_mode = record.logging_mode
        at, value = record.last_data_at, record.last_value
        self.reported = Reading(at, value) if at and value is not None else None
        """What came last, which may be late, misdated or in an earlier unit."""
        self.latest = self.reported
        settings = settings_of(record)
        self.reporting_interval_minutes: int | None = settings["reporting_interval_minutes"]
        self.reporting_mode = settings["reporting_mode"]
        self.reporting_delta = settings["reporting_delta"]
        self.export_enabled = settings["export_enabled"]
        self.export_id = settings["export_id"]
        self.relay_thresholds = settings["relay_thresholds"]

    @property
    def description(self) -> Description:
        return super().description._replace(seen_at=milliseconds(self.fetched_at))

    @property
    def nature(self) -> Nature:
        nodes = self.source.nodes.peek()
        node = nodes.by_id.get(self.device_id) if nodes else None
        return sensor_nature(self.number, self.name, self.unit, node and node.record.product_code)

    def weigh_against(self, row: ChannelRow | None) -> None:
        """Makes `latest` the newest by time of what it reported and what its history has."""
        reported = self.reported
        if row and (row.notes or row.unit != self.unit):
            reported = next(iter(as_served(row, self.unit, filter(None, [reported]))), None)
        if reported and is_misdated(reported.at):
            reported = None
        if row and row.latest_at and not (reported and milliseconds(reported.at) >= row.latest_at):
            reported = latest_of(row)
        self.latest = reported

    @property
    def recent_readings(self) -> Eventual[Sequence[Reading]]:
        return self.source.recent.get(self.key)

    @property
    def calibration_readings(self) -> Eventual[Sequence[Reading]]:
        return self.source.calibration.get(self.key)

    def latest_reading(self, context: Loader) -> Reading | None:
        return self.latest

    async def catch_up(self) -> None:
        await self.source.copier.catch_up(self)


Sensors = WatchedList[Sensor]
"""One node's."""


def watched(sensors: Sequence[Sensor]) -> Sensors:
    """A dashboard spends more time waiting for their parts in memory than reading them."""
    parts: list[object] = [one.id for one in sensors]
    for reading in filter(None, (one.latest for one in sensors)):
        parts += reading, reading.at_text, reading.value
    return WatchedList(sensors, parts)


@dataclass(frozen=True, slots=True)
class LastReading:
    sensor: Sensor
    reading: Reading

    def is_seen_in(self, view: View) -> bool:
        return self.sensor.device_id in view.device_ids and view.has_time(self.reading.at)


class SensorPeer:
    """The other end of a link in the mesh."""

    def __init__(self, source: "EpiSensorSource", record: Peer) -> None:
        self._source = source
        self.device_id = node_id(source.name, record.serial)
        self.vendor_number = record.serial
        self.name = record.name or record.serial
        self.link_quality = record.link_quality
        self.in_cost = record.in_cost
        self.out_cost = record.out_cost
        periods = record.aging_periods
        self.silent_seconds = None if periods is None else periods * AGING_PERIOD_SECONDS
        self.stale = None if periods is None else periods > FRESH_AGING_PERIODS

    @property
    def node(self) -> Eventual["SensorNode | None"]:
        return self._source.node(self.vendor_number)


class Details:
    """What only a node's own record says."""

    def __init__(self, source: "EpiSensorSource", record: NodeDetail) -> None:
        self.record = record
        self.settings = SimpleNamespace(**settings_of(record))
        self.parent = record.parent and SensorPeer(source, record.parent)
        self.children = [SensorPeer(source, peer) for peer in record.children]
        self.neighbours = [SensorPeer(source, peer) for peer in record.neighbours]


def _detail(path: str) -> property:
    read: Callable[[Details], object] = attrgetter(path)
    return property(lambda node: then(node.source.details.get(node.vendor_number), read))


class SensorNode(Device):
    kind = "SensorNode"
    source: "EpiSensorSource"

    description = _detail("record.description")
    added_at = _detail("record.added_at")
    last_contact_at = _detail("record.last_contact_at")
    has_power_amplifier = _detail("record.has_power_amplifier")
    settings = _detail("settings")
    parent = _detail("parent")
    children = _detail("children")
    neighbours = _detail("neighbours")

    def __init__(self, source: "EpiSensorSource", record: NodeRecord, fetched_at: datetime) -> None:
        super().__init__(
            source,
            [record.serial],
            vendor_number=record.serial,
            vendor_name=record.name,
            online=record.online,
            fetched_at=fetched_at,
        )
        self.record = record
        self.product_code = record.product_code
        self.firmware_version = record.firmware_version
        self.in_sync = record.in_sync
        self.export_enabled = record.export_enabled
        self.last_data_at = record.last_data_at

    @property
    def gateway(self) -> Eventual["SensorGateway"]:
        return then(self.source.gateway.get(), lambda roster: roster.devices[0])

    @property
    def sensors(self) -> Eventual[Sequence[Sensor]]:
        return self.source.sensors.get(self.vendor_number)

    @property
    def channels(self) -> Eventual[Sequence[Channel]]:
        return self.sensors

    @property
    def last_readings(self) -> Eventual[list[LastReading]]:
        def paired(readings: Mapping[int, Reading]) -> Eventual[list[LastReading]]:
            def of(sensor: Sensor) -> Reading | None:
                given, known = readings.get(sensor.number), sensor.latest
                is_news = given and not is_misdated(given.at) and given != sensor.reported
                return given if given and is_news and (not known or given.at >= known.at) else known

            return then(
                self.sensors,
                lambda sensors: [LastReading(one, found) for one in sensors if (found := of(one))],
            )

        return then(self.source.last_data.get(self.vendor_number), paired)


class NodeList(Roster[SensorNode]):
    def __init__(
        self, source: "EpiSensorSource", records: Sequence[NodeRecord], fetched_at: datetime
    ) -> None:
        super().__init__(SensorNode(source, record, fetched_at) for record in records)
        self.by_serial = {node.vendor_number: node for node in self.devices}
        self.asked_at = fetched_at.timestamp()


class SensorGateway(Device):
    """A source has one, so its id needs no key. Other fields are those of its status."""

    kind = "SensorGateway"
    alerts_when_offline = False

    def __init__(
        self, source: "EpiSensorSource", record: GatewayStatus, fetched_at: datetime
    ) -> None:
        super().__init__(
            source,
            [],
            vendor_number=record.serial,
            vendor_name=record.name,
            online=True,
            fetched_at=fetched_at,
        )
        self.record = record
        self.up_time = record.up_time and record.up_time.strip()

    def __getattr__(self, name: str) -> object:
        if name not in GatewayStatus.model_fields:
            raise AttributeError(name)
        return getattr(self.record, name)

    @property
    def online(self) -> bool | None:
        return self._answered and self.source.health.reachable is not False

    @online.setter
    def online(self, answered: bool | None) -> None:
        self._answered = answered

    @property
    def channels(self) -> Sequence[Channel]:
        return ()
