"""Finds the rows that head a table: names, and perhaps groups above them and units below."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

from resolvers.intake import shorthand, units
from resolvers.intake.grid import Cell, Record
from resolvers.intake.layout import NUMBERS
from resolvers.intake.lexicon import Meaning
from resolvers.intake.names import MAX_COLUMNS, Names, is_value
from resolvers.intake.problems import invalid

_MOST_BELOW = 2


@dataclass(frozen=True, slots=True)
class Heading:
    rows: Sequence[Record]
    """Empty if the file begins with its values."""
    title: Record | None
    """The row above them, if it is only words. It may give a group of columns their unit."""
    body: Sequence[Record]
    """The first rows below them."""

    @property
    def width(self) -> int:
        if not self.rows:
            return mode(len(row.cells) for row in self.body)
        return max(len(row.cells) for row in self.rows)

    def stack(self, index: int) -> list[str]:
        """What heads one column, from the top. A cell that is merged downwards counts once."""
        cells = (str(cell_at(row, index)) for row in self.rows)
        kept = (text for at, text in enumerate(cells) if text and not (at and _is_no_unit(text)))
        return list(dict.fromkeys(kept))


def _is_no_unit(text: str) -> bool:
    """As `-` and `n/a` say in a row of units. `Na` is sodium."""
    return not text.isalpha() and shorthand.absence(text) is not None


def cell_at(record: Record, index: int) -> Cell:
    return record.cells[index] if index < len(record.cells) else ""


def read_stack(stack: Sequence[str], names: Names) -> tuple[int, Meaning]:
    """The lowest cell that names a column, read with those below it as its notes."""
    for start in reversed(range(len(stack))):
        if (meaning := names.read(as_one(stack[start:]))).column:
            return start, meaning
    return 0, names.read(as_one(stack))


def as_one(stack: Sequence[str]) -> str:
    return "".join(f" ({text})" if at else text for at, text in enumerate(stack))


def find_heading(head: Sequence[Record], names: Names) -> Heading:
    """Around the first of the rows that look most like a header. Those above are titles."""
    if not head:
        raise invalid("The file is empty.")
    first = max(range(len(head)), key=lambda at: names.merit(head[at].cells))
    has_names, _, lead = names.merit(head[first].cells)
    # In a file that has no header, a remark may happen to be a column's name.
    if not has_names or (lead < 1 and any(one.is_positional for one in names.options.columns)):
        first = _first_full_row(head)
        if names.has_secrets or not _is_words(head[first]):
            first = next((at for at, row in enumerate(head) if not _is_words(row)), 0)
            return Heading((), None, head[first:])
    end = first + 1
    if sum(cell != "" for cell in head[first].cells) > MAX_COLUMNS:
        raise invalid(f"The header has more than {MAX_COLUMNS:,} columns.", head[first].line)
    if names.has_secrets:
        return Heading(head[first:end], None, head[end:])

    last = min(end + _MOST_BELOW, len(head))
    while end < last and _continues(head[first:end], head[end], names):
        end += 1
    if (
        first
        and _is_words(head[first - 1])
        and _named(head[first - 1 : end], names) > _named(head[first:end], names)
    ):
        first -= 1
    title = head[first - 1] if first and _is_words(head[first - 1]) else None
    return Heading(head[first:end], title, head[end:])


def _first_full_row(head: Sequence[Record]) -> int:
    filled = [sum(cell != "" for cell in record.cells) for record in head]
    return next(at for at, count in enumerate(filled) if count * 2 > max(filled))


def _is_words(record: Record) -> bool:
    cells = record.cells
    return not any(cells[MAX_COLUMNS:]) and not any(map(is_value, cells[:MAX_COLUMNS]))


def _named(rows: Sequence[Record], names: Names) -> set[str]:
    """Counts a cell of the top row only where nothing below it has a meaning of its own."""
    heading, found = Heading(rows, None, ()), set()
    for stack in map(heading.stack, range(min(heading.width, MAX_COLUMNS))):
        if stack and not (meaning := read_stack(stack, names)[1]).strange_note and meaning.column:
            found.add(meaning.column.name)
        elif stack:
            found.add(names.name_of(stack[-1]) or names.name_of(" ".join(stack)) or "")
    return found - {""}


def _continues(rows: Sequence[Record], below: Record, names: Names) -> bool:
    if not _is_words(below):
        return False
    if all(_is_no_unit(str(cell)) for cell in below.cells if cell):
        return True
    heading, telling, keyed = Heading(rows, None, ()), False, False
    for index, cell in enumerate(below.cells[:MAX_COLUMNS]):
        stack, text = heading.stack(index), str(cell)
        if not text or text in stack or shorthand.absence(text):
            continue
        column = read_stack(stack, names)[1].column
        is_number = column is not None and column.kind in NUMBERS
        if is_number and units.named(text):
            return True
        joined = names.read(as_one([*stack, text]))
        keyed |= any(map(names.is_key, stack)) and not (joined.column and joined.is_understood)
        # Words where a number belongs may be a unit that is not known, which must not be skipped.
        telling |= is_number or bool(names.name_of(text) or (joined.column and not column))
        telling |= len(text) > 1 and bool(units.named(text))
    return telling and not keyed
