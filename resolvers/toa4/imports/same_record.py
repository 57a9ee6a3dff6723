"""Finds the rows of an import that TOA4 would take for one record, and keeps samples apart.

TOA4 knows a sample by its tank, day and container. Of two with the same, it keeps one's values.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import time

from connectors.pacing import politely
from connectors.toa4.models import CLEAR, DEFAULT_TANK, Dataset
from resolvers.intake import Row
from resolvers.intake.problems import and_more
from resolvers.toa4.cells import is_same
from resolvers.toa4.columns import MEASURED_COLUMNS


def differences(held: Callable[[str], str | None], cells: Mapping[str, str]) -> Iterator[str]:
    """The measurements that both have, and that disagree."""
    for name, text in cells.items():
        other = held(name) if name in MEASURED_COLUMNS else None
        if other and other != text and CLEAR not in (text, other) and not is_same(other, text):
            yield name


class SameRecords:
    def __init__(
        self,
        rows: Sequence[Row],
        dataset: Dataset,
        places: str,
        time_of: Callable[[int], time | None] = lambda line: None,
    ) -> None:
        """`places` begins a sentence about two rows, as "Lines" does."""
        self.containers: dict[int, str] = {}
        """By line, for samples that only their time tells apart."""
        self.clashes: list[tuple[int, str]] = []
        """The lines that would be lost in an earlier one's sample, and why."""
        self.warnings: list[str] = []
        self._places = places
        self._merged: list[tuple[int, int]] = []
        for positions in politely(_alike(rows)):
            alike = [rows[at] for at in politely(positions)]
            if dataset is not Dataset.SAMPLES:
                self._merged += ((alike[0].line, row.line) for row in alike[1:])
                continue
            for sample in self._by_time(alike, time_of):
                self._compare(sample)
        if self.containers:
            line, container = min(self.containers.items())
            self.warnings.append(
                f"Line {line} is a later sample of its tank on one day, and TOA4 keeps no time. To "
                f"stay apart it has its time, {container}, as its container_id."
                + and_more(len(self.containers))
            )
        if self._merged:
            earlier, later = min(self._merged, key=lambda pair: pair[1])
            self.warnings.append(
                f"{places} {earlier} and {later} are one record to TOA4, which will merge them."
                + and_more(len(self._merged))
            )

    def with_container(self, row: Row) -> Row:
        container = self.containers.get(row.line)
        return Row(row.line, {**row.cells, "container_id": container}) if container else row

    def _by_time(self, alike: list[Row], time_of: Callable[[int], time | None]) -> list[list[Row]]:
        if "container_id" in alike[0].cells:
            return [alike]
        samples = defaultdict(list)
        for row in politely(alike):
            samples[time_of(row.line) or time()].append(row)
        # A bare day may be any of that day's samples.
        if time() in samples and len(samples) > 1:
            untimed = samples.pop(time())
            samples[min(samples)] = sorted(samples[min(samples)] + untimed, key=lambda r: r.line)
        # The first keeps no container, as it may have been imported before there was a second.
        for moment in sorted(samples)[1:]:
            name = moment.isoformat("auto" if moment.second or moment.microsecond else "minutes")
            self.containers.update((row.line, name) for row in samples[moment])
        return list(samples.values())

    def _compare(self, sample: Sequence[Row]) -> None:
        first, *others = sample
        held = dict(first.cells)
        for row in politely(others):
            if name := next(differences(held.get, row.cells), None):
                why = (
                    f"{self._places} {first.line} and {row.line} are of one tank and day, and "
                    f"differ in {name}. TOA4 would keep only one."
                )
                self.clashes.append((row.line, why))
            else:
                self._merged.append((first.line, row.line))
                held = {**row.cells, **held}


def _alike(rows: Sequence[Row]) -> list[list[int]]:
    """Positions. One row may name an item by both its numbers, and another by either."""
    serials: dict[str, str | None] = {}
    items, rests = [], []
    for row in politely(rows):
        get = row.cells.get
        item = f"{get('apprtype', '')}\0{get('equipnum', '')}".upper()
        serial = f"{get('apprtype', '')}\0\0{get('serialnum')}".upper() if get("serialnum") else ""
        if serial and get("equipnum"):
            serials[item] = serial if serials.get(item, serial) == serial else None
        items.append(serial or item)
        rest = get("monitor_id"), get("tank", DEFAULT_TANK), get("sampledate"), get("container_id")
        rests.append("\0".join(part or "" for part in rest).upper())

    first: dict[str, int] = {}
    groups: dict[int, list[int]] = {}
    for at, (item, others) in enumerate(politely(zip(items, rests, strict=True))):
        if (earlier := first.setdefault(f"{serials.get(item) or item}\0{others}", at)) != at:
            groups.setdefault(earlier, [earlier]).append(at)
    return list(groups.values())
