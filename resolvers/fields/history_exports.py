"""Readings and consumption as CSV files."""

import asyncio
import sys
from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple, cast

from pydantic import Field

from connectors.errors import NotSent
from resolvers.base.chunks import in_chunks
from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.eventual import settled
from resolvers.base.measures import Measure
from resolvers.base.paging import Page, Window
from resolvers.base.periods import Period, periods_of
from resolvers.context import Context
from resolvers.fields import consumption
from resolvers.fields.channel_list import list_channels
from resolvers.fields.devices import list_devices
from resolvers.fields.exports import (
    ROWS_PER_PAGE,
    Cell,
    Days,
    Export,
    Ids,
    Rows,
    TimedExport,
    bad_parameter,
    local_text,
    site_name,
    utc_text,
)
from resolvers.fields.readings import channel_named, stored_pages
from resolvers.services.reading import EPOCH, MILLISECOND, Reading
from resolvers.services.sites import Site
from resolvers.services.usage.totals import Consumption
from resolvers.sources.channels import Channel
from resolvers.sources.devices import Device
from resolvers.sources.source import Source

ALL = Window(sys.maxsize, None)
SUBJECTS_PER_PAGE = 200

_NAMES = ("site", "device", "vendor_number", "channel")


class ReadingsExport(TimedExport):
    file_name = "readings.csv"
    columns = (*_NAMES, "time", "local_time", "value", "unit", "id")

    channel_ids: Ids = None
    measure: Measure | None = None
    source: str | None = None
    site_id: str | None = None
    device_id: str | None = None
    search: str | None = None

    async def open(self, context: Context) -> AsyncIterator[Rows]:
        start, end = self.span()
        if self.channel_ids is None:
            channels = _whole(await list_channels(context, self, None, ALL))
        elif any((self.measure, self.source, self.site_id, self.device_id, self.search)):
            raise bad_parameter("channelIds", "cannot be given with a filter")
        else:
            channels = await _named(context, self.channel_ids, Channel, "channelIds")

        async def pages() -> AsyncIterator[Rows]:
            for channel in channels:
                names = _names_of(context, channel)
                zone = self.zone if self.time_zone else consumption.zone_at(context, channel)
                async for points in stored_pages(context, channel, start, end, ROWS_PER_PAGE):
                    yield [
                        (*names, *_times(at, zone), Decimal(exact), channel.unit, channel.id)
                        for at, exact in points
                    ]

        return pages()


def _times(milliseconds: int, zone: tzinfo) -> tuple[Cell, Cell]:
    moment = EPOCH + milliseconds * MILLISECOND
    return utc_text(moment), local_text(moment, zone)


class _Periods(NamedTuple):
    start: date
    to: date
    by: Period
    time_zone: str | None


