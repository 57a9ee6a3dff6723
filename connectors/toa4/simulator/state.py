"""What a TOA4 database holds, and its rules for taking rows in."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import count

Cells = dict[str, str]

NUMBERS = ("equipnum", "serialnum")
IDENTITY = (*NUMBERS, "apprtype")

_keys = count(1001)


class RowRejected(Exception):
    pass


@dataclass(slots=True, eq=False)
class Tank:
    name: str = "MAIN"
    samples: list[Cells] = field(default_factory=list)
    changed_at: float = 0
    posted_at: float = 0

    def in_order(self) -> list[Cells]:
        return sorted(self.samples, key=lambda sample: sample["sampledate"])


@dataclass(slots=True, eq=False)
class Item:
    cells: Cells
    tanks: list[Tank] = field(default_factory=list)
    changed_at: float = 0
    posted_at: float = 0
    key: int = field(default_factory=_keys.__next__)

    @property
    def identity(self) -> Cells:
        return {name: self.cells.get(name, "") for name in IDENTITY}

    def tank(self, name: str) -> Tank | None:
        return next((tank for tank in self.tanks if tank.name.upper() == name.upper()), None)


class Database:
    def __init__(self, items: Iterable[Item]) -> None:
        self.items: list[Item] = []
        self.monitor_data: dict[str, dict[str, Cells]] = {}
        """By monitor, and then by time."""
        self.tanks_created = 0
        self.clock_offset = 0.0
        self._index: dict[tuple[str, str, str], Item] = {}
        for item in items:
            self.add(item)

    def now(self) -> float:
        return time.time() + self.clock_offset

    def add(self, item: Item) -> None:
        self.items.append(item)
        self._index |= dict.fromkeys(_names(item.cells), item)

    def remove(self, item: Item) -> None:
        self.items.remove(item)
        self._forget(item)

    def find(self, cells: Cells) -> Item | None:
        return next((self._index[name] for name in _names(cells) if name in self._index), None)

    def put_equipment(self, row: Cells, mode: str) -> bool:
        """Returns whether the item is new."""
        if not row.get("apprtype") or not _names(row):
            raise RowRejected("Equipment identification is missing")
        if row.get("group_name"):
            raise RowRejected("Equipment access denied")  # The login belongs to no group.
        if item := self.find(row):
            self._forget(item)
            _merge(item.cells, row, overwrite=mode != "append")
            self._index |= dict.fromkeys(_names(item.cells), item)
            item.changed_at = self.now()
            return False
        if mode == "update":
            raise RowRejected("Equipment not found")
        self.add(Item(_merge({}, row, overwrite=True), [], self.now(), self.now()))
        return True

    def put_sample(self, row: Cells, mode: str) -> bool:
        """Returns whether the sample is new."""
        item = self.find(row)
        if item is None:
            raise RowRejected("Equipment not found")
        try:
            date.fromisoformat(row.get("sampledate", ""))
        except ValueError:
            raise RowRejected("Invalid sampledate") from None
        tank = item.tank(name := row.get("tank") or "MAIN")
        if tank is None:
            if mode == "update":
                raise RowRejected("Tank not found")
            item.tanks.append(tank := Tank(name))
            self.tanks_created += 1
        key = (row["sampledate"], row.get("container_id", ""))
        sample = next(
            (s for s in tank.samples if (s["sampledate"], s.get("container_id", "")) == key), None
        )
        if sample is None:
            tank.samples.append(_merge({}, row, overwrite=True))
            tank.posted_at = self.now()
        elif sample.get("otstatus") == "REVIEWED":
            raise RowRejected("Sample is already REVIEWED")
        else:
            _merge(sample, row, overwrite=mode != "append")
        tank.changed_at = self.now()
        return sample is None

    def put_monitor_data(self, row: Cells) -> Cells:
        item = self.find(row)
        monitor = row.get("monitor_id", "")
        if item is None and monitor not in self.monitor_data:
            raise RowRejected("Monitor not found")
        points = self.monitor_data.setdefault(monitor or f"MON-{item and item.key}", {})
        known = item.identity if item else next(iter(points.values()))
        point = points.setdefault(row.get("sampledate", ""), {n: known[n] for n in IDENTITY})
        return _merge(point, row, overwrite=False)

    def _forget(self, item: Item) -> None:
        for name in _names(item.cells):
            self._index.pop(name, None)


def _names(cells: Cells) -> list[tuple[str, str, str]]:
    kind = cells.get("apprtype", "").upper()
    return [(kind, number, cells[number].upper()) for number in NUMBERS if cells.get(number)]


def _merge(stored: Cells, row: Cells, *, overwrite: bool) -> Cells:
    for name, value in row.items():
        if value == "$NULL$":
            if overwrite:
                stored.pop(name, None)
        elif value and (overwrite or name not in stored):
            stored[name] = value
    return stored
