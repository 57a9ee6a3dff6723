"""Channels of every vendor in one list, by name or by value."""

import asyncio
import struct
from collections.abc import Sequence
from enum import StrEnum
from typing import Any, Protocol

from connectors.errors import SourceError
from resolvers.base.eventual import Eventual, is_pending, settled
from resolvers.base.measures import Measure
from resolvers.base.paging import Page, Window, page_of
from resolvers.base.units import unit_of
from resolvers.context import Context
from resolvers.fields.consumption import channels_of
from resolvers.fields.devices import across, devices_in
from resolvers.services.history import Change, Reading
from resolvers.sources.channels import Channel
from resolvers.sources.devices import Device
from resolvers.sources.source import Source

DEVICES_PER_TURN = 500
"""Other requests get a turn after each so many."""


class ChannelOrder(StrEnum):
    LOWEST_FIRST = "LOWEST_FIRST"
    HIGHEST_FIRST = "HIGHEST_FIRST"
    FASTEST_RISING_FIRST = "FASTEST_RISING_FIRST"


class ChannelFilter(Protocol):
    @property
    def measure(self) -> Measure | None: ...
    @property
    def source(self) -> str | None: ...
    @property
    def site_id(self) -> str | None: ...
    @property
    def device_id(self) -> str | None: ...
    @property
    def search(self) -> str | None: ...


async def list_channels(
    context: Context, filter: ChannelFilter | None, order: ChannelOrder | None, window: Window
) -> Page[Channel]:
    found, unavailable = await matching(context, filter)
    keys = {channel.id: key for key, channel in found}
    for first in range(0, len(found) if order else 0, DEVICES_PER_TURN):
        part = [channel for _, channel in found[first : first + DEVICES_PER_TURN]]
        is_rate = order is ChannelOrder.FASTEST_RISING_FIRST
        asked = [c.change_per_day(context) if is_rate else c.latest_reading(context) for c in part]
        for channel, answer in zip(part, await _each(asked), strict=True):
            value = None if isinstance(answer, SourceError) else value_of(context, answer)
            keys[channel.id] = _by_value(channel, value, order) + keys[channel.id]
    channels = sorted((channel for _, channel in found), key=lambda one: keys[one.id])
    return page_of(channels, window, f"channels {order}", lambda one: keys[one.id], unavailable)


def value_of(context: Context, found: Reading | Change | None) -> float | None:
    is_hidden = found is None or (context.view and not context.view.has_time(found.at))
    return None if is_hidden or found is None else found.value


async def matching(
    context: Context, filter: ChannelFilter | None
) -> tuple[list[tuple[str, Channel]], list[Source[Any]]]:
    """Each with a key that sorts it by device; and the sources that could not give all theirs."""
    sources = context.sources(filter.source if filter else None)
    device_id = filter and filter.device_id and context.device_id(filter.device_id)
    if device_id:
        sources = [source for source in sources if source is context.source_of(device_id)]
    feeds = [(source, listed.feed) for source in sources for listed in source.device_lists]
    rosters, unavailable = await settled(across(feeds))
    devices: Sequence[Device] = devices_in(context, rosters)
    if filter and filter.device_id is not None:
        devices = [device for device in devices if device.id == device_id]
    if filter and filter.site_id is not None:
        devices = [one for one in devices if one.site and one.site.id == filter.site_id]
    measure, words = (
        (filter.measure, (filter.search or "").casefold().split()) if filter else (None, [])
    )
    found = []

    def take(key: str, name: str, channels: Sequence[Channel]) -> None:
        for place, channel in enumerate(channels):
            if measure in (None, channel.measure) and (
                not words or all(word in f"{name} {channel.name}".casefold() for word in words)
            ):
                found.append((f"{key}\x01{place:05}", channel))

    for first in range(0, len(devices), DEVICES_PER_TURN):
        part = devices[first : first + DEVICES_PER_TURN]
        for device, own in zip(part, await _each([one.channels for one in part]), strict=True):
            if not isinstance(own, SourceError):
                take(device.sort_key, f"{device.name} {device.vendor_number}", own)
            elif device.source not in unavailable:
                unavailable.append(device.source)
    has_left = filter and sources and not (devices or unavailable or filter.site_id)
    if device_id and has_left and (context.view is None or device_id in context.view.device_ids):
        take("", "", await channels_of(context, device_id))
    return found, unavailable


async def _each(answers: list[Eventual[Any]]) -> list[Any]:
    """Their values, or their vendors' errors."""

    async def outcome(answer: Eventual[Any]) -> Any:
        try:
            return await answer
        except SourceError as error:
            return error

    pending = {n: answer for n, answer in enumerate(answers) if is_pending(answer)}
    await asyncio.sleep(0)
    for n, value in zip(
        pending, await asyncio.gather(*map(outcome, pending.values())), strict=True
    ):
        answers[n] = value
    return answers


def _by_value(channel: Channel, value: float | None, order: ChannelOrder | None) -> str:
    """Text that sorts as the value does. Units that cannot be compared come one after another."""
    if value is None:
        return "1"
    unit = unit_of(channel.unit or "")
    offset = 0 if order is ChannelOrder.FASTEST_RISING_FIRST else float(unit.offset)
    value = (value * float(unit.scale) + offset) * (1 if order is ChannelOrder.LOWEST_FIRST else -1)
    (bits,) = struct.unpack(">Q", struct.pack(">d", value + 0.0))
    return f"0{unit.base}\x01{bits ^ (2**64 - 1 if bits >> 63 else 2**63):016x}"
