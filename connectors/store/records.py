"""Small JSON documents, for what a source must remember and its vendor does not."""

from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from typing import Any, Generic, TypeVar

import orjson
from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Executable, Select, delete, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Database, Transaction
from connectors.store.queries import among
from connectors.store.tables import records

T = TypeVar("T")

PAGE = 1000
SIGNAL_BYTES = 3500
"""PostgreSQL's notifications hold 8,000, and each byte may need an escape there."""
# A kind may grow faster than PostgreSQL's statistics follow, and it would then read all of that.
_EACH = text(
    """SELECT found.* FROM unnest(CAST(:keys AS TEXT[])) AS wanted, LATERAL (
    SELECT key, value FROM records WHERE owner = :owner AND kind = :kind AND key = wanted LIMIT 1
    ) AS found"""
).columns(records.c.key, records.c.value)


class Records(Generic[T]):
    """The documents of one kind and one owner. Their shape is a stored format: only add to it."""

    def __init__(self, owner: str, kind: str, shape: type[T]) -> None:
        self._identity = {"owner": owner, "kind": kind}
        self._mine: ColumnElement[bool] = (records.c.owner == owner) & (records.c.kind == kind)
        self._shape = TypeAdapter(shape)
        self._signal: str | None = None

    def follow(self, database: Database, listener: Callable[[list[str] | None], object]) -> None:
        """From now on, tells of the keys that any replica writes; or None, if some were missed."""
        self._signal = "records {owner} {kind}".format(**self._identity)

        def hear(keys: str | None) -> None:
            listener(orjson.loads(keys) if keys else None)

        database.listen(self._signal, hear)

    async def get(self, connection: AsyncConnection, key: str) -> T | None:
        return (await self.get_many(connection, [key])).get(key)

    async def get_many(self, connection: AsyncConnection, keys: Collection[str]) -> dict[str, T]:
        if not keys:
            return {}
        if connection.dialect.name == "postgresql":
            storable = [key for key in keys if "\0" not in key]
            return await self._select(connection, _EACH, self._identity | {"keys": storable})
        return await self._select(connection, self._where(among(connection, records.c.key, keys)))

    async def all(self, connection: AsyncConnection) -> dict[str, T]:
        return await self._select(connection, self._where())

    async def pages(self, database: Database) -> AsyncIterator[dict[str, T]]:
        """All of them, for when they may be too many to read at a stretch. It is no snapshot."""
        query = self._where()
        while True:
            async with database.read() as connection:
                page = await self._select(connection, query.order_by(records.c.key).limit(PAGE))
            yield page
            if len(page) < PAGE:
                return
            query = self._where(records.c.key > next(reversed(page)))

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
        self._announce(transaction, list(documents))

    async def update(self, transaction: Transaction, documents: Mapping[str, T | None]) -> None:
        """Puts these, and deletes those that are None."""
        await self.put(transaction, {key: one for key, one in documents.items() if one is not None})
        await self.delete(transaction, [key for key, one in documents.items() if one is None])

    async def delete(self, transaction: Transaction, keys: Collection[str]) -> None:
        if keys:
            named = among(transaction.connection, records.c.key, keys)
            await transaction.connection.execute(delete(records).where(self._mine, named))
            self._announce(transaction, list(keys))

    def _announce(self, transaction: Transaction, keys: list[str]) -> None:
        if self._signal is None:
            return
        if len(listed := orjson.dumps(keys)) <= SIGNAL_BYTES:
            transaction.signal(self._signal, listed.decode())
        elif half := len(keys) // 2:
            self._announce(transaction, keys[:half])
            self._announce(transaction, keys[half:])
        else:
            transaction.signal(self._signal)

    def _where(self, *conditions: ColumnElement[bool]) -> Select[str, Any]:
        return select(records.c.key, records.c.value).where(self._mine, *conditions)

    async def _select(
        self, connection: AsyncConnection, query: Executable, given: Mapping[str, Any] | None = None
    ) -> dict[str, T]:
        rows: Sequence[Any] = (await connection.execute(query, given)).all()
        return {key: self._shape.validate_python(value) for key, value in rows}
