"""Puts what was found in a column's cells into messages, at the lines on which they stand."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

from resolvers.base.errors import UserError, UserErrorCode
from resolvers.intake import units
from resolvers.intake.body import Written
from resolvers.intake.cells import ReadColumn
from resolvers.intake.grid import Cell
from resolvers.intake.layout import NUMBERS, Column
from resolvers.intake.problems import Doubtful, and_more, invalid, problem, quoted


@dataclass(frozen=True, slots=True)
class Findings:
    column: Column
    read: ReadColumn
    lines: Sequence[int]
    written: Written
    may_quote: bool

    def problems(self) -> Iterator[UserError]:
        for line, cell in self._where(self.read.faults):
            message = f"{self._subject(cell)} {(fault := self.read.faults[cell])}."
            if isinstance(fault, Doubtful):
                yield UserError(UserErrorCode.AMBIGUOUS, message, ("file", "nd"), line)
            else:
                yield problem(message, line)

    def warnings(self) -> Iterator[str]:
        """One for each kind of remark."""
        counts, firsts = Counter[str](), dict[str, tuple[int, Cell]]()
        for line, cell in self._where(self.read.remarks):
            counts[self.read.remarks[cell]] += 1
            firsts.setdefault(self.read.remarks[cell], (line, cell))
        for remark, (line, cell) in firsts.items():
            yield f"Line {line}: {self._subject(cell)} {remark}.{and_more(counts[remark])}"

    def refuse_stray_units(self, unit: str | None) -> None:
        """A row of other units must not be skipped as a bad row, and its neighbors misread."""
        if self.column.kind not in NUMBERS or not (unit := unit or self.column.unit):
            return
        possible = units.conversions(self.column)
        strays = {
            cell
            for cell in self.read.faults
            if (said := units.named(cell)) and (said in possible or len(said) > 1)
            if said in possible or said not in units.INITIALS
            if possible.get(said) != possible[unit]
        }
        for line, cell in self._where(strays):
            raise invalid(
                f"{self._subject(cell)} is a unit, and the column is read in {unit}. Give its "
                "unit in `columns` or, if that changes here, split the file.",
                line,
            )

    def _subject(self, cell: Cell) -> str:
        return f"{quoted(cell) if self.may_quote else 'The value'} in column {self.column.name}"

    def _where(self, cells: Container[Cell]) -> Iterator[tuple[int, Cell]]:
        pairs = zip(self.lines, self.written.cells, strict=True) if cells else ()
        return ((line, cell) for line, cell in pairs if cell in cells)
