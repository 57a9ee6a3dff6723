"""The statements of the curves that consumption is read from. Times are in milliseconds."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, delete, select
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import among, execute_for_each, select_for_each
from connectors.store.tables import curves

FOR_EVER = 2**62

c = curves.c


class BlockRow(NamedTuple):
    start: int
    until: int
    data: bytes


_OWN = (c.channel == bindparam("number"), c.basis == bindparam("kind"))
_FROM_BEFORE = """own.channel = {0} AND own.basis = {1} AND own.until >= coalesce(
    (SELECT max(until) FROM curves WHERE channel = {0} AND basis = {1} AND until < {2}), {2})"""
# Both are written so that the given channels lead, and each is looked up by the index.
_EACH_FROM_BEFORE = {
    "sqlite": """SELECT channel, start, until, data FROM json_each(:given) AS one
        CROSS JOIN curves AS own WHERE """
    + _FROM_BEFORE.format(*(f"json_extract(one.value, '$[{n}]')" for n in range(3))),
    "postgresql": """SELECT found.* FROM json_array_elements(CAST(:given AS json)) AS one,
        LATERAL (SELECT channel, start, until, data FROM curves AS own WHERE {} OFFSET 0) AS found
        """.format(
        _FROM_BEFORE.format("CAST(one->>0 AS BIGINT)", "one->>1", "CAST(one->>2 AS BIGINT)")
    ),
}
_CUT = delete(curves).where(*_OWN, c.until > bindparam("at"))
_ADD = curves.insert()


async def between(
    connection: AsyncConnection, bases: Mapping[int, str], start: int, end: int
) -> dict[int, list[BlockRow]]:
    """By channel number, the blocks that answer for the times from `start` to `end`."""
    found = defaultdict(list)
    for basis in set(bases.values()):
        numbers = [number for number, own in bases.items() if own == basis]
        query = select(c.channel, c.start, c.until, c.data).where(
            among(connection, c.channel, numbers), c.basis == basis, c.until > start, c.start <= end
        )
        for number, *block in (await connection.execute(query)).all():
            found[number].append(BlockRow(*block))
    return {number: sorted(blocks) for number, blocks in found.items()}


async def from_before(
    connection: AsyncConnection, given: Iterable[tuple[int, str, int]]
) -> dict[int, list[BlockRow]]:
    """For each channel's number, basis and time: all blocks from the last wholly before that."""
    found = defaultdict(list)
    for number, *block in await select_for_each(connection, _EACH_FROM_BEFORE, given):
        found[number].append(BlockRow(*block))
    return {number: sorted(blocks) for number, blocks in found.items()}


class Replacement(NamedTuple):
    """Blocks that take the place of all from that start on."""

    number: int
    basis: str
    start: int
    blocks: Sequence[BlockRow]


async def replace(transaction: Transaction, changes: Sequence[Replacement]) -> None:
    connection = transaction.connection
    await execute_for_each(connection, _CUT, ("number", "kind", "at"), (one[:3] for one in changes))
    rows = ((one.number, one.basis, *block) for one in changes for block in one.blocks)
    await execute_for_each(connection, _ADD, ("channel", "basis", *BlockRow._fields), rows)


async def prune(transaction: Transaction, numbers: Collection[int], before: int) -> None:
    await transaction.connection.execute(
        delete(curves).where(c.channel.in_(numbers), c.until < before)
    )
