"""The mutations that import."""

import asyncio
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import orjson

from connectors.pacing import politely
from connectors.toa4.models import CLEAR, Dataset, ImportMode
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserError, UserErrorCode
from resolvers.context import Context
from resolvers.intake import Preview, Row, Upload, read_upload
from resolvers.intake.problems import problem
from resolvers.operations import Command, Job, Operation, Options, submit
from resolvers.toa4.imports.chunks import pack
from resolvers.toa4.imports.layouts import IDENTITY, LAYOUTS
from resolvers.toa4.imports.typed import TypedRows
from resolvers.toa4.source import Toa4Source

_NAMES = {
    Dataset.EQUIPMENT: ("equipmentImport", "equipment"),
    Dataset.SAMPLES: ("oilSamplesImport", "samples"),
    Dataset.MONITOR_DATA: ("oilMonitorDataImport", "readings"),
}
"""Each mutation, and its argument for typed rows."""


@dataclass(frozen=True, slots=True)
class Import:
    dataset: Dataset
    source: str
    file: Upload | None
    typed: Sequence[Mapping[str, Any]] | None
    mode: ImportMode
    dry_run: bool
    skip_bad_rows: bool


async def import_rows(
    context: Context, wanted: Import, key: str | None, options: Options | None
) -> Operation | Preview:
    source = context.command_source(wanted.source, Toa4Source)
    preview = await _understand(context, source, wanted)
    if wanted.dry_run:
        return preview

    size = source.settings.rows_per_request
    payload, digest = await asyncio.to_thread(_payload, preview, size)
    asked = {
        "source": source.name,
        "dataset": wanted.dataset.value,
        "mode": wanted.mode.value,
        "rows": preview.row_count + len(payload["skipped"]),
        "digest": digest,
    }
    shown = asked | ({"file": wanted.file.name[:255].replace("\0", "")} if wanted.file else {})

    async def plan() -> Job:
        return Job(source.import_driver, shown, lane=source.id, payload=payload)

    command = Command(
        kind=_NAMES[wanted.dataset][0],
        scope=Scope.OPERATE,
        input=asked,
        plan=plan,
        warnings=preview.warnings,
    )
    return await submit(context, command, key, options)


async def _understand(context: Context, source: Toa4Source, wanted: Import) -> Preview:
    argument = _NAMES[wanted.dataset][1]
    if (wanted.file is None) == (wanted.typed is None):
        raise Refusal.of(UserErrorCode.INVALID, f"Give either `file` or `{argument}`.", "file")
    if wanted.file is not None:
        table = await read_upload(context, wanted.file, LAYOUTS[wanted.dataset])
        faults = await asyncio.to_thread(list, _misused_markers(table.rows, wanted.mode))
        bad = {error.line for error in faults}
        rows: Sequence[Row] = table.rows
        if bad:
            rows = await asyncio.to_thread(table.rows.where, lambda row: row.line not in bad)
        errors = sorted((*table.problems, *faults), key=lambda error: error.line or 0)
        preview = Preview(table.columns, rows, table.detected, errors)
        if errors and not (wanted.skip_bad_rows and rows):
            raise Refusal.of_rows(errors)
    else:
        context.check_targets(typed := wanted.typed or (), argument)
        if not typed:
            raise Refusal.of(UserErrorCode.INVALID, "Give at least one row.", argument)
        reader = TypedRows(source, wanted.dataset, wanted.mode)
        rows, errors = await asyncio.to_thread(reader.read, typed, argument)
        if errors:
            raise Refusal.of_rows(errors)
        preview = Preview(list(dict.fromkeys(name for row in rows for name in row.cells)), rows)
    return replace(preview, warnings=await asyncio.to_thread(_repeats, preview))


def _misused_markers(rows: Sequence[Row], mode: ImportMode) -> Iterator[UserError]:
    for row in politely(rows):
        if CLEAR in row.cells.values():
            if any(row.cells.get(name) == CLEAR for name in IDENTITY):
                yield problem(f"{CLEAR} cannot clear a column that identifies the row.", row.line)
            elif mode is ImportMode.APPEND:
                yield problem(f"{CLEAR} clears a field, which APPEND cannot. Use WRITE.", row.line)


def _repeats(preview: Preview) -> list[str]:
    first: dict[str, int] = {}
    repeats = []
    for row in politely(preview.rows):
        identity = "\0".join(row.cells.get(name, "") for name in IDENTITY).upper()
        if (earlier := first.setdefault(identity, row.line)) != row.line:
            repeats.append((earlier, row.line))
    if not repeats:
        return []
    (earlier, later), where = repeats[0], "Lines" if preview.detected else "The items at"
    others = f" So are {len(repeats) - 1:,} more rows." if len(repeats) > 1 else ""
    return [f"{where} {earlier} and {later} are one record to TOA4, which will merge them.{others}"]


def _payload(preview: Preview, size: int) -> tuple[dict[str, Any], str]:
    """Also a digest of the rows as understood, so that the same table saved anew is a repeat."""
    skipped: dict[int | None, str] = {}
    for error in preview.skipped:
        skipped.setdefault(error.line, error.message)
    digest = hashlib.sha256()
    for row in politely(preview.rows):
        digest.update(orjson.dumps(row.cells, option=orjson.OPT_SORT_KEYS))
    chunks = pack(preview.columns, preview.rows, size)
    return {"chunks": chunks, "skipped": list(skipped.items())}, digest.hexdigest()
