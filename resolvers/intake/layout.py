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


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    """The key in `Row.cells`. Headers match it whatever their case, spaces, `_` and `-`."""
    kind: Kind = Kind.TEXT
    aliases: tuple[str, ...] = ()
    unit: str | None = None
    """Lets a header carry this unit in brackets, as in `H2 (ppm)`. Any other is refused."""
    secret: bool = False
    """Keeps this column's values out of every message."""


@dataclass(frozen=True, slots=True)
class Layout:
    columns: tuple[Column, ...]
    required: tuple[tuple[str, ...], ...] = ()
    """Groups of alternatives. The header, and every row, needs one column of each group."""
    keep_unknown: bool = False
    """Pass other columns through, under their lower-cased names, instead of refusing the file."""
    markers: frozenset[str] = frozenset()
    """Words that stand unchanged in a column of any kind, such as one that clears a field."""
