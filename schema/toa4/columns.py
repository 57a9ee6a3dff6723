"""The fields that stand for TOA4's columns. Outputs and inputs are made from the same list."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, TypeVar

import strawberry

from connectors.toa4.rows import Row
from resolvers.intake import Kind
from resolvers.toa4 import cells, columns
from schema.declare import answer, argument, field, input_type, optional, output, resolved

T = TypeVar("T", bound=type)


@output()
class Measurement:
    """A lab's figure. For `< 5`, `value` is 5 and `belowLimit` is true."""

    value: float = field("The figure, or the limit.")
    exact: Decimal = field("`value`, with the lab's own digits.")
    below_limit: bool = field("The true value is less than this.")
    above_limit: bool = field("The true value is more than this.")
    unit: str | None = field("As is usual for this column. TOA4 does not state it.")
    text: str = field("The cell as it was written.")


@input_type
class MeasurementInput:
    """A lab's figure, in the field's unit."""

    value: float = field("The figure, or the limit.")
    below_limit: bool = field("True for `< 5`.", default=False)


@output()
class OilCell:
    """A cell that is not blank."""

    name: str = field("TOA4's name for its column, in lower case.")
    value: str = field("As it was written.")


@input_type
class OilCellInput:
    """A value for a column that has no field of its own."""

    name: str = field("TOA4's name for the column.")
    value: str | None = field("As text. Null clears it.")


@strawberry.type
class AnyColumn:
    @resolved
    def column(
        self,
        root: strawberry.Parent[Row],
        name: Annotated[str, argument("In any letter case, such as `co2/co`.")],
    ) -> str | None:
        """Any column by TOA4's name for it, as text: databases have columns of their own.

        Null if the cell is blank, or there is no such column.
        """
        return root.cell(name)

    @resolved
    def columns(self, root: strawberry.Parent[Row]) -> list[OilCell]:
        """Every cell that is not blank."""
        return answer([cells.Cell(*cell) for cell in root.cells().items()])


_PLAIN: dict[Kind, Any] = {
    Kind.TEXT: str,
    Kind.IDENTIFIER: str,
    Kind.NUMBER: float,
    Kind.INTEGER: int,
    Kind.DATE: date,
    Kind.FLAG: bool,
}


def reads(fields: Iterable[columns.Field]) -> Callable[[T], T]:
    return _adding(fields, _PLAIN | {Kind.MEASUREMENT: Measurement}, field)


def writes(fields: Iterable[columns.Field]) -> Callable[[T], T]:
    return _adding(fields, _PLAIN | {Kind.MEASUREMENT: MeasurementInput}, optional)


def _adding(
    fields: Iterable[columns.Field], types: Mapping[Kind, Any], declare: Callable[[str], Any]
) -> Callable[[T], T]:
    def add(cls: T) -> T:
        annotations = dict(cls.__annotations__)
        for one in fields:
            unit = f", in {one.unit}" if one.unit else ""
            annotations[one.name] = types[one.kind] | None
            setattr(cls, one.name, declare(f"{one.title}{unit}. Column `{one.column}`."))
        cls.__annotations__ = annotations
        return cls

    return add
