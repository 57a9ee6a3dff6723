"""Samples and results, as fields read them. Each is its row, and types a cell when it is asked."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from connectors.toa4.rows import Row
from resolvers.base.ids import make_id
from resolvers.services.links import Link
from resolvers.toa4 import columns, duval
from resolvers.toa4.cells import day, measurement, with_fields
from resolvers.toa4.verdicts import Assessment, Level, ReviewStatus, Topic, verdict_of

if TYPE_CHECKING:
    from resolvers.toa4.devices import Equipment, Tank

AGE_DIGITS = 7
_LAST_DAY = date.max.toordinal()


def age_of(sampled_on: date) -> str:
    """Text that sorts the newest day first."""
    return str(_LAST_DAY - sampled_on.toordinal()).zfill(AGE_DIGITS)


def day_at(age: str) -> date:
    return date.fromordinal(_LAST_DAY - int(age))


@dataclass(frozen=True, slots=True)
class Remark:
    topic: Topic
    text: str
    level: Level | None


class RowAssessment(Assessment):
    """With the remarks that have no verdict, as TOA4 often leaves those on furans."""

    def __init__(self, row: Row) -> None:
        super().__init__(row)
        self._row = row

    @property
    def remarks(self) -> list[Remark]:
        return [
            Remark(topic, text, self.verdicts[topic].level if topic in self.verdicts else None)
            for topic in Topic
            if (text := self._row.text(topic + "_remarks"))
        ]


@with_fields(columns.MEASURED)
class TankRow(Row):
    __slots__ = ("tank",)

    def __init__(self, row: Row, tank: "Tank") -> None:
        super().__init__(row.positions, row.packed)
        self.tank = tank

    @property
    def _itself(self) -> Self:
        return self

    # Each group's fields are the row's own, so selecting a group makes no object.
    gases = oil_quality = moisture = furans = pcb = _itself

    @property
    def device_id(self) -> str:
        return self.tank.equipment_id

    @property
    def equipment(self) -> "Equipment | None":
        return self.tank.equipment

    @property
    def assessment(self) -> Assessment | None:
        found = RowAssessment(self)
        says_anything = found.verdicts or found.norm_used or found.conclusion or found.remarks
        return found if says_anything else None

    @property
    def review_status(self) -> ReviewStatus | None:
        return ReviewStatus.__members__.get(self.text("otstatus").upper())


@with_fields(columns.SAMPLE)
class OilSample(TankRow):
    __slots__ = ("container", "sampled_on", "twin")

    kind = "OilSample"

    def __init__(self, row: Row, tank: "Tank", sampled_on: date, container: str, twin: int) -> None:
        super().__init__(row, tank)
        self.sampled_on = sampled_on
        self.container = container
        self.twin = twin
        """How many earlier rows have the same tank, day and container."""

    @property
    def key(self) -> tuple[str, str, str]:
        """Within its tank."""
        return self.sampled_on.isoformat(), self.container, str(self.twin)

    @property
    def id(self) -> str:
        return make_id(self.kind, self.tank.source.name, *self.tank.key, *self.key)

    @property
    def sort_key(self) -> str:
        """By source, and then newest first."""
        tank, age = self.tank, age_of(self.sampled_on)
        return f"{tank.source.name}\x01{age}\x01{tank.id}\x01{self.container}\x01{self.twin:06}"

    @property
    def container_id(self) -> str | None:
        return self.container or None

    @property
    def computed_duval(self) -> duval.Finding | None:
        """The triangle names a fault for nearly any oil, and misreads a switch's normal arcing."""
        verdict = verdict_of(self, Topic.GASES)
        if not self.tank.is_in_transformer or not verdict or verdict.level is Level.NORMAL:
            return None
        gases = (measurement(self.text(gas)) for gas in ("ch4", "c2h4", "c2h2"))
        return duval.locate(*(g.exact if g and not g.below_limit else Decimal() for g in gases))


class OilResult(TankRow):
    """A row of `results` or `monitor_results`."""

    __slots__ = ()

    @property
    def sampled_on(self) -> date | None:
        return day(self.text("sampledate"))

    @property
    def monitor_id(self) -> str | None:
        return self.text("monitor_id") or None

    @property
    def sort_key(self) -> str:
        return "\x01".join((self.tank.source.name, *self.tank.key, self.text("monitor_id")))

    @property
    def monitor_report(self) -> Link | None:
        return self.tank.source.monitor_report(self.monitor_id) if self.monitor_id else None
