"""The rows below a file's header, sorted into its columns."""

from array import array
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import takewhile

from resolvers.base.errors import UserError
from resolvers.base.lazy import Lazy
from resolvers.intake import dates
from resolvers.intake.grid import MAX_ROWS, Cell, Record
from resolvers.intake.header import Header
from resolvers.intake.layout import DATES
from resolvers.intake.names import SEARCHED_ROWS
from resolvers.intake.problems import invalid, problem, quoted, too_large
from resolvers.intake.words import unguarded


class Written:
    """One column. Each different cell is kept once, and each row has a number that names its own.

    So a large file leaves little for the garbage collector to walk, or to be freed at once.
    """

    def __init__(self) -> None:
        self.code_of: dict[Cell, int] = {}
        self.codes = array("I")

    @property
    def cells(self) -> Sequence[Cell]:
        return Lazy(self.codes, list(self.code_of).__getitem__)


class Body:
    def __init__(
        self,
        name: str,
        records: Callable[[], Iterator[Record]],
        header: Header,
        *,
        has_footer: bool,
    ) -> None:
        self._records, self._header = records, header
        self._width = header.width
        self.footer: list[int] = []
        """Its lines."""
        self.footer = self._find_footer() if has_footer else []
        taken = {*header.columns, *header.left_out, *header.clocks.values()}
        self._needed, self._widest = max(taken) + 1, self._allowed_width()
        self._unnamed = [index for index in range(self._width) if index not in taken]
        self.columns = {column: Written() for column in header.columns.values()}
        self.lines = array("I")
        self.problems: list[UserError] = []
        """Of the rows that are left out, as their cells may not be under their own names."""

        places = [(index, self.columns[column]) for index, column in header.columns.items()]
        for count, (line, cells) in enumerate(self._rows(), 1):
            if count > MAX_ROWS:
                raise too_large(f"{quoted(name)} has more than {MAX_ROWS:,} rows. Split it.")
            if fault := self._fault(cells):
                self.problems.append(problem(fault, line))
                continue
            self.lines.append(line)
            for day, clock in header.clocks.items():
                cells = [*cells[:day], _at(cells[day], cells[clock]), *cells[day + 1 :]]
            for index, written in places:
                written.codes.append(written.code_of.setdefault(cells[index], len(written.code_of)))

    def _rows(self) -> Iterator[Record]:
        # Files that were joined, or printed in pages, repeat their header.
        line, names = self._header.last_line, [row.cells for row in self._header.rows]
        rows = (row for row in self._records() if row.line > line and row.cells not in names)
        return takewhile(lambda row: row.line < self.footer[0], rows) if self.footer else rows

    def _find_footer(self) -> list[int]:
        """The last rows, if they have no date. A date that is cut short is a bad row instead."""
        place = min(at for at, column in self._header.columns.items() if column.kind in DATES)
        last = deque(self._rows(), SEARCHED_ROWS)
        footer: list[int] = []
        for line, cells in reversed(last):
            cell = cells[place] if place < len(cells) else ""
            if not isinstance(cell, str) or cell[:1].isdigit() or dates.readings(unguarded(cell)):
                return footer
            footer.insert(0, line)
        return []

    def _allowed_width(self) -> int:
        """Some programs end every row with a separator. A row that alone is longer has slipped."""
        widths = (len(row.cells) for row in self._rows())
        if (first := next(widths, None)) is None:
            raise invalid("The file has no rows below its header.", self._header.last_line)
        return first if first > self._width and all(one == first for one in widths) else self._width

    def _fault(self, cells: Sequence[Cell]) -> str | None:
        width = self._width
        if not self._needed <= len(cells) <= self._widest or any(cells[width:]):
            advice = (
                "Put quotes around a value that holds the separator"
                if len(cells) > width
                else "Keep the separator of each empty cell"
            )
            return f"The header has {width} cells, and this row {len(cells)}. {advice}."
        if stray := [index for index in self._unnamed if index < len(cells) and cells[index] != ""]:
            return (
                f"Column {stray[0] + 1} has a value here, but no name in the header. "
                f'In `columns` it is "#{stray[0] + 1}".'
            )
        return None


def _at(day: Cell, clock: Cell) -> Cell:
    if day == "" or clock == "":
        return day
    return f"{day.date() if isinstance(day, datetime) else day} {clock}"
