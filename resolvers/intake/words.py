"""Reads the cells that need nothing from the rest of the file: text, identifiers and flags."""

import re
import unicodedata
from datetime import datetime, time
from decimal import Decimal

from resolvers.intake.grid import Cell
from resolvers.intake.problems import BadCell, Spoiled

_FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "vrai", "ja"), "1"),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "nein"), "0"),
}
_GUARDED = re.compile(r"""="([^"]*)"|'(\+?\d[\d ]*)""")
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d{2,3}", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC)!|#{3,})")
# Four groups between points may be an IP address.
_FORMATTED = re.compile(
    r"\d{1,3}(?:(?:[,\xa0\u202f]\d{3}){2,}|(?:\.\d{3}){4,})(?:[.,]0+)?|\d{7,}[.,]0+"
)
_EXACT_DIGITS = 15  # All that a spreadsheet keeps of a number.


def unguarded(cell: Cell) -> Cell:
    """Removes what people add to stop a spreadsheet from dropping leading zeros."""
    if (
        isinstance(cell, str)
        and cell.startswith(("=", "'"))
        and (match := _GUARDED.fullmatch(cell))
    ):
        return match[2] or match[1].strip()
    return cell


def as_written(cell: Cell) -> str:
    cell = unguarded(cell)
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if isinstance(cell, datetime):
        return (cell.date() if cell.timetz() == time() else cell).isoformat()
    if _SPREADSHEET_ERROR.fullmatch(cell):
        raise BadCell("is a spreadsheet's error, not a value")
    return cell


def text(cell: Cell) -> str:
    too_long = isinstance(cell, Decimal) and cell.adjusted() >= _EXACT_DIGITS
    if too_long or (isinstance(cell, str) and _ROUNDED.fullmatch(cell)):
        raise Spoiled("is a long number that a spreadsheet has rounded")
    return as_written(cell)


def identifier(cell: Cell) -> str:
    name = unicodedata.normalize("NFC", text(cell))
    if isinstance(cell, datetime) or _FORMATTED.fullmatch(name):
        raise Spoiled("has been formatted as a number or a date by a spreadsheet")
    return name.replace("\xa0", " ")


def flag(cell: Cell) -> str:
    try:
        return _FLAGS[as_written(cell).lower()]
    except KeyError:
        raise BadCell("is not 1, 0, yes, no, true or false") from None
