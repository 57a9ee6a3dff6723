"""A channel's history as clients page, bucket and follow it."""

import asyncio
import math
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import structlog

from connectors.errors import SourceError
from connectors.store import Database, readings
from connectors.store.readings import Point, Span
from resolvers.base.errors import ClientError, ErrorCode, Refusal, UserErrorCode, over_limit
from resolvers.base.eventual import Eventual, settled, then
from resolvers.base.ids import make_cursor, read_cursor
from resolvers.base.paging import Page
from resolvers.context import Context
from resolvers.services.history import (
    EPOCH,
    MILLISECOND,
    TOPIC,
    Reading,
    milliseconds,
    reading_at,
    readings_in,
)
from resolvers.sources.channels import Channel, FormerChannel

log = structlog.get_logger()

MAX_BUCKETS = 5000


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
    device_id: str | None = None

    @property
    def at(self) -> datetime:
        return self.reading.at

    @property
    def share_key(self) -> str:
        return self.cursor


class Paging(NamedTuple):
    first: int | None
    after: str | None
    last: int | None
    before: str | None


@dataclass(frozen=True, slots=True)
class _Sizes:
    """The forecast's measure of pages of readings; or with a start and a width, of buckets."""

    database: Database
    most: int
    grid: tuple[int, int] | None = None

    async def __call__(self, spans: Sequence[tuple[str, Span]]) -> list[int]:
        async with self.database.read() as connection:
            return await readings.sizes(connection, spans, self.most, self.grid)


async def _or_former(context: Context, id: str, listed: Eventual[object]) -> Channel | None:
    failure = None
    try:
        if isinstance(found := await settled(listed), Channel):
            return found
    except SourceError as error:
        failure = error
    if (source := context.source_of(id)) and (
        row := await context.load(context.hub.history.rows, id)
    ):
        former = FormerChannel(source, row)
        return await settled(context.view.screen(former)) if context.view else former
    if failure:
        raise failure
    return None


def channel_named(context: Context, id: str) -> Eventual[Channel | None]:
    """From its source if that lists it, and else from the history."""
    found = context.find(id)
    return found if isinstance(found, Channel) else _or_former(context, id, found)


def find_node(context: Context, id: str) -> Eventual[object]:
    """Whatever has this id. A history is found after its channel has gone."""
    return then(context.find(id), lambda found: found or _or_former(context, id, None))


async def delete_readings(
    context: Context, channel_id: str, start: datetime, end: datetime | None
) -> int:
    channel = await settled(channel_named(context, channel_id))
    if channel is None:
        raise Refusal.of(UserErrorCode.NOT_FOUND, "No channel has that id.", "channelId")
    if channel.mirrored_from:
        message = f"Its readings follow {channel.mirrored_from}, so change them there."
        raise Refusal.of(UserErrorCode.NOT_SUPPORTED, message, "channelId")
    if end and end <= start:
        raise Refusal.of(UserErrorCode.INVALID, "to: must be later than `from`.", "to")

    async def delete() -> int:
        async with context.hub.database.write() as transaction:
            await channel.source.history_changed(transaction, channel.id)
            return await context.hub.history.delete(transaction, channel.id, _span(start, end))

    count = await asyncio.shield(context.hub.background.spawn(delete()))
    log.info("readings deleted", channel_id=channel.id, count=count, caller=context.caller.name)
    return count


def list_readings(
    context: Context,
    channel: Channel,
    start: datetime | None,
    end: datetime | None,
    paging: Paging,
    values_each: int,
) -> Awaitable[Page[Reading]]:
    """Not a coroutine, so that the forecast hears of it while it waits for its turn."""
    first, after, last, before = paging
    if first is not None and last is not None:
        raise ClientError(ErrorCode.BAD_ARGUMENT, "Give `first` or `last`, not both.")
    from_end = last is not None or (before is not None and first is None)
    size = context.window(last if from_end else first, name="last" if from_end else "first").size
    whole = _shown(context, _span(start, end))
    lows = [whole[0], None if after is None else _position(after) + 1]
    highs = [whole[1], None if before is None else _position(before)]
    span = (
        max((low for low in lows if low is not None), default=None),
        min((high for high in highs if high is not None), default=None),
    )
    sizes = _Sizes(context.hub.database, size)
    context.forecast.expect(sizes, (channel.id, span), size, values_each)

    async def count() -> int:
        async with context.hub.database.read() as connection:
            return await readings.count(connection, channel.id, whole)

    async def load() -> Page[Reading]:
        await _catch_up(context, channel)
        async with context.loading_rows() as connection:
            points = await readings.page(connection, channel.id, span, size + 1, from_end=from_end)
        more = len(points) > size
        return Page(
            nodes=[reading_at(point) for point in sorted(points[:size])],
            cursor_of=lambda reading: make_cursor(TOPIC, milliseconds(reading.at)),
            count=count,
            has_next_page=before is not None if from_end else more,
            has_previous_page=more if from_end else after is not None,
        )

    return load()


