"""Copies every row from one database to another, of either kind. It names no table."""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Column, MetaData, Table, TypeDecorator, func, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import StoreUnavailable
from connectors.store.queries import execute_for_each
from connectors.store.tables import metadata

BATCH = 2_000

Progress = Callable[[str, int, int], None]
"""Takes a table's name, how many of its rows are done, and how many it has."""
Rows = Sequence[Sequence[Any]]


@dataclass(slots=True)
class _Tally:
    """The same for the same rows, in any order."""

    count: int = 0
    hashes: int = 0

    def add(self, rows: Rows) -> None:
        self.count += len(rows)
        self.hashes += sum(map(hash, rows))


async def transfer(source: AsyncConnection, target: AsyncConnection, progress: Progress) -> int:
    """Replaces the target's rows, reads them back, and says how many there are.

    Both must have had the newest migration, and the caller commits.
    """
    tables, total = [_as_stored(table) for table in metadata.sorted_tables], 0
    for table in reversed(tables):  # After TRUNCATE, a backup under way would find them empty.
        await target.execute(table.delete())
    for table in tables:
        count = await source.scalar(select(func.count()).select_from(table)) or 0
        sent, stored = _Tally(), _Tally()
        async for rows in _batches(source, table):
            progress(table.name, sent.count, count)
            await _insert(target, table, rows)
            sent.add(rows)
        async for rows in _batches(target, table):
            stored.add(rows)
        if stored != sent or sent.count != count:
            raise StoreUnavailable(f"the copy of the table {table.name} differs from its original")
        progress(table.name, count, count)
        total += count
    await raise_counters(target, await counters(source))
    if target.dialect.name != "sqlite":  # Or the first queries would be planned for empty tables.
        names = map(target.dialect.identifier_preparer.format_table, tables)
        await target.exec_driver_sql(f"ANALYZE {', '.join(names)}")
    return total


async def has_rows(connection: AsyncConnection) -> bool:
    def ask(sync: Any) -> bool:
        there = (one for one in metadata.sorted_tables if sync.dialect.has_table(sync, one.name))
        return any(sync.scalar(select(1).select_from(table).limit(1)) for table in there)

    return await connection.run_sync(ask)


async def counters(connection: AsyncConnection) -> dict[str, int]:
    """The highest number that each table has given out. Its row may have been pruned since."""
    if connection.dialect.name == "sqlite":
        return dict((await connection.execute(text("SELECT name, seq FROM sqlite_sequence"))).all())
    return {
        name: await connection.scalar(select(func.pg_sequence_last_value(sequence))) or 0
        for name, (sequence, _) in _sequences().items()
    }


async def raise_counters(connection: AsyncConnection, least: Mapping[str, int]) -> None:
    """So that no number is given out twice: ids and cursors are made of them."""
    present = await counters(connection)
    for name, (sequence, column) in _sequences().items():
        number = max(least.get(name, 0), present.get(name, 0))
        if connection.dialect.name != "sqlite":
            if number := max(number, await connection.scalar(select(func.max(column))) or 0):
                await connection.execute(select(func.setval(sequence, number)))
        elif number > present.get(name, 0):
            row = {"name": name, "seq": number}
            await connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), row)
            await connection.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :seq)"), row)


def _sequences() -> dict[str, tuple[Any, Column[int]]]:
    return {
        table.name: (func.pg_get_serial_sequence(table.name, column.name), column)
        for table in metadata.sorted_tables
        if (column := table.autoincrement_column) is not None
    }


def _as_stored(table: Table) -> Table:
    """Without our own types, so that JSON passes as the text that it is."""
    columns = (
        Column(one.name, one.type.impl if isinstance(one.type, TypeDecorator) else one.type)
        for one in table.columns
    )
    return Table(table.name, MetaData(), *columns)


async def _batches(connection: AsyncConnection, table: Table) -> AsyncIterator[Rows]:
    async with connection.stream(select(table).execution_options(yield_per=BATCH)) as result:
        async for rows in result.partitions():
            yield rows


async def _insert(connection: AsyncConnection, table: Table, rows: Rows) -> None:
    names = table.columns.keys()
    if connection.dialect.name == "sqlite":
        await execute_for_each(connection, table.insert(), names, rows)
    else:
        driver: Any = (await connection.get_raw_connection()).driver_connection
        await driver.copy_records_to_table(table.name, records=map(tuple, rows), columns=names)
