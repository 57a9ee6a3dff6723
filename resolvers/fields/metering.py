"""Saying what channels measure, and that one device has replaced another."""

import asyncio
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from connectors.store import Transaction, sites
from resolvers.base.errors import Refusal, UserError, UserErrorCode, Warned
from resolvers.base.eventual import settled
from resolvers.base.measures import USE_UNITS, adds_up
from resolvers.base.units import conversion
from resolvers.context import Context
from resolvers.fields.consumption import channels_of, main_among
from resolvers.fields.readings import channel_named
from resolvers.services.history import is_misdated, milliseconds
from resolvers.services.metering import (
    REPLACEMENTS,
    SETTINGS,
    SIGNAL,
    UNSAID,
    ChannelSettings,
    Factor,
    Replacement,
)
from resolvers.sources.channels import Channel
from resolvers.sources.devices import Device

SMALLEST_FACTOR, LARGEST_FACTOR = Decimal("1e-12"), Decimal("1e12")
FACTOR_DIGITS = 18
MOST_FACTORS = 100


async def update_channels(
    context: Context, ids: Sequence[str], changes: Mapping[str, Any]
) -> Warned:
    """In `changes`, None gives a matter back to the vendor."""
    context.check_targets(ids, "channelIds")
    _check_factor(changes)
    if not changes or not ids:
        argument = "changes" if ids else "channelIds"
        raise Refusal.of(UserErrorCode.INVALID, f"{argument}: give at least one.", argument)
    given = await asyncio.gather(*(settled(channel_named(context, id)) for id in ids))
    if errors := [
        UserError(UserErrorCode.NOT_FOUND, "No channel has that id.", ("channelIds", str(index)))
        for index, channel in enumerate(given)
        if channel is None
    ]:
        raise Refusal(errors)
    channels = {channel.id: channel for channel in given if channel}
    async with context.hub.database.write() as transaction:
        stored = await SETTINGS.get_many(transaction.connection, channels)
        after = {id: _changed(one, stored.get(id, UNSAID), changes) for id, one in channels.items()}
        await SETTINGS.update(
            transaction, {id: None if s == UNSAID else s for id, s in after.items()}
        )
        for source in {channel.source for channel in channels.values()}:
            bases: dict[str, str | None] = {
                id: after[id].accumulation or one.nature.accumulation
                for id, one in channels.items()
                if one.source is source
            }
            await context.hub.history.use_basis(transaction, source.name, bases)
        transaction.signal(SIGNAL)
    await context.hub.metering.reload()
    warnings = dict.fromkeys(filter(None, map(_caution, channels.values())))
    return Warned(list(channels.values()), list(warnings)[:20])


def _check_factor(changes: Mapping[str, Any]) -> None:
    factor: Decimal | None = changes.get("factor")
    if factor is None:
        problem = changes.get("factor_from") and "must be given with `factorFrom`"
    elif factor <= 0:
        problem = "must be more than zero"
    elif not SMALLEST_FACTOR <= factor <= LARGEST_FACTOR:
        problem = f"must be from {SMALLEST_FACTOR:f} to {LARGEST_FACTOR:f}"
    else:
        is_long = len(factor.normalize().as_tuple().digits) > FACTOR_DIGITS
        problem = is_long and f"can have at most {FACTOR_DIGITS} digits"
    if problem:
        raise Refusal.of(UserErrorCode.INVALID, f"factor: {problem}.", "changes", "factor")


def _changed(
    channel: Channel, said: ChannelSettings, changes: Mapping[str, Any]
) -> ChannelSettings:
    plain = {name: one for name, one in changes.items() if not name.startswith("factor")}
    if "factor" not in changes:
        return replace(said, **plain)
    since = milliseconds(moment) if (moment := changes.get("factor_from")) else None
    factors = [one for one in said.factors if since is not None and one.since != since]
    if changes["factor"] is not None:
        factors.append(Factor(changes["factor"], since, channel.unit))
    if len(factors) > MOST_FACTORS:
        message = f"factorFrom: a channel can have at most {MOST_FACTORS} factors."
        raise Refusal.of(UserErrorCode.TOO_LARGE, message, "changes", "factorFrom")
    factors.sort(key=lambda one: (one.since is not None, one.since))
    return replace(said, **plain, factors=tuple(factors))


def _caution(channel: Channel) -> str | None:
    unit = USE_UNITS.get(channel.measure) if channel.measure else None
    if unit is None:
        wants_use = channel.said.factors or adds_up(channel.said.accumulation)
        return f'"{channel.name}" has no consumption: give it a `measure`.' if wants_use else None
    if not adds_up(channel.accumulation):
        return f'"{channel.name}" has no consumption: give it an `accumulation` that adds up.'
    has_first = any(one.since is None for one in channel.said.factors)
    if not (has_first or conversion(channel.unit or "", unit)):
        return (
            f'"{channel.name}" is not in {unit}. Where it has no `factor`, it counts as if it were.'
        )
    return None


