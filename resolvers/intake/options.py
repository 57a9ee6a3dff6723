"""What a user can say about a file that the file cannot say for itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum


class DateOrder(StrEnum):
    DAY_FIRST = "DAY_FIRST"
    MONTH_FIRST = "MONTH_FIRST"
    YEAR_FIRST = "YEAR_FIRST"


class DecimalMark(StrEnum):
    POINT = "POINT"
    COMMA = "COMMA"


class NdMeaning(StrEnum):
    NOT_DETECTED = "NOT_DETECTED"
    NOT_DONE = "NOT_DONE"


@dataclass(frozen=True, slots=True)
class ColumnMap:
    header: str
    """As in the file, or a position such as `#3`."""
    column: str | None
    """None leaves it out."""
    unit: str | None = None
    """That of the file's values, whatever the file says."""

    @property
    def is_positional(self) -> bool:
        return self.header.startswith("#") and self.header[1:].isdecimal()


@dataclass(frozen=True, slots=True)
class ColumnDefault:
    column: str
    value: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class FileOptions:
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    """Any name that Python knows, such as `cp1252`. A byte-order mark overrules it."""
    sheet: str | None = None
    nd: NdMeaning | None = None
    columns: Sequence[ColumnMap] = ()
    defaults: Sequence[ColumnDefault] = ()
