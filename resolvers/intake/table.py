"""From a file's bytes to its rows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice

from resolvers.errors import UserError
from resolvers.intake.cells import Cells
from resolvers.intake.delimited import split
from resolvers.intake.encoding import decode
from resolvers.intake.grid import MAX_ROWS, Record
from resolvers.intake.header import SEARCHED_ROWS, Header, Names
from resolvers.intake.layout import Layout
from resolvers.intake.options import DateOrder, DecimalMark, FileOptions
from resolvers.intake.problems import invalid, problem, quoted, too_large
from resolvers.intake.workbook import read_sheet

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


class FileFormat(StrEnum):
    CSV = "CSV"
    TSV = "TSV"
    XLSX = "XLSX"


@dataclass(frozen=True, slots=True)
class Detected:
    """How the file was read. None is for what did not apply, or did not matter."""

    format: FileFormat
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    header_line: int
    date_order: DateOrder | None
    decimal_mark: DecimalMark | None


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    """Where the row starts in the user's file, counting from 1."""
    cells: Mapping[str, str] = field(repr=False)
    """Canonical text (see `Kind`) by column name, secrets included. Blank cells are absent."""


@dataclass(frozen=True, slots=True)
class Table:
    columns: tuple[str, ...]
    """Canonical names, in the file's order."""
    rows: tuple[Row, ...]
    """The rows that have no problem."""
    problems: tuple[UserError, ...]
    """In order of line, which each one has. One row can have several."""
    detected: Detected


def read_table(
    name: str, content: bytes, layout: Layout, options: FileOptions, *, max_bytes: int
) -> Table:
    """Reads a CSV, TSV or xlsx file, or raises `Refusal`. Pure, and slow enough for a thread.

    The content decides the format, as files are often misnamed; `name` is only for messages.
    """
    if len(content) > max_bytes:
        raise too_large(
            f"{quoted(name)} has {len(content):,} bytes, and the limit is {max_bytes:,}. "
            "Split it into smaller files."
        )
    if content.startswith(_COMPOUND_FILE):
        raise invalid(
            f"{quoted(name)} is an old .xls workbook, or has a password. "
            "Save it as xlsx or CSV, without a password."
        )

    names = Names(layout)
    encoding = delimiter = sheet = None
    if content.startswith(_ZIP):
        file_format = FileFormat.XLSX
        sheet, records = read_sheet(content, options.sheet, names, max_bytes)
    else:
        secrets = any(column.secret for column in layout.columns)
        text, encoding = decode(content, options.encoding, may_quote=not secrets)
        delimiter, stream = split(text, names)
        file_format = FileFormat.TSV if delimiter == "\t" else FileFormat.CSV
        records = list(islice(stream, MAX_ROWS + 1))
    if len(records) > MAX_ROWS:
        raise too_large(f"{quoted(name)} has more than {MAX_ROWS:,} rows. Split it.")

    header = names.find_header(records[:SEARCHED_ROWS])
    # Files that were joined, or printed in pages, repeat their header.
    body = [r for r in records if r.line > header.record.line and r.cells != header.record.cells]
    if not body:
        raise invalid("The file has no rows below its header.", header.record.line)
    problems = list(_misshapen(body, header))
    misshapen = {error.line for error in problems}
    body = [record for record in body if record.line not in misshapen]

    columns = {column: [r.cells[index] for r in body] for index, column in header.columns.items()}
    lines = [record.line for record in body]
    cells = Cells(columns, lines, layout, options, delimiter)
    # In a row whose cells have slipped, a secret can stand in any column.
    may_quote = not any(column.secret for column in columns)
    texts: dict[str, list[str | None]] = {}
    for column, written in columns.items():
        good, faults = cells.read(column)
        texts[column.name] = list(map(good.get, written))
        if faults:
            problems += (
                problem(
                    f"{quoted(cell) if may_quote else 'The value'} in column {column.name} "
                    f"{faults[cell]}.",
                    line,
                )
                for line, cell in zip(lines, written, strict=True)
                if cell in faults
            )
    problems += _incomplete(texts, lines, layout)

    rejected = {error.line for error in problems}
    return Table(
        columns=tuple(texts),
        rows=tuple(
            Row(line, {key: text for key, text in zip(texts, row, strict=True) if text})
            for line, *row in zip(lines, *texts.values(), strict=True)
            if line not in rejected
        ),
        problems=tuple(sorted(problems, key=lambda error: error.line or 0)),
        detected=Detected(
            file_format,
            encoding,
            delimiter,
            sheet,
            header.record.line,
            cells.dates.way,
            cells.numbers.way,
        ),
    )


def _misshapen(body: Sequence[Record], header: Header) -> Iterator[UserError]:
    """Rows whose cells may not be under their own column's name."""
    needed, width = max(header.columns) + 1, len(header.record.cells)
    unnamed = [index for index in range(width) if index not in header.columns]
    # Some programs end every row with a separator. One row that is longer alone has slipped.
    widths = {len(record.cells) for record in body}
    widest = max(width, *widths) if len(widths) == 1 else width
    for line, cells in body:
        if not needed <= len(cells) <= widest or any(cells[width:]):
            advice = (
                "Put quotes around a value that holds the separator"
                if len(cells) > width
                else "Keep the separator of each empty cell"
            )
            yield problem(
                f"The header has {width} cells, and this row {len(cells)}. {advice}.", line
            )
        elif stray := [i for i in unnamed if i < len(cells) and cells[i] != ""]:
            yield problem(
                f"Column {stray[0] + 1} has a value here, but no name in the header.", line
            )


def _incomplete(
    texts: Mapping[str, Sequence[str | None]], lines: Iterable[int], layout: Layout
) -> Iterator[UserError]:
    for group in layout.required:
        present = [texts[name] for name in group if name in texts]
        for line, *cells in zip(lines, *present, strict=True):
            if cells.count("") == len(cells):
                yield problem(f"This row needs a value for {' or '.join(group)}.", line)
