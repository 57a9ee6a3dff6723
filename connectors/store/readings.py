"""The statements of reading history. Readings' times are milliseconds since the epoch."""

import time
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from operator import itemgetter
from typing import Any

from sqlalchemy import ColumnElement, Row, bindparam, delete, func, literal_column, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import among, execute_for_each
from connectors.store.tables import channels, readings

Point = tuple[int, str]
"""A time, and the value's exact digits."""
Span = tuple[int | None, int | None]
"""From this time, up to but not including that one."""

_time = itemgetter(0)
_ROW = ("channel", "at", "value", "exact")
_ADD = readings.insert()
_OPEN = channels.insert()
_SET_LATEST = update(channels).where(channels.c.number == bindparam("row"))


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
    later, earlier = dict[str, list[Point]](), dict[str, list[Point]]()
    for id, series in points.items():
        channel, distinct = known.get(id), sorted(dict(reversed(series)).items())
        if channel and horizon is not None and channel.created_at < horizon:
            distinct = distinct[bisect_left(distinct, horizon * 1000, key=_time) :]
        if channel and channel.latest_at is not None:
            cut = bisect_right(distinct, channel.latest_at, key=_time)
            earlier[id], distinct = distinct[:cut], distinct[cut:]
        if distinct:
            later[id] = distinct

    numbers = {id: channel.number for id, channel in known.items()}
    await execute_for_each(
        connection,
        _SET_LATEST,
        ("row", "latest_at", "latest_exact"),
        ((numbers[id], *series[-1]) for id, series in later.items() if id in known),
    )
    if missing := {id: series[-1] for id, series in later.items() if id not in known}:
        numbers |= await _open_channels(connection, source, missing, keep=horizon is None)
    await execute_for_each(connection, _ADD, _ROW, _rows(later, numbers))
    for id, filled in (await _fill_in(transaction, earlier, numbers)).items():
        later[id] = filled + later.get(id, [])
    return later


async def _open_channels(
    connection: AsyncConnection, source: str, latest: Mapping[str, Point], *, keep: bool
) -> dict[str, int]:
    now = time.time()
    await execute_for_each(
        connection,
        _OPEN,
        ("id", "source", "keep", "created_at", "latest_at", "latest_exact"),
        ((id, source, keep, now, *point) for id, point in latest.items()),
    )
    query = select(channels.c.id, channels.c.number).where(among(connection, channels.c.id, latest))
    return dict((await connection.execute(query)).all())


async def _fill_in(
    transaction: Transaction, points: Mapping[str, Sequence[Point]], numbers: Mapping[str, int]
) -> dict[str, list[Point]]:
    """A point that is no later than its channel's newest may be there already."""
    new: defaultdict[str, list[Point]] = defaultdict(list)
    if rows := [dict(zip(_ROW, row, strict=True)) for row in _rows(points, numbers)]:
        statement = transaction.upsert(readings).on_conflict_do_nothing()
        stored = await transaction.connection.execute(
            statement.returning(readings.c.channel, readings.c.at, readings.c.exact), rows
        )
        ids = {number: id for id, number in numbers.items()}
        for number, at, exact in sorted(map(tuple, stored.all())):
            new[ids[number]].append((at, exact))
    return new


def _rows(
    points: Mapping[str, Sequence[Point]], numbers: Mapping[str, int]
) -> list[tuple[int, int, float, str]]:
    return [
        (numbers[id], at, float(exact), exact)
        for id, series in points.items()
        for at, exact in series
    ]


async def remove_others(transaction: Transaction, points: Mapping[str, Sequence[Point]]) -> None:
    """Removes what these channels hold beside these points."""
    connection = transaction.connection
    known = {row.number: id for id, row in (await _channels(connection, points)).items()}
    held: defaultdict[int, set[Point]] = defaultdict(set)
    query = select(readings.c.channel, readings.c.at, readings.c.exact)
    for number, at, exact in await connection.execute(
        query.where(among(connection, readings.c.channel, known))
    ):
        held[number].add((at, exact))
    for number, stored in held.items():
        if others := stored.difference(points[known[number]]):
            times = among(connection, readings.c.at, map(_time, others))
            await connection.execute(delete(readings).where(readings.c.channel == number, times))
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
    rows = await connection.execute(select(channels).where(among(connection, channels.c.id, ids)))
    return {row.id: row for row in rows.all()}


def _within(id: str, span: Span) -> list[ColumnElement[bool]]:
    number = select(channels.c.number).where(channels.c.id == id).scalar_subquery()
    where = [readings.c.channel == number]
    if span[0] is not None:
        where.append(readings.c.at >= span[0])
    if span[1] is not None:
        where.append(readings.c.at < span[1])
    return where
