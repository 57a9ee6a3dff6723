"""What one channel's stored history makes of the points that a vendor gives. No I/O.

A channel's `notes` are a stored format. They may have:

- `units`: for each earlier unit, oldest first, the time of its last point and its spelling. A
  vendor goes on listing old points in the unit that they had, with no sign of it.
- `changed_at`: when the vendor was first seen to name the present unit.
- `changing`: the unit has changed, and no point has been seen in the new one yet.
- `lagged`: since then, a new point has been taken to be in the old one.
- `erased`, `curve_unit`: deletions and a change of unit that its curve has yet to follow.
- `deleted`: the newest points that a person deleted, which the vendor may list again.
"""

import time
from collections.abc import Iterable, Mapping
from decimal import Decimal

from connectors.store.channels import ChannelRow
from connectors.store.readings import Point
from resolvers.base.units import convert

DELETED_KEPT = 500
AHEAD_SECONDS = 300
"""A reading that is dated further ahead is stored, but is not announced and is never the latest."""


def note_new_unit(row: ChannelRow, unit: str, seen_at: int | None = None) -> None:
    """The caller converts the stored readings."""
    notes = dict(row.notes or {})
    notes |= {"changed_at": seen_at or int(time.time() * 1000), "lagged": False}
    if row.unit and row.latest_at is not None:
        notes |= {"units": [*notes.get("units", ()), [row.latest_at, row.unit]], "changing": True}
        latest = convert(Decimal(row.latest_exact or 0), row.unit, unit)
        row.latest_exact = None if latest is None else str(latest)
        row.latest_at = None if latest is None else row.latest_at
    row.notes, row.unit = notes, unit


def note_deleted(row: ChannelRow, newest_first: Iterable[Point]) -> None:
    notes = row.notes or {}
    deleted = [*map(list, newest_first), *notes.get("deleted", ())]
    row.notes = notes | {"deleted": deleted[:DELETED_KEPT]}


def as_kept(
    row: ChannelRow, points: Iterable[Point], held: Mapping[int, tuple[str, object]] | None = None
) -> list[Point]:
    """These points, which are oldest first, in the channel's unit and without the deleted ones."""
    if not row.notes:
        return list(points)
    deleted = {(at, Decimal(exact)) for at, exact in row.notes.get("deleted", ())}
    kept, before = [], Decimal(row.latest_exact) if row.latest_exact else None
    for at, exact in points:
        given, stored = Decimal(exact), held.get(at) if held else None
        if (at, given) in deleted:  # Perhaps before the unit changed.
            continue
        value = _in_unit(row, at, given, before, Decimal(stored[0]) if stored else None)
        if value is not None and (at, value) not in deleted:
            kept.append((at, str(value)))
            before = value if value and at > (row.latest_at or 0) else before
    return kept


def _in_unit(
    row: ChannelRow, at: int, value: Decimal, before: Decimal | None, held: Decimal | None
) -> Decimal | None:
    assert row.notes is not None
    units, unit = row.notes.get("units"), row.unit or ""
    if not units:
        return value
    if old := next((old for until, old in units if at <= until), None):
        # A vendor that converts its own past agrees with what is stored, but for its rounding.
        is_converted = held is not None and abs(value - held) <= _last_digit(value)
        return held if is_converted else convert(value, old, unit)
    converted = convert(value, old := units[-1][1], unit)
    if held is not None and held == converted:  # It was dated ahead, and stored in the old unit.
        return held
    says_nothing = converted == value or at > (time.time() + AHEAD_SECONDS) * 1000
    if says_nothing or not row.notes.get("changing"):
        return value
    if converted is not None and before is not None and _lags(row, at, value, converted, before):
        row.notes = row.notes | {"units": [*units[:-1], [at, old]], "lagged": True}
        return converted
    row.notes = row.notes | {"changing": False}
    return value


def _lags(row: ChannelRow, at: int, value: Decimal, converted: Decimal, before: Decimal) -> bool:
    """Whether a value is still in the earlier unit. The name changes before the values do."""
    assert row.notes is not None
    if convert(Decimal(0), row.notes["units"][-1][1], row.unit or ""):  # Temperatures move slowly.
        return 4 * abs(converted - before) < abs(value - before)
    # A load may jump a thousandfold, and a wrong guess would confirm itself, so guesses soon end.
    if not before or (at > row.notes.get("changed_at", 0) and row.notes.get("lagged")):
        return False
    return abs(abs(converted / before).ln()) < abs(abs(value / before).ln())


def _last_digit(value: Decimal) -> Decimal:
    return Decimal(1).scaleb(min(int(value.as_tuple().exponent), 0))
