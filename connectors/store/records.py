"""Small JSON documents, for what a source must remember and its vendor does not."""

from collections.abc import Collection, Mapping
from typing import Generic, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, delete, select
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import among
from connectors.store.tables import records

T = TypeVar("T")


class Records(Generic[T]):
    """The documents of one kind and one owner. Their shape is a stored format: only add to it."""

    def __init__(self, owner: str, kind: str, shape: type[T]) -> None:
        self._identity = {"owner": owner, "kind": kind}
        self._mine: ColumnElement[bool] = (records.c.owner == owner) & (records.c.kind == kind)
        self._shape = TypeAdapter(shape)

    async def get(self, connection: AsyncConnection, key: str) -> T | None:
        return (await self.get_many(connection, [key])).get(key)

    async def get_many(self, connection: AsyncConnection, keys: Collection[str]) -> dict[str, T]:
        if not keys:
            return {}
        return await self._select(connection, self._mine & among(connection, records.c.key, keys))

    async def all(self, connection: AsyncConnection) -> dict[str, T]:
        return await self._select(connection, self._mine)

    async def put(self, transaction: Transaction, documents: Mapping[str, T]) -> None:
        if not documents:
            return
        insert = transaction.upsert(records)
        await transaction.connection.execute(
            insert.on_conflict_do_update(
                index_elements=records.primary_key, set_={"value": insert.excluded.value}
            ),
            [
                {**self._identity, "key": key, "value": self._shape.dump_python(value, mode="json")}
                for key, value in documents.items()
            ],
        )

    async def update(self, transaction: Transaction, documents: Mapping[str, T | None]) -> None:
        """Puts these, and deletes those that are None."""
        await self.put(transaction, {key: one for key, one in documents.items() if one is not None})
        await self.delete(transaction, [key for key, one in documents.items() if one is None])

    async def delete(self, transaction: Transaction, keys: Collection[str]) -> None:
        if keys:
            named = among(transaction.connection, records.c.key, keys)
            await transaction.connection.execute(delete(records).where(self._mine, named))

    async def _select(
        self, connection: AsyncConnection, where: ColumnElement[bool]
    ) -> dict[str, T]:
        rows = await connection.execute(select(records.c.key, records.c.value).where(where))
        return {key: self._shape.validate_python(value) for key, value in rows}
