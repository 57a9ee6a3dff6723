"""All the rules, held in memory, and which of them cover a channel."""

import asyncio
import math
import secrets
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import Database, Transaction
from connectors.store.channels import ChannelRow
from connectors.store.records import Records
from resolvers.base.background import WakeSignal, survive
from resolvers.services.metering import Metering
from resolvers.services.rules.rule import Limit, Rule
from resolvers.services.sites import Sites

SIGNAL = "alert rules"
RELOAD_SECONDS = 60.0
COVERS_KEPT = 200_000

_RULES = Records("", "alert rule", Rule)
_EDITIONS = Records("", "alert rules edition", str)

DeviceWords = Callable[[str, str], str | None]
"""Takes a source's name and a device's id. Gives what a search looks in, if the device is known."""


class Traits(NamedTuple):
    """All of a channel that some rule asks about. Channels that agree in it share a `Cover`."""

    source: str
    unit: str | None
    measure: str | None
    site_id: str | None
    channel_id: str | None
    device_id: str | None
    words: str | None
    """None if no rule searches, or the device's name is not known just now."""


class Cover:
    """The rules for a channel. A value from `low` to `high` breaks none of their limits."""

    __slots__ = ("high", "limits", "low", "silences", "undecided")

    def __init__(self, rules: Iterable[Rule], unit: str | None, undecided: Iterable[Rule]) -> None:
        self.limits: list[Limit] = [limit for rule in rules for limit in rule.limits_in(unit)]
        self.silences = [rule for rule in rules if rule.silent_seconds]
        possible = self.limits + [limit for rule in undecided for limit in rule.limits_in(unit)]
        self.low = max((one.breaks for one in possible if one.sign < 0), default=-math.inf)
        self.high = min((one.breaks for one in possible if one.sign > 0), default=math.inf)
        self.undecided = {rule.key for rule in undecided}
        """Those that search in a name which is not known. Their alerts stay as they are."""


class Rulebook:
    def __init__(
        self, database: Database, sites: Sites, metering: Metering, device_words: DeviceWords
    ) -> None:
        self.edition: str | None = None
        """Changes with every change to a rule."""
        self._database = database
        self._sites = sites
        self._metering = metering
        self._device_words = device_words
        self._hold({})
        self._refreshing = asyncio.Lock()
        self._wake = WakeSignal()
        database.listen(SIGNAL, self._wake.set)

    @property
    def needs_names(self) -> bool:
        return bool(self._searches)

    async def refresh(self, connection: AsyncConnection) -> None:
        """Within a write, the rules then stay as they are until that ends."""
        async with self._refreshing:  # Or a slow read could put older rules back.
            edition = await _EDITIONS.get(connection, "")
            if edition != self.edition:
                self._hold(await _RULES.all(connection))
                self.edition = edition

    async def reload(self) -> None:
        async with self._database.read() as connection:
            await self.refresh(connection)

    async def run(self) -> None:
        """Follows the changes that other replicas make."""
        while True:
            await self._wake.wait(RELOAD_SECONDS)
            await survive(self.reload())

    async def store(self, transaction: Transaction, rules: Mapping[str, Rule | None]) -> None:
        """By key. None deletes one."""
        await _RULES.update(transaction, rules)
        await _EDITIONS.put(transaction, {"": secrets.token_hex(8)})
        transaction.signal(SIGNAL)

    def cover_of(self, row: ChannelRow, *, by_name: bool = True) -> Cover:
        """It runs for every reading, so its cost does not grow with the number of rules.

        Looking up a name is most of that cost. Without it, the rules that search are undecided.
        """
        device_id, said = row.device_id or "", self._metering.settings.get(row.id)
        site = self._sites.site_of(device_id)
        words = self._device_words(row.source, device_id) if by_name and self._searches else None
        traits = (
            row.source,
            row.unit,
            (said and said.measure) or (row.nature[0] if row.nature else None),
            site and site.id,
            row.id if row.id in self._named else None,
            device_id if device_id in self._named else None,
            words and f"{words} {row.name}",
        )
        return self._covers.get(traits) or self._new_cover(Traits(*traits))  # type: ignore[arg-type]

    def may_judge(self, rule: Rule, row: ChannelRow, at: int) -> bool:
        """A confined caller's rule keeps to what that caller may see just now."""
        if (bounds := rule.confinement) is None:
            return True
        if bounds.fences and row.device_id not in self._sites.reach_of(bounds.caller).device_ids:
            return False
        return bounds.caller.sees(row.source) and at >= (bounds.since or 0) * 1000

    def _hold(self, rules: Mapping[str, Rule]) -> None:
        self.rules = dict(sorted(rules.items(), key=lambda item: item[1].sort_key))
        """By key, in order of name."""
        self._covers: dict[tuple[object, ...], Cover] = {}
        self._shared: dict[tuple[object, ...], Cover] = {}
        self._named: dict[str | None, list[Rule]] = {}
        """By the id of the channel, device or site that they name; under None, the rest."""
        self._searches: dict[str, list[str]] = {}
        for rule in rules.values():
            chosen = rule.channels
            for id in rule.channel_ids or [chosen and (chosen.device_id or chosen.site_id)]:
                self._named.setdefault(id, []).append(rule)  # type: ignore[arg-type]
            if chosen and (words := (chosen.search or "").casefold().split()):
                self._searches[rule.key] = words

    def _new_cover(self, traits: Traits) -> Cover:
        if len(self._covers) >= COVERS_KEPT:
            self._covers.clear()
            self._shared.clear()
        names = {traits.channel_id, traits.device_id, traits.site_id, None}
        found, undecided, text = [], [], (traits.words or "").casefold()
        for rule in (rule for name in names for rule in self._named.get(name, ())):
            if (chosen := rule.channels) and not (
                chosen.measure in (None, traits.measure)
                and chosen.source in (None, traits.source)
                and chosen.site_id in (None, traits.site_id)
            ):
                continue
            words = self._searches.get(rule.key, ())
            if words and traits.words is None:
                undecided.append(rule)
            elif all(map(text.__contains__, words)):
                found.append(rule)
        key = (traits.unit, *(rule.key for rule in found), None, *(rule.key for rule in undecided))
        if key not in self._shared:
            self._shared[key] = Cover(found, traits.unit, undecided)
        return self._covers.setdefault(traits, self._shared[key])
