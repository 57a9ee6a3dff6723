"""Reads numbers under either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from resolvers.intake.grid import Cell
from resolvers.intake.layout import Kind
from resolvers.intake.options import DecimalMark
from resolvers.intake.problems import BadCell


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '’])(?:\d{{3}}(?P=group))*\d{{3}}"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}" if thousands == "," else "(?!)"
    return re.compile(
        rf"(?P<limit>[<>])? *(?P<sign>[-+])?(?=[{point}]?\d)(?P<whole>\d*|{grouped}|{indian})"
        rf"(?:[{point}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d{{1,2}})?",
        re.ASCII,
    )


_PATTERNS = {DecimalMark.POINT: _pattern(".", ","), DecimalMark.COMMA: _pattern(",", ".")}
_NOT_DIGIT = re.compile(r"\D")
# NFKC would also turn 10² into 102, so only full-width forms and spaces are folded.
_FOLDED = {
    code: unicodedata.normalize("NFKC", chr(code))
    for code in (*range(0xFF01, 0xFF5F), 0xA0, 0x2009, 0x202F)
} | {0x2212: "-", 0x2013: "-"}
_LONGEST = 100
_PLAIN = {
    stated: re.compile(
        rf"-?(?![1-9]\d?\d?[.,]\d{{3}}$)\d{{1,30}}(?:[{marks}]\d{{1,30}})?", re.ASCII
    )
    for stated, marks in ((None, ".,"), (DecimalMark.POINT, "."), (DecimalMark.COMMA, ","))
}


def plain(cells: Iterable[Cell], stated: DecimalMark | None) -> dict[Cell, str]:
    """A fast path for nearly all of a big file: the cells like 12 and 0,5 that need no context."""
    matches = _PLAIN[stated].fullmatch
    return {c: c.replace(",", ".") for c in cells if isinstance(c, str) and matches(c)}


def readings(cell: Cell) -> dict[DecimalMark, str]:
    """What the cell says under each decimal mark that makes a number of it."""
    if isinstance(cell, Decimal):
        return dict.fromkeys(_PATTERNS, f"{cell:f}")
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return {}
    text = cell if cell.isascii() else cell.translate(_FOLDED)
    return {
        mark: _canonical(match)
        for mark, pattern in _PATTERNS.items()
        if (match := pattern.fullmatch(text))
    }


def _canonical(match: re.Match[str]) -> str:
    limit, sign, whole, _, fraction, exponent = match.groups("")
    number = whole if whole.isdigit() else _NOT_DIGIT.sub("", whole) or "0"
    if fraction:
        number += "." + fraction
    if exponent:
        number = f"{Decimal(number + exponent):f}"
    return limit + sign.strip("+") + number


def narrow(number: str, kind: Kind) -> str:
    """Holds a reading to what its column allows."""
    if kind is not Kind.MEASUREMENT and number[0] in "<>":
        raise BadCell("is a limit, and this column takes only exact numbers")
    if kind is Kind.INTEGER:
        number, _, fraction = number.partition(".")
        if fraction.strip("0"):
            raise BadCell("is not a whole number")
    return number
