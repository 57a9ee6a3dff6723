"""Knows a unit by its spellings, and converts between the units of one quantity."""

from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from typing import Any

from resolvers.intake.layout import NUMBERS, Column, Kind
from resolvers.intake.vocabulary import key, load, spelled_out

UTC = "UTC"
_DATA = load("resolvers.intake", "units.toml")
SPELLINGS: dict[str, str] = {
    key(spelling): unit
    for unit, others in _DATA["spellings"].items()
    for spelling in (unit, *spelled_out(others))
}
INITIALS = frozenset(_DATA["initials"]["units"])
_EXACT = Context(prec=300)


def _scale(entry: Any) -> tuple[Fraction, Fraction]:
    size, zero = (entry["size"], entry["zero"]) if isinstance(entry, dict) else (entry, 0)
    return Fraction(size), Fraction(zero)


_QUANTITIES: dict[str, dict[str, tuple[Fraction, Fraction]]] = {
    quantity: {unit: _scale(entry) for unit, entry in units.items()}
    for quantity, units in _DATA["quantities"].items()
}


@dataclass(frozen=True, slots=True)
class Conversion:
    factor: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def __call__(self, number: str) -> str:
        """Of a canonical number or limit. Exact, or else with one more decimal than it had."""
        digits = number.lstrip("<>")
        value = Fraction(digits) * self.factor + self.offset
        if not _terminates(value):
            value = round(value, len(digits.partition(".")[2]) + 1)
        return number.removesuffix(digits) + _shown(value)

    def __str__(self) -> str:
        shift = self.offset / self.factor
        steps = [f"{'-' if shift < 0 else '+'} {_shown(abs(shift))}"] if shift else []
        return ", then ".join(steps + [f"× {_shown(self.factor)}"] * (self.factor != 1))


UNCHANGED = Conversion()


def _terminates(value: Fraction) -> bool:
    return pow(10, value.denominator.bit_length(), value.denominator) == 0


def _shown(value: Fraction) -> str:
    if not _terminates(value):
        return str(value)
    return f"{_EXACT.divide(value.numerator, value.denominator):f}"


def named(text: object) -> str | None:
    return SPELLINGS.get(key(text))


def is_doubtful(unit: str) -> bool:
    """Whether it may as well be a letter, or someone's initials."""
    word = key(unit)
    return unit in INITIALS or (len(word) == 1 and word.isalpha())


def _quantity(column: Column) -> str | None:
    listing = (name for name, units in _QUANTITIES.items() if column.unit in units)
    return column.quantity or next(listing, None)


def is_trace(column: Column) -> bool:
    """Whether there can be too little of it to detect."""
    return column.kind is Kind.MEASUREMENT and _quantity(column) in _DATA["traces"]["quantities"]


def conversions(column: Column) -> dict[str, Conversion]:
    """From each unit in which a file may give this column."""
    if column.kind is Kind.DATETIME:
        return {UTC: UNCHANGED}
    scales = _QUANTITIES.get(_quantity(column) or "", {})
    if column.unit is None:
        return dict.fromkeys(scales, UNCHANGED)
    if column.unit not in scales or column.kind not in NUMBERS:
        return {column.unit: UNCHANGED}
    own_size, own_zero = scales[column.unit]
    return {
        unit: Conversion(size / own_size, own_zero - zero * size / own_size)
        for unit, (size, zero) in scales.items()
    }
