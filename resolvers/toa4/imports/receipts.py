"""Which of the rows that were sent TOA4 means by its echo, and which of them it holds."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from connectors.pacing import politely
from connectors.toa4 import rows as wire
from connectors.toa4.models import CLEAR, Dataset, EquipmentKey, ImportMode, Rejection
from resolvers.base.ids import make_id
from resolvers.intake import Row
from resolvers.toa4.cells import day, is_same
from resolvers.toa4.devices import Equipment
from resolvers.toa4.exports import Exports
from resolvers.toa4.imports.layouts import IDENTITY
from resolvers.toa4.register import Tanks

Cells = Mapping[str, str]


def match(rows: Sequence[Row], rejections: Sequence[Rejection]) -> tuple[dict[int, str], list[str]]:
    """Reasons by line, and those that fit no row. TOA4 gives no positions, only the cells."""
    reasons: dict[int, str] = {}
    shared = [name for name in rows[0].cells if rejections and name in rejections[0].cells]
    left = list(rejections)
    for names in (shared, [name for name in shared if name in IDENTITY]):
        if not (left and names):
            break
        candidates = defaultdict(list)
        for row in politely(rows):
            if row.line not in reasons:
                candidates[_loosely(row.cells, names)].append(row.line)
        # Of rows that are alike, a later one is rejected for what an earlier one did.
        unmatched = []
        for rejection in politely(reversed(left)):
            if lines := candidates.get(_loosely(rejection.cells, names)):
                reasons[lines.pop()] = rejection.reason
            else:
                unmatched.append(rejection)
        left = unmatched[::-1]
    if len(left) == len(rest := [row.line for row in rows if row.line not in reasons]):
        return reasons | {line: one.reason for line, one in zip(rest, left, strict=True)}, []
    return reasons, [rejection.reason for rejection in left]


def _loosely(cells: Cells, names: Sequence[str]) -> tuple[str, ...]:
    return tuple("".join(cells.get(name, "").split()).upper() for name in names)


async def read_back(exports: Exports, dataset: Dataset) -> Callable[[Cells], Sequence[wire.Row]]:
    """Exports afresh, and gives a way to find what is stored under a row's identity."""
    if dataset is Dataset.MONITOR_DATA:
        return lambda cells: ()  # It has no export.
    register = await exports.equipment.refresh()
    if dataset is Dataset.EQUIPMENT:

        def items(cells: Cells) -> list[wire.Row]:
            id = make_id(Equipment.kind, register.source.name, *register.owner(_key(cells)))
            return [register.by_id[id].row] if id in register.by_id else []

        return items
    index, tanks = (await exports.archive.refresh()).index, Tanks(register)

    def samples(cells: Cells) -> list[wire.Row]:
        tank, sampled_on = tanks.named(_key(cells), cells.get("tank", "")), day(cells["sampledate"])
        found = index.on_day(tank.id, sampled_on) if sampled_on else ()
        return [sample for sample in found if sample.container == cells.get("container_id", "")]

    return samples


def _key(cells: Cells) -> EquipmentKey:
    return EquipmentKey(*(cells.get(name, "") for name in ("apprtype", "equipnum", "serialnum")))


def shows(stored: wire.Row, sent: Cells, mode: ImportMode) -> bool:
    """Whether what is stored is what that row would have left. An append keeps earlier values."""
    for name, text in sent.items():
        if name in IDENTITY or not (text := text.strip()):
            continue
        held = stored.text(name)
        if text == CLEAR:
            if held:
                return False
        elif not (held if mode is ImportMode.APPEND else is_same(held, text)):
            return False
    return True
