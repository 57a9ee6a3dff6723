"""Duval Triangle 1: the kind of fault, from the shares of methane, ethylene and acetylene."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum


class Zone(StrEnum):
    PD = "PD"
    T1 = "T1"
    T2 = "T2"
    T3 = "T3"
    D1 = "D1"
    D2 = "D2"
    DT = "DT"


@dataclass(frozen=True, slots=True)
class Point:
    """Percentages. In the plane, C2H2 is at (0, 0), C2H4 at (1, 0) and CH4 at the top."""

    c2h4_percent: float
    c2h2_percent: float
    ch4_percent: float

    @property
    def x(self) -> float:
        return (self.c2h4_percent + self.ch4_percent / 2) / 100

    @property
    def y(self) -> float:
        return self.ch4_percent / 100 * 3**0.5 / 2


@dataclass(frozen=True, slots=True)
class Finding:
    zone: Zone
    point: Point


@dataclass(frozen=True, slots=True)
class Outline:
    zone: Zone
    corners: list[Point]


_CORNERS = {
    Zone.PD: ((0, 0), (2, 0), (0, 2)),
    Zone.T1: ((2, 0), (20, 0), (20, 4), (0, 4), (0, 2)),
    Zone.T2: ((20, 0), (50, 0), (50, 4), (20, 4)),
    Zone.T3: ((50, 0), (100, 0), (85, 15), (50, 15)),
    Zone.D1: ((0, 13), (23, 13), (23, 77), (0, 100)),
    Zone.D2: ((23, 13), (40, 13), (40, 29), (71, 29), (23, 77)),
    Zone.DT: ((0, 4), (50, 4), (50, 15), (85, 15), (71, 29), (40, 29), (40, 13), (0, 13)),
}
OUTLINES = [
    Outline(zone, [Point(c2h4, c2h2, 100 - c2h4 - c2h2) for c2h4, c2h2 in corners])
    for zone, corners in _CORNERS.items()
]


def locate(ch4: Decimal, c2h4: Decimal, c2h2: Decimal) -> Finding | None:
    """From ppm, in Decimal: whole numbers often lie exactly on a boundary."""
    total = ch4 + c2h4 + c2h2
    if not total or min(ch4, c2h4, c2h2) < 0:
        return None
    ch4, c2h4, c2h2 = (100 * gas / total for gas in (ch4, c2h4, c2h2))
    return Finding(_zone(ch4, c2h4, c2h2), Point(float(c2h4), float(c2h2), float(ch4)))


def _zone(ch4: Decimal, c2h4: Decimal, c2h2: Decimal) -> Zone:
    """A boundary belongs to the zone that has more of its gas."""
    if ch4 >= 98:
        return Zone.PD
    if c2h4 >= 50 and c2h2 < 15:
        return Zone.T3
    if c2h2 < 4:
        return Zone.T1 if c2h4 < 20 else Zone.T2
    if c2h2 >= 13 and c2h4 < 23:
        return Zone.D1
    if c2h2 >= 29 or (c2h2 >= 13 and c2h4 < 40):
        return Zone.D2
    return Zone.DT
