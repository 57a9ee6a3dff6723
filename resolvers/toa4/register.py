"""A source's equipment, and which item a row of any other export is about."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from connectors.pacing import politely
from connectors.toa4.models import DEFAULT_TANK, EquipmentKey
from connectors.toa4.rows import Export, Row
from resolvers.sources.rosters import Roster
from resolvers.toa4.devices import Equipment, Tank

if TYPE_CHECKING:
    from resolvers.toa4.source import Toa4Source


def _written_key(row: Row) -> EquipmentKey:
    return EquipmentKey(row.text("apprtype"), row.text("equipnum"), row.text("serialnum"))


def _clues(written: EquipmentKey) -> Iterator[str]:
    """Best first. Real exports pad an equipment number with zeros in one place and not another."""
    yield "\0".join(("all", *written))
    kind, number, serial = (part.upper() for part in written)
    if serial:
        yield f"serial\0{kind}\0{serial}"
    if number:
        yield f"number\0{kind}\0{number}"
        yield f"unpadded\0{kind}\0{number.lstrip('0')}"


class Register(Roster[Equipment]):
    def __init__(self, source: "Toa4Source", export: Export, fetched_at: datetime) -> None:
        self.source = source
        self.problems = list(export.problems)
        rows: dict[EquipmentKey, Row] = {}
        for position, row in enumerate(export, 1):
            written = _written_key(row)
            if not (written.equipment_number or written.serial_number):
                self.problems.append(f"record {position} has no equipnum or serialnum")
            elif rows.setdefault(written, row) is not row:
                self.problems.append(f"record {position} has the same numbers as an earlier one")

        numbers = Counter(written[:2] for written in rows)
        self.numbers = frozenset(rows)
        self._by_clue: dict[str, Equipment | None] = {}
        """None where several items fit."""
        items = []
        for written, row in politely(rows.items()):
            # An id holds the serial only where it must, so that it survives a correction of that.
            is_enough = written.equipment_number and numbers[written[:2]] == 1
            key = written._replace(serial_number="") if is_enough else written
            items.append(item := Equipment(source, key, row, fetched_at))
            for clue in _clues(written):
                self._by_clue[clue] = None if clue in self._by_clue else item
        super().__init__(items)
        self.identities = frozenset(zip(rows, (item.key for item in items), strict=True))

    @property
    def has_lasting_ids(self) -> bool:
        key_for_id = self.source.numbering.key_for_id
        return all(item.key == key_for_id(item.present_key) for item in self.devices)

    def may_have(self, written: EquipmentKey) -> bool:
        return any(clue in self._by_clue for clue in _clues(written))

    def owner(self, written: EquipmentKey) -> EquipmentKey:
        """The key of the one item that fits, or else what was written."""
        for clue in _clues(written):
            if found := self._by_clue.get(clue):
                serials = {written.serial_number.upper(), (found.serial_number or "").upper()}
                if not clue.startswith("unpadded") or len(serials - {""}) < 2:
                    return found.key
        return written


class Tanks:
    """Gives the rows that are about one tank the same object, however they spell it."""

    def __init__(self, register: Register) -> None:
        self._source = register.source
        self._register = register
        self._by_spelling: dict[str, Tank] = {}
        self._by_id: dict[str, Tank] = {}

    def of(self, row: Row) -> Tank:
        return self.named(_written_key(row), row.text("tank") or row.text("tank_name"))

    def named(self, written: EquipmentKey, name: str) -> Tank:
        spelling = "\0".join((*written, name))
        if (tank := self._by_spelling.get(spelling)) is None:
            tank = Tank(self._source, self._register.owner(written), name or DEFAULT_TANK)
            tank = self._by_spelling[spelling] = self._by_id.setdefault(tank.id, tank)
        return tank
