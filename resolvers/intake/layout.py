"""What a caller expects of a file."""

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    """How a column is read, and the one spelling in which its cells come back."""

    TEXT = auto()
    """As written, without outer space or the guards in `="0123"` and `'0123`."""
    IDENTIFIER = auto()
    """TEXT that must match a record elsewhere. Accents are composed and no-break spaces made
    plain, and one that a spreadsheet has formatted as a number or a date is a problem."""
    NUMBER = auto()
    """`-1234.50`: the digits as written, a decimal point, no grouping and no exponent."""
    MEASUREMENT = auto()
    """A NUMBER, or a limit such as `<5` or `>100`."""
    INTEGER = auto()
    """`-1234`."""
    DATE = auto()
    """`2026-03-14`: the day as written, without any time."""
    DATETIME = auto()
    """`2026-03-14T09:30:00`, with an offset only if the cell has one. A bare day is midnight."""
    FLAG = auto()
    """`1` or `0`."""
    UNTYPED = auto()
    """As written, unless the whole column is numbers or dates in the file's local spelling. Only
    its very name matches such a column. One that is not known is read in the same way."""


NUMBERS = (Kind.NUMBER, Kind.MEASUREMENT, Kind.INTEGER)
DATES = (Kind.DATE, Kind.DATETIME)


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    """The key in `Row.cells`. Headers match it whatever their case, spaces, `_` and `-`."""
    kind: Kind = Kind.TEXT
    aliases: tuple[str, ...] = ()
    unit: str | None = None
    """That of its cells as they come back. A file's other unit is converted, or refused."""
    secret: bool = False
    """Keeps this column's values out of every message."""
    title: str = ""
    """For a person who chooses among columns."""
    known_as: tuple[str, ...] = ()
    """What others call it. A header that has its name or an alias goes before one of these."""
    may_be: tuple[str, ...] = ()
    """Words that can mean something else too. They are suggested, and not matched."""
    quantity: str | None = None
    """In units.toml. With no `unit`, every unit of the quantity passes as it is."""
    rivals: tuple[str, ...] = ()
    """Columns that headers call by this one's names, and that only their unit tells apart."""
    unit_varies: bool = False
    """Those who use a name from `known_as` often mean another unit, so warn if none is stated."""
    incidental: bool = False
    """A number that a spreadsheet has spoiled costs only its cell, and not its row."""
    argument: str | None = None
    """The mutation's own argument that names this column's header, if it has one."""


@dataclass(frozen=True, slots=True)
class Layout:
    columns: tuple[Column, ...]
    required: tuple[tuple[str, ...], ...] = ()
    """Groups of alternatives. The header, and every row, needs one column of each group."""
    keep_unknown: bool = False
    """Pass other columns through, under their lower-cased names, instead of refusing the file."""
    markers: frozenset[str] = frozenset()
    """Words that stand unchanged in a column of any kind, such as one that clears a field."""
    by_content: bool = False
    """For dated rows under any headers. See `place_by_content`. They may have a footer, too."""
