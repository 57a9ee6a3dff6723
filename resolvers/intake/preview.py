"""What a dry run gives in place of an operation."""

from collections.abc import Sequence
from dataclasses import dataclass

from resolvers.base.errors import UserError
from resolvers.intake import units
from resolvers.intake.header import FileHeader
from resolvers.intake.layout import Kind, Layout
from resolvers.intake.table import Detected, Row


@dataclass(frozen=True, slots=True)
class ColumnChoice:
    name: str
    title: str | None
    kind: Kind
    unit: str | None
    units: list[str]
    required: bool
    alternatives: list[str]


def choices_in(layout: Layout) -> list[ColumnChoice]:
    groups = {name: group for group in layout.required for name in group}
    return [
        ColumnChoice(
            column.name,
            column.title or None,
            column.kind,
            column.unit,
            list(units.conversions(column)),
            column.name in groups,
            [other for other in groups.get(column.name, ()) if other != column.name],
        )
        for column in layout.columns
    ]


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
    def headers(self) -> Sequence[FileHeader]:
        return self.detected.headers if self.detected else ()

    @property
    def choices(self) -> list[ColumnChoice]:
        return choices_in(self.detected.layout) if self.detected and self.detected.layout else []

    @property
    def row_count(self) -> int:
        return len(self.rows)

    def first_rows(self, count: int) -> list[PreviewRow]:
        return [
            PreviewRow(row.line if self.detected else None, list(map(row.cells.get, self.columns)))
            for row in self.rows[:count]
        ]
