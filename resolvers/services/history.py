"""Every reading that passes through the gateway: one value for each channel and time."""

import math
import time
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from os.path import commonprefix
from typing import Any, NamedTuple

from connectors.health import Health
from connectors.store import Database, Transaction, channels, events, readings
from connectors.store.channels import ChannelRow
from connectors.store.readings import Point, Span
from connectors.store.records import Records
from resolvers.base.chunks import in_chunks
from resolvers.base.policy import DAY, Retention
from resolvers.base.units import SAME, conversion
from resolvers.services import series as notes
from resolvers.services.reading import EPOCH as EPOCH
from resolvers.services.reading import MILLISECOND as MILLISECOND
from resolvers.services.reading import Reading as Reading
from resolvers.services.recording import Description, Recording, reset_latest
from resolvers.services.rules.judge import Judge
from resolvers.services.series import AHEAD_SECONDS
from resolvers.services.usage import changes
from resolvers.services.usage.totals import Totals

TOPIC = "reading"
READINGS_PER_EVENT = 100
CHANNELS_PER_EVENT = 20
READINGS_PER_TRANSACTION = 2000
WARNING_SECONDS = 3600
IMPORTS = Records("", "imports", list[str])
"""By channel id, the digests of what was imported. They outlive the readings."""


Series = Mapping[str, Iterable[Reading]]
"""Readings by channel id. Of two for one time, the later in the list counts."""
Descriptions = Mapping[str, Description]


class Change(NamedTuple):
    at: datetime
    """That of the earlier of its two readings."""
    value: float


class History:
    def __init__(
        self, database: Database, retention: Retention, judge: Judge | None = None
    ) -> None:
        self._judge = judge
        self._database = database
        self._retention = retention
        self.totals = Totals(database)
        self.healths: dict[str, Health] = {}
        """By source, where to warn of its misdated readings."""

    async def record(
        self, source: str, series: Series, *, keep: bool = False, about: Descriptions | None = None
    ) -> None:
        """Stores and announces what is new or corrected, in transactions that let commands by.

        `keep` exempts a channel from retention: for sparse ones, whose old readings matter.
        `about` lets a history outlive its channel, and follow a change of its unit.
        """
        flat = ((id, reading) for id, found in series.items() for reading in found)
        for chunk in in_chunks(flat, READINGS_PER_TRANSACTION):
            part: dict[str, list[Reading]] = {}
            for id, reading in chunk:
                part.setdefault(id, []).append(reading)
            async with self._database.write() as transaction:
                await self.record_in(transaction, source, part, keep=keep, about=about)

    async def record_in(
        self,
        transaction: Transaction,
        source: str,
        series: Series,
        *,
        keep: bool = False,
        about: Descriptions | None = None,
        rank: int | None = None,
        announce: bool = True,
        ahead_seconds: float = AHEAD_SECONDS,
    ) -> dict[str, list[Point]]:
        """`rank` is for words that may arrive out of order: the second in which they were said.

        Returns the points that were new or corrected, but for misdated ones.
        """
        now = time.time()
        soon = int((now + ahead_seconds) * 1000)
        horizon = None if keep else now - self._retention.readings_days * DAY
        recording = Recording(transaction, source, about or {}, horizon, soon, rank)
        news = await recording.store({id: _points(found) for id, found in series.items()})
        if self._judge and rank != readings.IMPORTED:
            await self._judge.judge(transaction, recording.advances)
        if recording.misdated:
            self.warn_of_misdated(source, reading_at(max(recording.misdated)).at)
        for warning in recording.warnings if source in self.healths else ():
            self.healths[source].note("unit", warning, WARNING_SECONDS)
        if announce:
            await events.append(transaction, TOPIC, _as_events(news))
        return news

    async def import_in(
        self,
        transaction: Transaction,
        source: str,
        id: str,
        about: Description,
        given: Iterable[Reading],
    ) -> list[Point]:
        """A user's readings: they replace no vendor's, and streams do not hear of them."""
        news = await self.record_in(
            transaction,
            source,
            {id: given},
            about={id: about},
            rank=readings.IMPORTED,
            announce=False,
        )
        return news.get(id, [])

    async def replace_in(
        self,
        transaction: Transaction,
        source: str,
        series: Series,
        *,
        announce: bool,
        about: Descriptions | None = None,
        ahead_seconds: float = AHEAD_SECONDS,
    ) -> None:
        """Makes these channels hold just these readings, for good: for a vendor that keeps the
        whole history itself, and may delete from it."""
        connection, soon = transaction.connection, int((time.time() + ahead_seconds) * 1000)
        series, shortened = dict(series), []
        for id, row in (await channels.by_ids(connection, series)).items():
            wanted = {milliseconds(reading.at): reading for reading in series[id]}
            held = await readings.held(connection, row.number)
            series[id] = [
                one for at, one in wanted.items() if held.get(at) != (str(one.exact), None)
            ]
            others = [at for at, (_, rank) in held.items() if at not in wanted and rank is None]
            if others:
                await readings.remove_at(transaction, row.number, others)
                changes.note_removal(row, (min(others), max(others) + 1))
                await reset_latest(transaction, row, soon)
                shortened.append(id)
        await self.record_in(
            transaction,
            source,
            series,
            keep=True,
            about=about,
            announce=announce,
            ahead_seconds=ahead_seconds,
        )
        if self._judge and shortened:
            await self._judge.reconsider_in(transaction, shortened)

    async def delete(self, transaction: Transaction, id: str, span: Span) -> int:
        """Says how many readings were in that span. They stay away if the vendor repeats them."""
        connection = transaction.connection
        if (row := (await channels.by_ids(connection, [id])).get(id)) is None:
            return 0
        newest = await readings.newest(connection, row.number, span, notes.DELETED_KEPT)
        notes.note_deleted(row, newest)
        count = await readings.remove(transaction, row.number, span)
        changes.note_removal(row, span)
        await IMPORTS.delete(transaction, [id])
        await reset_latest(transaction, row, int((time.time() + AHEAD_SECONDS) * 1000))
        if self._judge:
            await self._judge.reconsider_in(transaction, [id])
        return count

    async def rows(self, channel_ids: Sequence[str]) -> dict[str, ChannelRow]:
        async with self._database.read() as connection:
            return await channels.by_ids(connection, channel_ids)

    async def rows_of_devices(self, device_ids: Sequence[str]) -> dict[str, list[ChannelRow]]:
        found = defaultdict(list)
        async with self._database.read() as connection:
            for row in await channels.of_devices(connection, device_ids):
                found[row.device_id or ""].append(row)
        return found

    async def changes_per_day(self, channel_ids: Sequence[str]) -> dict[str, Change]:
        async with self._database.read() as connection:
            rows = await readings.latest_and_earlier(connection, channel_ids, DAY * 1000)
        return {row[0]: change_per_day(reading_at(row[3:]), reading_at(row[1:3])) for row in rows}

    async def use_basis(
        self, transaction: Transaction, source: str, bases: Mapping[str, str | None]
    ) -> None:
        """By channel id, how its readings accumulate, so that pruning leaves their consumption."""
        rows = await channels.by_ids(transaction.connection, bases)
        new = [ChannelRow(0, id, source, False, transaction.now) for id in bases.keys() - rows]
        for row in (*rows.values(), *new):
            changes.use_basis(row, bases[row.id])
        await channels.save(transaction, rows.values(), channels.CURVE)
        await channels.add(transaction, [row for row in new if row.basis])

    async def latest(self, channel_ids: Sequence[str]) -> dict[str, Reading]:
        found = await self.rows(channel_ids)
        return {id: one for id, row in found.items() if (one := latest_of(row))}

    def warn_of_misdated(self, source: str, at: datetime) -> None:
        if health := self.healths.get(source):
            text = f"it dates a reading {at:%Y-%m-%d}, ahead of now; check its clock and time zone"
            health.note("misdated", text, WARNING_SECONDS)