class ConsumptionExport(Export):
    file_name = "consumption.csv"
    columns = (
        *(*_NAMES, "start", "end", "local_start", "value", "unit", "coverage", "estimated"),
        *("opening_time", "opening", "closing_time", "closing", "id"),
    )
    online: ClassVar[None] = None
    vendor: ClassVar[None] = None

    start: date | None = Field(None, alias="from")
    to: date | None = None
    days: Days = None
    by: Period = Period.DAY
    measure: Measure = Measure.ACTIVE_ENERGY_IMPORT
    site_ids: Ids = None
    device_ids: Ids = None
    channel_ids: Ids = None
    source: str | None = None
    site_id: str | None = None
    search: str | None = None

    async def open(self, context: Context) -> AsyncIterator[Rows]:
        asked = self._periods()
        count = len(periods_of(asked, None).edges)
        consumption.check_measure(self.measure)
        subjects: list[Any] = [
            *await _named(context, self.site_ids, Site, "siteIds"),
            *await _named(context, self.device_ids, Device, "deviceIds"),
            *await _named(context, self.channel_ids, Channel, "channelIds"),
        ]
        if not subjects or any((self.source, self.site_id, self.search)):
            subjects += _whole(await settled(list_devices(context, Device, self, ALL)))

        async def pages() -> AsyncIterator[Rows]:
            for part in in_chunks(subjects, max(min(ROWS_PER_PAGE // count, SUBJECTS_PER_PAGE), 1)):
                own = Context(context.hub, context.caller)  # Each page has a request's limits.
                seen = await settled(own.seen_among(part))  # One may have left its site since.
                answers = await asyncio.gather(*(self._use(own, one, asked) for one in seen))
                rows = [
                    row
                    for subject, figures in zip(seen, answers, strict=True)
                    if figures
                    for row in _rows(own, subject, _names_of(own, subject), figures)
                ]
                for page in in_chunks(rows, ROWS_PER_PAGE):
                    yield page

        return pages()

    def _periods(self) -> _Periods:
        if bool(self.days) == bool(self.start) or (self.days and self.to):
            raise bad_parameter("from", "give it, or else give `days` with no `from` and no `to`")
        to = self.to or datetime.now(self.zone).date() + timedelta(1)
        return _Periods(self.start or to - timedelta(self.days or 0), to, self.by, self.time_zone)

    async def _use(
        self, context: Context, subject: Site | Device | Channel, asked: _Periods
    ) -> list[Consumption] | None:
        if isinstance(subject, Site):
            return await consumption.of_site(context, subject, self.measure, asked)
        if isinstance(subject, Device):
            return await consumption.of_device(context, subject, self.measure, asked)
        return await consumption.of_channel(context, subject, asked)


def _rows(
    context: Context, subject: Any, names: Sequence[Cell], figures: Sequence[Consumption]
) -> Iterator[Sequence[Cell]]:
    def shown(reading: Reading | None) -> tuple[Cell, Cell]:
        if reading is None or (context.view and not context.view.has_time(reading.at)):
            return None, None
        return reading.at_text, reading.exact

    for one in figures:
        # Rounded down, so that a period with a hole never reads as whole.
        coverage = Decimal(int(one.coverage * 10_000)) / 10_000
        yield (
            *(*names, utc_text(one.start), utc_text(one.end), local_text(one.start, one.zone)),
            *(one.exact, one.unit, coverage, one.estimated),
            *(*shown(one.opening), *shown(one.closing), subject.id),
        )


def _names_of(context: Context, subject: Site | Device | Channel) -> Sequence[Cell]:
    """As in `_NAMES`."""
    if isinstance(subject, Site):
        return subject.name, None, None, None
    if isinstance(subject, Device):
        site = site_name(context, subject.site.key if subject.site else None)
        return site, subject.name, subject.vendor_number, None
    sites, id = context.hub.sites, subject.device_id
    rosters = (listed.feed.peek() for listed in subject.source.device_lists)
    device = next(filter(None, (roster and roster.by_id.get(id) for roster in rosters)), None)
    place = sites.site_of(id)
    names = (device.name, device.vendor_number) if device else (sites.names.get(id), None)
    return site_name(context, place.key if place else None), *names, subject.name


async def _named(context: Context, ids: Sequence[str] | None, kind: type, name: str) -> list[Any]:
    found = []
    for id in dict.fromkeys(ids or ()):
        one = await settled(channel_named(context, id) if kind is Channel else context.find(id))
        if not isinstance(one, kind):
            message = f'`{name}`: no {kind.__name__.lower()} has the id "{id[:200]}".'
            raise ClientError(ErrorCode.NOT_FOUND, message)
        found.append(one)
    return found


def _whole(page: Page[Any]) -> list[Any]:
    """A file cannot say what it lacks. A source's last good list will do, but no list will not."""
    for source in cast(Sequence[Source[Any]], page.unavailable):
        if any(listed.feed.peek() is None for listed in source.device_lists):
            reason = "it has not listed its devices yet. Try later, or name another `source`"
            raise NotSent(reason, source=source.name)
    return list(page.nodes)
