"""The statements of reading history. Readings' times are milliseconds since the epoch."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import orjson
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Row,
    bindparam,
    delete,
    func,
    literal_column,
    select,
    text,
    update,
)
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import among, execute_for_each, select_for_each
from connectors.store.tables import channels, readings

Point = tuple[int, str]
"""A time, and the value's exact digits."""
Span = tuple[int | None, int | None]
"""From this time, up to but not including that one."""

IMPORTED = 0
"""The rank of a reading that a user gave."""

_ROW = ("channel", "at", "value", "exact", "rank")
_ADD = readings.insert()
_CORRECT = update(readings).where(
    readings.c.channel == bindparam("of"), readings.c.at == bindparam("when")
)
_OLDEST = (
    select(readings.c.at, readings.c.exact)
    .where(readings.c.channel == bindparam("number"))
    .where(readings.c.at >= bindparam("start"), readings.c.at < bindparam("end"))
    .order_by(readings.c.at)
    .limit(bindparam("most", type_=BigInteger))
)
# Both are written so that the pairs lead, and each is looked up by the primary key.
_AT_SQLITE = text(
    """SELECT channel, at, exact, rank FROM json_each(:pairs) AS pair CROSS JOIN readings
    WHERE channel = json_extract(pair.value, '$[0]') AND at = json_extract(pair.value, '$[1]')"""
)
_AT_POSTGRES = text(
    """SELECT found.* FROM unnest(CAST(:numbers AS BIGINT[]), CAST(:ats AS BIGINT[])) AS pair(n, t),
    LATERAL (SELECT channel, at, exact, rank FROM readings WHERE channel = n AND at = t LIMIT 1)
    AS found"""
)
_EACH_OLDEST = {
    "sqlite": """SELECT channel, at, exact FROM json_each(:given) AS one CROSS JOIN readings AS own
        WHERE own.channel = json_extract(one.value, '$[0]') AND own.at IN (
            SELECT at FROM readings WHERE channel = json_extract(one.value, '$[0]')
            AND at >= json_extract(one.value, '$[1]') AND at < json_extract(one.value, '$[2]')
            ORDER BY at LIMIT {most})""",
    "postgresql": """SELECT found.* FROM json_array_elements(CAST(:given AS json)) AS one, LATERAL (
            SELECT channel, at, exact FROM readings WHERE channel = CAST(one->>0 AS BIGINT)
            AND at >= CAST(one->>1 AS BIGINT) AND at < CAST(one->>2 AS BIGINT)
            ORDER BY at LIMIT {most}) AS found""",
}
_EACH_SIZE = {
    "sqlite": """SELECT (SELECT count(*) FROM (SELECT {what} FROM readings
            WHERE channel = (SELECT number FROM channels WHERE id = json_extract(one.value, '$[0]'))
            AND at >= json_extract(one.value, '$[1]') AND at < json_extract(one.value, '$[2]')
            LIMIT {most})) FROM json_each(:given) AS one ORDER BY one.key""",
    "postgresql": """SELECT (SELECT count(*) FROM (SELECT {what} FROM readings
            WHERE channel = (SELECT number FROM channels WHERE id = one->>0)
            AND at >= CAST(one->>1 AS BIGINT) AND at < CAST(one->>2 AS BIGINT)
            LIMIT {most}) AS found)
        FROM json_array_elements(CAST(:given AS json)) WITH ORDINALITY AS given(one, place)
        ORDER BY place""",
}


def replaces(new: int | None, old: int | None) -> bool:
    """Ranks are None for a vendor's present word, or else the second in which it was given."""
    return new is None or new >= (IMPORTED + 1 if old is None else old)


async def add(
    transaction: Transaction, points: Mapping[int, Sequence[Point]], rank: int | None
) -> None:
    """By channel number. No reading may be stored at any of their times."""
    rows = (
        (number, at, float(exact), exact, rank)
        for number, series in points.items()
        for at, exact in series
    )
    await execute_for_each(transaction.connection, _ADD, _ROW, rows)


async def correct(
    transaction: Transaction, rows: Iterable[tuple[int, int, str, int | None]]
) -> None:
    """Each row is a channel's number, a time, and the new digits and rank there."""
    changes = ((number, at, float(exact), exact, rank) for number, at, exact, rank in rows)
    names = ("of", "when", "value", "exact", "rank")
    await execute_for_each(transaction.connection, _CORRECT, names, changes)


async def held(
    connection: AsyncConnection, number: int, span: Span = (None, None)
) -> dict[int, tuple[str, int | None]]:
    """By time and oldest first, each reading's digits and rank."""
    query = select(readings.c.at, readings.c.exact, readings.c.rank).where(*_of(number, span))
    rows = await connection.execute(query.order_by(readings.c.at))
    return {at: (exact, rank) for at, exact, rank in rows.all()}


async def held_at(
    connection: AsyncConnection, times: Mapping[int, Collection[int]]
) -> dict[int, dict[int, tuple[str, int | None]]]:
    """As `held`, at these times of each channel number, in one statement."""
    found: dict[int, dict[int, tuple[str, int | None]]] = {number: {} for number in times}
    if pairs := [(number, at) for number, theirs in times.items() for at in theirs]:
        if connection.dialect.name == "sqlite":
            rows = await connection.execute(_AT_SQLITE, {"pairs": orjson.dumps(pairs).decode()})
        else:
            numbers, ats = zip(*pairs, strict=True)
            rows = await connection.execute(_AT_POSTGRES, {"numbers": numbers, "ats": ats})
        for number, at, exact, rank in rows.all():
            found[number][at] = exact, rank
    return found


