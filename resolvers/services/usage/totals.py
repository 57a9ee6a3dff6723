"""Use in each of some periods, from the curves of one or many channels."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from zoneinfo import ZoneInfo

from connectors.pacing import politely
from connectors.store import Database, channels, usage
from connectors.store.channels import ChannelRow
from connectors.store.usage import BlockRow
from resolvers.base.chunks import in_chunks
from resolvers.base.measures import Accumulation
from resolvers.base.periods import Periods
from resolvers.services.reading import EPOCH, MILLISECOND, Reading
from resolvers.services.usage.curve import Curve, Spot
from resolvers.services.usage.marks import EXACT, PLACES
from resolvers.services.usage.rollup import Rollup

SHORTEST_GAP = 90 * 60_000
LONGEST_STEP = 25 * 3_600_000
"""A longer one is always a gap. A shorter one is if it outlasts the period, or two usual ones."""
CHANNEL_DAYS_PER_READ = 4000


@dataclass(frozen=True, slots=True)
class Stretch:
    """A time in which one channel counts, with one factor."""

    channel_id: str
    accumulation: Accumulation
    factor: Decimal
    start: int
    end: int


@dataclass(frozen=True, slots=True, eq=False)
class Question:
    periods: Periods
    unit: str
    meters: Sequence[Sequence[Stretch]]
    """Each is one meter's stretches, in order of time. Their use is added up."""


class _Sum:
    def __init__(self, question: Question) -> None:
        self.question, count = question, len(question.periods.edges) - 1
        self.used, self.covered = [Decimal(0)] * count, [0] * count
        self.estimated = [False] * count
        self.counters: list[tuple[Stretch, Curve]] = []

    def add(self, stretch: Stretch, curve: Curve) -> None:
        edges, factor = self.question.periods.edges, EXACT.scaleb(stretch.factor, -PLACES)
        cut = [min(max(edge, stretch.start), stretch.end) for edge in edges]
        for n, (first, last) in enumerate(pairwise(curve.spots(cut))):
            if covered := last.covered - first.covered:
                self.used[n] = EXACT.fma(last.used - first.used, factor, self.used[n])
                self.covered[n] += covered
                if first.step > SHORTEST_GAP or last.step > SHORTEST_GAP:
                    length = edges[n + 1] - edges[n]
                    self.estimated[n] |= _is_gap(first, length) or _is_gap(last, length)
        if len(self.question.meters) == 1 and stretch.accumulation is Accumulation.COUNTER:
            self.counters.append((stretch, curve))

    def reading_by(self, at: int, within: int) -> Reading | None:
        """Of the counter that counted at the time `within`."""
        curve = next((c for one, c in self.counters if one.start <= within < one.end), None)
        mark = curve.last_by(at) if curve else None
        return Reading(EPOCH + mark.at * MILLISECOND, mark.exact) if mark else None


def _is_gap(spot: Spot, period: int) -> bool:
    is_unusual = spot.step > min(period, LONGEST_STEP) or spot.step > 1.9 * spot.usual_step
    return spot.step > SHORTEST_GAP and is_unusual


class Consumption:
    __slots__ = ("_n", "_sum", "coverage", "end", "estimated", "start", "unit", "value")

    def __init__(self, total: _Sum, n: int) -> None:
        self._sum, self._n, question = total, n, total.question
        moments, edges, _ = question.periods
        self.start: datetime = moments[n]
        self.end: datetime = moments[n + 1]
        self.unit, self.estimated = question.unit, total.estimated[n]
        self.value = float(total.used[n]) if total.covered[n] else None
        whole = (edges[n + 1] - edges[n]) * len(question.meters)
        self.coverage = total.covered[n] / whole if whole else 0.0

    @property
    def zone(self) -> ZoneInfo:
        return self._sum.question.periods.zone

    @property
    def exact(self) -> Decimal | None:
        if self.value is None:
            return None
        return Decimal(f"{EXACT.normalize(self._sum.used[self._n]):f}")

    @property
    def opening(self) -> Reading | None:
        start = self._sum.question.periods.edges[self._n]
        return self._sum.reading_by(start, start)

    @property
    def closing(self) -> Reading | None:
        end = self._sum.question.periods.edges[self._n + 1]
        return self._sum.reading_by(end, end - 1)


class Totals:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.rollup = Rollup(database)

    async def answer(self, questions: Sequence[Question]) -> dict[Question, list[Consumption]]:
        sums = [_Sum(question) for question in questions]
        by_range = defaultdict[tuple[int, int], list[tuple[_Sum, Stretch]]](list)
        for total in sums:
            edges = total.question.periods.edges
            by_range[edges[0], edges[-1]] += [
                (total, stretch)
                for meter in total.question.meters
                for stretch in meter
                if stretch.start < edges[-1] and stretch.end > edges[0]
            ]
        for (start, end), work in by_range.items():
            days = (end - start) // 86_400_000 + 10
            for chunk in in_chunks(work, max(CHANNEL_DAYS_PER_READ // days, 1)):
                blocks = await self._blocks([stretch for _, stretch in chunk], start, end)
                await asyncio.to_thread(_add_up, chunk, blocks)
        return await asyncio.to_thread(_figures, sums)

    async def _blocks(
        self, stretches: Sequence[Stretch], start: int, end: int
    ) -> dict[str, list[BlockRow]]:
        bases = {stretch.channel_id: stretch.accumulation for stretch in stretches}
        async with self._database.read() as connection:
            rows = await channels.by_ids(connection, bases)
        behind = {id: bases[id] for id, row in rows.items() if _is_behind(row, bases[id], end)}
        await self.rollup.catch_up(behind)
        async with self._database.read() as connection:
            found = await usage.between(
                connection, {row.number: bases[id] for id, row in rows.items()}, start, end
            )
        return {id: found.get(row.number, []) for id, row in rows.items()}


def _is_behind(row: ChannelRow, basis: str, end: int) -> bool:
    is_firm = row.firm_until is not None and end <= row.firm_until
    return row.basis != basis or (row.dirty_from is not None and not is_firm)


def _add_up(work: Sequence[tuple[_Sum, Stretch]], blocks: dict[str, list[BlockRow]]) -> None:
    for total, stretch in politely(work):
        total.add(stretch, Curve(blocks.get(stretch.channel_id, ())))


def _figures(sums: Sequence[_Sum]) -> dict[Question, list[Consumption]]:
    return {
        total.question: [Consumption(total, n) for n in range(len(total.used))]
        for total in politely(sums)
    }
