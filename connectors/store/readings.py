"""The statements of reading history. Readings' times are milliseconds since the epoch."""

import time
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Row, bindparam, delete, func, literal_column, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import in_chunks
from connectors.store.tables import channels, readings

Point = tuple[int, str]
"""A time, and the value's exact digits."""
Span = tuple[int | None, int | None]
"""From this time, up to but not including that one."""


async def add(
    transaction: Transaction,
    source: str,
    points: Mapping[str, Sequence[Point]],
    horizon: float | None,
) -> dict[str, list[Point]]:
    """Stores the points that each channel does not have yet, and returns those, oldest first.

    `horizon` is that of `prune`, whose work must not come back as new. With None, the channels
    are exempt from it.
    """
    connection = transaction.connection
    known = await _channels(connection, points)
    if missing := points.keys() - known.keys():
        shared = {"source": source, "keep": horizon is None, "created_at": time.time()}
        await connection.execute(channels.insert(), [{"id": id, **shared} for id in missing])
        known |= await _channels(connection, missing)
    rows = [
        {"channel": known[id].number, "at": at, "value": float(exact), "exact": exact}
        for id, series in points.items()
        for at, exact in series
        if horizon is None or known[id].created_at >= horizon or at >= horizon * 1000
    ]
    if not rows:
        return {}
    statement = transaction.upsert(readings).on_conflict_do_nothing()
    stored = await connection.execute(
        statement.returning(readings.c.channel, readings.c.at, readings.c.exact), rows
    )
    ids = {channel.number: id for id, channel in known.items()}
    new: defaultdict[str, list[Point]] = defaultdict(list)
    for number, at, exact in sorted(map(tuple, stored.all())):
        new[ids[number]].append((at, exact))
    newest = [
        {"row": known[id].number, "latest_at": series[-1][0], "latest_exact": series[-1][1]}
        for id, series in new.items()
        if known[id].latest_at is None or series[-1][0] > known[id].latest_at
    ]
    if newest:
        await connection.execute(
            update(channels).where(channels.c.number == bindparam("row")), newest
        )
    return new


async def remove_others(transaction: Transaction, points: Mapping[str, Sequence[Point]]) -> None:
    """Removes what these channels hold beside these points."""
    connection = transaction.connection
    known = {row.number: id for id, row in (await _channels(connection, points)).items()}
    held: defaultdict[int, set[Point]] = defaultdict(set)
    for numbers in in_chunks(known):
        query = select(readings.c.channel, readings.c.at, readings.c.exact)
        for number, at, exact in await connection.execute(
            query.where(readings.c.channel.in_(numbers))
        ):
            held[number].add((at, exact))
    for number, stored in held.items():
        if others := stored.difference(points[known[number]]):
            for times in in_chunks(at for at, _ in others):
                await connection.execute(
                    delete(readings).where(readings.c.channel == number, readings.c.at.in_(times))
                )
            at, exact = max(stored - others, default=(None, None))
            await connection.execute(
                update(channels)
                .where(channels.c.number == number)
                .values(latest_at=at, latest_exact=exact)
            )


async def latest(connection: AsyncConnection, ids: Collection[str]) -> dict[str, Point]:
    found = await _channels(connection, ids)
    return {
        id: (row.latest_at, row.latest_exact)
        for id, row in found.items()
        if row.latest_at is not None
    }


async def page(
    connection: AsyncConnection, id: str, span: Span, limit: int, *, from_end: bool
) -> list[Point]:
    order = readings.c.at.desc() if from_end else readings.c.at
    query = select(readings.c.at, readings.c.exact).where(*_within(id, span)).order_by(order)
    return [(at, exact) for at, exact in await connection.execute(query.limit(limit))]


async def count(connection: AsyncConnection, id: str, span: Span) -> int:
    query = select(func.count()).select_from(readings).where(*_within(id, span))
    return await connection.scalar(query) or 0


async def buckets(
    connection: AsyncConnection, id: str, start: int, end: int, width: int
) -> Sequence[Row[Any]]:
    """Each bucket's index from `start`, and its min, max, mean, count and last value."""
    value = readings.c.value
    grouped = (
        select(
            ((readings.c.at - start) // width).label("bucket"),
            func.min(value).label("min"),
            func.max(value).label("max"),
            func.avg(value).label("mean"),
            func.count().label("size"),
            func.max(readings.c.at).label("last_at"),
        )
        .where(*_within(id, (start, end)))
        .group_by(literal_column("bucket"))
        .subquery()
    )
    last = select(value).where(*_within(id, (None, None)), readings.c.at == grouped.c.last_at)
    query = select(grouped, last.scalar_subquery().label("last")).order_by(grouped.c.bucket)
    return (await connection.execute(query)).all()


async def prunable_channels(connection: AsyncConnection, horizon: float) -> list[int]:
    """A younger channel keeps all it has: what a vendor hands over may be old, or misdated."""
    query = select(channels.c.number).where(~channels.c.keep, channels.c.created_at < horizon)
    return list(await connection.scalars(query))


async def prune(transaction: Transaction, numbers: Collection[int], horizon: float) -> None:
    await transaction.connection.execute(
        delete(readings).where(readings.c.channel.in_(numbers), readings.c.at < int(horizon * 1000))
    )


async def _channels(connection: AsyncConnection, ids: Collection[str]) -> dict[str, Row[Any]]:
    found = {}
    for chunk in in_chunks(ids):
        for row in await connection.execute(select(channels).where(channels.c.id.in_(chunk))):
            found[row.id] = row
    return found


def _within(id: str, span: Span) -> list[ColumnElement[bool]]:
    number = select(channels.c.number).where(channels.c.id == id).scalar_subquery()
    where = [readings.c.channel == number]
    if span[0] is not None:
        where.append(readings.c.at >= span[0])
    if span[1] is not None:
        where.append(readings.c.at < span[1])
    return where
