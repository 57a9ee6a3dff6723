"""Finds the row of column names, and matches it to a layout."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from resolvers.base.errors import Refusal
from resolvers.intake.grid import Cell, Record
from resolvers.intake.layout import Column, Layout
from resolvers.intake.problems import invalid, problem, quoted

SEARCHED_ROWS = 50
_MAX_COLUMNS = 1000
_NEAR = 0.75
_IGNORED = re.compile(r"[\s_.#*:-]+")
_WITH_UNIT = re.compile(r"([^(\[]+)[(\[]([^)\]]*)[)\]]")


def _key(name: Cell) -> str:
    return _IGNORED.sub("", unicodedata.normalize("NFKC", str(name)).casefold())


@dataclass(frozen=True, slots=True)
class Header:
    record: Record
    columns: dict[int, Column]
    """By position. A column without a name is left out."""


class Names:
    """A layout's columns, under every spelling that a header may use."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._columns = {
            _key(name + unit): column
            for column in layout.columns
            for name in (*column.aliases, column.name)
            for unit in (column.unit or "", "")
        }

    def count(self, record: Record) -> int:
        """How many of the layout's columns this row names."""
        return len(self._named(record))

    def fit(self, records: Sequence[Record]) -> bool:
        """Whether these first rows hold a header with every required column."""
        return any(
            (named := self._named(record)) and not self._missing(named) for record in records
        )

    def find_header(self, records: Sequence[Record]) -> Header:
        """The first of the rows that name most columns. Those above it are titles."""
        if not records:
            raise invalid("The file is empty.")
        record = max(records, key=self.count)
        if not self.count(record):
            expected = [group[0] for group in self._layout.required]
            expected = expected or [column.name for column in self._layout.columns[:3]]
            raise invalid(
                f"No header was found: none of the first {SEARCHED_ROWS} rows has column names "
                f"such as {', '.join(expected)}."
            )
        written = {index: cell for index, cell in enumerate(record.cells) if cell != ""}
        if len(written) > _MAX_COLUMNS:
            raise invalid(f"The header has more than {_MAX_COLUMNS:,} columns.", record.line)

        # Without its required columns this may be a row of data, which must not be quoted back.
        faults = list(self._lacks(record)) or list(self._misnamed(written.values()))
        if faults:
            raise Refusal(problem(fault, record.line) for fault in faults)
        columns = {index: self._column(cell) for index, cell in written.items()}
        return Header(record, columns)

    def _known(self, cell: Cell) -> tuple[Column | None, str | None]:
        """The column that a cell names, and the unit that it gives in brackets."""
        key = _key(cell)
        if key not in self._columns and (parts := _WITH_UNIT.fullmatch(key)):
            return self._columns.get(parts[1]), parts[2]
        return self._columns.get(key), None

    def _column(self, cell: Cell) -> Column:
        return self._known(cell)[0] or Column("_".join(str(cell).lower().split()))

    def _named(self, record: Record) -> set[str]:
        columns = (self._known(cell)[0] for cell in record.cells[:_MAX_COLUMNS])
        return {column.name for column in columns if column}

    def _missing(self, named: set[str]) -> list[tuple[str, ...]]:
        return [group for group in self._layout.required if named.isdisjoint(group)]

    def _lacks(self, record: Record) -> Iterator[str]:
        cells = record.cells[:_MAX_COLUMNS]
        others = {_key(cell): cell for cell in cells if not self._known(cell)[0]}
        for group in self._missing(self._named(record)):
            near = [
                key for name in group for key in get_close_matches(_key(name), others, 1, _NEAR)
            ]
            advice = f" If that is {quoted(others[near[0]])}, rename it." if near else ""
            yield f"The header needs a column named {' or '.join(group)}.{advice}"

    def _misnamed(self, cells: Iterable[Cell]) -> Iterator[str]:
        seen: dict[str, Cell] = {}
        for cell in cells:
            known, unit = self._known(cell)
            name = self._column(cell).name
            if name in seen:
                yield f"{quoted(seen[name])} and {quoted(cell)} are the same column. Remove one."
            elif known and unit is not None and unit != _key(known.unit or ""):
                yield (
                    f"Column {quoted(cell)} has a unit or note that is not understood. If its "
                    f"values are {f'in {known.unit}' if known.unit else 'plain ' + name}, "
                    f"rename it {name}."
                )
            elif not known and not self._layout.keep_unknown:
                yield f"Column {quoted(cell)} is unknown. {self._suggestion(cell)}"
            seen[name] = cell

    def _suggestion(self, cell: Cell) -> str:
        if near := get_close_matches(_key(cell), self._columns, 1, _NEAR):
            return f"Did you mean {self._columns[near[0]].name}?"
        return f"Remove it, or use one of {', '.join(c.name for c in self._layout.columns)}."