async def stored_pages(
    context: Context, channel: Channel, start: datetime | None, end: datetime | None, size: int
) -> AsyncIterator[list[Point]]:
    """All that the caller may see, oldest first. No connection is held between two pages."""
    with suppress(SourceError):  # What is stored is served.
        await channel.catch_up()
    span = _shown(context, _span(start, end))
    while context.view is None or channel.device_id in context.view.device_ids:
        async with context.hub.database.read() as connection:
            points = await readings.page(connection, channel.id, span, size, from_end=False)
        if points:
            yield points
        if len(points) < size:
            return
        span = points[-1][0] + 1, span[1]


def list_buckets(
    context: Context,
    channel: Channel,
    start: datetime,
    end: datetime | None,
    seconds: int,
    values_each: int,
) -> Awaitable[list[Bucket]]:
    if seconds < 1:
        raise ClientError(ErrorCode.BAD_ARGUMENT, "`seconds` must be 1 or more.")
    _span(start, end)
    low, high = milliseconds(start), milliseconds(end or datetime.now(UTC) + MILLISECOND)
    width = seconds * 1000
    if (wanted := math.ceil((high - low) / width)) > MAX_BUCKETS:
        raise over_limit(
            "buckets",
            MAX_BUCKETS,
            f"That range has {wanted} buckets, and the most is {MAX_BUCKETS}. Shorten it, or "
            f"set `seconds` to {math.ceil((high - low) / MAX_BUCKETS / 1000)} or more.",
        )
    span, most = _shown(context, (low, high)), max(wanted, 0)
    sizes = _Sizes(context.hub.database, most, (low, width))
    context.forecast.expect(sizes, (channel.id, span), most, values_each)

    async def load() -> list[Bucket]:
        await _catch_up(context, channel)
        async with context.loading_rows() as connection:
            rows = await readings.buckets(connection, channel.id, low, span, width)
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

    return load()


async def follow_readings(
    context: Context, channel_ids: Sequence[str], after: str | None
) -> AsyncGenerator[ReadingEvent]:
    events = context.hub.log
    start, delivered = await events.place_of(after)
    context.check_targets(channel_ids, "channelIds")
    wanted: dict[str, str | None] = {}
    for id in channel_ids:
        try:
            if (channel := await settled(channel_named(context, id))) is None:
                raise ClientError(ErrorCode.NOT_FOUND, f'No channel has the id "{id[:200]}".')
            wanted[id] = channel.device_id
        except SourceError:  # Its readings will come when the vendor is back.
            source = context.source_of(id)
            wanted[id] = source.device_of(id) if source else None
            if context.view and not wanted[id]:
                raise
    # One event may hold several readings; a cursor counts how many of them were delivered.
    async with aclosing(events.follow(TOPIC, start - 1 if delivered else start)) as stream:
        async for event in stream:
            for item, id, point in readings_in(event.data, wanted):
                if event.seq != start or not 0 < item <= delivered:
                    cursor = events.cursor(event.seq, item)
                    yield ReadingEvent(cursor, id, reading_at(point), wanted[id])


async def _catch_up(context: Context, channel: Channel) -> None:
    """With the vendor down, what is stored is served; with nothing stored, its error is."""
    await context.check_forecast()  # No vendor is asked for an answer that will be refused.
    try:
        await channel.catch_up()
    except SourceError:
        if not await context.load(context.hub.history.latest, channel.id):
            raise


def _span(start: datetime | None, end: datetime | None) -> Span:
    if start and end and start > end:
        raise ClientError(ErrorCode.BAD_ARGUMENT, "`from` is later than `to`.")
    return (milliseconds(start) if start else None, milliseconds(end) if end else None)


def _shown(context: Context, span: Span) -> Span:
    if context.caller.since is None:
        return span
    since = math.ceil(context.caller.since * 1000)
    return since if span[0] is None else max(since, span[0]), span[1]


def _position(cursor: str) -> int:
    return int(read_cursor(cursor, TOPIC, int)[0])
