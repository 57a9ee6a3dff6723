"""How much a channel, a device or a site has used."""

import asyncio
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo

from connectors.errors import SourceError
from connectors.store.usage import FOR_EVER
from resolvers.base.errors import ClientError, ErrorCode, over_limit
from resolvers.base.eventual import settled
from resolvers.base.measures import PART, USE_UNITS, Measure, adds_up
from resolvers.base.pace import paced
from resolvers.base.periods import PeriodsAsked, periods_of
from resolvers.context import Context
from resolvers.services.sites import Site
from resolvers.services.usage.totals import Consumption, Question, Stretch
from resolvers.sources.channels import Channel, FormerChannel
from resolvers.sources.devices import Device

MOST_FIGURES = 1_000_000
"""Channels times periods, in one request."""
LINES_PER_TURN = 200
CATCH_UPS_AT_ONCE = 8
CATCH_UP_SECONDS = 10.0

Tenure = tuple[Channel, int, int]
"""A channel, and from and until when it counts."""


def zone_at(context: Context, channel: Channel) -> ZoneInfo:
    """Its site's, or else its source's."""
    site = context.hub.sites.site_of(channel.device_id)
    return ZoneInfo((site and site.time_zone) or channel.source.settings.time_zone or "UTC")


async def of_channel(
    context: Context, channel: Channel, asked: PeriodsAsked
) -> list[Consumption] | None:
    zone = zone_at(context, channel).key
    periods_of(asked, zone)
    if not (channel.measure and _has_use(channel)):
        return None
    return await _answer(context, channel.measure, asked, zone, [[(channel, -FOR_EVER, FOR_EVER)]])


async def of_device(
    context: Context, device: Device, measure: Measure, asked: PeriodsAsked
) -> list[Consumption] | None:
    zone = (device.site and device.site.time_zone) or device.source.settings.time_zone
    check_measure(measure)
    periods_of(asked, zone)
    line = await _line_of(context, device.id, measure, device)
    return await _answer(context, measure, asked, zone, [line]) if line else None


async def of_site(
    context: Context, site: Site, measure: Measure, asked: PeriodsAsked
) -> list[Consumption] | None:
    periods_of(asked, site.time_zone)
    if not (lines := await _lines_at(context, site, measure)):
        return None
    zones = {line[-1][0].source.settings.time_zone for line in lines}
    zone = site.time_zone or (zones.pop() if len(zones) == 1 else None)
    return await _answer(context, measure, asked, zone, lines)


async def totalled_channels(context: Context, site: Site, measure: Measure) -> list[Channel]:
    return [channel for line in await _lines_at(context, site, measure) for channel, _, _ in line]


async def channels_of(context: Context, device_id: str, device: object = None) -> Sequence[Channel]:
    """From its source if that lists it, and else from the history."""
    if (source := context.source_of(device_id)) is None:
        return ()
    failure = None
    try:
        if isinstance(device := device or await settled(context.find(device_id)), Device):
            return await settled(device.channels)
    except SourceError as error:
        failure = error
    rows = await context.load(context.hub.history.rows_of_devices, device_id) or ()
    if failure and not rows:
        raise failure
    return [FormerChannel(source, row) for row in rows]


def main_among(channels: Sequence[Channel], measure: Measure) -> Channel | None:
    """One whose measure a user has set goes first. A part counts only if it is the only one."""
    fitting = [one for one in channels if one.measure is measure and _has_use(one)]
    if len(fitting) > 1:
        fitting = [one for one in fitting if one.nature.standing < PART or one.said.measure]
    return min(fitting, key=lambda one: (not one.said.measure, one.nature.standing), default=None)


def _has_use(channel: Channel) -> bool:
    return adds_up(channel.accumulation) and channel.measure in USE_UNITS


def check_measure(measure: Measure) -> None:
    if measure not in USE_UNITS:
        message = f"`measure`: {measure} is not used up. Try: {', '.join(USE_UNITS)}."
        raise ClientError(ErrorCode.BAD_ARGUMENT, message)


