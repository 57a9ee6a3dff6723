"""Gives each cell its canonical text, by its column's kind and the file's conventions."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice

from resolvers.base.errors import Refusal, UserError
from resolvers.intake import dates, numbers, words
from resolvers.intake.body import Written
from resolvers.intake.conventions import Convention, Value, Way
from resolvers.intake.grid import Cell
from resolvers.intake.layout import Column, Kind, Layout
from resolvers.intake.options import DateOrder, DecimalMark, FileOptions
from resolvers.intake.problems import BadCell, ambiguous, quoted

_NUMBERS = (Kind.NUMBER, Kind.MEASUREMENT, Kind.INTEGER)
_DATES = (Kind.DATE, Kind.DATETIME)
_WORDS = {Kind.TEXT: words.text, Kind.IDENTIFIER: words.identifier, Kind.FLAG: words.flag}
_FULL_DATE = re.compile(r"\d{1,2}([-/.])\d{1,2}\1\d{4}(?: .*)?")


class Cells:
    """A file's cells, by column. Each different cell of a column is read once."""

    def __init__(
        self,
        columns: Mapping[Column, Written],
        lines: Sequence[int],
        layout: Layout,
        options: FileOptions,
        delimiter: str | None,
    ) -> None:
        self._columns = columns
        self._lines = lines
        self._known = frozenset(layout.columns)
        self._markers = layout.markers
        self._unread = {c: one.code_of.keys() - {"", *layout.markers} for c, one in columns.items()}
        self._plain: dict[Column, dict[Cell, str]] = {}
        for column in columns:
            if column.kind in (Kind.NUMBER, Kind.MEASUREMENT):
                self._set_plain_numbers_aside(column, options.decimal_mark)
        self.numbers = Convention(
            DecimalMark,
            options.decimal_mark,
            lambda cell: numbers.readings(words.unguarded(cell)),
            self._of_kind(_NUMBERS),
        )
        self.dates = Convention(
            DateOrder,
            options.date_order,
            lambda cell: dates.readings(words.unguarded(cell), options.date_order),
            self._of_kind(_DATES),
        )
        self._assume_decimal_mark(delimiter)
        errors = [
            *self._doubts(self.numbers, _NUMBERS, "decimalMark", str),
            *self._doubts(self.dates, _DATES, "dateOrder", lambda moment: str(moment.date())),
        ]
        if errors:
            raise Refusal(errors)

    def read(self, column: Column) -> tuple[dict[Cell, str], dict[Cell, str]]:
        """The canonical text of the column's good cells, and what is wrong with the others."""
        cells = self._unread[column]
        read = self._reader(column, cells)
        texts = self._plain.get(column, {})
        texts.update((word, word) for word in ("", *self._markers))
        faults = {}
        for cell in cells:
            try:
                texts[cell] = "" if cell == '=""' else read(cell)
            except BadCell as fault:
                faults[cell] = str(fault)
        return texts, faults

    def _set_plain_numbers_aside(self, column: Column, stated: DecimalMark | None) -> None:
        plain = self._plain[column] = numbers.plain(self._unread[column], stated)
        self._unread[column].difference_update(plain)
        # One of each spelling stays behind, as evidence of the file's decimal mark.
        for mark in ".,":
            self._unread[column].update(islice((c for c in plain if mark in str(c)), 1))

    def _of_kind(self, kinds: Sequence[Kind]) -> set[Cell]:
        cells: set[Cell] = set()
        for column in self._columns:
            if column.kind in kinds:
                cells |= self._unread[column]
        return cells

    def _assume_decimal_mark(self, delimiter: str | None) -> None:
        """Where the known columns are silent, the delimiter or the other columns may tell."""
        written = "".join(cell for cell in self._of_kind(_NUMBERS) if isinstance(cell, str))
        if delimiter == ",":
            # Between commas 1.234 is a fraction. A quoted 12,5 or 1,234 beside it leaves a doubt.
            if "." in written and ("," not in written or not self.numbers.untold):
                self.numbers.assume(DecimalMark.POINT)
            return
        if "." in written or not self.numbers.untold:
            return
        for column in self._columns.keys() - self._known:
            readings = [numbers.readings(cell) for cell in self._unread[column]]
            if all(DecimalMark.COMMA in r for r in readings) and any(len(r) == 1 for r in readings):
                self.numbers.assume(DecimalMark.COMMA)

    def _doubts(
        self,
        convention: Convention[Way, Value],
        kinds: Sequence[Kind],
        argument: str,
        show: Callable[[Value], str],
    ) -> Iterator[UserError]:
        if not (doubts := convention.settle()):
            return
        columns = {c: written.cells for c, written in self._columns.items() if c.kind in kinds}
        line, column, cell = next(
            (line, column, cell)
            for index, line in enumerate(self._lines)
            for column, cells in columns.items()
            if (cell := cells[index]) in doubts
        )
        if column.secret:
            subject, choices = "The value", [str(way) for way in doubts[cell]]
        else:
            subject = quoted(cell)
            choices = [f"{show(value)} ({way})" for way, value in doubts[cell].items()]
        why = "the file is written both ways" if convention.mixed else "no other cell settles it"
        yield from ambiguous(
            f"{subject} in column {column.name} could be {' or '.join(choices)}, and {why}. "
            f"Say which in `{argument}`.",
            line,
            argument=argument,
        ).errors

    def _reader(self, column: Column, cells: set[Cell]) -> Callable[[Cell], str]:
        if column not in self._known:
            return self._unknown_reader(cells)
        if column.kind in _NUMBERS:
            return partial(self._number, column.kind)
        if column.kind in _DATES:
            return partial(self._date, column.kind)
        return _WORDS[column.kind]

    def _unknown_reader(self, cells: set[Cell]) -> Callable[[Cell], str]:
        """Text, unless the whole column is numbers or dates in the file's own local spelling."""
        written = [cell for cell in cells if isinstance(cell, str)]
        mark, order = self.numbers.way, self.dates.way
        # In a file that is written both ways, a column's own 0,5 settles that column.
        if self.numbers.mixed and any([*numbers.readings(c)] == [DecimalMark.COMMA] for c in cells):
            mark = DecimalMark.COMMA
        if (
            mark
            and any("," in cell for cell in written)
            and all(mark in numbers.readings(cell) for cell in cells)
        ):
            return lambda cell: numbers.readings(cell)[mark]
        if (
            order
            and written
            and all(_FULL_DATE.fullmatch(cell) for cell in written)
            and all(order in dates.readings(cell) for cell in cells)
        ):
            return lambda cell: words.as_written(dates.readings(cell)[order])
        return words.as_written

    def _number(self, kind: Kind, cell: Cell) -> str:
        if (number := self.numbers.value(cell)) is not None:
            return numbers.narrow(number, kind)
        if self.numbers.contradicts(cell):
            raise BadCell(f"is not a number when `decimalMark` is {self.numbers.stated}")
        limits = ", or a limit such as <5" if kind is Kind.MEASUREMENT else ""
        raise BadCell(f"is not a number. Write one without a unit{limits}, or leave the cell empty")

    def _date(self, kind: Kind, cell: Cell) -> str:
        if (moment := self.dates.value(cell)) is not None:
            return (moment.date() if kind is Kind.DATE else moment).isoformat()
        if self.dates.contradicts(cell):
            raise BadCell(f"is not a date when `dateOrder` is {self.dates.stated}")
        raise BadCell("is not a date. Write a day, month and year, as in 2026-03-14")
