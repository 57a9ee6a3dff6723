"""Units as vendors and users spell them, and exact conversion between them."""

from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

ROUNDED_PLACES = 6
SAME = (Fraction(1), Fraction(0))
"""The conversion between two spellings of one unit."""


class Unit(NamedTuple):
    base: str
    """The unit in which values of its dimension are compared and totalled."""
    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)


def _prefixed(base: str, stem: str, shift: int, *others: str) -> dict[str, Unit]:
    powers = {"m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
    return {
        prefix + spelling: Unit(base, Fraction(10) ** (power + shift))
        for prefix, power in powers.items()
        for spelling in (stem, *others)
    }


def _spelled(unit: Unit, spellings: str) -> dict[str, Unit]:
    return dict.fromkeys(spellings.split(), unit)


_UNITS = {
    **_prefixed("kWh", "Wh", -3, "WH", "wh"),
    **_prefixed("kvarh", "varh", -3, "VArh", "VARh", "Varh", "VARH"),
    **_prefixed("kVAh", "VAh", -3, "VAH", "vah"),
    **_prefixed("kW", "W", -3, "w"),
    **_prefixed("kvar", "var", -3, "VAr", "VAR", "Var"),
    **_prefixed("kVA", "VA", -3, "va"),
    **_prefixed("V", "V", 0, "v"),
    **_prefixed("A", "A", 0),
    **_prefixed("Hz", "Hz", 0, "hz"),
    "MJ": Unit("kWh", Fraction(5, 18)),
    "GJ": Unit("kWh", Fraction(2500, 9)),
    **_spelled(Unit("m³"), "m³ m3 M3 m^3 cbm"),
    **_spelled(Unit("m³", Fraction(1, 1000)), "L l dm³ dm3 litre litres liter liters"),
    **_spelled(Unit("m³", Fraction(1, 10_000)), "dl dL"),
    **_spelled(Unit("m³", Fraction(1, 10)), "hl hL"),
    **_spelled(Unit("m³", Fraction("0.028316846592")), "ft³ ft3"),
    **_spelled(Unit("°C"), "°C C ℃ ºC degC Celsius celsius"),
    **_spelled(
        Unit("°C", Fraction(5, 9), Fraction(-160, 9)), "°F F ℉ ºF degF Fahrenheit fahrenheit"
    ),
    "K": Unit("°C", offset=Fraction("-273.15")),
    **_spelled(Unit("ppm"), "ppm PPM µL/L uL/L"),
    **_spelled(Unit("%"), "% %RH"),
}


def unit_of(spelling: str) -> Unit:
    """One that is not known is its own base, and converts to nothing else."""
    tidy = spelling.replace(" ", "")
    return _UNITS.get(tidy) or Unit(tidy)


def is_known(spelling: str) -> bool:
    return spelling.replace(" ", "") in _UNITS


@lru_cache(maxsize=256)
def conversion(source: str, target: str) -> tuple[Fraction, Fraction] | None:
    """The factor, and what to add after it. None if they measure different things."""
    old, new = unit_of(source), unit_of(target)
    if old.base != new.base:
        return None
    return old.scale / new.scale, (old.offset - new.offset) / new.scale


def convert(value: Decimal, source: str, target: str) -> Decimal | None:
    """Exact where decimal digits can be, and else rounded to six places."""
    if (found := conversion(source, target)) is None:
        return None
    if found == SAME:
        return value
    factor, offset = found
    exact = Fraction(value) * factor + offset
    result = Decimal(exact.numerator) / exact.denominator
    if Fraction(result) != exact:
        return round(result, ROUNDED_PLACES)
    if offset and value.as_tuple().exponent == -ROUNDED_PLACES:
        # It was probably rounded on its way here, and this takes it back: 70 °F, not 69.9999998.
        return Decimal(f"{round(result, ROUNDED_PLACES - 1).normalize():f}")
    return result


@lru_cache(maxsize=256)
def scale_between(source: str | None, target: str | None) -> Decimal:
    """For amounts. It is 1 if they cannot be converted, and has at most 12 digits."""
    factor, _ = conversion(source or "", target or "") or SAME
    return Context(prec=12).divide(factor.numerator, factor.denominator)
