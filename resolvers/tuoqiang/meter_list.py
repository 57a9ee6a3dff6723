"""The vendor's list of one medium's meters. Reading it again costs little where it is the same."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import TYPE_CHECKING

from connectors.errors import BadReply, Rejected, SourceError
from connectors.tuoqiang.models import MeterList
from connectors.tuoqiang.quantities import Medium
from resolvers.base.pace import in_order, paced
from resolvers.services.feed import Feed
from resolvers.services.list_guard import ShortList
from resolvers.sources.rosters import by_sort_key
from resolvers.tuoqiang.devices import METERS, Meters, PrepaidMeter
from resolvers.tuoqiang.hardware import Hardware

if TYPE_CHECKING:
    from resolvers.tuoqiang.source import TuoqiangSource

Listed = Mapping[str, tuple[str, ...]]
"""By address, the numbers of the collectors that a meter is listed under."""


@dataclass(frozen=True, slots=True)
class _Basis:
    """What a roster was built from."""

    roster: Meters
    lists: list[MeterList]
    known_revision: int


class MeterListing:
    def __init__(self, source: "TuoqiangSource", medium: Medium) -> None:
        self._source = source
        self._medium = medium
        self.guard = source.list_guard(f"{medium} meters")
        self.feed: Feed[Meters] = Feed(
            source, f"{medium} meters", fetch=self._fetch, shape=list[MeterList], build=self._build
        )
        self._given: tuple[list[MeterList], int] = [], 0
        """The vendor's last answer, and how many meters it has."""
        self._served: list[MeterList] | None = None
        self._basis: _Basis | None = None
        self._building = asyncio.Lock()

    async def _fetch(self, _key: str) -> list[MeterList]:
        """While a short list is not believed, the missing meters stay as they last were."""
        if (lists := await self._ask()) != self._given[0]:
            self._given = lists, len(await _by_address(lists))
        lists, count = self._given
        try:
            await self.guard.check(count)
        except ShortList:
            if self._served is None:
                raise
            lists = [*lists, *await _without(self._served, await _by_address(lists))]
        self._served = lists
        return lists

    async def _ask(self) -> list[MeterList]:
        """The manual lets an empty query stand for all collectors; no client is seen to try it."""
        client = self._source.client
        with suppress(Rejected, BadReply):
            if found := await client.meters(self._medium):
                return found
        numbers = list((await self._source.collectors.load()).by_number)
        return await client.meters(self._medium, numbers) if numbers else []

    async def _build(self, _key: str, lists: list[MeterList], at: datetime) -> Meters:
        collectors = self._source.collectors
        with suppress(SourceError):
            await collectors.load()
        async with self._building:
            roster = self._if_unchanged(lists) or await self._rebuild(lists, at)
            async for meters in paced(roster.devices, 5000):
                for meter in meters:
                    meter.fetched_at = at
            if newest := collectors.peek():
                roster.follow(newest)
            return roster

    def _if_unchanged(self, lists: list[MeterList]) -> Meters | None:
        basis, source = self._basis, self._source
        if basis is None or basis.roster is not self.feed.peek():
            return None
        if basis.known_revision != source.known_devices.revision or basis.lists != lists:
            return None
        routes = (
            source.places.route(meter.target.hardware, number := meter.collector_number) == number
            for meter in basis.roster.listed_twice
        )
        return basis.roster if all(routes) else None

    async def _rebuild(self, lists: list[MeterList], at: datetime) -> Meters:
        """Meters that have not changed stay the same objects."""
        source, before, listed = self._source, self.feed.peek(), await _by_address(lists)
        is_agreed = await source.places.see(self._medium, listed, at.timestamp())
        revision, known = source.known_devices.revision, source.known_devices.by_mark
        old = before.by_key if before else {}
        by_key, new, twice = dict[str, PrepaidMeter](), list[PrepaidMeter](), list[PrepaidMeter]()
        async for some in paced(listed.items(), 200):
            for address, numbers in some:
                hardware = Hardware(self._medium, address)
                number = source.places.route(hardware, numbers[0]) if numbers[1:] else numbers[0]
                meter, stored = old.get(key := hardware.key), known.get(key)
                is_same = meter and meter.collector_number == number
                if not (meter and is_same and (stored is None or stored.id == meter.id)):
                    new.append(meter := METERS[self._medium](source, number, address, at))
                by_key[meter.key] = meter
                if numbers[1:] or (stored and stored.place[1:]):
                    twice.append(meter)
        if before and not new and len(by_key) == len(old):
            roster = before
        else:
            kept = await _those(before.devices if before else (), lambda m: by_key.get(m.key) is m)
            roster = Meters(source, self._medium, by_key)
            await roster.fill(await in_order(kept + new, by_sort_key))
        roster.listed_twice = twice
        self._basis = _Basis(roster, lists, revision) if is_agreed else None
        return roster


async def _those(
    meters: Sequence[PrepaidMeter], test: Callable[[PrepaidMeter], bool]
) -> list[PrepaidMeter]:
    return [meter async for some in paced(meters) for meter in some if test(meter)]


async def _by_address(lists: list[MeterList]) -> Listed:
    found: dict[str, tuple[str, ...]] = {}
    async for some in paced(sorted(lists, key=attrgetter("collector")), 10):
        for one in some:
            alone = (one.collector,)
            for address in one.addresses:
                if one.collector not in (numbers := found.setdefault(address, alone)):
                    found[address] = numbers + alone
    return found


async def _without(lists: list[MeterList], listed: Listed) -> list[MeterList]:
    return [
        MeterList(collector=one.collector, addresses=missing)
        async for some in paced(lists, 10)
        for one in some
        if (missing := [address for address in one.addresses if address not in listed])
    ]
