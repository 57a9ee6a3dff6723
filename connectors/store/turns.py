"""The statements of the queues that operations wait in for a bottleneck."""

from collections.abc import Collection, Iterable
from enum import IntEnum
from typing import NamedTuple

import orjson
from sqlalchemy import delete, insert, text, update
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import among, execute_for_each
from connectors.store.tables import turns

c = turns.c
_ADD = insert(turns)
# The front of each queue, straight from the index, however long the queues are.
_FRONT = """SELECT {columns} FROM turns WHERE bottleneck = names.value AND stage < 2
            ORDER BY stage, priority, seq LIMIT :most"""
_FRONTS = {
    "sqlite": text(
        "SELECT turn.* FROM json_each(:names) AS names CROSS JOIN turns AS turn "
        f"ON turn.seq IN ({_FRONT.format(columns='seq')})"
    ),
    "postgresql": text(
        "SELECT turn.* FROM json_array_elements_text(CAST(:names AS json)) AS names, "
        f"LATERAL ({_FRONT.format(columns='*')}) AS turn"
    ),
}


class Stage(IntEnum):
    """The values are stored."""

    ADMITTED = 0
    WAITING = 1
    BEHIND_IN_LANE = 2


class Turn(NamedTuple):
    seq: int
    """Its operation's."""
    bottleneck: str
    stage: int
    priority: int
    weight: int


async def add(transaction: Transaction, rows: Iterable[Turn]) -> None:
    await execute_for_each(transaction.connection, _ADD, Turn._fields, rows)


async def fronts(connection: AsyncConnection, names: Collection[str], most: int) -> list[Turn]:
    """Of each of these bottlenecks, who is admitted and who is next: `most` in all."""
    given = {"names": orjson.dumps(list(names)).decode(), "most": most}
    return list(map(Turn._make, await connection.execute(_FRONTS[connection.dialect.name], given)))


async def admit(transaction: Transaction, seqs: Collection[int]) -> None:
    connection = transaction.connection
    named = among(connection, c.seq, seqs)
    await connection.execute(update(turns).where(named).values(stage=Stage.ADMITTED.value))


async def bring_forward(transaction: Transaction, seqs: Collection[int]) -> dict[int, str]:
    """For operations that are now first in their lanes. Gives the bottlenecks of those with one."""
    connection = transaction.connection
    named = among(connection, c.seq, seqs)
    statement = update(turns).where(named).values(stage=Stage.WAITING.value)
    return dict((await connection.execute(statement.returning(c.seq, c.bottleneck))).all())


async def remove(transaction: Transaction, seqs: Collection[int]) -> set[str]:
    """Gives the bottlenecks that they were at."""
    if not seqs:
        return set()
    connection = transaction.connection
    statement = delete(turns).where(among(connection, c.seq, seqs))
    return set(await connection.scalars(statement.returning(c.bottleneck)))
