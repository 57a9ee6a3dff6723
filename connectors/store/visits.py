"""Opens a database for a command that is no gateway: nothing is migrated, and no clock is set."""

import sqlite3
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager
from functools import partial
from typing import Any

import aiosqlite
import asyncpg
from sqlalchemy import NullPool
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine

from connectors.store import revisions
from connectors.store.database import StoreUnavailable, cause_of
from connectors.store.libpq import Address
from connectors.store.postgres import DRIVER_FAULTS, configure, require_fit
from connectors.store.sqlite_file import SqliteFile

UNHURRIED = {"statement_timeout": "0", "idle_in_transaction_session_timeout": "0"}


class VisitFailed(Exception):
    """Says in one line what went wrong, and with which file or database."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    try:
        yield
    except StoreUnavailable as error:
        raise VisitFailed(f"{subject}: {error.cause}") from None
    except (DBAPIError, sqlite3.Error, *DRIVER_FAULTS) as error:
        cause = error.strerror if isinstance(error, OSError) else None
        raise VisitFailed(f"{subject}: {cause or cause_of(error)}") from None


def is_sqlite(url: str) -> bool:
    return url.startswith("sqlite")


async def revision_of(connection: AsyncConnection) -> str | None:
    revision = await connection.run_sync(revisions.revision_of)
    if revision and revision not in revisions.known():
        raise StoreUnavailable(revisions.TOO_NEW)
    return revision


@asynccontextmanager
async def reading_file(file: SqliteFile) -> AsyncIterator[AsyncConnection]:
    async with _connection("sqlite+aiosqlite://", file.connect) as connection:
        await connection.exec_driver_sql("BEGIN")
        yield connection


@asynccontextmanager
async def writing_file(file: SqliteFile) -> AsyncIterator[AsyncConnection]:
    """One transaction, in a file that nobody else has yet."""
    connect = partial(aiosqlite.connect, file.path, isolation_level=None)
    async with _connection("sqlite+aiosqlite://", connect) as connection:
        await connection.exec_driver_sql("BEGIN")
        yield connection
        await connection.commit()


@asynccontextmanager
async def reading_server(url: str) -> AsyncIterator[AsyncConnection]:
    """It sees one moment, however long it reads."""
    async with _server(url) as connection:
        yield await connection.execution_options(
            isolation_level="REPEATABLE READ", postgresql_readonly=True
        )


@asynccontextmanager
async def writing_server(url: str) -> AsyncIterator[AsyncConnection]:
    """One transaction."""
    async with _server(url) as connection:
        yield connection
        await connection.commit()


def _server(url: str) -> AbstractAsyncContextManager[AsyncConnection]:
    async def connect() -> asyncpg.Connection:
        address = Address(url)
        await require_fit(address)
        connection = await address.connect("intertie visit", None)
        await configure(connection, UNHURRIED)
        return connection

    return _connection("postgresql+asyncpg://", connect)


@asynccontextmanager
async def _connection(
    dialect: str, connect: Callable[[], Awaitable[Any]]
) -> AsyncIterator[AsyncConnection]:
    engine = create_async_engine(
        dialect, async_creator=connect, poolclass=NullPool, hide_parameters=True
    )
    async with engine.connect() as connection:
        yield connection
