"""Samples in the orders in which they are read. All of this is built in a thread."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from connectors.toa4.rows import Export, politely
from resolvers.devices import by_sort_key
from resolvers.toa4.cells import day
from resolvers.toa4.columns import CHARTED_GASES
from resolvers.toa4.devices import Tank
from resolvers.toa4.register import Tanks
from resolvers.toa4.samples import OilSample
from resolvers.toa4.verdicts import standing

_CHARTED = ("sampledate", "exclude", *(gas.column for gas in CHARTED_GASES))


@dataclass(frozen=True, slots=True)
class Shelf:
    tank: Tank
    samples: Sequence[OilSample]
    """Newest first."""
    judged: Sequence[OilSample]
    """Those of them whose verdicts still stand."""
    digest: str
    """Changes when the readings of the tank's gases do."""


def shelve(export: Export, tanks: Tanks) -> tuple[dict[str, Shelf], list[str]]:
    """By tank id; and why rows were left out."""
    problems = list(export.problems)
    found: defaultdict[Tank, list[OilSample]] = defaultdict(list)
    for position, row in enumerate(export, 1):
        if (sampled_on := day(row.text("sampledate"))) is None:
            problems.append(f"record {position} has no sampledate that can be read")
        else:
            tank = tanks.of(row)
            found[tank].append(OilSample(row, tank, sampled_on, row.text("container_id")))
    return {tank.id: _shelf(tank, samples) for tank, samples in found.items()}, problems


def _shelf(tank: Tank, samples: list[OilSample]) -> Shelf:
    samples.sort(key=lambda sample: (-sample.sampled_on.toordinal(), sample.container))
    digest, before = hashlib.blake2b(digest_size=8), None
    for sample in politely(samples):
        if before and (before.sampled_on, before.container) == (
            sample.sampled_on,
            sample.container,
        ):
            sample.twin = before.twin + 1
        digest.update(",".join(map(sample.text, _CHARTED)).encode() + b"\n")
        before = sample
    judged = dict.fromkeys(sample for _, _, sample in standing(samples))
    return Shelf(tank, samples, tuple(judged), digest.hexdigest())


class Shelves:
    def __init__(self, by_tank: Mapping[str, Shelf]) -> None:
        self.by_tank = by_tank
        # One sort of everything would keep the GIL until it ended, so each day is sorted alone.
        by_day: defaultdict[date, list[OilSample]] = defaultdict(list)
        for sample in politely(one for shelf in by_tank.values() for one in shelf.samples):
            by_day[sample.sampled_on].append(sample)
        days = (sorted(by_day[one], key=by_sort_key) for one in sorted(by_day, reverse=True))
        self.newest_first: list[OilSample] = []
        self._by_equipment: defaultdict[str, list[OilSample]] = defaultdict(list)
        for sample in politely(one for samples in days for one in samples):
            self.newest_first.append(sample)
            self._by_equipment[sample.tank.equipment_id].append(sample)

    def of(self, equipment_id: str) -> Sequence[OilSample]:
        return self._by_equipment.get(equipment_id, ())

    def in_tank(self, tank_id: str) -> Sequence[OilSample]:
        shelf = self.by_tank.get(tank_id)
        return shelf.samples if shelf else ()

    def would_lose(self, changed: Mapping[str, Shelf]) -> bool:
        """Whether these tanks come without a sample that they had."""
        return any(
            {sample.key for sample in self.in_tank(id)} - {sample.key for sample in shelf.samples}
            for id, shelf in changed.items()
        )
