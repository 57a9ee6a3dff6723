"""The statements of the table that says what each history is of, and where it stands."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any

from sqlalchemy import bindparam, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import among, execute_for_each
from connectors.store.tables import channels

c = channels.c


@dataclass(slots=True)
class ChannelRow:
    """Readings' times are milliseconds since the epoch."""

    number: int
    id: str
    source: str
    keep: bool
    created_at: float
    latest_at: int | None = None
    latest_exact: str | None = None
    newest_at: int | None = None
    device_id: str | None = None
    name: str | None = None
    unit: str | None = None
    notes: dict[str, Any] | None = None
    nature: list[Any] | None = None
    basis: str | None = None
    dirty_from: int | None = None
    firm_until: int | None = None
    pruned_before: int | None = None
    breaches: dict[str, list[Any]] | None = None


_NAMES = tuple(one.name for one in fields(ChannelRow))
_READ = select(*c[*_NAMES])
_OPEN = channels.insert()
_CHANGE = update(channels).where(c.number == bindparam("row"))
HEAD = ("latest_at", "latest_exact", "newest_at", "dirty_from", "firm_until")
"""The columns that change with every new reading."""
CURVE = ("basis", "dirty_from", "firm_until", "notes")


async def by_ids(connection: AsyncConnection, ids: Collection[str]) -> dict[str, ChannelRow]:
    rows = await connection.execute(_READ.where(among(connection, c.id, ids)))
    return {row[1]: ChannelRow(*row) for row in rows.all()}


async def of_devices(connection: AsyncConnection, ids: Collection[str]) -> list[ChannelRow]:
    query = _READ.where(among(connection, c.device_id, ids)).order_by(c.number)
    return [ChannelRow(*row) for row in await connection.execute(query)]


async def after(connection: AsyncConnection, number: int, limit: int) -> list[ChannelRow]:
    query = _READ.where(c.number > number).order_by(c.number).limit(limit)
    return [ChannelRow(*row) for row in await connection.execute(query)]


async def in_breach(connection: AsyncConnection) -> list[str]:
    """The ids of those that break a rule, or are about to."""
    return list(await connection.scalars(select(c.id).where(c.breaches.is_not(None))))


async def behind(connection: AsyncConnection, after: int, limit: int) -> dict[int, str]:
    """By number, the ids of the next whose curves lack some readings."""
    query = select(c.number, c.id).where(c.dirty_from.is_not(None), c.number > after)
    return dict((await connection.execute(query.order_by(c.number).limit(limit))).all())


async def add(transaction: Transaction, rows: Sequence[ChannelRow]) -> None:
    """Gives each its `number`."""
    if not rows:
        return
    connection, by_id = transaction.connection, {row.id: row for row in rows}
    await execute_for_each(connection, _OPEN, _NAMES[1:], map(attrgetter(*_NAMES[1:]), rows))
    query = select(c.id, c.number).where(among(connection, c.id, by_id))
    for id, number in await connection.execute(query):
        by_id[id].number = number


async def save(
    transaction: Transaction, rows: Iterable[ChannelRow], names: Sequence[str] = _NAMES[1:]
) -> None:
    values = map(attrgetter("number", *names), rows)
    await execute_for_each(transaction.connection, _CHANGE, ("row", *names), values)
