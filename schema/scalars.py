"""Scalars, which accept only what they can represent exactly."""

import base64
import re
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import cast

import strawberry
from strawberry.scalars import JSON
from strawberry.types.scalar import ScalarDefinition

from resolvers.base.hints import KeepsType

_DECIMAL = re.compile(r"[+-]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TIME = re.compile(
    rf"(?P<day>{_DATE.pattern})([T ](?P<time>\d\d:\d\d(:\d\d)?)(\.\d+)?)?"
    r"(Z|(?P<offset>[+-]\d\d:\d\d))?",
    re.ASCII,
)


def _write_time(moment: datetime | str) -> datetime | str:
    """The encoder writes the text, far faster than `isoformat` does, unless a model has."""
    if isinstance(moment, str) or moment.tzinfo is UTC:
        return moment
    if moment.tzinfo is None:
        raise ValueError("a time with no zone reached the schema")
    return moment.astimezone(UTC)


cast(KeepsType, _write_time).keeps = str


def _read_time(value: object) -> datetime:
    text = str(value).upper()
    try:
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is not None:
            return moment.astimezone(UTC)
    except OverflowError:
        raise ValueError("In UTC, that time is outside the years 1 to 9999.") from None
    except ValueError:
        _name_what_does_not_exist(text)
    raise ValueError("Write a time with its offset, like 2026-03-01T12:00:00Z.")


def _name_what_does_not_exist(text: str) -> None:
    """For a time that is written in the right form."""
    if not (parts := _TIME.fullmatch(text)):
        return
    _read_date(parts["day"])
    for what, written in (("time of day", parts["time"]), ("offset", parts["offset"])):
        try:
            time.fromisoformat((written or "00:00").lstrip("+-"))
        except ValueError:
            raise ValueError(f"The {what} {written} does not exist.") from None


def _read_date(value: object) -> date:
    if not (isinstance(value, str) and _DATE.fullmatch(value)):
        raise ValueError("Write a date like 2026-03-01.")
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise ValueError(f"The day {value} does not exist.") from None


def _read_decimal(value: object) -> Decimal:
    if type(value) in (str, int) and _DECIMAL.fullmatch(str(value)):
        return Decimal(str(value))
    raise ValueError('Write a decimal as a string of digits, like "10.50".')


def _read_base64(value: object) -> bytes:
    try:
        if isinstance(value, str):
            return base64.b64decode("".join(value.split()), validate=True)
    except ValueError:
        pass
    raise ValueError("Write the bytes in base64, with no data: prefix.")


SCALARS: dict[object, ScalarDefinition] = {
    datetime: strawberry.scalar(
        name="DateTime",
        description="An RFC 3339 time. Input needs an offset; output is UTC.",
        serialize=_write_time,
        parse_value=_read_time,
    ),
    date: strawberry.scalar(
        name="Date",
        description="A calendar day, as YYYY-MM-DD.",
        serialize=date.isoformat,
        parse_value=_read_date,
    ),
    Decimal: strawberry.scalar(
        name="Decimal",
        description="An exact number, written as a string. Money is never a Float.",
        serialize=lambda number: format(number, "f"),
        parse_value=_read_decimal,
    ),
    bytes: strawberry.scalar(
        name="Base64",
        description="Bytes, in base64.",
        serialize=lambda content: base64.b64encode(content).decode(),
        parse_value=_read_base64,
    ),
    JSON: strawberry.scalar(
        name="JSON",
        description="Any JSON value.",
        serialize=lambda value: value,
        parse_value=lambda value: value,
    ),
}
