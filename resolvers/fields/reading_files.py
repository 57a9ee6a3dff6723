"""A channel's readings in a user's file."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from connectors.pacing import politely
from connectors.store.readings import Point
from resolvers.base.errors import UserError, UserErrorCode
from resolvers.base.lazy import Lazy
from resolvers.base.periods import FIRST_DAY
from resolvers.context import Context
from resolvers.intake import (
    Column,
    ColumnMap,
    FileRefusal,
    Kind,
    Layout,
    Preview,
    Row,
    Table,
    Upload,
    read_upload,
    units,
)
from resolvers.intake.local_times import resolved
from resolvers.intake.problems import and_more, problem, quoted
from resolvers.services.history import is_misdated, milliseconds, reading_at

_TIME = Column(
    "time",
    Kind.DATETIME,
    title="When it was measured",
    known_as=(
        *("timestamp", "date", "datetime", "date/time", "date and time", "day", "datum", "zeit"),
        *("uhrzeit", "zeitstempel", "zeitpunkt", "tijd", "heure", "horodatage", "fecha", "hora"),
    ),
)


@dataclass(frozen=True, slots=True)
class ReadingsFile:
    points: list[Point]
    """Oldest first, and one for each time."""
    preview: Preview


async def read_readings(
    context: Context,
    file: Upload,
    column: str | None,
    unit: str | None,
    zone: ZoneInfo | None,
    site_zone: ZoneInfo | None,
) -> ReadingsFile:
    """Its values are converted to `unit`. Its preview says which rows are left out, and why."""
    unit = unit and (units.named(unit) or unit)
    quantity = "metered volume" if unit == "L" else None
    value = Column("value", Kind.NUMBER, unit=unit or None, quantity=quantity, argument="column")
    layout = Layout((_TIME, value), required=(("time",),), by_content=True)
    mapped = [] if column is None else [ColumnMap(column, "value")]
    table = await read_upload(context, file, layout, mapped)
    return await asyncio.to_thread(_checked, table, zone, site_zone)


def _checked(table: Table, zone: ZoneInfo | None, site_zone: ZoneInfo | None) -> ReadingsFile:
    warnings, errors = [*table.detected.warnings], [*table.problems]
    lines, times, values = list[int](), list[datetime](), list[str | None]()
    for row in politely(table.rows):
        lines.append(row.line)
        times.append(datetime.fromisoformat(row.cells["time"]))
        values.append(row.cells.get("value"))
    local = next((n for n, one in enumerate(times) if one.tzinfo is None), None)
    if local is not None and zone is None:
        if (zone := site_zone) is None:
            message = (
                f"{quoted(times[local])} has no offset, so it could be in any time zone. Say which "
                "in `timeZone`, such as Europe/Amsterdam or UTC."
            )
            doubt = UserError(UserErrorCode.AMBIGUOUS, message, ("timeZone",), lines[local])
            raise FileRefusal([doubt], table.detected)
        warnings.append(f"Times with no offset are read in {zone.key}, the zone of the site.")
    moments, guessed = resolved(times, zone or ZoneInfo("UTC"))
    if guessed:
        warnings.append(
            f"Line {lines[guessed[0]]}: {times[guessed[0]]} came twice, as the clocks went back, "
            f"and the file does not show which it means. It is read as the first."
            f"{and_more(len(guessed))}"
        )
    if blank := [line for line, value in zip(lines, values, strict=True) if value is None]:
        warnings.append(f"Line {blank[0]} has no value, and is left out.{and_more(len(blank))}")

    found: dict[int, tuple[int, str]] = {}
    for line, written, moment, value in politely(zip(lines, times, moments, values, strict=True)):
        if value is None:
            continue
        if moment is None:
            fault = f"never was in {zone}, as the clocks went forward. If the file keeps one offset"
            fault += " all year, give a `timeZone` such as UTC, or Etc/GMT-1 for an hour east"
        elif is_misdated(moment):
            fault = "is still to come. Check `dateOrder` and `timeZone`"
        elif moment.date() < FIRST_DAY:
            fault = f"is before {FIRST_DAY.year}"
        else:
            earlier, other = found.setdefault(milliseconds(moment), (line, value))
            if other == value or Decimal(other) == Decimal(value):
                continue
            fault = f"is on line {earlier} too, with another value"
        errors.append(problem(f"{quoted(written)} {fault}.", line))
    if not found and not errors:
        raise FileRefusal([problem("No row of the file has a value.")], table.detected)
    errors.sort(key=lambda error: error.line or 0)
    preview = Preview(("time", "value"), _rows(found), table.detected, errors, warnings)
    return ReadingsFile(sorted((at, value) for at, (_, value) in found.items()), preview)


def _rows(found: dict[int, tuple[int, str]]) -> Sequence[Row]:
    def row(at: int) -> Row:
        line, value = found[at]
        return Row(line, {"time": reading_at((at, value)).at_text, "value": value})

    return Lazy(list(found), row)
