"""Commands to TOA4, and their results."""

from typing import Annotated

import strawberry

from connectors.toa4.models import Dataset, ImportMode
from resolvers.base.access import Scope
from resolvers.toa4 import commands, results
from resolvers.toa4.imports.commands import Import, import_rows
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import Info, argument, enum, field, given, mutation, output
from schema.files import DryRun, FileInput, PreviewIfRefused, file_payload
from schema.payloads import payload
from schema.toa4.inputs import EquipmentInput, OilMonitorReadingInput, OilSampleInput
from schema.toa4.queries import SourceName

enum(
    ImportMode,
    "What an import may change. No mode changes a REVIEWED sample.",
    APPEND="Adds what is new, and fills in blank fields. It overwrites nothing.",
    UPDATE="Overwrites fields, and adds samples. It adds no equipment and no tank.",
    WRITE="Adds what is new, and overwrites the rest.",
)

_ROWS = "Typed rows, in place of `file`."
File = Annotated[FileInput | None, argument("A table, in TOA4's column names or a lab's own.")]
Mode = Annotated[ImportMode, argument("What it may change.")]
SkipBadRows = Annotated[
    bool, argument("Report a file's unreadable rows as rejected, instead of refusing the file.")
]
EquipmentIds = Annotated[list[strawberry.ID], argument("Equipment, with one part for each item.")]


@output()
class RejectedRow:
    """A row that was not imported. If TOA4's echo fits no row, it has no line and no index."""

    line: int | None = field("Counts from 1 in the file that the user sent.")
    index: int | None = field("Counts from 0 in a typed list.")
    reason: str = field("In TOA4's words, or the gateway's for a row that it skipped.")


@output(results.ImportReport)
class ImportReport:
    """The result of an import to TOA4: what has become of its rows so far."""

    total: int = field("How many rows it has.")
    accepted: int = field("How many TOA4 took.")
    rejected: list[RejectedRow] = field("Those that were refused, in order.")
    rejected_count: int = field("How many were refused.")
    unconfirmed: int = field("How many were sent, and may or may not have been taken.")
    not_sent: int = field("How many have not been sent.")
    tanks_created: int = field("How many new tanks TOA4 reported. A lost reply's are not counted.")


@output(results.OilAnalysisReport)
class OilAnalysisReport:
    """The result of `oilSamplesAnalyze`."""

    analyzed: int = field("How many samples TOA4 analyzed. A lost reply's are not counted.")
    equipment_skipped: int = field("How many items have a missing or invalid norm.")


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    def equipment_import(
        self,
        info: Info,
        source: SourceName,
        file: File = None,
        equipment: Annotated[list[EquipmentInput] | None, argument(_ROWS)] = None,
        mode: Mode = ImportMode.APPEND,
        dry_run: DryRun = False,
        skip_bad_rows: SkipBadRows = False,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
        preview_if_refused: PreviewIfRefused = False,
    ) -> OperationPayload:
        """Adds or changes equipment. Takes either `file` or a typed list."""
        wanted = Import(
            Dataset.EQUIPMENT, source, file, given(equipment), mode, dry_run, skip_bad_rows
        )
        work = import_rows(info.context, wanted, idempotency_key, options)
        return file_payload(work, preview_if_refused)

    @mutation(Scope.OPERATE)
    def oil_samples_import(
        self,
        info: Info,
        source: SourceName,
        file: File = None,
        samples: Annotated[list[OilSampleInput] | None, argument(_ROWS)] = None,
        mode: Mode = ImportMode.APPEND,
        dry_run: DryRun = False,
        skip_bad_rows: SkipBadRows = False,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
        preview_if_refused: PreviewIfRefused = False,
    ) -> OperationPayload:
        """Adds or changes samples. Takes either `file` or a typed list of samples."""
        wanted = Import(Dataset.SAMPLES, source, file, given(samples), mode, dry_run, skip_bad_rows)
        work = import_rows(info.context, wanted, idempotency_key, options)
        return file_payload(work, preview_if_refused)

    @mutation(Scope.OPERATE)
    def oil_monitor_data_import(
        self,
        info: Info,
        source: SourceName,
        file: File = None,
        readings: Annotated[list[OilMonitorReadingInput] | None, argument(_ROWS)] = None,
        dry_run: DryRun = False,
        skip_bad_rows: SkipBadRows = False,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
        preview_if_refused: PreviewIfRefused = False,
    ) -> OperationPayload:
        """Appends online monitors' data. Needs TOA4's Monitor Watch."""
        dataset, mode = Dataset.MONITOR_DATA, ImportMode.APPEND
        wanted = Import(dataset, source, file, given(readings), mode, dry_run, skip_bad_rows)
        work = import_rows(info.context, wanted, idempotency_key, options)
        return file_payload(work, preview_if_refused)

    @mutation(Scope.OPERATE)
    def oil_samples_analyze(
        self,
        info: Info,
        source: SourceName,
        only_new: Annotated[bool, argument("False analyzes the others again too.")] = True,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Has TOA4 analyze its UNREVIEWED samples."""
        return payload(commands.analyze(info.context, source, only_new, idempotency_key, options))

    @mutation(Scope.ADMIN)
    def equipment_delete(
        self,
        info: Info,
        equipment_ids: EquipmentIds,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Deletes equipment with all its samples, for good."""
        dataset = Dataset.EQUIPMENT
        return payload(
            commands.delete(info.context, dataset, equipment_ids, idempotency_key, options)
        )

    @mutation(Scope.ADMIN)
    def oil_samples_delete(
        self,
        info: Info,
        equipment_ids: EquipmentIds,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Deletes all the samples of this equipment, for good. TOA4 cannot delete just one."""
        return payload(
            commands.delete(info.context, Dataset.SAMPLES, equipment_ids, idempotency_key, options)
        )
