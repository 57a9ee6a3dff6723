"""Gives each of a file's headers the column and the unit that it claims."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from connectors.pacing import politely
from resolvers.base.errors import Refusal
from resolvers.intake import shorthand, units
from resolvers.intake.heading import Heading, as_one, cell_at, read_stack
from resolvers.intake.layout import NUMBERS, Column, Kind
from resolvers.intake.lexicon import Meaning, own_name
from resolvers.intake.names import MAX_COLUMNS, Names
from resolvers.intake.options import ColumnMap
from resolvers.intake.problems import invalid_option, quoted
from resolvers.intake.vocabulary import key

_OWN_NAME = re.compile(r"\w[\w/.%()-]{0,63}")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d[\d:.,]* ?(?:[ap]\.?m\.?)?", re.IGNORECASE)
_HAS_TIME = re.compile(r"\d:\d\d(?<! 00:00)(?<!00:00:00)")
"""Other than the midnight that a workbook gives a bare day."""


class HeaderMatch(StrEnum):
    NAME = "NAME"
    VOCABULARY = "VOCABULARY"
    MAPPED = "MAPPED"
    CONTENT = "CONTENT"
    UNKNOWN = "UNKNOWN"
    LEFT_OUT = "LEFT_OUT"


@dataclass(eq=False)
class Place:
    """One column of the file."""

    index: int
    stack: list[str]
    values: list[str]
    """The different ones in its first rows."""
    meaning: Meaning = field(default_factory=Meaning)
    column: Column | None = None
    match: HeaderMatch = HeaderMatch.UNKNOWN
    units: list[str] = field(default_factory=list)
    has_note: bool = False
    """It says something that is not understood, and that may be a unit."""
    unit_is_stated: bool = False
    """By the user."""
    group: str | None = None
    """The cell above its name from which it has its unit."""

    @cached_property
    def keys(self) -> set[str]:
        return {key(self.label), *map(key, self.stack)}

    @cached_property
    def label(self) -> str:
        return " ".join(self.stack) or f"#{self.index + 1}"

    @property
    def name(self) -> str:
        """The lowest of its cells that is more than a unit."""
        words = [text for text in self.stack if key(text) and not units.named(text)]
        return (words or self.stack[:1] or [self.label])[-1]

    @property
    def has_clock(self) -> bool:
        return any(map(_HAS_TIME.search, self.values))

    @property
    def holds_times(self) -> bool:
        return sum(bool(_TIME_OF_DAY.fullmatch(text)) for text in self.values) * 2 > len(
            self.values
        )


def places_in(heading: Heading, names: Names) -> tuple[list[Place], list[str]]:
    """Also what there is to say of the mapping."""
    places = []
    named = (at for row in heading.rows for at, cell in enumerate(row.cells) if cell != "")
    for index in politely(sorted({*range(min(heading.width, MAX_COLUMNS)), *named})):
        cells = (cell_at(row, index) for row in heading.body)
        values = dict.fromkeys(str(cell) for cell in cells if cell != "")
        places.append(Place(index, heading.stack(index), list(values)))
    starts = {place.index: _claim(place, heading, names) for place in places if place.stack}
    unused = [
        f"`columns` names {quoted(one.header)}, which is no header in this file."
        for at, one in enumerate(names.options.columns)
        if not _follow(one, at, places, names)
    ]
    _share_units(places, starts, heading, names)
    return [one for one in places if one.stack or one.values or one.column], unused


def _claim(place: Place, heading: Heading, names: Names) -> int:
    """Returns where in its stack the name begins."""
    start, meaning = read_stack(place.stack, names)
    top = heading.rows[0]
    if not meaning.column and len(heading.rows) > 1 and cell_at(top, place.index) == "":
        # As for the second of "ppm" and "% saturation", both under one "Water".
        group = next((str(cell) for cell in reversed(top.cells[: place.index]) if cell != ""), "")
        if (joined := names.read(as_one([group, *place.stack]))).is_understood:
            meaning = joined
    place.meaning, place.units, place.has_note = meaning, [*meaning.units], meaning.strange_note
    if not meaning.column:
        return place.stack.index(place.name)
    exact = names.read(place.stack[start])
    if exact.exact and exact.column is meaning.column:
        place.column, place.match = meaning.column, HeaderMatch.NAME
    elif units_meant(meaning.units, meaning.column) != meaning.units and "(" not in as_one(
        place.stack
    ):
        place.units = []
    elif meaning.column.kind not in NUMBERS or _may_be_numbers(place.values):
        place.column, place.match = meaning.column, HeaderMatch.VOCABULARY
    return start


def _may_be_numbers(values: Sequence[str]) -> bool:
    """A "Colour" that is "amber" throughout is not the color number."""
    return not values or any(re.search(r"\d", one) or shorthand.absence(one) for one in values)


def _follow(wanted: ColumnMap, at: int, places: Sequence[Place], names: Names) -> bool:
    path = ("columns", str(at))
    column = column_named(wanted.column, names, *path) if wanted.column is not None else None
    unit = None
    if column and wanted.unit is not None:
        unit = units.named(wanted.unit) or wanted.unit
        if unit not in (possible := units.conversions(column)):
            takes = f"takes {', '.join(possible)}" if possible else "has no unit"
            message = f"{quoted(wanted.unit)} cannot be converted: column {column.name} {takes}."
            raise invalid_option(message, *path, "unit")
    found = next(filter(None, _addressed(wanted, places)), [])
    for place in found:
        if place.match in (HeaderMatch.MAPPED, HeaderMatch.LEFT_OUT):
            raise invalid_option(f"`columns` names {quoted(place.label)} twice.", *path, "header")
        place.column = column
        place.match = HeaderMatch.MAPPED if column else HeaderMatch.LEFT_OUT
        if unit:
            place.units, place.has_note, place.unit_is_stated = [unit], False, True
        elif column:
            place.units = units_meant(place.units, column)
            if not column.unit:
                place.units = [one for one in place.units if one in units.conversions(column)]
            place.has_note &= bool(column.unit) and not place.units
    return bool(found)


def units_meant(found: Sequence[str], column: Column) -> list[str]:
    """Among strange words a doubtful one, as in "Lab A", is a unit only where it could be one."""
    possible = units.conversions(column)
    return [one for one in found if one in possible or not units.is_doubtful(one)]


def _addressed(wanted: ColumnMap, places: Sequence[Place]) -> Iterator[list[Place]]:
    """The places that a mapping may mean, from the most exact reading of it to the loosest."""
    header = wanted.header.strip()
    yield [place for place in places if header == place.label]
    yield [place for place in places if header == f"#{place.index + 1}"]
    yield [place for place in places if header in place.stack]
    if (word := key(header)) and not wanted.is_positional:
        yield [place for place in places if place.stack and word in place.keys]


def column_named(name: str, names: Names, *path: str) -> Column:
    """The one that an option names, or raises `Refusal`."""
    if column := names.lexicon.column(name):
        return column
    if names.layout.keep_unknown and _OWN_NAME.fullmatch(own_name(name)):
        return Column(own_name(name), Kind.UNTYPED)
    raise _no_such_column(name, names, path)


def _no_such_column(name: str, names: Names, path: Sequence[str]) -> Refusal:
    if names.layout.keep_unknown:
        advice = "A column's name has 1 to 64 letters, digits and _/.%()-."
    elif near := names.lexicon.suggestions(name):
        advice = f"Did you mean {near[0].name}?"
    else:
        advice = f"Use one of {', '.join(column.name for column in names.layout.columns)}."
    return invalid_option(f"{quoted(name)} is not a column. {advice}", *path, "column")


def _share_units(
    places: Sequence[Place], starts: dict[int, int], heading: Heading, names: Names
) -> None:
    """A unit above a name, as in "Furans (ppm)", also holds for the like columns to its right."""
    group: tuple[str, list[str], Column] | None = None
    for place in places:
        above = place.stack[: starts.get(place.index, 0)]
        if heading.title and (cell := cell_at(heading.title, place.index)) != "":
            above.insert(0, str(cell))
        if not (column := place.column) or not column.unit or column.kind not in NUMBERS:
            group = None if above else group
            continue
        if above:
            said = [(text, found) for text in above if (found := _group_units(text, names))]
            group = (*said[-1], column) if said else None
        elif group and (group[2].unit, group[2].quantity) != (column.unit, column.quantity):
            group = None
        if group and not place.units:
            place.group, place.units = group[0], units_meant(group[1], column)


def _group_units(text: str, names: Names) -> list[str]:
    if (meaning := names.read(text)).is_understood:
        return meaning.units
    ending = re.search(r"(?:[(\[,]| in | en )([^(\[,]*)$", text)
    return [unit] if ending and (unit := units.named(ending[1])) else []
