from connectors.gauges import GaugesClient
from connectors.gauges.models import GaugeRecord
from resolvers.alerts.conditions import AlertKind, Condition
from resolvers.devices import DeviceList, Roster
from resolvers.eventual import then
from resolvers.feed import Feed
from resolvers.gauges.devices import Gauge, GaugeLevel
from resolvers.gauges.drivers import FillDriver
from resolvers.ids import make_id
from resolvers.operations import deliver
from resolvers.source import Source
from resolvers.vendors import Vendor


class GaugesSource(Source[GaugesClient]):
    vendor = Vendor.GAUGES
    summary = "Tank gauges."
    client_class = GaugesClient

    def set_up(self):
        self.gauges = Feed(
            self,
            "gauges",
            fetch=lambda _: self.client.gauges(),
            shape=list[GaugeRecord],
            build=lambda _, records, at: Roster(Gauge(self, one, at) for one in records),
        )
        self.fills = self.records("fill", int)
        self.fill_driver = FillDriver(self)
        self.device_lists = [DeviceList(Gauge, self.gauges)]
        self.drivers = [self.fill_driver]

    def find(self, identity):
        if identity.kind != GaugeLevel.kind:
            return None
        id = make_id(Gauge.kind, self.name, *identity.key)
        return then(self.gauges.get(), lambda found: id in found.by_id and found.by_id[id].level)

    async def watch(self):
        gauges = (await self.gauges.load()).devices
        await self.hub.history.record(self.name, {one.level.id: [one.reading] for one in gauges})

    async def conditions(self):
        for gauge in (await self.gauges.load()).devices:
            if gauge.battery < self.hub.thresholds.low_battery_millivolts:
                yield Condition(AlertKind.LOW_BATTERY, "Its battery is low.", gauge.id)

    async def receive(self, body):
        await deliver(self.hub.ledger, self.name, {body.decode(): [{}]})
        return "OK"
