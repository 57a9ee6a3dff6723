"""One EpiSensor gateway."""

import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from datetime import datetime
from operator import attrgetter

from connectors.episensor import EpiSensorClient, EpiSensorSettings
from connectors.episensor.models import GatewayStatus, NodeDetail, NodeRecord, Point, SensorRecord
from connectors.errors import SourceError
from connectors.store import StoreUnavailable, Transaction
from resolvers.base.eventual import Eventual, settled, then
from resolvers.base.ids import Identity, read_id
from resolvers.episensor import alerts
from resolvers.episensor.devices import (
    Details,
    NodeList,
    Sensor,
    SensorGateway,
    SensorNode,
    Sensors,
    node_id,
    sensor_id,
    watched,
)
from resolvers.episensor.drivers.commands import CommandDriver
from resolvers.episensor.drivers.gateway import GatewayDriver
from resolvers.episensor.drivers.settings import SettingsDriver
from resolvers.episensor.history_copier import HistoryCopier, readings_of
from resolvers.episensor.network import NetworkFeeds
from resolvers.episensor.notices import IN_SYNC
from resolvers.episensor.sync import SyncBook
from resolvers.episensor.warm_up import WarmUp
from resolvers.episensor.watcher import Watcher
from resolvers.services.conditions import Condition
from resolvers.services.feed import Feed
from resolvers.services.history import Reading, is_misdated
from resolvers.sources.rosters import DeviceList, Roster
from resolvers.sources.source import Source
from resolvers.vendors import Vendor

SENSOR_NUMBER = "0|[1-9][0-9]{0,9}"
BATTERY_SENSOR = 4096
SERIES_KEPT = 1000


