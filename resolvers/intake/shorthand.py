"""What people write in place of a number, or around one: `n/a`, `ND`, `≤1`, `0.3%`."""

import re
from enum import Enum, auto

from resolvers.intake import units
from resolvers.intake.grid import Cell
from resolvers.intake.vocabulary import key, load, spelled_out


class Absence(Enum):
    NOT_DONE = auto()
    NOT_DETECTED = auto()
    DOUBTFUL = auto()


_WORDS = {
    name: set(map(key, spelled_out(words)))
    for name, words in load("resolvers.intake", "words.toml")["cells"].items()
}
_ABSENCES = {word: one for one in Absence for word in _WORDS[one.name.lower()]}
_LIMITS = dict.fromkeys(_WORDS["below"], "<") | dict.fromkeys(_WORDS["above"], ">")
_DASHES = re.compile(r"[-\u2010-\u2015\u2212\uff0d]+")
_FIGURE = re.compile(r"(\D*?)([-+\u2212\u2013]?[.,]?\d[\d.,'’\s]*+(?:[eE][-+]?\d+)?)(.*)")
_LONGEST = 60


def absence(cell: Cell) -> Absence | None:
    """Why the cell has no value, if it is a word for that."""
    if not isinstance(cell, str) or len(cell) > _LONGEST or cell[-1:].isdigit():
        return None
    return Absence.NOT_DONE if _DASHES.fullmatch(cell) else _ABSENCES.get(key(cell))


def figure(cell: Cell) -> tuple[Cell, str | None]:
    """The cell with `<` or `>` for a limit's words, and apart from it the unit that it ends in."""
    if not isinstance(cell, str) or len(cell) > _LONGEST or not (found := _FIGURE.fullmatch(cell)):
        return cell, None
    before, number, after = found.groups()
    if not before and not after:
        return cell, None
    if "(" in before:
        after = after.removesuffix(")")
    limit, unit = _LIMITS.get(key(before), ""), units.named(after)
    if (before and not limit) or (after and not unit):
        return cell, None
    return limit + number.strip(), unit
