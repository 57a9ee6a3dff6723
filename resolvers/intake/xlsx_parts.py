"""Looks through an xlsx package for what calamine does not check, or does not tell.

calamine lays a sheet out in memory as a full rectangle, and ends the process if that does not
fit. It also gives errors and uncalculated formulas as blanks, and knows no number formats.
"""

import io
import re
from copy import copy
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile, ZipInfo

from resolvers.intake.problems import invalid, too_large

Position = tuple[int, int]
"""Row and column, from 0."""

# Of xlsx, xlsb and ods. calamine opens all three, but only the first is checked here.
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_TELLING_FORMAT = re.compile(r"0[0 -]*0|[0#.,]+ ?%")


@dataclass(slots=True)
class SheetScan:
    cells: int = 0
    """The area from A1 to the last row and column that hold a value."""
    characters: int = 0
    """The length of the shared strings, counted once for each use."""
    errors: dict[Position, str] = field(default_factory=dict)
    uncalculated: list[Position] = field(default_factory=list)
    formats: dict[Position, str] = field(default_factory=dict)
    """The number formats that change what a cell says: zero padding and percentages."""


class Package:
    def __init__(self, content: bytes, max_bytes: int) -> None:
        self._zip = ZipFile(io.BytesIO(content))
        members = self._zip.infolist()
        if (size := sum(member.file_size for member in members)) > max_bytes:
            raise too_large(
                f"The workbook unpacks to {size:,} bytes, and the limit is {max_bytes:,}. "
                "Save the sheet as CSV, which is much smaller, or split it."
            )
        self._members = {member.filename.replace("\\", "/").lower(): member for member in members}
        if self._members.keys() & _MAIN_PARTS != {"xl/workbook.xml"}:
            raise invalid("This archive is not an xlsx workbook. Save the table as xlsx or CSV.")
        if len(self._members) != len(members) or not all(map(self._is_as_stated, members)):
            raise ValueError("the archive's directory is wrong")

        targets = {
            link.get("Id"): "xl/" + re.sub("^/?xl/", "", link.get("Target", "")).lower()
            for link in self._find("xl/_rels/workbook.xml.rels", "{*}Relationship")
        }
        sheets = self._find("xl/workbook.xml", "{*}sheets/{*}sheet")
        self._sheets = {
            sheet.get("name"): targets[value]
            for sheet in sheets
            for key, value in sheet.items()
            if key.endswith("}id")
        }
        if len(set(self._sheets.values())) != len(sheets):
            raise ValueError("sheets share a name or a part")
        self._string_lengths = [
            sum(map(len, string.itertext()))
            for string in self._find("xl/sharedstrings.xml", "{*}si")
        ]
        self._formats = self._telling_formats()

    def scan(self, sheet: str) -> SheetScan:
        scan = SheetScan()
        rows = columns = 0
        row = -1
        with self._zip.open(self._members[self._sheets[sheet]]) as part:
            for _, element in ElementTree.iterparse(part):
                if _local(element.tag) != "row":
                    continue
                row = int(element.get("r", row + 2)) - 1
                position = (row, -1)
                for cell in element:
                    position = _position(cell.get("r")) or (row, position[1] + 1)
                    if len(cell):
                        rows, columns = max(rows, position[0] + 1), max(columns, position[1] + 1)
                        self._note(cell, position, scan)
                element.clear()
        # Rows are empty by now, so any cell that is left stood outside them and was not measured.
        if element.find(".//{*}c") is not None:
            raise ValueError("a cell outside any row")
        scan.cells = rows * columns
        return scan

    def _note(self, cell: ElementTree.Element, position: Position, scan: SheetScan) -> None:
        kind = cell.get("t", "n")
        parts = {_local(child.tag): child.text for child in cell}
        value = parts.get("v")
        if kind == "s" and value:
            scan.characters += self._string_lengths[int(value)]
        elif kind == "e":
            scan.errors[position] = value or "#N/A"
        elif kind == "n" and "f" in parts and not value:
            scan.uncalculated.append(position)
        elif kind == "n" and (code := self._formats.get(cell.get("s", "0"))):
            scan.formats[position] = code

    def _is_as_stated(self, member: ZipInfo) -> bool:
        """zipfile stops at a member's stated size, but calamine would unpack all there is."""
        longer = copy(member)
        longer.file_size += 1
        with self._zip.open(longer) as part:
            return len(part.read(longer.file_size)) == member.file_size

    def _find(self, name: str, path: str) -> list[ElementTree.Element]:
        if name not in self._members:
            return []
        return ElementTree.fromstring(self._zip.read(self._members[name])).findall(path)

    def _telling_formats(self) -> dict[str, str]:
        codes = _BUILT_IN_FORMATS | {
            code.get("numFmtId", ""): re.sub(r'[\\"]|;.*', "", code.get("formatCode", ""))
            for code in self._find("xl/styles.xml", "{*}numFmts/{*}numFmt")
            # A percent sign in quotes is a label, and does not scale the number.
            if not re.search(r'\\%|"[^"]*%[^"]*"', code.get("formatCode", ""))
        }
        styles = self._find("xl/styles.xml", "{*}cellXfs/{*}xf")
        used = (codes.get(style.get("numFmtId", ""), "") for style in styles)
        return {str(i): code for i, code in enumerate(used) if _TELLING_FORMAT.fullmatch(code)}


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _position(reference: str | None) -> Position | None:
    if not reference:
        return None
    letters = reference.rstrip("0123456789")
    if not (letters.isascii() and letters.isalpha() and len(letters) <= 3):
        raise ValueError("not a cell reference")
    return int(reference[len(letters) :]) - 1, _column(letters.upper())


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1
