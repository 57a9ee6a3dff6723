"""Gives each cell its canonical text, by its column's kind and the file's conventions."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import islice

from connectors.pacing import politely
from resolvers.base.errors import Refusal, UserError
from resolvers.intake import dates, numbers, shorthand, units, words
from resolvers.intake.body import Written
from resolvers.intake.conventions import Convention, Value, Way
from resolvers.intake.grid import Cell
from resolvers.intake.layout import DATES, NUMBERS, Column, Kind, Layout
from resolvers.intake.options import DateOrder, DecimalMark, FileOptions, NdMeaning
from resolvers.intake.problems import BadCell, Doubtful, Spoiled, ambiguous, quoted
from resolvers.intake.shorthand import Absence

_WORDS = {Kind.TEXT: words.text, Kind.IDENTIFIER: words.identifier, Kind.FLAG: words.flag}
_FULL_DATE = re.compile(r"\d{1,2}([-/.])\d{1,2}\1\d{4}(?: .*)?")
_UNIX_TIME = re.compile(r"(1[0-9]{9})([0-9]{3})?")
_RETYPE = "Format the column as text, and enter the value again"


@dataclass(slots=True)
class ReadColumn:
    texts: dict[Cell, str]
    """Canonical, of the good cells."""
    faults: dict[Cell, BadCell] = field(default_factory=dict)
    remarks: dict[Cell, str] = field(default_factory=dict)
    """What the user should know of a good cell. It continues a sentence, as a fault does."""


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
        self._nd = options.nd
        self._markers = layout.markers
        self._unread = {c: one.code_of.keys() - {"", *layout.markers} for c, one in columns.items()}
        self._plain: dict[Column, dict[Cell, str]] = {}
        self._absent: dict[Column, dict[Cell, Absence]] = {}
        for column in columns:
            if column.kind in (Kind.NUMBER, Kind.MEASUREMENT):
                self._set_plain_numbers_aside(column, options.decimal_mark)
            if column.kind in (*NUMBERS, *DATES, Kind.FLAG):
                self._set_words_aside(column)
        self.numbers = Convention(
            DecimalMark,
            options.decimal_mark,
            lambda cell: numbers.readings(_figure(cell)[0]),
            self._of_kind(NUMBERS),
        )
        self.dates = Convention(
            DateOrder,
            options.date_order,
            lambda cell: dates.readings(words.unguarded(cell), options.date_order),
            self._of_kind(DATES),
        )
        self._assume_decimal_mark(delimiter)
        errors = [
            *self._doubts(self.numbers, NUMBERS, "decimalMark", str),
            *self._doubts(self.dates, DATES, "dateOrder", lambda moment: str(moment.date())),
        ]
        if errors:
            raise Refusal(errors)

    def read(self, column: Column, unit: str | None = None) -> ReadColumn:
        """`unit` is that in which the file gives the column."""
        cells = self._unread[column]
        read = self._reader(column, cells, unit)
        found = ReadColumn(self._plain.get(column, {}))
        if unit and (convert := units.conversions(column)[unit]) != units.UNCHANGED:
            found.texts = {cell: convert(text) for cell, text in politely(found.texts.items())}
        found.texts.update((word, word) for word in ("", *self._markers))
        for cell in cells:
            try:
                found.texts[cell] = "" if cell == '=""' else read(cell)
            except Spoiled as fault:
                if column.incidental:
                    found.texts[cell] = ""
                    found.remarks[cell] = f"{fault}, so the cell is left out. {_RETYPE}"
                else:
                    found.faults[cell] = BadCell(f"{fault}. {_RETYPE}")
            except BadCell as fault:
                found.faults[cell] = fault.with_traceback(None)
        for cell, absence in self._absent.get(column, {}).items():
            self._read_absent(cell, absence, units.is_trace(column), found)
        return found

    def _read_absent(self, cell: Cell, absence: Absence, is_trace: bool, into: ReadColumn) -> None:
        if absence is Absence.NOT_DETECTED and is_trace:
            into.texts[cell] = "0"
            into.remarks[cell] = "is below a limit that the file does not give, and is read as 0"
        elif absence is Absence.NOT_DETECTED:
            into.faults[cell] = BadCell('means "not detected", which this column cannot be')
        elif absence is Absence.NOT_DONE or not is_trace:
            into.texts[cell] = ""
        elif self._nd:
            into.texts[cell] = "0" if self._nd is NdMeaning.NOT_DETECTED else ""
        else:
            into.faults[cell] = Doubtful(
                "could be NOT_DETECTED, which is 0, or NOT_DONE, which is blank. Say which in `nd`"
            )

    def _set_words_aside(self, column: Column) -> None:
        unread = self._unread[column]
        self._absent[column] = {cell: why for cell in unread if (why := shorthand.absence(cell))}
        unread.difference_update(self._absent[column])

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
        figures = (_figure(cell)[0] for cell in self._of_kind(NUMBERS))
        written = "".join(cell for cell in figures if isinstance(cell, str))
        if delimiter == ",":
            # Between commas 1.234 is a fraction. A quoted 12,5 or 1,234 beside it leaves a doubt.
            if "." in written and ("," not in written or not self.numbers.untold):
                self.numbers.assume(DecimalMark.POINT)
            return
        if "." in written or not self.numbers.untold:
            return
        for column in (one for one in self._columns if one.kind is Kind.UNTYPED):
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

    def _reader(self, column: Column, cells: set[Cell], unit: str | None) -> Callable[[Cell], str]:
        if column.kind is Kind.UNTYPED:
            return self._unknown_reader(cells)
        if column.kind in NUMBERS:
            return partial(self._number, column, units.conversions(column), unit)
        if column.kind in DATES:
            return partial(self._date, column.kind, unit == units.UTC)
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

    def _number(
        self,
        column: Column,
        conversions: Mapping[str, units.Conversion],
        unit: str | None,
        cell: Cell,
    ) -> str:
        if (number := self.numbers.value(cell)) is None:
            if self.numbers.contradicts(cell):
                raise BadCell(f"is not a number when `decimalMark` is {self.numbers.stated}")
            limits = ", or a limit such as <5" if column.kind is Kind.MEASUREMENT else ""
            raise BadCell(f"is not a number. Write one{limits}, or leave the cell empty")
        if (own := _figure(cell)[1]) and own != unit:
            # Where another column goes by this one's names, 35% may be a value of that one.
            if not column.unit or own not in conversions or (column.rivals and own == "%"):
                wanted = f"in {unit or column.unit}" if unit or column.unit else "without a unit"
                raise BadCell(f"is not a number {wanted}")
            unit = own
        if unit and conversions[unit] != units.UNCHANGED:
            number = conversions[unit](number)
        return numbers.narrow(number, column.kind)

    def _date(self, kind: Kind, in_utc: bool, cell: Cell) -> str:
        if (moment := self.dates.value(cell)) is not None:
            if in_utc and moment.tzinfo is None:
                moment = moment.replace(tzinfo=UTC)
            return (moment.date() if kind is Kind.DATE else moment).isoformat()
        if kind is Kind.DATETIME and (unix := _UNIX_TIME.fullmatch(str(cell))):
            fraction = timedelta(milliseconds=int(unix[2] or 0))
            return (datetime.fromtimestamp(int(unix[1]), UTC) + fraction).isoformat()
        if self.dates.contradicts(cell):
            raise BadCell(f"is not a date when `dateOrder` is {self.dates.stated}")
        raise BadCell("is not a date. Write a day, month and year, as in 2026-03-14")


def _figure(cell: Cell) -> tuple[Cell, str | None]:
    return shorthand.figure(words.unguarded(cell))
