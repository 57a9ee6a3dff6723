"""What a write of readings must note on its channel, for the curve to catch up later. No I/O."""

from collections.abc import Sequence
from itertools import pairwise

from connectors.store.channels import ChannelRow
from connectors.store.readings import Point, Span
from connectors.store.usage import FOR_EVER
from resolvers.base.measures import Accumulation, Nature, adds_up


def note_points(row: ChannelRow, changed: Sequence[Point]) -> None:
    """Takes those that are new or corrected, oldest first, before the row's latest moves."""
    if row.basis is None or not changed:
        return
    is_plain = row.latest_at is not None and changed[0][0] > row.latest_at
    if is_plain and row.basis == Accumulation.COUNTER:
        values = [float(row.latest_exact or 0), *(float(exact) for _, exact in changed)]
        if not any(values):
            return
        is_plain = all(one <= later for one, later in pairwise(values))
    _note(row, changed[0][0], is_plain=is_plain)


def note_removal(row: ChannelRow, span: Span) -> None:
    start, end = -FOR_EVER if span[0] is None else span[0], FOR_EVER if span[1] is None else span[1]
    if row.basis is not None:
        _note(row, start)
        if row.pruned_before is not None and start < row.pruned_before:
            notes = row.notes or {}
            row.notes = notes | {"erased": [*notes.get("erased", ()), [start, end]]}


def note_conversion(row: ChannelRow) -> None:
    """Before the row takes its new unit."""
    if row.basis is not None:
        row.notes = {"curve_unit": row.unit} | (row.notes or {})
        _note(row, -FOR_EVER)


def note_nature(row: ChannelRow, nature: Nature) -> None:
    """The curve follows what the vendor shows, unless a user has said otherwise."""
    if row.basis in (None, row.nature and row.nature[1]):
        use_basis(row, nature.accumulation)
    row.nature = list(nature)


def use_basis(row: ChannelRow, accumulation: str | None) -> None:
    if adds_up(accumulation) and row.basis != accumulation:
        row.basis = accumulation
        _note(row, -FOR_EVER)


def _note(row: ChannelRow, since: int, *, is_plain: bool = False) -> None:
    row.dirty_from = since if row.dirty_from is None else min(row.dirty_from, since)
    row.firm_until = row.firm_until if is_plain else None
