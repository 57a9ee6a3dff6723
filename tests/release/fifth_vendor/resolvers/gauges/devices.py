from resolvers.channels import Channel, Reading
from resolvers.devices import Device


class GaugeLevel(Channel):
    kind = "GaugeLevel"


class Gauge(Device):
    kind = "Gauge"

    def __init__(self, source, record, at):
        number = record.number
        super().__init__(source, [number], vendor_number=number, online=True, fetched_at=at)
        self.battery = record.battery
        self.reading = Reading(record.at, record.litres)
        self.level = GaugeLevel(source, number, device_id=self.id, name="Level", unit="L")

    @property
    def channels(self):
        return [self.level]
