"""Statements about many rows at once."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import orjson
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Delete,
    Dialect,
    Insert,
    Result,
    Update,
    any_,
    func,
    literal,
    literal_column,
    select,
    text,
)
from sqlalchemy.ext.asyncio import AsyncConnection

T = TypeVar("T")

Columns = dict[str, Any]
"""A row, by its columns' names."""
_Parameter = tuple[str, Callable[[Any], Any] | None]


def among(
    connection: AsyncConnection, column: ColumnElement[T], values: Iterable[T]
) -> ColumnElement[bool]:
    """IN, with the list as one parameter: it may be of any length, and the statement is reused."""
    # No stored text has a NUL. PostgreSQL would refuse one, and SQLite would cut the text there.
    listed = [value for value in values if not (isinstance(value, str) and "\0" in value)]
    if connection.dialect.name == "sqlite":
        table = func.json_each(orjson.dumps(listed).decode())
        return column.in_(select(literal_column("value")).select_from(table))
    return column == any_(literal(listed, ARRAY(column.type)))


async def select_for_each(
    connection: AsyncConnection, queries: Mapping[str, str], given: Iterable[Sequence[object]]
) -> Sequence[Any]:
    """Runs this database's query, which looks up each of the lists in the JSON `:given`."""
    parameters = {"given": orjson.dumps(list(given)).decode()}
    return (await connection.execute(text(queries[connection.dialect.name]), parameters)).all()


def as_columns(result: Result[Any]) -> list[Columns]:
    """Unlike SQLAlchemy's mappings, these are quick to pass as keyword arguments."""
    names = [sys.intern(str(name)) for name in result.keys()]  # noqa: SIM118 (not a dict)
    return [dict(zip(names, row, strict=True)) for row in result.all()]


async def execute_for_each(
    connection: AsyncConnection,
    statement: Insert | Update | Delete,
    names: Sequence[str],
    rows: Iterable[Sequence[Any]],
) -> None:
    """As `connection.execute` with many rows, which spends longer on a row than SQLite does.

    The statement must be a constant, and take all its values from the rows.
    """
    if columns := list(zip(*rows, strict=True)):
        given = dict(zip(names, columns, strict=True))
        sql, parameters = _compiled(statement, connection.dialect, tuple(names))
        bound = [
            [None if value is None else convert(value) for value in given[name]]
            if convert
            else given[name]
            for name, convert in parameters
        ]
        await connection.exec_driver_sql(sql, list(zip(*bound, strict=True)))


@lru_cache(maxsize=128)
def _compiled(
    statement: Insert | Update | Delete, dialect: Dialect, names: tuple[str, ...]
) -> tuple[str, list[_Parameter]]:
    compiled = statement.compile(dialect=dialect, column_keys=list(names), for_executemany=True)
    return compiled.string, [
        (str(name), compiled.binds[name].type.dialect_impl(dialect).bind_processor(dialect))
        for name in compiled.positiontup or ()
    ]
