"""Tells how much a row, or a column, looks like a file's header."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise, repeat

from connectors.pacing import politely
from resolvers.intake import dates, numbers, shorthand
from resolvers.intake.grid import Cell, Record
from resolvers.intake.layout import DATES, Column, Layout
from resolvers.intake.lexicon import Meaning, lexicon_of, own_name
from resolvers.intake.options import FileOptions
from resolvers.intake.vocabulary import key

SEARCHED_ROWS = 50
MAX_COLUMNS = 1000
_SEARCHED_COLUMNS = 3
_NOTHING_STATED = FileOptions()


def is_value(cell: Cell) -> bool:
    """Whether it is a number or a date, which a header does not hold."""
    if not isinstance(cell, str):
        return True
    return any(map(str.isdigit, cell)) and bool(
        numbers.readings(shorthand.figure(cell)[0]) or dates.readings(cell)
    )


class Names:
    """A layout's columns, under all that a header or the user's mapping may call them."""

    def __init__(self, layout: Layout, options: FileOptions = _NOTHING_STATED) -> None:
        self.layout, self.options = layout, options
        self.lexicon = lexicon_of(layout)
        self.has_secrets = any(column.secret for column in layout.columns)
        self.read = cache(self.lexicon.read)
        self._turns = politely(repeat(None))
        """One count for all rows, as each alone is too short to give other threads a turn."""
        self._mapped = {
            key(one.header): self._target(one.column)
            for one in options.columns
            if one.column and not one.is_positional
        }
        self._defaulted = {self._target(one.column) for one in options.defaults}
        self._required = {name for group in layout.required for name in group}

    def _target(self, name: str) -> str:
        column = self.lexicon.column(name)
        return column.name if column else own_name(name)

    def required_date(self, meaning: Meaning) -> Column | None:
        """The column for which a bare "Date" may stand."""
        if meaning.column or not meaning.is_understood:
            return None
        found = [c for c in meaning.mentioned if c.kind in DATES and c.name in self._required]
        return found[0] if found and len(found) == len(meaning.mentioned) else None

    def name_of(self, cell: Cell) -> str | None:
        if not isinstance(cell, str) or not cell:
            return None
        meaning = self.read(cell)
        column = meaning.column or self.required_date(meaning)
        mapped = self._mapped.get(key(cell)) if self._mapped else None
        return mapped or (column.name if column else None)

    def is_key(self, cell: Cell) -> bool:
        return self.name_of(cell) in self._required

    def named(self, cells: Sequence[Cell]) -> set[str]:
        paced = (cell for cell, _ in zip(cells[:MAX_COLUMNS], self._turns, strict=False))
        found = set(filter(None, map(self.name_of, paced)))
        # A header is quoted back, so a row that may be data, with a secret in it, is never one.
        return set() if found and self.has_secrets and any(map(is_value, cells)) else found

    def count(self, record: Record) -> int:
        """How many of the layout's columns this row names."""
        return len(self.named(record.cells))

    def missing(self, named: Iterable[str]) -> list[tuple[str, ...]]:
        given = self._defaulted.union(named)
        return [group for group in self.layout.required if given.isdisjoint(group)]

    def merit(self, cells: Sequence[Cell]) -> tuple[bool, bool, int]:
        """Greatest for the header. A title such as `Serial:,7` has values among its names."""
        named = self.named(cells)
        values = sum(map(is_value, cells[:MAX_COLUMNS])) if named else 0
        return bool(named), bool(named) and not self.missing(named), len(named) - values

    def down_the_side(self, records: Sequence[Record]) -> tuple[int, set[str]]:
        """Of the first few columns, the one that has most names, and those."""
        sides = (
            (index, self.named([row.cells[index] for row in records if index < len(row.cells)]))
            for index in range(_SEARCHED_COLUMNS)
        )
        return max(sides, key=lambda side: len(side[1]))

    def most(self, records: Sequence[Record]) -> int:
        """The most names that stand in one line, across or down."""
        return max([len(self.down_the_side(records)[1]), *map(self.count, records)])

    def fit(self, records: Sequence[Record]) -> bool:
        """Whether these first rows hold every required name, and something beyond them."""
        rows = [set[str](), *(self.named(record.cells) for record in records[:-1])]
        found = [upper | lower for upper, lower in pairwise(rows)]
        if len(side := self.down_the_side(records)[1]) > 1:
            found.append(side)
        return any(named and not self.missing(named) for named in found)

    def fit_exactly(self, records: Sequence[Record]) -> bool:
        """The same, in one row and with no help from the vocabulary."""
        for record in records[:-1]:
            meanings = (self.read(str(cell)) for cell in record.cells[:MAX_COLUMNS])
            named = {one.column.name for one in meanings if one.column and one.exact}
            if named and not any(map(named.isdisjoint, self.layout.required)):
                return True
        return False
