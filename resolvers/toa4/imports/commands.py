"""The mutations that import."""

import asyncio
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import orjson

from connectors.pacing import politely
from connectors.toa4.models import Dataset, ImportMode
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserError, UserErrorCode
from resolvers.context import Context
from resolvers.intake import FileRefusal, Preview, Upload
from resolvers.operations import Command, Job, Operation, Options, submit
from resolvers.toa4.imports.chunks import pack
from resolvers.toa4.imports.files import read_file
from resolvers.toa4.imports.plausibility import doubts_about
from resolvers.toa4.imports.same_record import SameRecords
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
        preview = await read_file(context, wanted.file, wanted.dataset, wanted.mode, source.zone)
        if preview.skipped and not (wanted.skip_bad_rows and preview.rows):
            assert preview.detected is not None
            raise FileRefusal(Refusal.of_rows(preview.skipped).errors, preview.detected)
    else:
        context.check_targets(typed := wanted.typed or (), argument)
        if not typed:
            raise Refusal.of(UserErrorCode.INVALID, "Give at least one row.", argument)
        preview = await asyncio.to_thread(_typed, source, wanted, argument)
    doubts = await doubts_about(preview, source, wanted.dataset, wanted.mode, context.caller)
    return replace(preview, warnings=[*preview.warnings, *doubts])


def _typed(source: Toa4Source, wanted: Import, argument: str) -> Preview:
    reader = TypedRows(source, wanted.dataset, wanted.mode)
    rows, errors = reader.read(wanted.typed or (), argument)
    same = SameRecords(rows, wanted.dataset, "The items at")
    for index, clash in same.clashes:
        message = f"{clash} Give each its own containerId."
        errors.append(
            UserError(UserErrorCode.INVALID, message, (argument, str(index), "containerId"))
        )
    if errors:
        raise Refusal.of_rows(errors)
    columns = list(dict.fromkeys(name for row in rows for name in row.cells))
    return Preview(columns, rows, warnings=same.warnings)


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
