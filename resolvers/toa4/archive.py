"""All of a source's tanks, samples and latest results, from three exports."""

import asyncio
import copy
from collections import defaultdict
from collections.abc import Awaitable, Iterable, Mapping
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from connectors.errors import BadReply, Rejected, ServerFault, SourceError
from connectors.pacing import politely
from connectors.toa4 import Toa4Client, Toa4Settings
from connectors.toa4.rows import Export
from connectors.wire import report_left_out
from resolvers.operations import SourceAccess
from resolvers.services.feed import Feed
from resolvers.services.list_guard import ListGuard
from resolvers.toa4.concerns import Concerns
from resolvers.toa4.devices import Tank
from resolvers.toa4.register import Register, Tanks
from resolvers.toa4.sample_index import SampleIndex, group_by_tank
from resolvers.toa4.samples import OilResult

Access = SourceAccess[Toa4Client, Toa4Settings]


class Guards(NamedTuple):
    equipment: ListGuard
    samples: ListGuard
    results: ListGuard


class Summary:
    """What the two small exports say. A server may lack either."""

    def __init__(self, tanks: Tanks, listed: Export | SourceError, results: Export | SourceError):
        self.listed = {(tank := tanks.of(row)).id: tank for row in _rows(listed)}
        self.results = {one.tank.id: one for one in results_in(_rows(results), tanks)}
        self.error = results if isinstance(results, BadReply | ServerFault) else None

    def lost_since(self, earlier: "Summary") -> bool:
        """Whether a tank or its newest analyzed sample has gone."""
        return not earlier.listed.keys() <= self.listed.keys() or any(
            id not in self.results
            or (self.results[id].sampled_on or date.min) < (result.sampled_on or date.min)
            for id, result in earlier.results.items()
        )


def _rows(export: Export | SourceError) -> Export:
    return export if isinstance(export, Export) else Export()


def results_in(export: Export, tanks: Tanks) -> list[OilResult]:
    """The newest for each tank and monitor, in order."""
    results = (OilResult(row, tanks.of(row)) for row in export)
    newest = {one.sort_key: one for one in sorted(results, key=lambda r: r.text("sampledate"))}
    return [newest[key] for key in sorted(newest)]


class Archive:
    def __init__(self, register: Register, summary: Summary, index: SampleIndex, asked_at: float):
        self.register = register
        self.summary = summary
        self.index = index
        self.asked_at = asked_at
        named: Iterable[Tank] = (
            *(result.tank for result in summary.results.values()),
            *(held.tank for held in index.by_tank.values()),
            *summary.listed.values(),
        )
        self.tanks = {tank.id: tank for tank in named}
        tanks_of = defaultdict(list)
        for tank in politely(sorted(self.tanks.values(), key=attrgetter("key"))):
            tanks_of[tank.equipment_id].append(tank)
        self.tanks_of: Mapping[str, list[Tank]] = dict(tanks_of)
        self.concerns = Concerns(register, self.tanks_of, index, summary.results)

    def result_of(self, tank_id: str) -> OilResult | None:
        """Without a row of `results`, the same columns of the newest analyzed sample serve."""
        if result := self.summary.results.get(tank_id):
            return result
        for sample in self.index.in_tank(tank_id):
            if sample.assessment:
                return OilResult(sample, sample.tank)
        if self.summary.error:
            raise copy.copy(self.summary.error)
        return None


class ArchiveLoader:
    """Loads all samples once, and after that only the tanks that have changed.

    `changed_since` shows no deletions. So all is loaded again at any sign of one, and now and
    then without a sign.
    """

    def __init__(self, source: Access, equipment: Feed[Register], guards: Guards) -> None:
        self._guards = guards
        self._equipment = equipment
        self._source = source
        self._turn = asyncio.Lock()
        self._last: Archive | None = None
        self._identities: object = None
        self._since: str | None = None
        self._refreshes_left = 0

    def start_over(self) -> None:
        self._identities = None

    async def refresh(self) -> Archive:
        async with self._turn:
            source, asked_at = self._source, self._source.now()
            register = await self._equipment.load()
            tanks = Tanks(register)
            listed = await self._optional(source.client.tanks(), "tank list")
            results = await self._optional(source.client.results({}), "result list")
            if isinstance(results, Export):
                await self._guards.results.check(len(results.packed))
            summary = await asyncio.to_thread(Summary, tanks, listed, results)
            if self._identities != register.identities or (
                self._last and summary.lost_since(self._last.summary)
            ):
                self._refreshes_left = 0
            self._identities = register.identities

            index, since = await self._changes(tanks) or await self._everything(tanks)
            self._last = await asyncio.to_thread(Archive, register, summary, index, asked_at)
            self._since = since
            return self._last

    async def _optional(self, call: Awaitable[Export], what: str) -> Export | SourceError:
        """A fault in one of the small exports does not cost the samples."""
        try:
            export = await call
        except (Rejected, BadReply, ServerFault) as error:
            warning = None if error.status == 404 else f"it gives no {what} ({error.reason})"
            self._source.health.note(what, warning)
            return error
        report_left_out(what, export.problems, self._source.health)
        return export

    async def _changes(self, tanks: Tanks) -> tuple[SampleIndex, str | None] | None:
        if not (self._last and self._since and self._refreshes_left):
            return None
        held = self._last.index
        try:
            export = await self._source.client.samples({"changed_since": self._since})
        except (Rejected, BadReply, ServerFault):
            return None
        changed, problems = await asyncio.to_thread(group_by_tank, export, tanks)
        # Either a sample was deleted, or this server filters samples where it should filter tanks.
        if await asyncio.to_thread(held.would_lose, changed):
            self._refreshes_left = 0
            return None
        if problems:
            report_left_out("sample list", problems, self._source.health)
        if changed:
            held = await asyncio.to_thread(SampleIndex, {**held.by_tank, **changed})
        self._refreshes_left -= 1
        return held, export.as_of

    async def _everything(self, tanks: Tanks) -> tuple[SampleIndex, str | None]:
        source = self._source
        export = await source.client.samples({})
        await self._guards.samples.check(len(export.packed))
        by_tank, problems = await asyncio.to_thread(group_by_tank, export, tanks)
        if problems and not by_tank:
            error = BadReply(f"its sample list cannot be read ({problems[0]})")
            raise source.client.transport.own(error)
        report_left_out("sample list", problems, source.health)
        index = await asyncio.to_thread(SampleIndex, by_tank)
        self._refreshes_left = source.settings.refreshes_per_reload(len(export.packed)) - 1
        return index, export.as_of
