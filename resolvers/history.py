"""Every reading that passes through the gateway, stored once."""

import math
import time
from collections.abc import AsyncGenerator, Iterable, Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING

from connectors.errors import SourceError
from connectors.store import Database, Transaction, events, readings
from connectors.store.readings import Point, Span
from resolvers.channels import Channel, Reading
from resolvers.chunks import in_chunks
from resolvers.errors import ClientError, ErrorCode, over_limit
from resolvers.eventual import settled
from resolvers.ids import make_cursor, read_cursor
from resolvers.paging import Page
from resolvers.policy import DAY, Retention

if TYPE_CHECKING:
    from resolvers.context import Context

TOPIC = "reading"
MAX_BUCKETS = 5000
READINGS_PER_EVENT = 100
READINGS_PER_TRANSACTION = 2000
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)

Series = Mapping[str, Iterable[Reading]]
"""Readings by channel id."""


@dataclass(frozen=True, slots=True)
class Bucket:
    start: datetime
    min: float
    max: float
    mean: float
    last: float
    count: int


@dataclass(frozen=True, slots=True)
class ReadingEvent:
    cursor: str
    channel_id: str
    reading: Reading

    @property
    def share_key(self) -> str:
        return self.cursor


class History:
    def __init__(self, database: Database, retention: Retention) -> None:
        self._database = database
        self._retention = retention

    async def record(self, source: str, series: Series, *, keep: bool = False) -> None:
        """Stores and announces what is new, in transactions short enough to let commands by.

        `keep` exempts a channel from retention: for sparse ones, whose old readings matter.
        """
        flat = ((id, reading) for id, found in series.items() for reading in found)
        for chunk in in_chunks(flat, READINGS_PER_TRANSACTION):
            part: dict[str, list[Reading]] = {}
            for id, reading in chunk:
                part.setdefault(id, []).append(reading)
            async with self._database.write() as transaction:
                await self.record_in(transaction, source, part, keep=keep)

    async def record_in(
        self, transaction: Transaction, source: str, series: Series, *, keep: bool = False
    ) -> None:
        horizon = None if keep else time.time() - self._retention.readings_days * DAY
        if points := {id: kept for id, found in series.items() if (kept := [*map(_point, found)])}:
            new = await readings.add(transaction, source, points, horizon)
            await events.append(
                transaction,
                TOPIC,
                (
                    {"channel": id, "points": chunk}
                    for id, stored in new.items()
                    for chunk in in_chunks(stored, READINGS_PER_EVENT)
                ),
            )

    async def replace_in(
        self, transaction: Transaction, source: str, series: Series, *, announce: bool
    ) -> None:
        """Makes these channels hold just these readings, for good: for a vendor that keeps the
        whole history itself, and may correct it. A corrected reading is announced as a new one."""
        points = {id: list(map(_point, found)) for id, found in series.items()}
        await readings.remove_others(transaction, points)
        if announce:
            await self.record_in(transaction, source, series, keep=True)
        elif points := {id: found for id, found in points.items() if found}:
            await readings.add(transaction, source, points, horizon=None)

    async def latest(self, channel_ids: Sequence[str]) -> dict[str, Reading]:
        async with self._database.read() as connection:
            found = await readings.latest(connection, channel_ids)
        return {id: _reading(point) for id, point in found.items()}

    async def page(
        self,
        context: "Context",
        channel: Channel,
        start: datetime | None,
        end: datetime | None,
        *,
        first: int | None,
        after: str | None,
        last: int | None,
        before: str | None,
    ) -> Page[Reading]:
        if first is not None and last is not None:
            raise ClientError(ErrorCode.BAD_ARGUMENT, "Give `first` or `last`, not both.")
        from_end = last is not None or (before is not None and first is None)
        size = context.window(
            last if from_end else first, name="last" if from_end else "first"
        ).size
        whole = _span(start, end)
        lows = [whole[0], None if after is None else _position(after) + 1]
        highs = [whole[1], None if before is None else _position(before)]
        span = (
            max((low for low in lows if low is not None), default=None),
            min((high for high in highs if high is not None), default=None),
        )
        await _catch_up(context, channel)
        async with self._database.read() as connection:
            points = await readings.page(connection, channel.id, span, size + 1, from_end=from_end)

        async def count() -> int:
            async with self._database.read() as connection:
                return await readings.count(connection, channel.id, whole)

        more = len(points) > size
        return Page(
            nodes=[_reading(point) for point in sorted(points[:size])],
            cursor_of=lambda reading: make_cursor(TOPIC, _milliseconds(reading.at)),
            count=count,
            has_next_page=before is not None if from_end else more,
            has_previous_page=more if from_end else after is not None,
        )

    async def buckets(
        self,
        context: "Context",
        channel: Channel,
        start: datetime,
        end: datetime | None,
        seconds: int,
    ) -> list[Bucket]:
        if seconds < 1:
            raise ClientError(ErrorCode.BAD_ARGUMENT, "`seconds` must be 1 or more.")
        _span(start, end)
        low, high = _milliseconds(start), _milliseconds(end or datetime.now(UTC) + MILLISECOND)
        width = seconds * 1000
        if (wanted := math.ceil((high - low) / width)) > MAX_BUCKETS:
            raise over_limit(
                "buckets",
                MAX_BUCKETS,
                f"That range has {wanted} buckets, and the most is {MAX_BUCKETS}. Shorten it, or "
                f"set `seconds` to {math.ceil((high - low) / MAX_BUCKETS / 1000)} or more.",
            )
        await _catch_up(context, channel)
        async with self._database.read() as connection:
            rows = await readings.buckets(connection, channel.id, low, high, width)
        return [
            Bucket(
                EPOCH + (low + row.bucket * width) * MILLISECOND,
                row.min,
                row.max,
                row.mean,
                row.last,
                row.size,
            )
            for row in rows
        ]


