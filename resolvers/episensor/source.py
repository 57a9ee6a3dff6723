"""One EpiSensor gateway."""

from collections.abc import AsyncIterator

from connectors.episensor import EpiSensorClient
from connectors.episensor.models import NodeRecord, SensorRecord
from resolvers.alerts.conditions import AlertKind, Condition
from resolvers.devices import DeviceList, Roster
from resolvers.episensor.devices import Sensor, SensorNode
from resolvers.episensor.drivers import SettingsDriver
from resolvers.eventual import Eventual, then
from resolvers.feed import Feed
from resolvers.ids import Identity
from resolvers.source import Source
from resolvers.vendors import Vendor


class EpiSensorSource(Source[EpiSensorClient]):
    vendor = Vendor.EPISENSOR
    summary = "Wireless sensor nodes."
    client_class = EpiSensorClient

    def set_up(self) -> None:
        self.nodes: Feed[Roster[SensorNode]] = Feed(
            self,
            "nodes",
            fetch=lambda _: self.client.nodes(),
            shape=list[NodeRecord],
            build=lambda _, records, at: Roster(SensorNode(self, record, at) for record in records),
        )
        self.sensors: Feed[list[Sensor]] = Feed(
            self,
            "sensors",
            fetch=self.client.sensors,
            shape=list[SensorRecord],
            build=lambda serial, records, _: [Sensor(self, serial, record) for record in records],
        )
        self.settings_driver = SettingsDriver(self)
        self.device_lists = [DeviceList(SensorNode, self.nodes)]
        self.drivers = [self.settings_driver]

    def find(self, identity: Identity) -> Eventual[object | None]:
        match identity.kind, identity.key:
            case Sensor.kind, (serial, number):
                return then(
                    self.sensors.get(serial),
                    lambda sensors: next((s for s in sensors if str(s.number) == number), None),
                )
        return None

    async def watch(self) -> None:
        await self.nodes.refresh()

    async def conditions(self) -> AsyncIterator[Condition]:
        for node in (await self.nodes.load()).devices:
            if not node.in_sync:
                yield Condition(AlertKind.OUT_OF_SYNC, "It has not taken a change.", node.id)
