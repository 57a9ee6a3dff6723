"""The event log's rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import orjson
from sqlalchemy import Text, delete, func, insert, select, type_coerce
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import execute_for_each
from connectors.store.records import Records
from connectors.store.tables import events

SIGNAL = "events"

_APPEND = insert(events)
_READ = select(events.c.seq, events.c.at, events.c.topic, type_coerce(events.c.data, Text))
_marks = Records("", "events", int)


@dataclass
class Event:
    seq: int
    at: float
    topic: str
    text: str

    @cached_property
    def derived(self) -> dict[object, Any]:
        """For what every subscriber would otherwise work out from it."""
        return {}

    @cached_property
    def data(self) -> dict[str, Any]:
        """Parsed only if someone follows the topic."""
        parsed: dict[str, Any] = orjson.loads(self.text)
        return parsed


async def append(transaction: Transaction, topic: str, items: Iterable[Mapping[str, Any]]) -> None:
    if rows := [(transaction.now, topic, data) for data in items]:
        await execute_for_each(transaction.connection, _APPEND, ("at", "topic", "data"), rows)
        transaction.signal(SIGNAL)


async def after(
    connection: AsyncConnection, seq: int, limit: int, topic: str | None = None
) -> list[Event]:
    query = _READ.where(events.c.seq > seq).order_by(events.c.seq).limit(limit)
    if topic:
        query = query.where(events.c.topic == topic)
    return [Event(*row) for row in await connection.execute(query)]


async def between(
    connection: AsyncConnection, seq: int, last: int, topics: Iterable[str], limit: int
) -> list[Event]:
    """After `seq` and up to `last`. Topic by topic, so that no reading's event is ever read."""
    found = []
    for topic in topics if seq < last else ():
        found += [one for one in await after(connection, seq, limit, topic) if one.seq <= last]
    return sorted(found, key=lambda event: event.seq)[:limit]


async def head(connection: AsyncConnection) -> int:
    newest: int | None = await connection.scalar(select(func.max(events.c.seq)))
    return newest or await pruned_through(connection)


async def pruned_through(connection: AsyncConnection) -> int:
    return await _marks.get(connection, "pruned through") or 0


async def prune(transaction: Transaction, before: float, limit: int) -> int:
    """Deletes up to `limit` of the oldest events, and says how many."""
    last = await last_prunable(transaction.connection, before, limit)
    return await prune_through(transaction, last) if last else 0


async def last_prunable(connection: AsyncConnection, before: float, limit: int) -> int:
    """The newest of the `limit` oldest events that is from before that time, or 0."""
    oldest = select(events.c.seq, events.c.at).order_by(events.c.seq).limit(limit).subquery()
    return await connection.scalar(select(func.max(oldest.c.seq)).where(oldest.c.at < before)) or 0


async def prune_through(transaction: Transaction, last: int) -> int:
    """Says how many it deleted."""
    await _marks.put(transaction, {"pruned through": last})
    return (
        await transaction.connection.execute(delete(events).where(events.c.seq <= last))
    ).rowcount
