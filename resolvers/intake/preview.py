"""What a dry run gives in place of an operation."""

from collections.abc import Sequence
from dataclasses import dataclass

from resolvers.base.errors import UserError
from resolvers.intake.table import Detected, Row


@dataclass(frozen=True, slots=True)
class PreviewRow:
    line: int | None
    cells: list[str | None]


@dataclass(frozen=True, slots=True)
class Preview:
    columns: Sequence[str]
    """Only these are shown, so a secret column is left out of them."""
    rows: Sequence[Row]
    detected: Detected | None = None
    """None for typed rows."""
    skipped: Sequence[UserError] = ()
    warnings: Sequence[str] = ()

    @property
    def row_count(self) -> int:
        return len(self.rows)

    def first_rows(self, count: int) -> list[PreviewRow]:
        return [
            PreviewRow(row.line if self.detected else None, list(map(row.cells.get, self.columns)))
            for row in self.rows[:count]
        ]
