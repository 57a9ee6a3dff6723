"""The statements of sites, and of what users say about devices."""

import secrets
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Row, delete, func, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.records import Records
from connectors.store.tables import placements, sites

SIGNAL = "sites"

_editions = Records("", "sites", str)


async def edition(connection: AsyncConnection) -> str:
    """It is another after every change to a site or a placement."""
    return await _editions.get(connection, "edition") or ""


async def _note_change(transaction: Transaction) -> None:
    await _editions.put(transaction, {"edition": secrets.token_hex(8)})
    transaction.signal(SIGNAL)


async def names(connection: AsyncConnection) -> dict[str, str]:
    return dict((await connection.execute(select(sites.c.key, sites.c.name))).all())


async def all_sites(connection: AsyncConnection) -> Sequence[Any]:
    return (await connection.execute(select(sites))).all()


async def set_time_zone(transaction: Transaction, key: str, zone: str | None) -> None:
    statement = update(sites).where(sites.c.key == key).values(time_zone=zone)
    await transaction.connection.execute(statement)
    await _note_change(transaction)


async def all_placements(connection: AsyncConnection) -> Sequence[Row[Any]]:
    return (await connection.execute(select(placements))).all()


async def placements_after(
    connection: AsyncConnection, device_id: str, limit: int
) -> Sequence[Any]:
    query = select(placements).where(placements.c.device_id > device_id)
    return (await connection.execute(query.order_by(placements.c.device_id).limit(limit))).all()


async def device_ids(connection: AsyncConnection, after: str, limit: int) -> Sequence[str]:
    id = placements.c.device_id
    return (await connection.scalars(select(id).where(id > after).order_by(id).limit(limit))).all()


async def put(transaction: Transaction, key: str, name: str) -> None:
    insert = transaction.upsert(sites).values(key=key, name=name)
    await transaction.connection.execute(
        insert.on_conflict_do_update(index_elements=["key"], set_={"name": name})
    )
    await _note_change(transaction)


async def remove(transaction: Transaction, key: str) -> None:
    await transaction.connection.execute(delete(sites).where(sites.c.key == key))
    await _note_change(transaction)


async def describe(
    transaction: Transaction, device_ids: Collection[str], **columns: str | None
) -> None:
    if device_ids:
        await transaction.connection.execute(
            transaction.upsert(placements).on_conflict_do_update(
                index_elements=["device_id"], set_=columns
            ),
            [{"device_id": id, **columns} for id in device_ids],
        )
        await _note_change(transaction)


async def merge(transaction: Transaction, old_device_id: str, device_id: str) -> None:
    """What was said under the old id counts where nothing was under the new."""
    connection, c = transaction.connection, placements.c
    gone = delete(placements).where(c.device_id == old_device_id).returning(c.site_key, c.name)
    if old := (await connection.execute(gone)).first():
        insert = transaction.upsert(placements).values(device_id=device_id, **old._asdict())
        kept = {name: func.coalesce(c[name], insert.excluded[name]) for name in old._fields}
        await connection.execute(
            insert.on_conflict_do_update(index_elements=["device_id"], set_=kept)
        )
        await _note_change(transaction)
