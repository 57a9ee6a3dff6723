"""Brings channels' curves up to their readings. Pruned readings live on in the curve alone."""

import asyncio
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from operator import attrgetter

from connectors.store import Database, Transaction, channels, readings, usage
from connectors.store.channels import ChannelRow
from connectors.store.readings import Point
from connectors.store.usage import FOR_EVER, BlockRow
from resolvers.base.chunks import in_chunks
from resolvers.base.measures import Accumulation
from resolvers.base.pace import paced
from resolvers.base.units import convert
from resolvers.services.usage import changes, intervals
from resolvers.services.usage.counters import REACH, good_marks
from resolvers.services.usage.curve import MARKS_PER_BLOCK, Block, blocks_of
from resolvers.services.usage.marks import QUARTER_HOUR, Mark, mark_of, thinned

READINGS_PER_TRANSACTION = 10_000
CHANNELS_PER_TRANSACTION = 40
CHANNELS_PER_LOOK = 2000
FEW_BLOCKS, FEW_READINGS = 3, 150
INTERVALS_BACK = 2 * (intervals.NEIGHBOURS + 1)
"""In marks, of which an interval has up to two."""

_time = attrgetter("at")


class Rollup:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def catch_up(self, bases: Mapping[str, str | None], *, patient: bool = False) -> None:
        """By channel id, how its readings accumulate; or None, for the way that they did."""
        for ids in in_chunks(bases, CHANNELS_PER_TRANSACTION):
            while ids:
                async with self._database.write(patient=patient) as transaction:
                    rows = (await channels.by_ids(transaction.connection, ids)).values()
                    for row in rows:
                        changes.use_basis(row, bases[row.id])
                    await _roll(transaction, [row for row in rows if row.dirty_from is not None])
                    await channels.save(transaction, rows, channels.CURVE)
                ids = [row.id for row in rows if row.dirty_from is not None]

    async def keep_up(self) -> None:
        after = 0
        while True:
            async with self._database.read() as connection:
                ids = await channels.behind(connection, after, CHANNELS_PER_LOOK)
            await self.catch_up(dict.fromkeys(ids.values()), patient=True)
            if len(ids) < CHANNELS_PER_LOOK:
                return
            after = max(ids)

    async def prune(self, ids: Sequence[str], horizon: float, curve_horizon: float) -> None:
        """Deletes these channels' old readings, once their curves have them."""
        async with self._database.read() as connection:
            rows = await channels.by_ids(connection, ids)
        await self.catch_up({id: None for id, row in rows.items() if row.dirty_from is not None})
        before = int(horizon * 1000)
        on_the_quarter = before - before % QUARTER_HOUR
        async with self._database.write() as transaction:
            rows = await channels.by_ids(transaction.connection, ids)
            plain = [row.number for row in rows.values() if row.basis is None]
            rolled = [r for r in rows.values() if r.basis and (r.dirty_from or FOR_EVER) >= before]
            numbers = [row.number for row in rolled]
            await readings.prune(transaction, plain, horizon)
            await readings.prune(transaction, numbers, on_the_quarter / 1000)
            await usage.prune(transaction, numbers, int(curve_horizon * 1000))
            moved = [row for row in rolled if (row.pruned_before or -FOR_EVER) < on_the_quarter]
            for row in moved:
                row.pruned_before = on_the_quarter
            await channels.save(transaction, moved, ["pruned_before"])


async def _roll(transaction: Transaction, rows: Sequence[ChannelRow]) -> None:
    """Those that are only a little behind, as a whole fleet is after a round, share statements."""
    connection, made = transaction.connection, []
    given = ((row.number, str(row.basis), row.dirty_from or 0) for row in rows)
    found = await usage.from_before(connection, given)
    stored = {row.number: found.get(row.number, []) for row in rows}
    works, spans = {}, {}
    async for (row,) in paced((row for row in rows if len(stored[row.number]) <= FEW_BLOCKS), 1):
        work = works[row.number] = _Rework(row, stored[row.number])
        spans[row.number] = min(work.needs_from, row.dirty_from or 0), _end_of(row)
    recent = await readings.oldest_of_each(connection, spans, FEW_READINGS)
    budget = READINGS_PER_TRANSACTION
    async for (row,) in paced(rows, 1):
        if (raw := recent.get(row.number)) is not None and len(raw) < FEW_READINGS:
            work = works[row.number]
            made.append(_finish(row, work, work.blocks(raw), None))
        elif budget > 0:
            work = works.get(row.number) or await asyncio.to_thread(
                _Rework, row, stored[row.number]
            )
            raw, more_from = await _next_readings(transaction, row, work)
            is_long, budget = len(raw) > 500, budget - len(raw)
            blocks = await asyncio.to_thread(work.blocks, raw) if is_long else work.blocks(raw)
            made.append(_finish(row, work, blocks, more_from))
    await usage.replace(transaction, made)