async def replace_device(context: Context, old_id: str, new_id: str, at: datetime | None) -> Warned:
    hub, old_id = context.hub, context.device_id(old_id)
    old, new = [await settled(context.find(id)) for id in (old_id, new_id)]
    if not isinstance(new, Device):
        raise Refusal.of(UserErrorCode.NOT_FOUND, "No device has that id.", "newDeviceId")
    before = await channels_of(context, old_id)
    source, is_placed = (
        context.source_of(old_id),
        old_id in hub.sites.names or hub.sites.site_of(old_id),
    )
    if source is None or not (isinstance(old, Device) or before or is_placed):
        raise Refusal.of(UserErrorCode.NOT_FOUND, "No device has or had that id.", "oldDeviceId")
    if at and is_misdated(at):
        raise Refusal.of(UserErrorCode.INVALID, "at: cannot be in the future.", "at")
    replacement = Replacement(old_id, new.id, milliseconds(at or datetime.now(UTC)))
    after = await channels_of(context, new.id, new)
    heirs = _heirs_of_sub_meters(before, after)
    warnings = _cautions(before, after, heirs)
    warnings += _rules_left_on(context, old_id, before)
    warnings += await source.left_on(old_id)
    async with hub.database.write() as transaction:
        known = await REPLACEMENTS.all(transaction.connection)
        _check_line(known, replacement)
        if new.id not in known:
            await _hand_over(context, transaction, old_id, new.id)
            await _leave_out(transaction, list(heirs.values()))
        elif at is None:
            replacement = known[new.id]  # It is a repeat.
        await REPLACEMENTS.put(transaction, {new.id: replacement})
        transaction.signal(SIGNAL)
    await hub.metering.reload()
    await hub.sites.reload()
    return Warned(new, warnings)


async def undo_replacement(context: Context, id: str) -> Warned:
    device = await settled(context.find(id))
    if not isinstance(device, Device):
        raise Refusal.of(UserErrorCode.NOT_FOUND, "No device has that id.", "deviceId")
    async with context.hub.database.write() as transaction:
        if await REPLACEMENTS.get(transaction.connection, device.id) is None:
            raise Refusal.of(UserErrorCode.WRONG_STATE, "It has replaced no device.", "deviceId")
        await REPLACEMENTS.delete(transaction, [device.id])
        transaction.signal(SIGNAL)
    await context.hub.metering.reload()
    return Warned(device, ())


def _check_line(known: Mapping[str, Replacement], new: Replacement) -> None:
    earlier: str | None = new.old_id
    while earlier:
        if earlier == new.new_id:
            message = "That would make a loop: a device cannot replace itself, or a later one."
            raise Refusal.of(UserErrorCode.INVALID, message, "newDeviceId")
        earlier = known[earlier].old_id if earlier in known else None
    for other in known.values():
        if (other.old_id == new.old_id) != (other.new_id == new.new_id):
            is_old = other.old_id == new.old_id
            what = "been replaced by" if is_old else "replaced"
            message = f"It has already {what} another device. `deviceReplacementUndo` ends that."
            field = "oldDeviceId" if is_old else "newDeviceId"
            raise Refusal.of(UserErrorCode.WRONG_STATE, message, field)
        is_early = other.new_id == new.old_id and new.at < other.at
        if is_early or (other.old_id == new.new_id and new.at > other.at):
            message = "at: a device cannot be replaced before it has itself replaced another."
            raise Refusal.of(UserErrorCode.INVALID, message, "at")


async def _hand_over(context: Context, transaction: Transaction, old_id: str, new_id: str) -> None:
    placed = context.hub.sites
    await placed.reload()
    if name := placed.names.get(old_id):
        await sites.describe(transaction, [new_id], name=name)
        await sites.describe(transaction, [old_id], name=None)
    if site := placed.site_of(old_id):
        await sites.describe(transaction, [new_id], site_key=site.key)
        await sites.describe(transaction, [old_id], site_key=None)


def _heirs_of_sub_meters(old: Sequence[Channel], new: Sequence[Channel]) -> dict[str, str]:
    """By an old channel's id, the new one's."""
    pairs = ((main_among(old, measure), main_among(new, measure)) for measure in USE_UNITS)
    return {one.id: heir.id for one, heir in pairs if one and heir and not one.in_site_totals}


async def _leave_out(transaction: Transaction, ids: Sequence[str]) -> None:
    """Or their site's totals would gain all of the old meter's past."""
    stored = await SETTINGS.get_many(transaction.connection, ids)
    unsaid = {id: one for id in ids if (one := stored.get(id, UNSAID)).in_site_totals is None}
    await SETTINGS.put(
        transaction, {id: replace(one, in_site_totals=False) for id, one in unsaid.items()}
    )


def _rules_left_on(context: Context, device_id: str, own: Sequence[Channel]) -> list[str]:
    ids = {one.id for one in own}
    return [
        f'The alert rule "{rule.name}" names the old device, and does not follow to the new one. '
        "Change it with `alertRuleUpdate`."
        for rule in context.hub.judge.book.rules.values()
        if rule.is_for(context.caller)
        and (
            rule.channels.device_id == device_id
            if rule.channels
            else not ids.isdisjoint(rule.channel_ids or ())
        )
    ]


def _cautions(old: Sequence[Channel], new: Sequence[Channel], heirs: Container[str]) -> list[str]:
    warnings = [
        f'What was said of "{one.name}" stays with the old device. Give the new one its own '
        "settings with `channelUpdate`."
        for one in old
        if (replace(one.said, in_site_totals=None) if one.id in heirs else one.said) != UNSAID
    ]
    used = [{one.measure for one in own if one.measure in USE_UNITS} for own in (old, new)]
    if all(used) and used[0].isdisjoint(used[1]):
        warnings.append("The two devices measure different things, so no consumption goes on.")
    return warnings
