"""Dialled meters and their channels, as fields read them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from connectors.media import Medium
from connectors.mts.models import Order
from resolvers.base.eventual import Eventual, then
from resolvers.base.ids import make_id
from resolvers.base.measures import Nature
from resolvers.mts.facts import MeterFacts, Quantity
from resolvers.mts.natures import quantity_nature
from resolvers.sources.channels import Channel
from resolvers.sources.devices import Meter

if TYPE_CHECKING:
    from resolvers.mts.meter_tests import MeterTest
    from resolvers.mts.source import MtsSource


def meter_id(source: str, order: Order) -> str | None:
    key = (order.remote_address or "", order.outstation_address or "")
    return make_id(RemoteMeter.kind, source, *key) if order.remote_address else None


def channel_id(source: str, address: str, outstation: str, quantity: Quantity) -> str:
    return make_id(RemoteMeterChannel.kind, source, address, outstation, *quantity.key)


class RemoteMeterChannel(Channel):
    kind = "RemoteMeterChannel"

    def __init__(self, meter: "RemoteMeter", quantity: Quantity) -> None:
        super().__init__(
            meter.source,
            meter.vendor_number,
            meter.outstation_address or "",
            *quantity.key,
            device_id=meter.id,
            name=quantity.name,
            unit=quantity.unit,
        )
        self.origin = quantity.origin
        self.category = quantity.category
        self._meter = meter
        self._nature = quantity_nature(quantity, meter.facts)

    @property
    def nature(self) -> Nature:
        return self._nature

    async def catch_up(self) -> None:
        await self._meter.source.caught_up.load(self._meter.vendor_number)


class RemoteMeter(Meter):
    kind = "RemoteMeter"
    medium = Medium.ELECTRICITY
    source: "MtsSource"

    def __init__(
        self, source: "MtsSource", address: str, outstation: str, facts: MeterFacts
    ) -> None:
        label = f"{address} outstation {outstation}" if outstation else address
        super().__init__(
            source,
            [address, outstation],
            vendor_number=address,
            vendor_name=f"{facts.reference} ({label})" if facts.reference else label,
            fetched_at=facts.seen_at,
        )
        self.outstation_address = outstation or None
        self.meter_type = facts.meter_type
        self.reference = facts.reference
        self.serial_number = facts.serial_number
        self.facts = facts
        self._channels = [RemoteMeterChannel(self, quantity) for quantity in facts.quantities]

    @property
    def channels(self) -> Sequence[RemoteMeterChannel]:
        return self._channels

    @property
    def latest_test(self) -> Eventual["MeterTest | None"]:
        return then(
            self.source.known.get(),
            lambda known: next((test for test in known.of(self) if test.summary.finished), None),
        )