def _end_of(row: ChannelRow) -> int:
    """Any readings from this time on are misdated."""
    return -FOR_EVER if row.latest_at is None else row.latest_at + 1


async def _next_readings(
    transaction: Transaction, row: ChannelRow, work: "_Rework"
) -> tuple[list[Point], int | None]:
    """Those for the next part of what has changed, and where the part after that begins."""
    assert row.dirty_from is not None
    connection, since, end = transaction.connection, row.dirty_from, _end_of(row)
    old = await readings.oldest(connection, row.number, (work.needs_from, min(since, end)), None)
    new = await readings.oldest(connection, row.number, (since, end), READINGS_PER_TRANSACTION)
    return [*old, *new], None if len(new) < READINGS_PER_TRANSACTION else new[-1][0] + 1


def _finish(
    row: ChannelRow, work: "_Rework", blocks: Sequence[BlockRow], more_from: int | None
) -> usage.Replacement:
    row.dirty_from, row.firm_until = more_from, work.firm_until if more_from is None else None
    if row.notes:
        row.notes = {
            k: v for k, v in row.notes.items() if k not in ("erased", "curve_unit")
        } or None
    return usage.Replacement(row.number, str(row.basis), work.replaces_from, blocks)


class _Rework:
    """The stored marks up to an anchor stay, and those after it are made again."""

    def __init__(self, row: ChannelRow, stored: Sequence[BlockRow]) -> None:
        assert row.dirty_from is not None
        self._is_counter = row.basis == Accumulation.COUNTER
        self._at_end = row.basis == Accumulation.INTERVAL_END
        self._pruned_before = -FOR_EVER if row.pruned_before is None else row.pruned_before
        self._was_firm = row.firm_until is not None
        self._erased = (row.notes or {}).get("erased", ())
        self.firm_until: int | None = None
        marks = [mark for one in stored for mark in Block(one).marks()]
        if unit := (row.notes or {}).get("curve_unit"):
            marks = [_converted(mark, unit, row.unit or "") for mark in marks]
        kept = self._kept_count(marks, row.dirty_from, row.firm_until)
        whole_blocks = max(kept - 2, 0) // MARKS_PER_BLOCK
        self.replaces_from = stored[whole_blocks].start if kept else -FOR_EVER
        self._before, self._after = marks[whole_blocks * MARKS_PER_BLOCK : kept], marks[kept:]
        back = 1 if self._is_counter else INTERVALS_BACK
        self.needs_from = marks[kept - back].at if kept >= back else -FOR_EVER

    def _kept_count(self, marks: Sequence[Mark], since: int, firm_until: int | None) -> int:
        if firm_until is not None:
            return bisect_right(marks, firm_until, key=_time)
        back = 2 * REACH + 2 if self._is_counter else INTERVALS_BACK
        count = max(bisect_left(marks, since, key=_time) - back, 0)
        if self._is_counter and since >= self._pruned_before:
            count = max(count, bisect_left(marks, self._pruned_before, key=_time))
        return count

    def blocks(self, raw: Sequence[Point]) -> list[BlockRow]:
        anchor, given = self._before[-1] if self._before else None, [mark_of(*one) for one in raw]
        made = (self._of_counter if self._is_counter else self._of_intervals)(anchor, given)
        marks = thinned([*self._before, *made[1:]] if anchor else made)
        if not self._is_counter:
            self.firm_until = marks[-INTERVALS_BACK].at if len(marks) > INTERVALS_BACK else None
        elif marks and (not given or marks[-1].at == given[-1].at):
            recent = made[1:][-REACH - 1 :]
            is_long = self._was_firm or len(recent) > REACH
            self.firm_until = marks[-1].at if is_long and all(m.linked for m in recent) else None
        return list(blocks_of(marks))

    def _of_counter(self, anchor: Mark | None, given: list[Mark]) -> list[Mark]:
        old = [
            mark._replace(linked=True)
            for mark in self._after
            if mark.at < self._pruned_before and not self._is_erased(mark.at)
        ]
        if old:
            given = sorted({mark.at: mark for mark in (*given, *old)}.values())
        if anchor:
            given = [anchor, *(mark for mark in given if mark.at > anchor.at)]
        return good_marks(given, anchored=anchor is not None)

    def _of_intervals(self, anchor: Mark | None, given: list[Mark]) -> list[Mark]:
        old = [
            step
            for step in intervals.steps_in([*filter(None, [anchor]), *self._after])
            if (at := step.end if self._at_end else step.start) < self._pruned_before + self._at_end
            and not self._is_erased(at)
        ]
        steps = intervals.merged(old, intervals.steps_of(given, at_end=self._at_end))
        return intervals.marks_after(anchor, steps)

    def _is_erased(self, at: int) -> bool:
        return any(start <= at < end for start, end in self._erased)


def _converted(mark: Mark, old: str, new: str) -> Mark:
    return mark_of(mark.at, str(convert(mark.exact, old, new) or 0))._replace(linked=mark.linked)
