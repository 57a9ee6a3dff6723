"""What one channel's stored history makes of the points that a vendor gives. No I/O.

A channel's `notes` are a stored format. They may have:

- `units`: for each earlier unit, oldest first, the time of its last point and its spelling. A
  vendor goes on listing old points in the unit that they had, with no sign of it.
- `changing`: the unit has changed, and no point has been seen in the new one yet.
- `deleted`: the newest points that a person deleted, which the vendor may list again.
"""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from connectors.store.channels import ChannelRow
from connectors.store.readings import Point
from resolvers.base.units import convert

DELETED_KEPT = 500


def note_new_unit(row: ChannelRow, unit: str) -> None:
    """The caller converts the stored readings."""
    notes = dict(row.notes or {})
    if row.unit and row.latest_at is not None:
        notes |= {"units": [*notes.get("units", ()), [row.latest_at, row.unit]], "changing": True}
        latest = convert(Decimal(row.latest_exact or 0), row.unit, unit)
        row.latest_exact = None if latest is None else str(latest)
        row.latest_at = None if latest is None else row.latest_at
    row.notes, row.unit = notes or None, unit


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
    kept, before = [], row.latest_exact
    for at, exact in points:
        value = _in_unit(row, at, Decimal(exact), before, (held or {}).get(at, ("", None))[0])
        if value is not None and (at, value) not in deleted:
            kept.append((at, str(value)))
            before = str(value) if at > (row.latest_at or 0) else before
    return kept


def _in_unit(
    row: ChannelRow, at: int, value: Decimal, before: str | None, held: str
) -> Decimal | None:
    assert row.notes is not None
    units, unit = row.notes.get("units", []), row.unit or ""
    if old := next((old for until, old in units if at <= until), None):
        converted = convert(value, old, unit)
        # A vendor that converts its own past agrees with what is stored, but for its rounding.
        is_converted = held and abs(value - Decimal(held)) <= _last_digit(value)
        return Decimal(held) if is_converted else converted
    if not row.notes.get("changing"):
        return value
    # The unit's name changes at once, and the values with the node's next report or the one after.
    converted = convert(value, old := units[-1][1], unit)
    if before and converted is not None and _is_nearer(converted, value, Decimal(before)):
        row.notes = row.notes | {"units": [*units[:-1], [at, old]]}
        return converted
    row.notes = row.notes | {"changing": False}
    return value


def _is_nearer(this: Decimal, other: Decimal, to: Decimal) -> bool:
    return abs(this - to) < abs(other - to)


def _last_digit(value: Decimal) -> Decimal:
    return Decimal(1).scaleb(min(int(value.as_tuple().exponent), 0))
