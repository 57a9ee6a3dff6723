"""One quantity over time, whichever vendor measures it."""

import sys
from decimal import Decimal
from typing import Any, ClassVar

from connectors.store.channels import ChannelRow
from connectors.store.usage import FOR_EVER
from resolvers.base.eventual import Eventual, Loader
from resolvers.base.ids import make_id, read_id
from resolvers.base.measures import USE_UNITS, Accumulation, Measure, Nature, nature_of
from resolvers.base.units import scale_between
from resolvers.services.history import Change, Reading
from resolvers.services.metering import UNSAID, ChannelSettings
from resolvers.services.recording import Description
from resolvers.sources.source import Source


class Channel:
    """Its readings are those in the history. `Source.find` must find it by its id."""

    __slots__ = ("device_id", "id", "name", "source", "unit")

    kind: ClassVar[str]
    mirrored_from: ClassVar[str | None] = None
    """Where to change its readings, if its history is a copy of one that the vendor keeps."""

    def __init__(
        self, source: Source[Any], *key: str, device_id: str, name: str, unit: str | None
    ) -> None:
        self.id = make_id(self.kind, source.name, *key)
        self.source = source
        self.device_id = device_id
        # Thousands of channels have the same few, and a dashboard reads every one from memory.
        self.name = sys.intern(name)
        self.unit = unit and sys.intern(unit)

    @property
    def description(self) -> Description:
        return Description(self.device_id, self.name, self.unit, nature=self.nature)

    @property
    def nature(self) -> Nature:
        """What its vendor shows of it. By default, that is its name and its unit."""
        return nature_of(self.name, self.unit)

    @property
    def said(self) -> ChannelSettings:
        """What users have said of it, which goes before its nature."""
        return self.source.hub.metering.settings.get(self.id, UNSAID)

    @property
    def measure(self) -> Measure | None:
        return self.said.measure or self.nature.measure

    @property
    def accumulation(self) -> Accumulation | None:
        return self.said.accumulation or self.nature.accumulation

    @property
    def in_site_totals(self) -> bool:
        return self.said.in_site_totals is not False

    @property
    def factors(self) -> list[tuple[int, Decimal]]:
        """From which millisecond each holds, oldest first. None, if it has no consumption."""
        if (measure := self.measure) not in USE_UNITS or measure is None:
            return []
        by_time = {-FOR_EVER: scale_between(self.unit, USE_UNITS[measure])}
        for one in self.said.factors:
            since = -FOR_EVER if one.since is None else one.since
            by_time[since] = one.value * scale_between(self.unit, one.unit)
        return list(by_time.items())

    @property
    def factor(self) -> Decimal | None:
        now = self.source.now() * 1000
        return next((factor for since, factor in reversed(self.factors) if since <= now), None)

    def change_per_day(self, context: Loader) -> Eventual[Change | None]:
        return context.load(self.source.hub.history.changes_per_day, self.id)

    def latest_reading(self, context: Loader) -> Eventual[Reading | None]:
        return context.load(self.source.hub.history.latest, self.id)

    async def catch_up(self) -> None:
        """Records what the vendor has and the history may lack. Runs before history is read."""


class FormerChannel(Channel):
    """A history whose channel its source does not list, now or any more."""

    __slots__ = ("_nature",)

    def __init__(self, source: Source[Any], row: ChannelRow) -> None:
        self.id, self.source, self.unit = row.id, source, row.unit
        self.device_id, self._nature = row.device_id or "", row.nature
        identity = read_id(row.id)  # Release 0.1.0 stored no names.
        self.name = row.name or " ".join(filter(None, identity.key if identity else ()))

    @property
    def nature(self) -> Nature:
        if self._nature is None:
            return super().nature
        measure, accumulation, standing = self._nature
        return Nature(
            measure and Measure(measure), accumulation and Accumulation(accumulation), standing
        )