class EpiSensorSource(Source[EpiSensorClient]):
    vendor = Vendor.EPISENSOR
    summary = "Wireless sensor nodes."
    client_class = EpiSensorClient
    alert_kinds = alerts.KINDS
    publications = (IN_SYNC,)
    thresholds_model = alerts.EpiSensorThresholds
    settings: EpiSensorSettings

    def set_up(self) -> None:
        client = self.client
        self.warming = WarmUp(client, self.hub.background)
        guarding = self.warming.guarding
        self._guard = self.list_guard("nodes")
        self.gateway: Feed[Roster[SensorGateway]] = Feed(
            self,
            "gateway",
            fetch=lambda _: guarding(client.status)(),
            shape=GatewayStatus,
            build=lambda _, record, at: Roster([SensorGateway(self, record, at)]),
        )
        self.nodes: Feed[NodeList] = Feed(
            self,
            "nodes",
            fetch=self._fetch_nodes,
            shape=list[NodeRecord],
            build=lambda _, records, at: NodeList(self, records, at),
        )
        self.details: Feed[Details] = Feed(
            self,
            "details",
            fetch=guarding(client.node),
            shape=NodeDetail,
            build=lambda _, record, __: Details(self, record),
        )
        self.sensors: Feed[Sensors] = Feed(
            self,
            "sensors",
            fetch=guarding(self._fetch_sensors),
            shape=list[SensorRecord],
            build=self._build_sensors,
        )
        self.last_data: Feed[dict[int, Reading]] = Feed(
            self,
            "last data",
            fetch=guarding(self._fetch_last_data),
            shape=dict[int, Point],
            build=lambda _, points, __: {n: Reading(p.at, p.value) for n, p in points.items()},
        )
        self.recent = self._series("recent", self._fetch_recent)
        self.calibration = self._series(
            "calibration", guarding(client.calibration_data), self.settings.poll_seconds
        )
        hub, access, warming = self.hub, self.access, self.warming
        feeds = NetworkFeeds(self.gateway, self.nodes, self.details, self.sensors)
        self.sync = SyncBook(access, hub.database, feeds)
        self.copier = HistoryCopier(access, hub.history, hub.background, warming)
        self.watcher = Watcher(access, feeds, self.sync, self.copier, hub.background)
        self.settings_driver = SettingsDriver(access, feeds, warming, self.sync, self.watcher)
        self.command_driver = CommandDriver(access, feeds, warming, self.sync, self.watcher)
        self.gateway_driver = GatewayDriver(access, feeds, warming)
        self.device_lists = [
            DeviceList(SensorGateway, self.gateway),
            DeviceList(SensorNode, self.nodes),
        ]
        self.drivers = [self.settings_driver, self.command_driver, self.gateway_driver]

    def node(self, serial: str) -> Eventual[SensorNode | None]:
        return then(self.nodes.get(), lambda nodes: nodes.by_serial.get(serial))

    def sensor(self, serial: str, number: int) -> Eventual[Sensor | None]:
        def among(sensors: Sensors) -> Sensor | None:
            return next((sensor for sensor in sensors if sensor.number == number), None)

        return then(
            self.nodes.get(),
            lambda nodes: (
                then(self.sensors.get(serial), among) if serial in nodes.by_serial else None
            ),
        )

    def find(self, identity: Identity) -> Eventual[object | None]:
        match identity.kind, identity.key:
            case Sensor.kind, (serial, number) if re.fullmatch(SENSOR_NUMBER, number):
                return self.sensor(serial, int(number))
        return None

    def device_of(self, id: str) -> str | None:
        match read_id(id):
            case (Sensor.kind, _, (serial, _)):
                return node_id(self.name, serial)
        return super().device_of(id)

    async def history_changed(self, transaction: Transaction, channel_id: str) -> None:
        if identity := read_id(channel_id):
            await self.sensors.evict(identity.key[0], within=transaction)
            await self.recent.evict("/".join(identity.key), within=transaction)

    async def warm_up(self) -> None:
        """Like any read, this begins the long request, and waits only for its own timeout."""
        await self.gateway.load()

    async def watch(self) -> None:
        await self.watcher.poll()

    async def conditions(self) -> AsyncIterator[Condition]:
        limits, nodes = self.hub.thresholds, (await self.nodes.load()).devices
        flags = await self.sync.all()
        batteries = [sensor_id(self.name, node.vendor_number, BATTERY_SENSOR) for node in nodes]
        stored = await self.hub.history.latest(batteries)
        for node, battery in zip(nodes, batteries, strict=True):
            flag = flags.get(node.vendor_number)
            if (
                flag
                and not flag.in_sync
                and self.now() - flag.left_at >= limits.out_of_sync_seconds
            ):
                message = f"It has been out of sync for over {limits.out_of_sync_seconds:g} s."
                yield Condition(alerts.OUT_OF_SYNC, message, node.id)
            at_hand = (
                s.latest for s in self.sensors.peek(node.vendor_number) or () if s.id == battery
            )
            levels = filter(None, [*at_hand, stored.get(battery)])
            level = max(levels, key=lambda reading: reading.at, default=None)
            if level and level.value < limits.low_battery_millivolts:
                message = f"Its battery is at {level.value:g} mV."
                yield Condition(alerts.LOW_BATTERY, message, node.id)

    def _series(
        self,
        name: str,
        fetch: Callable[[str, int], Awaitable[list[Point]]],
        seconds: float | None = None,
    ) -> Feed[list[Reading]]:
        def by_key(key: str) -> Awaitable[list[Point]]:
            serial, _, number = key.rpartition("/")
            return fetch(serial, int(number))

        return Feed(
            self,
            name,
            fetch=by_key,
            shape=list[Point],
            build=lambda _, points, __: readings_of(points),
            seconds=seconds,
            capacity=SERIES_KEPT,
        )

    async def _fetch_recent(self, serial: str, number: int) -> list[Point]:
        sensor = await settled(self.sensor(serial, number))
        return await self.copier.fetch_recent(sensor) if sensor else []

    async def _fetch_nodes(self, _key: str) -> list[NodeRecord]:
        nodes = await self.warming.guarding(self.client.nodes)()
        return await self._guard.filled(nodes, attrgetter("serial"))

    async def _build_sensors(
        self, serial: str, records: list[SensorRecord], at: datetime
    ) -> Sensors:
        sensors, rows = [Sensor(self, serial, record, at) for record in records], {}
        with suppress(StoreUnavailable):
            rows = await self.hub.history.rows([sensor.id for sensor in sensors])
        for sensor in sensors:
            sensor.weigh_against(rows.get(sensor.id))
            if sensor.reported and is_misdated(sensor.reported.at):
                self.hub.history.warn_of_misdated(self.name, sensor.reported.at)
            if sensor.latest is None and sensor.record.last_data_at:
                # Its last report is of no use, and the ones before it have not been copied yet.
                with suppress(SourceError, StoreUnavailable):
                    await self.copier.catch_up(sensor)
                    sensor.weigh_against((await self.hub.history.rows([sensor.id])).get(sensor.id))
        return watched(sensors)

    async def _fetch_sensors(self, serial: str) -> list[SensorRecord]:
        return [await self.copier.placed(serial, one) for one in await self.client.sensors(serial)]

    async def _fetch_last_data(self, serial: str) -> dict[int, Point]:
        return {
            number: Point(at=await self.copier.place(serial, number, point.at), value=point.value)
            for number, point in (await self.client.last_data(serial)).items()
        }
