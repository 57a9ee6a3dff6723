"""Turns a table whose names run down its side, and whose records are its columns."""

from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import mode

from connectors.pacing import politely
from resolvers.intake.grid import Cell, Record
from resolvers.intake.names import MAX_COLUMNS, Names
from resolvers.intake.problems import invalid, too_large

_MOST_CELLS = 1_000_000


def is_transposed(head: Sequence[Record], names: Names) -> bool:
    """A block of titles has names down its side too, so any likely header overrules them."""
    if names.has_secrets or not head:
        return False
    _, fits, across = max(names.merit(record.cells) for record in head)
    return across < (2 if fits else 3) and len(names.down_the_side(head)[1]) > max(across, 1)


def turned(head: Sequence[Record], records: Iterator[Record], names: Names) -> list[Record]:
    """A record's `line` is then its column's number, and a cell's position its line."""
    side, _ = names.down_the_side(head)
    # Titles and the headings of sections have nothing beside them.
    filled = (row for row in records if any(cell != "" for cell in row.cells[side + 1 :]))
    rows = list(islice(filled, MAX_COLUMNS + 1))
    if not (named := [row for row in rows if names.name_of(row.cells[side])]):
        raise invalid("The file has names down its side, and no values beside them.")
    width, height = mode(len(row.cells) for row in named), rows[-1].line
    if height > MAX_COLUMNS or width * height > _MOST_CELLS:
        raise too_large(
            f"A table with its names down the side may have {MAX_COLUMNS:,} lines and "
            f"{_MOST_CELLS:,} cells. Split it."
        )
    for row in rows:
        if any(row.cells[width:]) or (len(row.cells) < width and row in named):
            raise invalid(
                f"This line has {len(row.cells)} cells, and the others {width}, so its values may "
                "not be in their own columns. Put quotes around a value that holds the separator, "
                "and keep the separator of each empty cell.",
                row.line,
            )
    columns: list[list[Cell]] = [[""] * height for _ in range(width)]
    for line, cells in politely(rows):
        for column, cell in zip(columns, cells, strict=False):
            column[line - 1] = cell
    return [
        Record(number, cells)
        for number, cells in enumerate(columns, 1)
        if cells.count("") < len(cells)
    ]