async def _line_of(
    context: Context,
    id: str,
    measure: Measure,
    device: Device | None = None,
    since: int = -FOR_EVER,
) -> list[Tenure]:
    """The main channels of a device and of those that it replaced, oldest first."""
    line, until = list[Tenure](), FOR_EVER
    while until > since:
        replaced = context.hub.metering.by_new_id.get(id)
        start = max(replaced.at, since) if replaced else since
        if start < until and (main := main_among(await channels_of(context, id, device), measure)):
            line.insert(0, (main, start, until))
        if replaced is None:
            break
        id, until, device = replaced.old_id, min(until, replaced.at), None
    return line


async def _lines_at(context: Context, site: Site, measure: Measure) -> list[list[Tenure]]:
    async def counted(id: str) -> list[Tenure]:
        # Up to its replacement, a device's use is counted with the device that took its place.
        left = context.hub.metering.by_old_id.get(id)
        with suppress(SourceError):  # Nothing of it has ever been stored.
            line = await _line_of(context, id, measure, since=left.at if left else -FOR_EVER)
            return line if line and line[-1][0].in_site_totals else []
        return []

    check_measure(measure)
    ids = site.device_ids & context.view.device_ids if context.view else site.device_ids
    lines: list[list[Tenure]] = []
    async for some in paced(sorted(ids), LINES_PER_TURN):
        lines += filter(None, await asyncio.gather(*map(counted, some)))
    return lines


async def _answer(
    context: Context,
    measure: Measure,
    asked: PeriodsAsked,
    zone: str | None,
    lines: Sequence[Sequence[Tenure]],
) -> list[Consumption] | None:
    periods = periods_of(asked, zone)
    context.figures += len(lines) * (len(periods.edges) - 1)
    if context.figures > MOST_FIGURES:
        message = (
            f"One request can work out {MOST_FIGURES:,} figures, counting each channel in each "
            "period. Ask for fewer, or use a longer `by`."
        )
        raise over_limit("figures", MOST_FIGURES, message)
    if behind := tuple(one for *_, (one, _, _) in lines if _may_be_behind(one)):
        await context.load(_catch_up, behind)
    since = -FOR_EVER if context.caller.since is None else math.ceil(context.caller.since * 1000)
    meters = [_stretches_of(line, since) for line in lines[:LINES_PER_TURN]]
    if len(lines) > LINES_PER_TURN:
        async for some in paced(lines[LINES_PER_TURN:], LINES_PER_TURN):
            meters += [_stretches_of(line, since) for line in some]
    return await context.load(
        context.hub.history.totals.answer, Question(periods, USE_UNITS[measure], meters)
    )


def _may_be_behind(channel: Channel) -> bool:
    return type(channel).catch_up is not Channel.catch_up


async def _catch_up(groups: Sequence[tuple[Channel, ...]]) -> dict[tuple[Channel, ...], None]:
    """If a vendor fails or hangs, what is stored is served, and coverage says how much that is."""
    waiting = iter(dict.fromkeys(channel for group in groups for channel in group))

    async def work() -> None:
        for channel in waiting:
            with suppress(SourceError):
                await channel.catch_up()

    background = groups[0][0].source.hub.background
    workers = [background.spawn(work()) for _ in range(CATCH_UPS_AT_ONCE)]
    done, _ = await asyncio.wait(workers, timeout=CATCH_UP_SECONDS)
    for worker in done:
        worker.result()
    return {}


def _stretches_of(line: Sequence[Tenure], since: int) -> list[Stretch]:
    return [part for one, start, end in line for part in _stretches(one, max(start, since), end)]


def _stretches(channel: Channel, start: int, end: int) -> list[Stretch]:
    assert channel.accumulation is not None
    found: list[Stretch] = []
    for since, factor in channel.factors:
        if (since := max(since, start)) < end:
            if found:
                found[-1] = replace(found[-1], end=since)
            found.append(Stretch(channel.id, channel.accumulation, factor, since, end))
    return [one for one in found if one.start < one.end]
