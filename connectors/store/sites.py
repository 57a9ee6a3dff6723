"""The statements of sites, and of what users say about devices."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Row, delete, func, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.tables import placements, sites

SIGNAL = "sites"


async def names(connection: AsyncConnection) -> dict[str, str]:
    return dict((await connection.execute(select(sites.c.key, sites.c.name))).all())


async def all_sites(connection: AsyncConnection) -> Sequence[Any]:
    return (await connection.execute(select(sites))).all()


async def set_time_zone(transaction: Transaction, key: str, zone: str | None) -> None:
    statement = update(sites).where(sites.c.key == key).values(time_zone=zone)
    await transaction.connection.execute(statement)
    transaction.signal(SIGNAL)


async def all_placements(connection: AsyncConnection) -> Sequence[Row[Any]]:
    return (await connection.execute(select(placements))).all()


async def device_ids(connection: AsyncConnection) -> Sequence[str]:
    return (await connection.scalars(select(placements.c.device_id))).all()


async def put(transaction: Transaction, key: str, name: str) -> None:
    insert = transaction.upsert(sites).values(key=key, name=name)
    await transaction.connection.execute(
        insert.on_conflict_do_update(index_elements=["key"], set_={"name": name})
    )
    transaction.signal(SIGNAL)


async def remove(transaction: Transaction, key: str) -> None:
    await transaction.connection.execute(delete(sites).where(sites.c.key == key))
    transaction.signal(SIGNAL)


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
        transaction.signal(SIGNAL)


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
        transaction.signal(SIGNAL)
