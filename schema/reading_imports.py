"""Readings from a file."""

from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.fields.reading_imports import Imported, import_readings
from schema.channels import ChannelId
from schema.declare import Info, answer, argument, mutation, narrows, output, resolved
from schema.files import FileInput, PreviewIfRefused, RowsPreview, file_payload
from schema.payloads import Payload, UserError, user_errors, warnings


@output()
class ReadingsImportPayload:
    """The answer to `readingsImport`."""

    warnings: list[str] = warnings()
    user_errors: list[UserError] = user_errors()

    @resolved
    def added_count(self, root: strawberry.Parent[Payload]) -> int:
        """How many were new. None are in a dry run."""
        return answer(getattr(root.outcome, "added_count", 0))

    @resolved
    def preview(self, root: strawberry.Parent[Payload]) -> RowsPreview | None:
        """The rows as they were understood: times in UTC, and values in the channel's unit."""
        outcome = root.outcome
        return answer(outcome.preview if isinstance(outcome, Imported) else outcome)


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    @narrows
    def readings_import(
        self,
        info: Info,
        channel_id: ChannelId,
        file: Annotated[FileInput, argument("A table with times and values.")],
        column: Annotated[
            str | None, argument("The header of the values, or as in `#3`, if it has several.")
        ] = None,
        time_zone: Annotated[
            str | None, argument("An IANA name, for times with no offset. By default the site's.")
        ] = None,
        dry_run: Annotated[bool, argument("Store nothing, and only give the `preview`.")] = False,
        skip_bad_rows: Annotated[bool, argument("Import the rows that can be read.")] = False,
        preview_if_refused: PreviewIfRefused = False,
    ) -> ReadingsImportPayload:
        """Adds a file's readings to a channel's history. They never replace a vendor's, and a
        repeat adds nothing. The vendor is not told."""
        work = import_readings(
            info.context,
            channel_id,
            file,
            column=column,
            time_zone=time_zone,
            dry_run=dry_run,
            skip_bad_rows=skip_bad_rows,
        )
        return file_payload(work, preview_if_refused)
