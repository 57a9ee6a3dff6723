"""Statements about many rows at once."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import Dialect, Insert, Result, Update
from sqlalchemy.ext.asyncio import AsyncConnection

T = TypeVar("T")

Columns = dict[str, Any]
"""A row, by its columns' names."""
_Parameter = tuple[str, Callable[[Any], Any] | None]


def in_chunks(values: Iterable[T], size: int = 1000) -> Iterator[list[T]]:
    """A statement takes only so many parameters, so long IN lists go in pieces."""
    remaining = iter(values)
    while chunk := list(islice(remaining, size)):
        yield chunk


def as_columns(result: Result[Any]) -> list[Columns]:
    """Unlike SQLAlchemy's mappings, these are quick to pass as keyword arguments."""
    names = [sys.intern(str(name)) for name in result.keys()]  # noqa: SIM118 (not a dict)
    return [dict(zip(names, row, strict=True)) for row in result.all()]


async def execute_for_each(
    connection: AsyncConnection, statement: Insert | Update, rows: Sequence[Mapping[str, Any]]
) -> None:
    """As `connection.execute(statement, rows)`, which spends longer on a row than SQLite does.

    The statement must be a constant, and take all its values from the rows, which are all alike.
    """
    if rows:
        text, parameters = _compiled(statement, connection.dialect, tuple(rows[0]))
        columns = [
            [None if (value := row[name]) is None else convert(value) for row in rows]
            if convert
            else [row[name] for row in rows]
            for name, convert in parameters
        ]
        await connection.exec_driver_sql(text, list(zip(*columns, strict=True)))


@lru_cache(maxsize=32)
def _compiled(
    statement: Insert | Update, dialect: Dialect, names: tuple[str, ...]
) -> tuple[str, list[_Parameter]]:
    compiled = statement.compile(dialect=dialect, column_keys=list(names), for_executemany=True)
    return compiled.string, [
        (str(name), compiled.binds[name].type.dialect_impl(dialect).bind_processor(dialect))
        for name in compiled.positiontup or ()
    ]
