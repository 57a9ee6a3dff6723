"""Puts a file's readings into a channel's history."""

import asyncio
import hashlib
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from zoneinfo import ZoneInfo

import orjson
import structlog

from connectors.store import Transaction, channels, readings
from connectors.store.readings import Point
from resolvers.base.chunks import in_chunks
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.base.eventual import settled
from resolvers.base.measures import Accumulation, adds_up
from resolvers.base.periods import unknown_zone, zone_named
from resolvers.base.policy import DAY
from resolvers.context import Context
from resolvers.fields.reading_files import read_readings
from resolvers.fields.readings import channel_named
from resolvers.intake import Preview, Upload
from resolvers.services.history import IMPORTS, READINGS_PER_TRANSACTION, reading_at
from resolvers.sources.channels import Channel

log = structlog.get_logger()

IMPORTS_REMEMBERED = 200


@dataclass(frozen=True, slots=True)
class Imported:
    added_count: int
    preview: Preview
    warnings: Sequence[str]


async def import_readings(
    context: Context,
    channel_id: str,
    file: Upload,
    *,
    column: str | None,
    time_zone: str | None,
    dry_run: bool,
    skip_bad_rows: bool,
) -> Imported:
    channel = await settled(channel_named(context, channel_id))
    if channel is None:
        raise Refusal.of(UserErrorCode.NOT_FOUND, "No channel has that id.", "channelId")
    if channel.mirrored_from:
        message = f"Its readings follow {channel.mirrored_from}, so import them there."
        raise Refusal.of(UserErrorCode.NOT_SUPPORTED, message, "channelId")
    zone = None if time_zone is None else zone_named(time_zone)
    if time_zone is not None and zone is None:
        raise Refusal.of(UserErrorCode.INVALID, f"timeZone: {unknown_zone(time_zone)}", "timeZone")
    site = context.hub.sites.site_of(channel.device_id)
    site_zone = ZoneInfo(site.time_zone) if site and site.time_zone else None
    found = await read_readings(context, file, column, channel.unit, zone, site_zone)
    points, preview = found.points, found.preview
    if preview.skipped and not (skip_bad_rows and points):
        raise Refusal.of_rows(preview.skipped)
    warnings = [*preview.warnings, *_cautions(context, channel, points)]
    if dry_run:
        return Imported(0, preview, warnings)
    # It goes on if its caller goes, so that no file is left half imported.
    counts = await asyncio.shield(context.hub.background.spawn(_store(context, channel, points)))
    log.info("readings imported", channel_id=channel.id, caller=context.caller.name, **counts)
    if counts["corrected"]:
        warnings.append(f"Readings of an earlier import were corrected: {counts['corrected']:,}.")
    if counts["outranked"]:
        warnings.append(f"Rows differ from the vendor's, which stay: {counts['outranked']:,}.")
    return Imported(counts["added"], preview, warnings)


def _cautions(context: Context, channel: Channel, points: Sequence[Point]) -> Iterator[str]:
    days = context.hub.retention.readings_days
    if points[0][0] < (time.time() - days * DAY) * 1000:
        kept = (
            "Their consumption stays."
            if adds_up(channel.accumulation)
            else "Give the channel an `accumulation` first, if their consumption should stay."
        )
        yield f"Readings that are over {days:g} days old may be pruned soon. {kept}"
    if channel.accumulation is Accumulation.COUNTER:
        values = [float(exact) for _, exact in points[:1000]]
        falls = sum(later < one for one, later in pairwise(values))
        if falls > max(len(values) / 5, 2):
            yield (
                "The values often fall, and the channel is a counter. If each is the use in one "
                "interval, say so with `channelUpdate`."
            )


async def _store(context: Context, channel: Channel, points: list[Point]) -> Counter[str]:
    """In transactions that let commands by."""
    database, counts = context.hub.database, Counter[str]()
    digest = hashlib.sha256(orjson.dumps(points)).hexdigest()[:24]
    async with database.read() as connection:
        row = (await channels.by_ids(connection, [channel.id])).get(channel.id)
        is_repeat = digest in (await IMPORTS.get(connection, channel.id) or ())
    if is_repeat and row and row.pruned_before:  # Those that were pruned are not new.
        points = [point for point in points if point[0] >= row.pruned_before]
    for part in in_chunks(points, READINGS_PER_TRANSACTION):
        async with database.write() as transaction:
            counts += await _store_part(context, transaction, channel, part)
    async with database.write() as transaction:
        earlier = await IMPORTS.get(transaction.connection, channel.id) or []
        known = list(dict.fromkeys([*earlier, digest]))[-IMPORTS_REMEMBERED:]
        await IMPORTS.put(transaction, {channel.id: known})
        await channel.source.history_changed(transaction, channel.id)
    return counts


async def _store_part(
    context: Context, transaction: Transaction, channel: Channel, points: Sequence[Point]
) -> Counter[str]:
    connection, held = transaction.connection, {}
    if row := (await channels.by_ids(connection, [channel.id])).get(channel.id):
        held = (await readings.held_at(connection, {row.number: dict(points)}))[row.number]
    news = await context.hub.history.import_in(
        transaction, channel.source.name, channel.id, channel.description, map(reading_at, points)
    )
    counts = Counter("corrected" if at in held else "added" for at, _ in news)
    counts["outranked"] = sum(
        at in held and held[at][1] != readings.IMPORTED and Decimal(held[at][0]) != Decimal(exact)
        for at, exact in points
    )
    return counts
