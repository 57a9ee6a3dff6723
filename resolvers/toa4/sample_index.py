"""Samples in the orders in which they are read. All of this is built in a thread."""

import hashlib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import chain, groupby

from connectors.pacing import politely
from connectors.toa4.rows import Export, Row
from resolvers.base.lazy import Lazy
from resolvers.toa4.cells import day
from resolvers.toa4.columns import CHARTED_GASES
from resolvers.toa4.devices import Tank
from resolvers.toa4.register import Tanks
from resolvers.toa4.samples import AGE_DIGITS, OilSample, age_of, day_at
from resolvers.toa4.verdicts import standing

_CHARTED = ("sampledate", "exclude", *(gas.column for gas in CHARTED_GASES))

Entry = str
"""A sample as it is kept: its age, tank id, container, twin and cells, with NULs between.

Entries sort as `OilSample.sort_key` does.
"""


def _parts(entry: Entry) -> list[str]:
    return entry.split("\0", 4)


def _place(row: str) -> list[str]:
    return row.split("\0", 2)[:2]


class TankSamples:
    __slots__ = ("_positions", "digest", "entries", "judged", "tank")

    def __init__(self, tank: Tank, positions: Mapping[str, int], rows: list[str]) -> None:
        """Each row is an age, a container and cells."""
        self.tank = tank
        self._positions = positions
        rows.sort(key=lambda row: "\0".join(_place(row)))
        self.entries: Sequence[Entry] = tuple(
            "\0".join((age, tank.id, container, f"{twin:06}", row.split("\0", 2)[2]))
            for (age, container), twins in groupby(politely(rows), _place)
            for twin, row in enumerate(twins)
        )
        """Newest first."""
        digest = hashlib.blake2b(digest_size=8)
        for sample in self._samples():
            digest.update(",".join(map(sample.text, _CHARTED)).encode() + b"\n")
        self.digest = digest.hexdigest()
        """Changes when the readings of the tank's gases do."""
        self.judged = tuple(dict.fromkeys(sample for _, _, sample in standing(self._samples())))
        """The samples whose verdicts still stand."""

    def sample(self, entry: Entry) -> OilSample:
        age, _, container, twin, packed = _parts(entry)
        return OilSample(Row(self._positions, packed), self.tank, day_at(age), container, int(twin))

    def _samples(self) -> Iterator[OilSample]:
        return map(self.sample, politely(self.entries))


def group_by_tank(export: Export, tanks: Tanks) -> tuple[dict[str, TankSamples], list[str]]:
    """By tank id; and why rows were left out."""
    problems = list(export.problems)
    found: defaultdict[Tank, list[str]] = defaultdict(list)
    for position, row in enumerate(export, 1):
        if (sampled_on := day(row.text("sampledate"))) is None:
            problems.append(f"record {position} has no sampledate that can be read")
        else:
            parts = age_of(sampled_on), row.text("container_id"), row.packed
            found[tanks.of(row)].append("\0".join(parts))
    index = (TankSamples(tank, export.positions, found.pop(tank)) for tank in politely([*found]))
    return {held.tank.id: held for held in index}, problems


class SampleIndex:
    def __init__(self, by_tank: Mapping[str, TankSamples]) -> None:
        self.by_tank = by_tank
        # One sort of everything would keep the GIL until it ended, so each day is sorted alone.
        by_day: defaultdict[str, list[Entry]] = defaultdict(list)
        owned: defaultdict[str, list[Entry]] = defaultdict(list)
        for held in politely(by_tank.values()):
            owned[held.tank.equipment_id] += held.entries
            for entry in politely(held.entries):
                by_day[entry[:AGE_DIGITS]].append(entry)
        days = (sorted(by_day.pop(age)) for age in sorted(by_day))
        self._entries = tuple(politely(chain.from_iterable(days)))
        self._by_equipment = {id: tuple(sorted(owned.pop(id))) for id in politely([*owned])}

    @property
    def newest_first(self) -> Sequence[OilSample]:
        return Lazy(self._entries, self._sample)

    def of(self, equipment_id: str) -> Sequence[OilSample]:
        return Lazy(self._by_equipment.get(equipment_id, ()), self._sample)

    def in_tank(self, tank_id: str) -> Sequence[OilSample]:
        return Lazy(self._entries_of(tank_id), self._sample)

    def on_day(self, tank_id: str, sampled_on: date) -> Sequence[OilSample]:
        entries, age = self._entries_of(tank_id), age_of(sampled_on)
        found = entries[bisect_left(entries, age) : bisect_left(entries, age + "\x01")]
        return Lazy(found, self._sample)

    def would_lose(self, changed: Mapping[str, TankSamples]) -> bool:
        """Whether these tanks come without a sample that they had."""
        return any(
            _identities(self._entries_of(id)) - _identities(held.entries)
            for id, held in politely(changed.items())
        )

    def _entries_of(self, tank_id: str) -> Sequence[Entry]:
        held = self.by_tank.get(tank_id)
        return held.entries if held else ()

    def _sample(self, entry: Entry) -> OilSample:
        return self.by_tank[_parts(entry)[1]].sample(entry)


def _identities(entries: Iterable[Entry]) -> set[str]:
    return {"\0".join(_parts(entry)[:4]) for entry in politely(entries)}
