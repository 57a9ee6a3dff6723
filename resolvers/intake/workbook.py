"""Chooses a workbook's sheet, and gives its rows as records."""

import io
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from resolvers.intake.grid import OUTER_SPACE, Cell, Record
from resolvers.intake.names import SEARCHED_ROWS, Names
from resolvers.intake.problems import ambiguous, invalid, quoted, too_large
from resolvers.intake.xlsx_parts import Package, SheetScan

# zipfile raises RuntimeError for a password or an unknown kind of compression.
_DAMAGE = (
    BadZipFile,
    CalamineError,
    EOFError,
    LookupError,
    OSError,
    ParseError,
    RuntimeError,
    ValueError,
    zlib.error,
)
_BYTES_PER_CELL = 4
_CELLS_ALWAYS_ALLOWED = 1_000_000


def read_sheet(
    content: bytes, wanted: str | None, names: Names, max_bytes: int
) -> tuple[str, list[Record], list[str]]:
    """The name and rows of the wanted sheet, or else of the one that has the expected header.

    Also the sheets that were passed over, though they may hold such a table in other words.
    """
    try:
        package = Package(content, max_bytes)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            scans = {name: package.scan(name) for name in _candidates(workbook, wanted)}
            _check_size(scans, max_bytes)
            sheets = {
                name: list(_records(workbook.get_sheet_by_name(name), scan))
                for name, scan in scans.items()
            }
    except _DAMAGE:
        raise invalid("The workbook is damaged or incomplete. Save it again.") from None

    heads = {name: rows[: SEARCHED_ROWS + 1] for name, rows in sheets.items()}
    # A template's unused sheets have the header and nothing below it, and so do not fit.
    likely = [name for name in sheets if names.fit(heads[name])]
    fitting = [name for name in likely if names.fit_exactly(heads[name])] or likely
    if len(fitting) > 1:
        raise ambiguous(
            f"Sheets {', '.join(map(quoted, fitting))} each hold such a table. "
            "Say which to read in `sheet`.",
            argument="sheet",
        )
    if not sheets:
        raise invalid("The workbook has no visible sheet.")
    # If none fits, the nearest miss gives the most useful error.
    name = max(fitting or sheets, key=lambda name: (names.most(heads[name]), bool(heads[name])))
    return name, sheets[name], [other for other in likely if other != name]


def _candidates(workbook: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    key = wanted.strip().casefold()
    if found := [sheet.name for sheet in sheets if sheet.name.strip().casefold() == key]:
        return [wanted] if wanted in found else found
    raise invalid(
        f"The workbook has no sheet {quoted(wanted)}. "
        f"It has {', '.join(quoted(sheet.name) for sheet in sheets)}.",
        argument="sheet",
    )


def _check_size(scans: dict[str, SheetScan], max_bytes: int) -> None:
    cells = sum(scan.cells for scan in scans.values())
    if cells > (most := max(max_bytes // _BYTES_PER_CELL, _CELLS_ALWAYS_ALLOWED)):
        widest = max(scans, key=lambda name: scans[name].cells)
        raise too_large(
            f"The workbook spans {cells:,} cells, and the limit is {most:,}. Delete any stray "
            f"cells far below or to the right of the table in sheet {quoted(widest)}."
        )
    if sum(scan.characters for scan in scans.values()) > max_bytes:
        raise too_large(f"The workbook's cells hold more than {max_bytes:,} characters. Split it.")


def _records(sheet: CalamineSheet, scan: SheetScan) -> Iterator[Record]:
    if scan.uncalculated:
        raise invalid(
            f"Sheet {quoted(sheet.name)} has a formula that was never calculated. "
            "Open the workbook in a spreadsheet program, and save it again.",
            scan.uncalculated[0][0] + 1,
        )
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), error in scan.errors.items():
        rows[row][column] = error
    for (row, column), code in scan.formats.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = _formatted(rows[row][column], code)
    # A cell merged downwards is shown beside each of its rows, but stored only in the first.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1]:
            if column < len(cells) and cells.count("") < len(cells):
                cells[column] = rows[top][column]
    for line, cells in enumerate(rows, 1):
        if cells.count("") < len(cells):
            yield Record(line, cells)


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.strip(OUTER_SPACE)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A spreadsheet shows 15 digits, which hides the noise of binary fractions.
        number = Decimal(f"{value:.15g}")
        return number if number.is_finite() else "#NUM!"
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    return str(value)


def _formatted(cell: Cell, code: str) -> Cell:
    """A number as its format shows it: 123 under `00000` is 00123, and 0.05 under `0%` is 5%."""
    if not isinstance(cell, Decimal):
        return cell
    if code.endswith("%"):
        return f"{(cell * 100).normalize():f}%"
    digits = f"{cell:f}"
    if not digits.isdigit() or len(digits) > code.count("0"):
        return cell
    padded = iter(digits.zfill(code.count("0")))
    return "".join(next(padded) if char == "0" else char for char in code)
