"""A file's rows, held to what TOA4 needs beyond its layout."""

import asyncio
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from connectors.pacing import politely
from connectors.toa4.models import CLEAR, Dataset, ImportMode
from resolvers.base.errors import UserError
from resolvers.base.lazy import Lazy
from resolvers.context import Context
from resolvers.intake import FileRefusal, HeaderMatch, Preview, Row, Table, Upload, read_upload
from resolvers.intake.problems import problem, quoted
from resolvers.toa4.columns import MEASURED_COLUMNS
from resolvers.toa4.imports.layouts import IDENTITY, LAYOUTS
from resolvers.toa4.imports.same_record import SameRecords

_MOST_NAMED = 20


async def read_file(
    context: Context, file: Upload, dataset: Dataset, mode: ImportMode, zone: ZoneInfo
) -> Preview:
    """Its `skipped` says what is wrong with the rows that it leaves out."""
    table = await read_upload(context, file, LAYOUTS[dataset])
    if dataset is not Dataset.EQUIPMENT and (lack := _lack_of_measurements(table, dataset)):
        raise FileRefusal([problem(lack, table.detected.header_line or None)], table.detected)
    return await asyncio.to_thread(_checked, table, dataset, mode, zone)


def _lack_of_measurements(table: Table, dataset: Dataset) -> str | None:
    """A file of remarks alone is in order, as long as nothing in it may be a measurement."""
    known = {column.name for column in LAYOUTS[dataset].columns}
    headers = [one for one in table.detected.headers if one.column]
    unknown = [one for one in headers if one.match is HeaderMatch.UNKNOWN]
    if not unknown:
        if set(table.columns) - set(IDENTITY):
            return None
        return "The file has no measurement: its columns only say which sample each row is."
    if any(one.match is HeaderMatch.MAPPED and one.column not in known for one in headers):
        return None
    if MEASURED_COLUMNS.intersection(table.columns):
        return None
    names = (
        quoted(one.header) + (f" (perhaps {one.suggestions[0]})" if one.suggestions else "")
        for one in unknown[:_MOST_NAMED]
    )
    return (
        f"No column is a known measurement. These are not known: {', '.join(names)}"
        f"{', and more' * (len(unknown) > _MOST_NAMED)}. Say what they are in `columns`, which "
        "also takes the names of your database's own columns."
    )


def _checked(table: Table, dataset: Dataset, mode: ImportMode, zone: ZoneInfo) -> Preview:
    errors = list(_misused_markers(table.rows, mode))
    rows = _without(table.rows, errors)
    if dataset is Dataset.MONITOR_DATA:
        rows = Lazy(rows, partial(_in_zone, zone))
    same = SameRecords(rows, dataset, "Lines", partial(table.time_of, "sampledate"))
    advice = "Give each its own container number: `columns` can make any column container_id."
    clashes = [problem(f"{clash} {advice}", line) for line, clash in same.clashes]
    columns, rows = table.columns, _without(rows, clashes)
    if same.containers:
        rows = Lazy(rows, same.with_container)
        columns = tuple(dict.fromkeys((*columns, "container_id")))
    return Preview(
        columns,
        rows,
        table.detected,
        sorted((*table.problems, *errors, *clashes), key=lambda error: error.line or 0),
        [*table.detected.warnings, *same.warnings],
    )


def _without(rows: Lazy[Row], errors: Sequence[UserError]) -> Lazy[Row]:
    bad = {error.line for error in errors}
    return rows.where(lambda row: row.line not in bad) if bad else rows


def _misused_markers(rows: Sequence[Row], mode: ImportMode) -> Iterator[UserError]:
    for row in politely(rows):
        if CLEAR in row.cells.values():
            if any(row.cells.get(name) == CLEAR for name in IDENTITY):
                yield problem(f"{CLEAR} cannot clear a column that identifies the row.", row.line)
            elif mode is ImportMode.APPEND:
                yield problem(f"{CLEAR} clears a field, which APPEND cannot. Use WRITE.", row.line)


def _in_zone(zone: ZoneInfo, row: Row) -> Row:
    """TOA4's times have no offset."""
    moment = datetime.fromisoformat(row.cells["sampledate"])
    if moment.tzinfo is None:
        return row
    local = moment.astimezone(zone).replace(tzinfo=None)
    return Row(row.line, {**row.cells, "sampledate": local.isoformat()})
