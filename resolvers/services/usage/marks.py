"""The points of a curve. Between two that are linked, use is spread evenly."""

from collections.abc import Sequence
from decimal import Context, Decimal
from typing import NamedTuple

PLACES = 9
"""Values are whole numbers of this many decimal places, so that sums are exact."""
EXACT = Context(prec=400)
QUARTER_HOUR = 900_000
"""Every zone's hours begin at a multiple of this."""


class Mark(NamedTuple):
    at: int
    """In milliseconds since the epoch."""
    value: int
    places: int
    """How many decimal places its reading showed."""
    linked: bool = True
    """Whether the use since the mark before it is known."""

    @property
    def exact(self) -> Decimal:
        return EXACT.scaleb(self.value // 10 ** (PLACES - self.places), -self.places)


def mark_of(at: int, exact: str) -> Mark:
    whole, _, fraction = exact.partition(".")
    if len(fraction) > PLACES or "E" in exact:
        number = Decimal(exact)
        places = min(max(-int(number.as_tuple().exponent), 0), PLACES)
        return Mark(at, round(EXACT.scaleb(number, PLACES)), places)
    return Mark(at, int(whole + fraction.ljust(PLACES, "0")), len(fraction))


def thinned(marks: Sequence[Mark]) -> list[Mark]:
    """Those that the ends of a run, or the start of some quarter hour, depend on."""
    if len(marks) < 3:
        return list(marks)
    inner = [
        mark
        for before, mark, after in zip(marks, marks[1:], marks[2:], strict=False)
        if mark.at - mark.at % QUARTER_HOUR > before.at
        or mark.at + -mark.at % QUARTER_HOUR < after.at
        or not (mark.linked and after.linked)
    ]
    return [marks[0], *inner, marks[-1]]
