"""One write of points to the history: which are new, which correct others, and which is latest."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from connectors.store import Transaction, channels, readings
from connectors.store.channels import ChannelRow
from connectors.store.readings import Point
from resolvers.base.ids import make_id, read_id
from resolvers.base.measures import Nature
from resolvers.base.units import SAME, conversion, convert
from resolvers.services.series import as_kept, note_new_unit
from resolvers.services.usage import changes


class Description(NamedTuple):
    device_id: str
    name: str
    unit: str | None
    seen_at: int | None = None
    """When the vendor said so, in milliseconds, if a cache may have held it since."""
    nature: Nature | None = None


Advance = tuple[ChannelRow, int | None, list[Point]]
"""A channel whose latest reading is new, the time of the one before, and all its new points."""


@dataclass
class Recording:
    transaction: Transaction
    source: str
    about: Mapping[str, Description]
    horizon: float | None
    """That of pruning, whose work must not come back as new. With None, there is no pruning."""
    soon: int
    """A point after this time is misdated."""
    rank: int | None
    misdated: list[Point] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    advances: list[Advance] = field(default_factory=list)

    async def store(self, points: Mapping[str, list[Point]]) -> dict[str, list[Point]]:
        """Takes and gives each channel's points oldest first. Gives those that are news."""
        points = {id: found for id, found in points.items() if found}
        if not points:
            return {}
        known = await channels.by_ids(self.transaction.connection, points)
        opened, moved, redone = list[ChannelRow](), list[ChannelRow](), list[ChannelRow]()
        added, news = list[tuple[ChannelRow, list[Point]]](), dict[str, list[Point]]()
        work, times = [], {}
        for id, given in points.items():
            row = known.get(id) or self._new_row(id)
            rare, head = _seldom_changed(row), row.latest_exact
            if about := self.about.get(id):
                if _is_outdated(about, row):
                    continue
                row = await self._describe(row, about)
            if self.horizon and row.created_at < self.horizon and self.rank != readings.IMPORTED:
                given = [point for point in given if point[0] >= self.horizon * 1000]
            if given and row.newest_at is not None and given[0][0] <= row.newest_at:
                times[row.number] = [at for at, _ in given if at <= row.newest_at]
            work.append((row, given, rare, head))
        held = await readings.held_at(self.transaction.connection, times)
        for row, given, rare, head in work:
            new, corrected = await self._sort_out(row, given, held.get(row.number, {}))
            added.append((row, new))
            if changed := self._advance(row, sorted(new + corrected) if corrected else new):
                news[row.id] = changed
            if not row.number:
                opened.append(row)
            elif rare != _seldom_changed(row):
                redone.append(row)
            elif new or corrected or head != row.latest_exact:
                moved.append(row)
        await channels.add(self.transaction, opened)
        await channels.save(self.transaction, redone)
        await channels.save(self.transaction, moved, channels.HEAD)
        await readings.add(self.transaction, {row.number: new for row, new in added}, self.rank)
        return news

    def _new_row(self, id: str) -> ChannelRow:
        return ChannelRow(0, id, self.source, self.horizon is None, self.transaction.now)

    async def _describe(self, row: ChannelRow, about: Description) -> ChannelRow:
        old, new = row.unit, about.unit
        if old and new and old != new and conversion(old, new) != SAME:
            if conversion(old, new):
                held = await readings.held(self.transaction.connection, row.number)
                converted = (
                    (row.number, at, str(convert(Decimal(exact), old, new)), rank)
                    for at, (exact, rank) in held.items()
                )
                await readings.correct(self.transaction, converted)
                changes.note_conversion(row)
            elif row.newest_at is not None:
                row = await self._retire(row, new)
            note_new_unit(row, new, about.seen_at)
        row.device_id, row.name, row.unit = about.device_id, about.name, new or old
        row.keep |= self.horizon is None
        if about.nature:
            changes.note_nature(row, about.nature)
        return row

    async def _retire(self, row: ChannelRow, unit: str) -> ChannelRow:
        """Readings that cannot be converted stay, as a channel of their own."""
        identity = read_id(row.id)
        assert identity is not None
        old_id = make_id(identity.kind, identity.source, *identity.key, f"former {row.number}")
        await channels.save(self.transaction, [replace(row, id=old_id, breaches=None)])
        self.warnings.append(
            f'"{row.name}" went from {row.unit} to {unit}, which measure different things, so its '
            f"earlier readings are now the channel {old_id}"
        )
        new = replace(row, number=0, created_at=self.transaction.now, newest_at=None, nature=None)
        return replace(new, basis=None, dirty_from=None, firm_until=None, pruned_before=None)

    async def _sort_out(
        self, row: ChannelRow, given: list[Point], held: Mapping[int, tuple[str, int | None]]
    ) -> tuple[list[Point], list[Point]]:
        """Those that are new, which the caller stores, and those that it has corrected."""
        if self.rank != readings.IMPORTED:
            given = as_kept(row, given, held)
        if not held:
            return given, []
        outranking = [
            (at, exact)
            for at, exact in given
            if at in held
            and held[at] != (exact, self.rank)
            and readings.replaces(self.rank, held[at][1])
        ]
        corrected = [(at, one) for at, one in outranking if Decimal(one) != Decimal(held[at][0])]
        # The same value on a better word is no news, but a worse word must no longer replace it.
        written = dict(corrected) | {at: one for at, one in outranking if held[at][1] != self.rank}
        rows = ((row.number, at, exact, self.rank) for at, exact in written.items())
        await readings.correct(self.transaction, rows)
        return [point for point in given if point[0] not in held], corrected

    def _advance(self, row: ChannelRow, changed: list[Point]) -> list[Point]:
        """Moves the channel's head. Gives those that are not misdated."""
        if not changed:
            return changed
        row.newest_at = max(changed[-1][0], row.newest_at or changed[-1][0])
        if changed[-1][0] > self.soon:
            self.misdated.append(changed[-1])
            changed = [point for point in changed if point[0] <= self.soon]
        changes.note_points(row, changed)
        if changed and (row.latest_at is None or changed[-1][0] >= row.latest_at):
            self.advances.append((row, row.latest_at, changed))
            row.latest_at, row.latest_exact = changed[-1]
        return changed


_seldom_changed = attrgetter("device_id", "name", "unit", "notes", "nature", "basis", "keep")


def _is_outdated(about: Description, row: ChannelRow) -> bool:
    """Whether it has the unit from before a change, and would take the history back to that."""
    changed_at = row.notes.get("changed_at", 0) if row.notes else 0
    return about.unit != row.unit and about.seen_at is not None and about.seen_at < changed_at


async def reset_latest(transaction: Transaction, row: ChannelRow, soon: int) -> None:
    """After some of its readings have been removed."""
    newest = await readings.newest(transaction.connection, row.number, (None, soon + 1), 1)
    row.latest_at, row.latest_exact = newest[0] if newest else (None, None)
    await channels.save(transaction, [row])
