"""What a user can say about a file that the file cannot say for itself."""

from dataclasses import dataclass
from enum import StrEnum


class DateOrder(StrEnum):
    DAY_FIRST = "DAY_FIRST"
    MONTH_FIRST = "MONTH_FIRST"
    YEAR_FIRST = "YEAR_FIRST"


class DecimalMark(StrEnum):
    POINT = "POINT"
    COMMA = "COMMA"


@dataclass(frozen=True, slots=True)
class FileOptions:
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    """Any name that Python knows, such as `cp1252`. A byte-order mark overrules it."""
    sheet: str | None = None
