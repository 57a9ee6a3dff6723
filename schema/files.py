"""A user's table, as every command that takes a file takes it."""

from collections.abc import Awaitable
from typing import Annotated

import strawberry

from resolvers.base.errors import Refusal
from resolvers.intake import (
    DateOrder,
    DecimalMark,
    FileFormat,
    FileRefusal,
    HeaderMatch,
    Kind,
    NdMeaning,
    Preview,
)
from schema.connections import First
from schema.declare import (
    Declared,
    Info,
    answer,
    argument,
    enum,
    field,
    input_type,
    output,
    resolved,
)
from schema.payloads import Payload, UserError

DryRun = Annotated[bool, argument("Send nothing, and give the payload's `preview` instead.")]
PreviewIfRefused = Annotated[
    bool,
    argument(
        "If the file is refused, give a `preview` beside the `userErrors`, with its headers and no "
        "rows. That is what a page needs to let its user mend the mapping."
    ),
]

enum(
    DateOrder,
    "How to read a date like 03/04/26.",
    DAY_FIRST="3 April 2026.",
    MONTH_FIRST="4 March 2026.",
    YEAR_FIRST="26 April 2003.",
)
enum(
    DecimalMark,
    "The sign before a number's fraction.",
    POINT="1,234.5",
    COMMA="1.234,5",
)
enum(
    FileFormat,
    "What a file turned out to be.",
    CSV="Text, with commas, semicolons or bars.",
    TSV="Text, with tabs.",
    XLSX="A workbook.",
)
enum(
    NdMeaning,
    "What a lab means by ND.",
    NOT_DETECTED="It was tested for, and none was found: 0.",
    NOT_DONE="It was not tested for: a blank.",
)
enum(
    HeaderMatch,
    "How a header came by its column.",
    NAME="It is the column's own name.",
    VOCABULARY="It is a known word for the column.",
    MAPPED="`columns` says so.",
    CONTENT="In a file of readings, it is the only one that holds such values.",
    UNKNOWN="It is not known. Where the vendor takes any column, it is passed on under its name.",
    LEFT_OUT="By `columns`, as an index, or as a column that readings do not need.",
)
enum(
    Kind,
    "What a column holds.",
    "ColumnKind",
    TEXT="Any text.",
    IDENTIFIER="Text that must match a record.",
    NUMBER="A number.",
    MEASUREMENT="A number, or a limit such as `<5`.",
    INTEGER="A whole number.",
    DATE="A day.",
    DATETIME="A day and a time.",
    FLAG="Yes or no.",
    UNTYPED="Whatever the file has.",
)


@input_type
class ColumnMapInput:
    """Says what one of a file's columns is. One for a header that is not there is a warning."""

    header: str = field("A header in the file, or its position, as in `#3`.")
    column: str | None = field("The column that it is. Null leaves it out.", default=None)
    unit: str | None = field("That of its values, whatever the file says.", default=None)


@input_type
class ColumnDefaultInput:
    """A value that the file does not give."""

    column: str = field("The column that it is for.")
    value: str = field("For rows, or files, that have none. A number is in the column's own unit.")


@input_type
class FileInput:
    """A CSV, TSV or xlsx file, as it was saved.

    The optional fields are for what a file cannot settle by itself. A user error names the one
    that is needed.
    """

    name: str = field("The file's name, for messages. Its content decides how it is read.")
    content: bytes = field("The file's bytes.")
    date_order: DateOrder | None = field("The order of day, month and year.", default=None)
    decimal_mark: DecimalMark | None = field("The decimal mark of its numbers.", default=None)
    encoding: str | None = field("A text file's code page, such as `cp1252`.", default=None)
    sheet: str | None = field("The sheet to read, in a workbook.", default=None)
    nd: NdMeaning | None = field("What ND means in place of a measurement.", default=None)
    columns: list[ColumnMapInput] | None = field(
        "For headers that are not known, or are misread. At most 1,000.", default=None
    )
    defaults: list[ColumnDefaultInput] | None = field(
        "For columns that the file lacks, or leaves blank. At most 1,000.", default=None
    )


@output()
class FileReading:
    """How a file was read. Null is for what did not apply, or did not matter."""

    format: FileFormat = field("By its content.")
    encoding: str | None = field("Of a text file.")
    delimiter: str | None = field("Between a text file's cells.")
    sheet: str | None = field("Of a workbook.")
    header_line: int = field("Where the names of the columns were found, or 0 if it has none.")
    date_order: DateOrder | None = field("Of its dates.")
    decimal_mark: DecimalMark | None = field("Of its numbers.")
    transposed: bool = field("Its names run down the side, so each `line` counts its columns.")


@output()
class FileHeader:
    """One of a file's columns, and where it went."""

    position: int = field("Counts from 1. In `columns`, `#3` is the header at position 3.")
    header: str = field("As `columns` takes it: its rows joined, or `#3` if it has no name.")
    column: str | None = field("The column that it is sent as. Null if it is not sent.")
    match: HeaderMatch = field("How it came by that.")
    unit: str | None = field("That of its values, if the file or `columns` states one.")
    conversion: str | None = field("What is done to them, such as `× 10000`. Null for nothing.")
    problem: str | None = field("Why it refuses the file, if it does.")
    suggestions: list[str] = field("The columns that it may be, likeliest first.")
    examples: list[str] = field("Its first values as written, unless the file may hold secrets.")


@output()
class ColumnChoice:
    """A column that `columns` and `defaults` can name."""

    name: str = field("The vendor's name for it.")
    title: str | None = field("What it is, for a person.")
    kind: Kind = field("What it holds.")
    unit: str | None = field("The unit that it is sent in.")
    units: list[str] = field("The units that a file may give it in.")
    required: bool = field("Each row needs it, or one of its `alternatives`.")
    alternatives: list[str] = field("The columns that can stand in for it.")


@output()
class PreviewRow:
    """A row as it would be sent."""

    line: int | None = field("Counts from 1 in the file. Null for a typed row.")
    cells: list[str | None] = field("In the order of `columns`. Null for a blank.")


@output()
class RowsPreview:
    """Rows as they were understood. The vendor has not seen them, and may yet reject some."""

    detected: FileReading | None = field("Null for typed rows.")
    columns: list[str] = field("By the vendor's names.")
    headers: list[FileHeader] = field(
        "Where each of the file's headers went. Empty for typed rows."
    )
    choices: list[ColumnChoice] = field("The columns that a header can be. Empty for typed rows.")
    row_count: int = field("How many rows would be sent.")
    skipped: list[UserError] = field("What is wrong with the rows that would be left out.")

    @resolved
    def rows(
        self, info: Info, root: strawberry.Parent[Preview], first: First = None
    ) -> list[PreviewRow]:
        """The first of the rows that would be sent."""
        return answer(root.first_rows(info.context.window(first).size))


def file_payload(work: Awaitable[object], preview_if_refused: bool) -> Declared:  # type: ignore[type-var]
    """`payload`, for a mutation that takes `previewIfRefused`."""

    async def outcome() -> Payload:
        try:
            return Payload(await work, ())
        except Refusal as refusal:
            if not (preview_if_refused and isinstance(refusal, FileRefusal)):
                return Payload(None, refusal.errors)
            found = refusal.detected
            return Payload(Preview((), (), found, warnings=found.warnings), refusal.errors)

    return answer(outcome())
