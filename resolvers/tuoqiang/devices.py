"""Collectors, meters and their registers, as fields read them."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, ClassVar

from connectors.tuoqiang.models import CollectorRecord
from connectors.tuoqiang.quantities import MAIN_REGISTER, REGISTERS, Medium, Register
from resolvers.base.eventual import Eventual, then
from resolvers.base.ids import make_id, read_id
from resolvers.base.measures import Nature
from resolvers.base.pace import paced
from resolvers.sources.channels import Channel
from resolvers.sources.devices import Device, Meter
from resolvers.sources.rosters import AccountFacts, Roster
from resolvers.tuoqiang.hardware import KINDS, REGISTER_KIND, Hardware
from resolvers.tuoqiang.natures import register_nature

if TYPE_CHECKING:
    from resolvers.tuoqiang.source import TuoqiangSource


@dataclass(frozen=True, slots=True)
class Target:
    """A meter as a command names it: all of this is in its id. It may have left that collector."""

    source: "TuoqiangSource"
    medium: Medium
    collector: str
    address: str

    @property
    def id(self) -> str:
        return self.source.places.id_of(self.hardware, self.collector)

    @property
    def hardware(self) -> Hardware:
        return Hardware(self.medium, self.address)

    @property
    def key(self) -> str:
        return self.hardware.key

    def lane(self, queue: str) -> str:
        return make_id(queue, self.source.name, self.key)


class MeterRegister(Channel):
    kind = REGISTER_KIND

    def __init__(self, meter: "PrepaidMeter", register: Register) -> None:
        super().__init__(
            meter.source,
            meter.medium,
            meter.vendor_number,
            register.key,
            device_id=meter.id,
            name=register.name,
            unit=register.unit,
        )
        self.quantity = register.quantity
        self.tariff_period = register.tariff_period
        self.phase = register.phase
        self._nature = register_nature(register)

    @property
    def nature(self) -> Nature:
        return self._nature


class Collector(Device):
    kind = "Collector"
    source: "TuoqiangSource"

    def __init__(self, source: "TuoqiangSource", record: CollectorRecord, at: datetime) -> None:
        number = record.number
        super().__init__(
            source, [number], vendor_number=number, online=record.online, fetched_at=at
        )
        # The vendor vouches for each time only in the state that it began.
        self.connected_at = record.connected_at if record.online else None
        self.disconnected_at = None if record.online else record.disconnected_at

    @property
    def channels(self) -> Sequence[Channel]:
        return ()

    @property
    def meters(self) -> Eventual[list["PrepaidMeter"]]:
        feeds, number = self.source.meters, self.vendor_number
        return then(
            feeds[Medium.ELECTRICITY].get(),
            lambda electricity: then(
                feeds[Medium.WATER].get(),
                lambda water: [*electricity.behind.get(number, ()), *water.behind.get(number, ())],
            ),
        )


class PrepaidMeter(Meter):
    medium: ClassVar[Medium]
    alerts_when_offline = False
    source: "TuoqiangSource"

    def __init__(
        self, source: "TuoqiangSource", collector: str, address: str, at: datetime
    ) -> None:
        hardware = Hardware(self.medium, address)
        identity = read_id(id := source.places.id_of(hardware, collector))
        assert identity is not None
        super().__init__(source, identity.key, vendor_number=address, fetched_at=at)
        # A large fleet has one copy of each of these texts, however many tables hold it.
        self.id, self.key = id, sys.intern(hardware.key)
        self.collector_number = collector
        self._registers: dict[str, MeterRegister] = {}

    @property
    def target(self) -> Target:
        return Target(self.source, self.medium, self.collector_number, self.vendor_number)

    @property
    def collector(self) -> Eventual[Collector | None]:
        number = self.collector_number
        return then(self.source.collectors.get(), lambda found: found.by_number.get(number))

    @property
    def channels(self) -> Eventual[Sequence[Channel]]:
        """No call says what a model measures, so these are its main one and all that it gave."""
        main = [MAIN_REGISTER[self.medium].key]
        return then(
            self.source.readouts.registers.current(),
            lambda known: [self.register(key) for key in known.get(self.key, main)],
        )

    def register(self, key: str) -> MeterRegister:
        if key not in self._registers:
            self._registers[key] = MeterRegister(self, REGISTERS[key])
        return self._registers[key]


class ElectricityMeter(PrepaidMeter):
    kind = KINDS[Medium.ELECTRICITY]
    medium = Medium.ELECTRICITY


class WaterMeter(PrepaidMeter):
    kind = KINDS[Medium.WATER]
    medium = Medium.WATER


METERS: dict[Medium, type[PrepaidMeter]] = {
    Medium.ELECTRICITY: ElectricityMeter,
    Medium.WATER: WaterMeter,
}


class Collectors(Roster[Collector]):
    def __init__(self, collectors: Iterable[Collector]) -> None:
        super().__init__(collectors)
        self.by_number = {collector.vendor_number: collector for collector in self.devices}


class Meters(Roster[PrepaidMeter]):
    def __init__(
        self, source: "TuoqiangSource", medium: Medium, by_key: Mapping[str, PrepaidMeter]
    ) -> None:
        """It is whole only after `fill`."""
        super().__init__(())
        self._medium = medium
        self.by_key = by_key
        self.accounts = AccountFacts(by_key, source.accounts.numbers, source.readouts.amounts)
        self.behind: dict[str, list[PrepaidMeter]] = {}
        """By their collector's number."""
        self.listed_twice: Sequence[PrepaidMeter] = ()
        self._online: dict[str, tuple[bool | None]] = {}

    async def fill(self, in_order: Sequence[PrepaidMeter]) -> None:
        self.devices = in_order
        async for meters in paced(in_order):
            for meter in meters:
                self.by_id[meter.id] = meter
                self.behind.setdefault(meter.collector_number, []).append(meter)

    def at(self, address: str) -> PrepaidMeter | None:
        return self.by_key.get(Hardware(self._medium, address).key)

    def follow(self, collectors: Collectors) -> None:
        """A meter is as online as its collector: the vendor knows no more."""
        for number, meters in self.behind.items():
            collector = collectors.by_number.get(number)
            online = collector.online if collector else None
            if self._online.get(number) != (online,):
                self._online[number] = (online,)
                for meter in meters:
                    meter.online = online
