"""From a file's bytes to its rows."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import time
from enum import StrEnum
from itertools import islice

from connectors.pacing import politely
from resolvers.base.errors import Refusal, UserError
from resolvers.base.lazy import Lazy
from resolvers.intake.body import Body
from resolvers.intake.cells import Cells
from resolvers.intake.defaults import read_defaults
from resolvers.intake.delimited import split
from resolvers.intake.encoding import decode
from resolvers.intake.findings import Findings
from resolvers.intake.grid import Record
from resolvers.intake.header import FileHeader, Header
from resolvers.intake.layout import Column, Kind, Layout
from resolvers.intake.names import SEARCHED_ROWS, Names
from resolvers.intake.options import DateOrder, DecimalMark, FileOptions
from resolvers.intake.problems import invalid, problem, quoted, too_large
from resolvers.intake.transposed import is_transposed, turned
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
    transposed: bool = False
    """Its names run down the side, so each `line` is the number of a column."""
    headers: Sequence[FileHeader] = field(default=(), compare=False)
    warnings: Sequence[str] = field(default=(), compare=False)
    layout: Layout | None = field(default=None, compare=False, repr=False)


class FileRefusal(Refusal):
    """Of a file whose headers were found, so that its user can be shown where each would go."""

    def __init__(self, errors: Iterable[UserError], detected: Detected) -> None:
        super().__init__(errors)
        self.detected = detected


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
    time_of: Callable[[str, int], time | None] = field(default=lambda *_: None, compare=False)
    """For a DATE column and a row's line, the time that was dropped. A bare day has midnight."""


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

    names = Names(layout, options)
    defaults = read_defaults(names)
    encoding = delimiter = sheet = None
    passed_over: list[str] = []
    if content.startswith(_ZIP):
        file_format = FileFormat.XLSX
        sheet, sheet_rows, passed_over = read_sheet(content, options.sheet, names, max_bytes)
        records: Callable[[], Iterator[Record]] = sheet_rows.__iter__
    else:
        text, encoding = decode(content, options.encoding, may_quote=not names.has_secrets)
        delimiter, records = split(text, names)
        file_format = FileFormat.TSV if delimiter == "\t" else FileFormat.CSV
    warnings = [
        f"Sheet {quoted(other)} may hold such a table too, and is not read. Name it in `sheet`."
        for other in passed_over
    ]

    head = list(islice(records(), SEARCHED_ROWS))
    if transposed := is_transposed(head, names):
        records = turned(head, records(), names).__iter__
        head = list(islice(records(), SEARCHED_ROWS))
        warnings.append("Each column of this file is read as a row, so lines count its columns.")
    header = Header(head, names)
    warnings += header.warnings
    warnings += (
        f"`defaults` names {quoted(column.name)}, which is not known, and is passed on."
        for column in defaults
        if column not in layout.columns
    )
    detected = Detected(
        *(file_format, encoding, delimiter, sheet, header.line),
        *(options.date_order, options.decimal_mark, transposed),
        headers=header.shown(),
        warnings=tuple(warnings),
        layout=layout,
    )
    try:
        if header.errors:
            raise Refusal(header.errors)
        body = Body(name, records, header, has_footer=layout.by_content)
        added = len(body.lines) * sum(len(value) + 1 for value in defaults.values())
        if added > max_bytes:
            raise too_large(f"`defaults` would add more than {max_bytes:,} bytes. Split the file.")
        return _understood(body, header, defaults, names, detected)
    except Refusal as refusal:
        if names.has_secrets:
            raise
        raise FileRefusal(refusal.errors, detected) from None


def _understood(
    body: Body, header: Header, defaults: Mapping[Column, str], names: Names, detected: Detected
) -> Table:
    lines, problems, warnings = body.lines, body.problems, [*detected.warnings]
    if body.footer:
        warnings.append(f"From line {body.footer[0]} on, no row has a date. Those are left out.")
    cells = Cells(body.columns, lines, names.layout, names.options, detected.delimiter)
    # In a row whose cells have slipped, a secret can stand in any column.
    has_secret = any(column.secret for column in body.columns)
    may_quote = not (has_secret or (names.has_secrets and header.left_out))
    texts: dict[str, _Texts] = {}
    for column, written in body.columns.items():
        unit = header.units.get(column) if column.kind is not Kind.UNTYPED else None
        read = cells.read(column, unit)
        if column in defaults:
            read.texts = {cell: text or defaults[column] for cell, text in read.texts.items()}
        texts[column.name] = written.codes, tuple(map(read.texts.get, written.code_of))
        found = Findings(column, read, lines, written, may_quote)
        found.refuse_stray_units(unit)
        problems += found.problems()
        warnings += found.warnings()
    for column, value in defaults.items():
        texts.setdefault(column.name, (bytes(len(lines)), (value,)))
    problems += _incomplete(texts, lines, names.layout)

    def row(at: int) -> Row:
        found = {key: text for key, (codes, known) in texts.items() if (text := known[codes[at]])}
        return Row(lines[at], found)

    days = {c.name: one.cells for c, one in body.columns.items() if c.kind is Kind.DATE}

    def time_of(column: str, line: int) -> time | None:
        moment = (
            cells.dates.value(days[column][bisect_left(lines, line)]) if column in days else None
        )
        return moment.time() if moment else None

    rejected = {error.line for error in problems}
    return Table(
        columns=tuple(texts),
        rows=Lazy(array("I", (at for at, line in enumerate(lines) if line not in rejected)), row),
        problems=tuple(sorted(problems, key=lambda error: error.line or 0)),
        detected=replace(
            detected,
            date_order=cells.dates.way,
            decimal_mark=cells.numbers.way,
            warnings=tuple(warnings),
        ),
        time_of=time_of,
    )


def _incomplete(
    texts: Mapping[str, _Texts], lines: Iterable[int], layout: Layout
) -> Iterator[UserError]:
    for group in layout.required:
        present = [texts[name] for name in group if name in texts]
        for at, line in enumerate(politely(lines)):
            if all(known[codes[at]] == "" for codes, known in present):
                yield problem(f"This row needs a value for {' or '.join(group)}.", line)
