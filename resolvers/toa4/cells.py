"""Cells are typed when they are read. One that is blank or not of its kind is None, never 0."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, date
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

from resolvers.intake import Kind
from resolvers.toa4.columns import Field

T = TypeVar("T", bound=type)

_MEASUREMENT = re.compile(
    r"(?:([<>])=?)?\s*([+-]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,2})?)", re.ASCII
)
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


@dataclass(frozen=True, slots=True)
class Measurement:
    value: float
    exact: Decimal
    below_limit: bool
    above_limit: bool
    text: str
    unit: str | None


@dataclass(frozen=True, slots=True)
class Cell:
    name: str
    value: str


@lru_cache(maxsize=20_000)
def measurement(text: str, unit: str | None = None) -> Measurement | None:
    if not (found := _MEASUREMENT.fullmatch(text)):
        return None
    sign, digits = found.groups()
    return Measurement(float(digits), Decimal(digits), sign == "<", sign == ">", text, unit)


def is_same(one: str, other: str) -> bool:
    """`5` is `5.0`."""
    a, b = measurement(one), measurement(other)
    if a and b:
        return (a.exact, a.below_limit, a.above_limit) == (b.exact, b.below_limit, b.above_limit)
    return one == other


def number(text: str) -> float | None:
    found = measurement(text)
    return found.value if found and not found.below_limit and not found.above_limit else None


def whole(text: str) -> int | None:
    found = number(text)
    return int(found) if found is not None and found.is_integer() and abs(found) < 2**31 else None


@lru_cache(maxsize=20_000)
def day(text: str) -> date | None:
    """The calendar's first and last years are placeholders, and not every zone can hold them."""
    try:
        found = date.fromisoformat(re.split("[T ]", text)[0].replace("/", "-"))
    except ValueError:
        return None
    return found if MINYEAR < found.year < MAXYEAR else None


def flag(text: str) -> bool | None:
    return _FLAGS.get(text.lower())


_READERS: dict[Kind, Callable[[str], object]] = {
    Kind.NUMBER: number,
    Kind.INTEGER: whole,
    Kind.DATE: day,
    Kind.FLAG: flag,
}


def with_fields(fields: Iterable[Field]) -> Callable[[T], T]:
    """Gives a class that has `text(column)` one typed property for each field."""

    def add(cls: T) -> T:
        for field in fields:
            setattr(cls, field.name, property(_getter(field)))
        return cls

    return add


def _getter(field: Field) -> Callable[[Any], object]:
    column, unit = field.column, field.unit
    if shortened := field.shortened:
        return lambda row: measurement(row.text(column) or row.text(shortened), unit)
    if field.kind is Kind.MEASUREMENT:
        return lambda row: measurement(row.text(column), unit)
    if read := _READERS.get(field.kind):
        return lambda row: read(row.text(column))
    return lambda row: row.text(column) or None
