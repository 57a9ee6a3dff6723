"""From a file's bytes to its rows."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice

from connectors.pacing import politely
from resolvers.base.errors import UserError
from resolvers.base.lazy import Lazy
from resolvers.intake.body import Body
from resolvers.intake.cells import Cells
from resolvers.intake.delimited import split
from resolvers.intake.encoding import decode
from resolvers.intake.grid import Record
from resolvers.intake.header import SEARCHED_ROWS, Names
from resolvers.intake.layout import Layout
from resolvers.intake.options import DateOrder, DecimalMark, FileOptions
from resolvers.intake.problems import invalid, problem, quoted, too_large
from resolvers.intake.workbook import read_sheet

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"

_Texts = tuple[Sequence[int], Sequence[str | None]]
"""A column: each row's code, and each code's canonical text or, for a bad cell, None."""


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
    rows: Lazy[Row]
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
        sheet, sheet_rows = read_sheet(content, options.sheet, names, max_bytes)
        records: Callable[[], Iterator[Record]] = sheet_rows.__iter__
    else:
        secrets = any(column.secret for column in layout.columns)
        text, encoding = decode(content, options.encoding, may_quote=not secrets)
        delimiter, records = split(text, names)
        file_format = FileFormat.TSV if delimiter == "\t" else FileFormat.CSV

    header = names.find_header(list(islice(records(), SEARCHED_ROWS)))
    body = Body(name, records, header)
    lines, problems = body.lines, body.problems
    cells = Cells(body.columns, lines, layout, options, delimiter)
    # In a row whose cells have slipped, a secret can stand in any column.
    may_quote = not any(column.secret for column in body.columns)
    texts: dict[str, _Texts] = {}
    for column, written in body.columns.items():
        good, faults = cells.read(column)
        texts[column.name] = written.codes, tuple(map(good.get, written.code_of))
        if faults:
            problems += (
                problem(
                    f"{quoted(cell) if may_quote else 'The value'} in column {column.name} "
                    f"{faults[cell]}.",
                    line,
                )
                for line, cell in zip(lines, written.cells, strict=True)
                if cell in faults
            )
    problems += _incomplete(texts, lines, layout)

    def row(at: int) -> Row:
        found = {key: text for key, (codes, known) in texts.items() if (text := known[codes[at]])}
        return Row(lines[at], found)

    rejected = {error.line for error in problems}
    return Table(
        columns=tuple(texts),
        rows=Lazy(array("I", (at for at, line in enumerate(lines) if line not in rejected)), row),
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


def _incomplete(
    texts: Mapping[str, _Texts], lines: Iterable[int], layout: Layout
) -> Iterator[UserError]:
    for group in layout.required:
        present = [texts[name] for name in group if name in texts]
        for at, line in enumerate(politely(lines)):
            if all(known[codes[at]] == "" for codes, known in present):
                yield problem(f"This row needs a value for {' or '.join(group)}.", line)