async def follow_readings(
    context: "Context", channel_ids: Sequence[str], after: str | None
) -> AsyncGenerator[ReadingEvent]:
    log = context.hub.log
    start, delivered = await log.place_of(after)
    context.check_targets(channel_ids, "channelIds")
    for id in channel_ids:
        try:
            known = isinstance(await settled(context.find(id)), Channel)
        except SourceError:
            known = True  # Its readings will come when the vendor is back.
        if not known:
            raise ClientError(ErrorCode.NOT_FOUND, f'No channel has the id "{id[:200]}".')
    wanted = set(channel_ids)
    # One event may hold several readings; a cursor counts how many of them were delivered.
    async with aclosing(log.follow(TOPIC, start - 1 if delivered else start)) as stream:
        async for event in stream:
            if (id := event.data["channel"]) in wanted:
                points = event.data["points"]
                for item in range(delivered if event.seq == start else 0, len(points)):
                    cursor = log.cursor(event.seq, (item + 1) % len(points))
                    yield ReadingEvent(cursor, id, _reading(points[item]))


async def _catch_up(context: "Context", channel: Channel) -> None:
    """With the vendor down, what is stored is served; with nothing stored, its error is."""
    try:
        await channel.catch_up()
    except SourceError:
        if not await context.load(context.hub.history.latest, channel.id):
            raise


def _span(start: datetime | None, end: datetime | None) -> Span:
    if start and end and start > end:
        raise ClientError(ErrorCode.BAD_ARGUMENT, "`from` is later than `to`.")
    return (_milliseconds(start) if start else None, _milliseconds(end) if end else None)


def _position(cursor: str) -> int:
    return int(read_cursor(cursor, TOPIC, int)[0])


def _milliseconds(moment: datetime) -> int:
    return (moment - EPOCH) // MILLISECOND


def _point(reading: Reading) -> Point:
    return _milliseconds(reading.at), str(reading.exact)


def _reading(point: Point) -> Reading:
    return Reading(EPOCH + point[0] * MILLISECOND, Decimal(point[1]))