def _as_events(news: Mapping[str, list[Point]]) -> Iterator[dict[str, Any]]:
    """Channels with one new reading share events, since an id costs far more than a reading.

    Each has how many characters it shares with the id before it, and the rest of its own.
    """
    singles = [(id, *points[0]) for id, points in news.items() if len(points) == 1]
    for some in in_chunks(singles, CHANNELS_PER_EVENT):
        each, last = [], ""
        for id, at, exact in some:
            shared = len(commonprefix([last, id]))  # noqa: RUF071 (they are no paths)
            each.append((shared, id[shared:], at, exact))
            last = id
        yield {"each": each}
    for id, points in news.items():
        for chunk in in_chunks(points, READINGS_PER_EVENT) if len(points) > 1 else ():
            yield {"channel": id, "points": chunk}


def readings_in(event: Mapping[str, Any], wanted: Container[str]) -> list[tuple[int, str, Point]]:
    """Those of these channels, each after its number among all of the event's; 0 for the last."""
    if each := event.get("each"):
        found, id = [], ""
        for n, (shared, rest, at, exact) in enumerate(each, 1):
            if (id := id[:shared] + rest) in wanted:
                found.append((n % len(each), id, (at, exact)))
        return found
    id, points = event["channel"], event["points"]
    return [(n % len(points), id, one) for n, one in enumerate(points, 1)] if id in wanted else []


def as_served(row: ChannelRow | None, unit: str | None, given: Iterable[Reading]) -> list[Reading]:
    """A vendor's readings as the history would keep them, oldest first. It changes `row`."""
    if row and row.unit and unit and conversion(row.unit, unit) != SAME:
        notes.note_new_unit(row, unit)
    points = _points(given)
    return list(map(reading_at, notes.as_kept(row, points) if row else points))


def latest_of(row: ChannelRow | None) -> Reading | None:
    if row is None or row.latest_at is None or row.latest_exact is None:
        return None
    return reading_at((row.latest_at, row.latest_exact))


def change_per_day(earlier: Reading, later: Reading) -> Change:
    days = (later.at - earlier.at) / timedelta(days=1)
    return Change(earlier.at, float(later.exact - earlier.exact) / days)


def is_misdated(at: datetime, ahead_seconds: float = AHEAD_SECONDS) -> bool:
    return at.timestamp() > time.time() + ahead_seconds


def milliseconds(moment: datetime) -> int:
    return (moment - EPOCH) // MILLISECOND


def reading_at(point: Point) -> Reading:
    return Reading(EPOCH + point[0] * MILLISECOND, Decimal(point[1]))


def _points(given: Iterable[Reading]) -> list[Point]:
    by_time = {milliseconds(one.at): str(one.exact) for one in given if math.isfinite(one.value)}
    return sorted(by_time.items())
