"""A user's table, as every command that takes a file takes it."""

from typing import Annotated

import strawberry

from resolvers.intake import DateOrder, DecimalMark, FileFormat, Preview
from schema.connections import First
from schema.declare import Info, answer, argument, enum, field, input_type, output, resolved
from schema.payloads import UserError

DryRun = Annotated[bool, argument("Send nothing, and give the payload's `preview` instead.")]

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


@output()
class FileReading:
    """How a file was read. Null is for what did not apply, or did not matter."""

    format: FileFormat = field("By its content.")
    encoding: str | None = field("Of a text file.")
    delimiter: str | None = field("Between a text file's cells.")
    sheet: str | None = field("Of a workbook.")
    header_line: int = field("Where the names of the columns were found.")
    date_order: DateOrder | None = field("Of its dates.")
    decimal_mark: DecimalMark | None = field("Of its numbers.")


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
    row_count: int = field("How many rows would be sent.")
    skipped: list[UserError] = field("What is wrong with the rows that would be left out.")

    @resolved
    def rows(
        self, info: Info, root: strawberry.Parent[Preview], first: First = None
    ) -> list[PreviewRow]:
        """The first of the rows that would be sent."""
        return answer(root.first_rows(info.context.window(first).size))
