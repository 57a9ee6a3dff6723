"""Equipment, its tanks and their gases, as fields read them."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING

from connectors.toa4.models import EquipmentKey, Norm
from connectors.toa4.rows import Row
from resolvers.base.eventual import Eventual, Loader, then
from resolvers.base.ids import make_id
from resolvers.base.measures import Accumulation, Measure, Nature
from resolvers.base.policy import DAY
from resolvers.services.history import Change, Reading, change_per_day, is_misdated
from resolvers.services.links import Link
from resolvers.sources.channels import Channel
from resolvers.sources.devices import Device
from resolvers.toa4 import columns
from resolvers.toa4.cells import flag, measurement, with_fields
from resolvers.toa4.samples import OilResult, OilSample

if TYPE_CHECKING:
    from resolvers.toa4.source import Toa4Source


@with_fields(columns.EQUIPMENT)
class Equipment(Device):
    kind = "Equipment"
    source: "Toa4Source"

    def __init__(
        self, source: "Toa4Source", key: EquipmentKey, row: Row, fetched_at: datetime
    ) -> None:
        self.present_key = key
        self.key = source.numbering.key_for_id(key)
        """As its id has it, and those of its tanks and samples."""
        self.row = row
        self.apparatus_type = key.apparatus_type
        self.equipment_number = row.text("equipnum") or None
        self.serial_number = row.text("serialnum") or None
        self.is_transformer = source.is_transformer(key)
        number = key.equipment_number or key.serial_number
        words = (self.place, row.text("designation") or number, key.apparatus_type)
        super().__init__(
            source,
            self.key,
            vendor_number=number,
            vendor_name=" ".join(filter(None, words)),
            fetched_at=fetched_at,
        )

    def text(self, column: str) -> str:
        return self.row.text(column)

    def cell(self, name: str) -> str | None:
        return self.row.cell(name)

    def cells(self) -> dict[str, str]:
        return self.row.cells()

    @property
    def place(self) -> str | None:
        return self.text("substn_name") or None

    @property
    def tanks(self) -> Eventual[Sequence["Tank"]]:
        return then(self.source.archive.get(), lambda archive: archive.tanks_of.get(self.id, ()))

    @property
    def samples(self) -> Eventual[Sequence[OilSample]]:
        return then(self.source.archive.get(), lambda archive: archive.index.of(self.id))

    @property
    def channels(self) -> Eventual[Sequence[Channel]]:
        return then(self.tanks, lambda tanks: [gas for tank in tanks for gas in tank.channels])

    @property
    def norm(self) -> Eventual[Norm | None]:
        name = self.text("norm_name")
        return then(self.source.norms.get(), lambda norms: norms.get(name)) if name else None

    @property
    def vendor_key(self) -> Eventual[str | None]:
        return then(self.source.vendor_keys.get(), lambda keys: keys.get(self.key))


class Tank:
    """Only a name. What it holds is looked up, so that it can outlive a refresh."""

    kind = "OilTank"

    def __init__(self, source: "Toa4Source", owner: EquipmentKey, name: str) -> None:
        self.source = source
        self.owner = owner
        self.name = name
        self.key = (*owner, name.upper())
        self.id = make_id(self.kind, source.name, *self.key)
        self.equipment_id = self.device_id = make_id(Equipment.kind, source.name, *owner)
        self.is_in_transformer = source.is_transformer(source.numbering.present_key(owner))

    @property
    def equipment(self) -> Equipment | None:
        """No tank is made before the equipment is loaded, so this needs no call."""
        register = self.source.equipment.peek()
        return register.by_id.get(self.equipment_id) if register else None

    @property
    def samples(self) -> Eventual[Sequence[OilSample]]:
        return then(self.source.archive.get(), lambda archive: archive.index.in_tank(self.id))

    @property
    def result(self) -> Eventual[OilResult | None]:
        return then(self.source.archive.get(), lambda archive: archive.result_of(self.id))

    @property
    def report(self) -> Link:
        return self.source.tank_report(self)

    @cached_property
    def channels(self) -> list["GasChannel"]:
        return [GasChannel(self, gas) for gas in columns.CHARTED_GASES]


class GasChannel(Channel):
    kind = "OilGas"
    mirrored_from = "the samples in TOA4"
    source: "Toa4Source"

    def __init__(self, tank: Tank, gas: columns.Field) -> None:
        super().__init__(
            tank.source,
            *tank.key,
            gas.column,
            device_id=tank.equipment_id,
            name=f"{gas.title} ({tank.name})",
            unit=gas.unit,
        )
        self.tank = tank
        self.formula = gas.column
        self._nature = Nature(Measure(gas.title.upper().replace(" ", "_")), Accumulation.INSTANT)

    @property
    def nature(self) -> Nature:
        return self._nature

    def readings_in(self, samples: Sequence[OilSample]) -> Iterator[Reading]:
        """Newest first. A sample has only a day, so those of one day are put a second apart."""
        for day, of_day in groupby(samples, attrgetter("sampled_on")):
            midnight = datetime.combine(day, time(), self.source.zone)
            for second, sample in reversed(list(enumerate(of_day))):
                found = measurement(sample.text(self.formula))
                if found and not flag(sample.text("exclude")):
                    yield Reading(midnight + timedelta(seconds=second), found.exact)

    def latest_reading(self, context: Loader) -> Eventual[Reading | None]:
        def newest(samples: Sequence[OilSample]) -> Reading | None:
            come = (one for one in self.readings_in(samples) if not is_misdated(one.at, DAY))
            return next(come, None)

        return then(self.tank.samples, newest)

    def change_per_day(self, context: Loader) -> Eventual[Change | None]:
        def change(samples: Sequence[OilSample]) -> Change | None:
            come = (one for one in self.readings_in(samples) if not is_misdated(one.at, DAY))
            newest = next(come, None)
            earlier = next(
                (one for one in come if newest and one.at.date() < newest.at.date()), None
            )
            return change_per_day(earlier, newest) if earlier and newest else None

        return then(self.tank.samples, change)

    async def catch_up(self) -> None:
        await self.source.gas_history.catch_up(self.tank.id)