async def newest(connection: AsyncConnection, number: int, span: Span, limit: int) -> list[Point]:
    query = select(readings.c.at, readings.c.exact).where(*_of(number, span))
    rows = await connection.execute(query.order_by(readings.c.at.desc()).limit(limit))
    return [(at, exact) for at, exact in rows]


async def oldest(
    connection: AsyncConnection, number: int, span: tuple[int, int], limit: int | None
) -> list[Point]:
    if span[0] >= span[1]:
        return []
    given = {"number": number, "start": span[0], "end": span[1], "most": limit or 2**62}
    return [(at, exact) for at, exact in (await connection.execute(_OLDEST, given)).all()]


async def oldest_of_each(
    connection: AsyncConnection, spans: Mapping[int, tuple[int, int]], limit: int
) -> dict[int, list[Point]]:
    """As `oldest`, for each channel number and its span, in one statement."""
    queries = {name: query.format(most=limit) for name, query in _EACH_OLDEST.items()}
    given = ((number, *span) for number, span in spans.items())
    found: dict[int, list[Point]] = {number: [] for number in spans}
    for number, at, exact in await select_for_each(connection, queries, given):
        found[number].append((at, exact))
    return {number: sorted(points) for number, points in found.items()}


async def latest_and_earlier(
    connection: AsyncConnection, ids: Collection[str], gap: int
) -> Sequence[Any]:
    """For each channel: its id, its latest's time and digits, and those of the newest reading
    that is at least that much older."""
    other = readings.alias().c
    earlier = select(func.max(other.at)).where(
        other.channel == channels.c.number, other.at <= channels.c.latest_at - gap
    )
    same = (readings.c.channel == channels.c.number) & (
        readings.c.at == earlier.correlate(channels).scalar_subquery()
    )
    query = select(*channels.c["id", "latest_at", "latest_exact"], *readings.c["at", "exact"])
    query = query.join_from(channels, readings, same).where(among(connection, channels.c.id, ids))
    return (await connection.execute(query)).all()


async def remove(transaction: Transaction, number: int, span: Span) -> int:
    statement = delete(readings).where(*_of(number, span))
    return (await transaction.connection.execute(statement)).rowcount


async def remove_at(transaction: Transaction, number: int, times: Collection[int]) -> None:
    connection = transaction.connection
    where = (readings.c.channel == number, among(connection, readings.c.at, times))
    await connection.execute(delete(readings).where(*where))


async def page(
    connection: AsyncConnection, id: str, span: Span, limit: int, *, from_end: bool
) -> list[Point]:
    order = readings.c.at.desc() if from_end else readings.c.at
    query = select(readings.c.at, readings.c.exact).where(*_within(id, span)).order_by(order)
    return [(at, exact) for at, exact in await connection.execute(query.limit(limit))]


async def count(connection: AsyncConnection, id: str, span: Span) -> int:
    query = select(func.count()).select_from(readings).where(*_within(id, span))
    return await connection.scalar(query) or 0


async def sizes(
    connection: AsyncConnection,
    spans: Iterable[tuple[str, Span]],
    limit: int,
    grid: tuple[int, int] | None = None,
) -> list[int]:
    """For each channel id and span, how many readings it has, up to a limit. Or how many buckets,
    given their start and width."""
    what = "DISTINCT (at - ({:d})) / {:d}".format(*grid) if grid else "1"
    queries = {name: query.format(what=what, most=limit) for name, query in _EACH_SIZE.items()}
    given = (
        (id, -(2**62) if low is None else low, 2**62 if high is None else high)
        for id, (low, high) in spans
    )
    return [size for (size,) in await select_for_each(connection, queries, given)]


async def buckets(
    connection: AsyncConnection, id: str, start: int, span: Span, width: int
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
        .where(*_within(id, span))
        .group_by(literal_column("bucket"))
        .subquery()
    )
    last = select(value).where(*_within(id, (None, None)), readings.c.at == grouped.c.last_at)
    query = select(grouped, last.scalar_subquery().label("last")).order_by(grouped.c.bucket)
    return (await connection.execute(query)).all()


async def prunable_channels(connection: AsyncConnection, horizon: float) -> list[str]:
    """A younger channel keeps all it has: what a vendor hands over may be old, or misdated."""
    query = select(channels.c.id).where(~channels.c.keep, channels.c.created_at < horizon)
    return list(await connection.scalars(query))


async def prune(transaction: Transaction, numbers: Collection[int], horizon: float) -> None:
    await transaction.connection.execute(
        delete(readings).where(readings.c.channel.in_(numbers), readings.c.at < int(horizon * 1000))
    )


def _within(id: str, span: Span) -> list[ColumnElement[bool]]:
    return _of(select(channels.c.number).where(channels.c.id == id).scalar_subquery(), span)


def _of(number: Any, span: Span) -> list[ColumnElement[bool]]:
    where = [readings.c.channel == number]
    if span[0] is not None:
        where.append(readings.c.at >= span[0])
    if span[1] is not None:
        where.append(readings.c.at < span[1])
    return where
