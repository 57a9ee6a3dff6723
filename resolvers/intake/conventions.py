"""Settles a file's decimal mark or date order from the cells that can be read only one way."""

from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Generic, TypeVar

from resolvers.intake.grid import Cell

Way = TypeVar("Way", bound=StrEnum)
Value = TypeVar("Value")


class Convention(Generic[Way, Value]):
    """The ways of reading that fit a file, and each of its cells read accordingly."""

    def __init__(
        self,
        ways: Iterable[Way],
        stated: Way | None,
        read: Callable[[Cell], Mapping[Way, Value]],
        cells: Iterable[Cell],
    ) -> None:
        self.stated = stated
        self._read = read
        self._all = frozenset(ways)
        self._fitting = set(self._all)
        self._values: dict[Cell, Value] = {}
        self._open: dict[Cell, Mapping[Way, Value]] = {}
        for cell in cells:
            readings = read(cell)
            if stated:
                if stated in readings:
                    self._values[cell] = readings[stated]
            elif readings:
                self._fitting.intersection_update(readings)
                values = set(readings.values())
                if len(values) == 1:
                    self._values[cell] = values.pop()
                else:
                    self._open[cell] = readings

    @property
    def way(self) -> Way | None:
        """The one way that the user or the file has settled on."""
        return self.stated or (next(iter(self._fitting)) if len(self._fitting) == 1 else None)

    @property
    def mixed(self) -> bool:
        """Whether some cells fit only one way, and some only another."""
        return not self._fitting

    @property
    def untold(self) -> bool:
        """Whether no cell speaks for or against any way."""
        return self._fitting == self._all and not self.stated

    def assume(self, way: Way) -> None:
        """Counts something other than a cell as evidence for this way."""
        self._fitting &= {way}

    def settle(self) -> dict[Cell, Mapping[Way, Value]]:
        """Reads the cells that depend on the way, and returns those that are still in doubt."""
        doubts = {}
        for cell, readings in self._open.items():
            left = {way: value for way, value in readings.items() if way in self._fitting}
            if len(values := set(left.values())) == 1:
                self._values[cell] = values.pop()
            else:
                doubts[cell] = left or readings
        return doubts

    def value(self, cell: Cell) -> Value | None:
        return self._values.get(cell)

    def contradicts(self, cell: Cell) -> bool:
        """Whether a cell that has no value would have one, but for what the user stated."""
        return bool(self._read(cell))
