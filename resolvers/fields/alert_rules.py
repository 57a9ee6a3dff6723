"""Making, changing and listing users' own alert rules."""

import asyncio
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from connectors.store import Transaction, alerts, channels
from connectors.store.alerts import Selection
from connectors.store.channels import ChannelRow
from resolvers.base.chunks import in_chunks
from resolvers.base.errors import ClientError, Refusal, UserError, UserErrorCode, Warned
from resolvers.base.eventual import settled
from resolvers.base.ids import key_in
from resolvers.base.paging import Page, Window, page_of
from resolvers.base.policy import DAY
from resolvers.base.units import SAME, conversion, is_known
from resolvers.base.validation import Input, check_text, validated
from resolvers.context import Context
from resolvers.fields.channel_list import matching
from resolvers.services.alerts import clear_alerts, set_severity
from resolvers.services.conditions import Severity
from resolvers.services.rules.judge import CHANNELS_PER_TRANSACTION
from resolvers.services.rules.rule import KIND, ChannelSelection, Confinement, Rule
from resolvers.services.usage.changes import note_nature
from resolvers.sources.channels import Channel
from resolvers.sources.devices import Device

MOST_RULES = 1000
MOST_CONFINED_RULES = 50
"""For each confinement, so that no tenant can use up all of them."""
LONGEST_TEXT = 200
LONGEST_SECONDS = 3660 * DAY

Number = Annotated[float, Field(ge=-1e15, le=1e15)]


class _Conditions(Input):
    above: Number | None
    below: Number | None
    silent_seconds: Annotated[int, Field(ge=1, le=LONGEST_SECONDS)] | None
    for_seconds: Annotated[int, Field(ge=0, le=LONGEST_SECONDS)]
    clear_margin: Annotated[float, Field(ge=0, le=1e15)]


_DEFAULTS: dict[str, Any] = {"for_seconds": 0, "clear_margin": 0.0, "severity": Severity.WARNING}


def find_rule(context: Context, key: str | None) -> Rule | None:
    rule = context.hub.judge.book.rules.get(key or "")
    return rule if rule and rule.is_for(context.caller) else None


def list_rules(context: Context, window: Window) -> Page[Rule]:
    rules = [one for one in context.hub.judge.book.rules.values() if one.is_for(context.caller)]
    return page_of(rules, window, KIND, lambda rule: rule.sort_key)


async def create_rule(context: Context, given: Mapping[str, Any]) -> Warned:
    caller, book = context.caller, context.hub.judge.book
    blank = Rule(
        key=secrets.token_hex(8),
        name="",
        created_by=caller.name,
        confinement=Confinement.of(caller),
    )
    draft = _Draft(context, blank, given, "rule")
    await draft.check_channels()
    async with context.hub.database.write() as transaction:
        await book.refresh(transaction.connection)
        theirs = [one for one in book.rules.values() if one.is_for(caller)]
        most = MOST_RULES if caller.sees_everything else MOST_CONFINED_RULES
        if len(theirs) >= most or len(book.rules) >= MOST_RULES:
            message = "The limit on rules has been reached. Let one rule cover more channels."
            raise Refusal.of(UserErrorCode.TOO_LARGE, message)
        await book.store(transaction, {blank.key: draft.rule})
    return await draft.put_in_force()


async def update_rule(context: Context, id: str, changes: Mapping[str, Any]) -> Warned:
    judge = context.hub.judge
    await judge.book.reload()
    draft = _Draft(context, old := _rule(context, id), changes, "changes")
    rule = draft.rule
    if (rule.channel_ids, rule.channels, rule.unit, rule.has_limits, bool(rule.silent_seconds)) != (
        (old.channel_ids, old.channels, old.unit, old.has_limits, bool(old.silent_seconds))
    ):
        await draft.check_channels()
    rule = draft.rule
    async with context.hub.database.write() as transaction:
        await judge.book.refresh(transaction.connection)
        if _rule(context, id) != old:
            message = "Someone else has just changed that rule. Read it, and try again."
            raise Refusal.of(UserErrorCode.WRONG_STATE, message, "ruleId")
        await judge.book.store(transaction, {rule.key: rule})
        if rule.severity is not old.severity:
            await set_severity(transaction, await _open_alerts(transaction, rule), rule.severity)
    stored = await draft.put_in_force()
    if (rule.above, rule.below, rule.unit) != (old.above, old.below, old.unit):
        async with context.hub.database.write() as transaction:
            await judge.reword(transaction, rule)
    return stored


