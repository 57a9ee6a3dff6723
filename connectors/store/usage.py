"""The statements of the curves that consumption is read from. Times are in milliseconds."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from sqlalchemy import bindparam, delete, func, select
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import among, execute_for_each
from connectors.store.tables import curves

FOR_EVER = 2**62

c = curves.c


class BlockRow(NamedTuple):
    start: int
    until: int
    data: bytes


_OWN = (c.channel == bindparam("number"), c.basis == bindparam("kind"))
_EARLIER = select(func.max(c.until)).where(*_OWN, c.until < bindparam("at")).scalar_subquery()
_FROM_BEFORE = (
    select(c.start, c.until, c.data)
    .where(*_OWN, c.until >= func.coalesce(_EARLIER, bindparam("at")))
    .order_by(c.until)
)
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
    connection: AsyncConnection, number: int, basis: str, at: int
) -> list[BlockRow]:
    """All blocks from the last that lies wholly before that time."""
    rows = await connection.execute(_FROM_BEFORE, {"number": number, "kind": basis, "at": at})
    return [BlockRow(*row) for row in rows]


async def replace(
    transaction: Transaction, number: int, basis: str, start: int, blocks: Iterable[BlockRow]
) -> None:
    """Puts these in place of all blocks from that start on."""
    await transaction.connection.execute(_CUT, {"number": number, "kind": basis, "at": start})
    rows = ((number, str(basis), *block) for block in blocks)
    await execute_for_each(
        transaction.connection, _ADD, ("channel", "basis", *BlockRow._fields), rows
    )


async def prune(transaction: Transaction, numbers: Collection[int], before: int) -> None:
    await transaction.connection.execute(
        delete(curves).where(c.channel.in_(numbers), c.until < before)
    )