async def delete_rule(context: Context, id: str) -> str:
    book = context.hub.judge.book
    async with context.hub.database.write() as transaction:
        await book.refresh(transaction.connection)
        rule = _rule(context, id)
        await book.store(transaction, {rule.key: None})
        await clear_alerts(transaction, await _open_alerts(transaction, rule))
    await book.reload()
    return id


def _rule(context: Context, id: str) -> Rule:
    if rule := find_rule(context, key_in(id, KIND)):
        return rule
    raise Refusal.of(UserErrorCode.NOT_FOUND, "No rule has that id.", "ruleId")


async def _open_alerts(transaction: Transaction, rule: Rule) -> list[int]:
    rows = await alerts.newest_first(transaction.connection, Selection(rule_key=rule.key))
    return [row["seq"] for row in rows]


class _Draft:
    """A rule with a caller's changes, on its way through the checks."""

    def __init__(
        self, context: Context, old: Rule, given: Mapping[str, Any], argument: str
    ) -> None:
        self._context, self._argument = context, argument
        self._channels: Sequence[Channel] = ()
        self._warnings: list[str] = []
        changes: dict[str, Any] = {
            name: _DEFAULTS.get(name) if one is None else one for name, one in given.items()
        }
        ids, chosen = changes.get("channel_ids"), changes.get("channels")
        if ids is not None and chosen is not None:
            raise self._invalid("give `channelIds` or `channels`, not both", "channels")
        if ids is not None:
            context.check_targets(ids, "channelIds")
            changes |= {"channel_ids": tuple(ids), "channels": None}
        if chosen is not None:
            changes |= {"channel_ids": None, "channels": ChannelSelection(**chosen)}
        rule = replace(old, **changes)
        check_text(rule.name or "", LONGEST_TEXT, argument, "name")
        if rule.unit:
            check_text(rule.unit, LONGEST_TEXT, argument, "unit")
        if rule.channels and rule.channels.search:
            check_text(rule.channels.search, LONGEST_TEXT, argument, "channels", "search")
        self.rule = replace(rule, name=rule.name.strip())
        self._check_conditions()

    def _invalid(self, message: str, *field: str) -> Refusal:
        text = f"{field[-1]}: {message}." if field else f"{message}."
        return Refusal.of(UserErrorCode.INVALID, text, self._argument, *field)

    def _check_conditions(self) -> None:
        rule = self.rule
        numbers = {name: getattr(rule, name) for name in _Conditions.model_fields}
        validated(_Conditions, numbers, self._argument)
        if not rule.channel_ids and rule.channels is None:
            raise self._invalid("give at least one id, or else `channels`", "channelIds")
        if not (rule.has_limits or rule.silent_seconds):
            raise self._invalid("A rule needs a condition: `above`, `below` or `silentSeconds`")
        for name, value in (("forSeconds", rule.for_seconds), ("clearMargin", rule.clear_margin)):
            if value and not rule.has_limits:
                raise self._invalid("it goes with `above` or `below`, and there is neither", name)
        if rule.above is not None and rule.below is not None:
            if rule.below > rule.above:
                message = "must not be more than `above`, or every reading would break the rule"
                raise self._invalid(message, "below")
            if rule.clear_margin > rule.above - rule.below:
                message = "must fit between the limits, or no good reading would clear an alert"
                raise self._invalid(message, "clearMargin")

    async def check_channels(self) -> None:
        if chosen := self.rule.channels:
            self.rule = replace(self.rule, channels=await self._checked(chosen))
            found, unavailable = await matching(self._context, self.rule.channels)
            self._channels = [channel for _, channel in found]
            if names := ", ".join(source.name for source in unavailable):
                if self.rule.has_limits and self.rule.unit is None:
                    raise self._invalid(f"give it, since {names} cannot be asked just now", "unit")
                self._warnings.append(f"The channels of {names} could not be checked just now.")
            elif not found:
                self._warnings.append("No channel passes the filter yet.")
        else:
            self._channels = await self._named(self.rule.channel_ids or ())
            ids = tuple(dict.fromkeys(channel.id for channel in self._channels))
            self.rule = replace(self.rule, channel_ids=ids)
        if self.rule.has_limits:
            self._check_units()

    async def _named(self, ids: Sequence[str]) -> list[Channel]:
        found: list[Any] = await asyncio.gather(*(settled(self._context.find(id)) for id in ids))
        if errors := [
            UserError(
                UserErrorCode.NOT_FOUND,
                "No channel has that id.",
                (self._argument, "channelIds", str(index)),
            )
            for index, channel in enumerate(found)
            if not isinstance(channel, Channel)
        ]:
            raise Refusal(errors)
        return found

    async def _checked(self, chosen: ChannelSelection) -> ChannelSelection:
        context = self._context

        def missing(message: str, name: str) -> Refusal:
            return Refusal.of(UserErrorCode.NOT_FOUND, message, self._argument, "channels", name)

        try:
            context.sources(chosen.source)
        except ClientError as error:
            raise missing(str(error), "source") from None
        if chosen.site_id is not None and not context.hub.sites.find(
            context.caller, key_in(chosen.site_id, "Site") or ""
        ):
            raise missing("No site has that id.", "siteId")
        if chosen.device_id is not None:
            if not isinstance(device := await settled(context.find(chosen.device_id)), Device):
                raise missing("No device has that id.", "deviceId")
            return replace(chosen, device_id=device.id)
        if context.view and chosen.site_id is None:
            message = "this credential is confined, so name a `siteId` or a `deviceId`"
            raise self._invalid(message, "channels")
        return chosen

    def _check_units(self) -> None:
        """A unit that was left out is stored, so that channels which come later are converted."""
        rule, units = self.rule, sorted({channel.unit or "" for channel in self._channels})
        if rule.unit is None:
            if not units:
                raise self._invalid("give it, since no channel passes the filter yet", "unit")
            if any(conversion(units[0], unit) != SAME for unit in units):
                mend = "Give the limits' unit, or choose channels that measure one thing"
                raise self._invalid(f"the channels are in {_listed(units)}. {mend}", "unit")
            self.rule = replace(rule, unit=units[0] or None)
        elif not units and not is_known(rule.unit):
            self._warnings.append(
                f"The limits will apply only to channels whose unit is exactly "
                f"{_listed([rule.unit])}, since no other can be converted to it."
            )
        elif others := [unit for unit in units if conversion(rule.unit, unit) is None]:
            problem = f"{_listed(others)}, which cannot be converted to {_listed([rule.unit])}"
            # One odd sensor must not stand in the way of a rule for all thermometers.
            if others == units or not (rule.channels and rule.channels.measure):
                mend = "Choose channels that measure one thing"
                raise self._invalid(f"there are channels in {problem}. {mend}", "unit")
            self._warnings.append(f"The limits do not apply to the channels in {problem}.")

    async def put_in_force(self) -> Warned:
        """So that the reply comes after the alerts. Should it fail, the rule watch does it."""
        hub = self._context.hub
        await hub.judge.book.reload()
        for chunk in in_chunks(self._channels, CHANNELS_PER_TRANSACTION):
            await self._introduce(chunk)
        async with hub.database.read() as connection:
            ids = await channels.in_breach(connection)
        await hub.judge.reconsider({*ids, *(channel.id for channel in self._channels)})
        return Warned(self.rule, self._warnings)

    async def _introduce(self, found: Sequence[Channel]) -> None:
        """Rules go by the stored channels. One may lack a description, or have had no reading."""
        hub = self._context.hub
        known = await hub.history.rows([channel.id for channel in found])
        strangers = {
            one.id: one
            for one in found
            if (known[one.id].nature is None if one.id in known else self.rule.silent_seconds)
        }
        if not strangers:
            return
        async with hub.database.write() as transaction:
            rows = await channels.by_ids(transaction.connection, strangers)
            new = [
                ChannelRow(0, id, one.source.name, False, transaction.now)
                for id, one in strangers.items()
                if id not in rows
            ]
            for row in (*rows.values(), *new):
                one = strangers[row.id]
                row.device_id, row.name, row.unit = one.device_id, one.name, row.unit or one.unit
                note_nature(row, one.nature)
            await channels.save(transaction, rows.values())
            await channels.add(transaction, new)


def _listed(units: Sequence[str]) -> str:
    return ", ".join(f'"{unit}"' if unit else "no unit" for unit in units[:10])
