"""SQLite, for one process."""

import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout
from sqlalchemy import URL, event, make_url
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from connectors.store.database import Database, StoreUnavailable, Transaction

PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",  # In WAL mode, anything less can lose a commit to a power cut.
    "secure_delete = ON",
    "foreign_keys = ON",
)


class SqliteDatabase(Database):
    shared = False

    def __init__(self, url: str) -> None:
        address = make_url(url).set(drivername="sqlite+aiosqlite")
        # A commit empties the other connections' caches, so only the writer's is worth much.
        super().__init__(
            _engine(address, connections=14, cache_kilobytes=128, statements=4),
            writer=_engine(address, connections=1, cache_kilobytes=1024, statements=24),
        )
        self._path = Path(address.database or "").resolve()
        self._lock = FileLock(f"{self._path}.lock", blocking=False)

    async def __aenter__(self) -> Self:
        if not self._path.parent.is_dir():
            raise StoreUnavailable(f"the folder {self._path.parent} does not exist")
        try:
            self._lock.acquire()
            if not self._path.exists():  # It holds secrets. SQLite gives its other files this mode.
                self._path.touch(mode=0o600)
        except Timeout:
            raise StoreUnavailable(
                f"another Intertie is using {self._path}; stop it, or use PostgreSQL for replicas"
            ) from None
        except OSError as error:
            raise StoreUnavailable(f"{self._path.parent}: {error.strerror}") from None
        return await super().__aenter__()

    async def __aexit__(self, *exc_info: object) -> None:
        await super().__aexit__()
        self._lock.release()

    def now(self) -> float:
        return time.time()

    async def run_alone(self, duty: str, work: Callable[[], Awaitable[None]]) -> None:
        await work()

    async def erase_remnants(self) -> None:
        async with self._turn, self.read() as connection:
            await connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    async def _begin_write(self, connection: AsyncConnection) -> float:
        await connection.exec_driver_sql("BEGIN IMMEDIATE")
        return self.now()

    async def _tell_replicas(self, transaction: Transaction) -> None:
        """There are none."""


def _engine(address: URL, connections: int, cache_kilobytes: int, statements: int) -> AsyncEngine:
    engine = create_async_engine(
        address,
        hide_parameters=True,
        connect_args={
            "isolation_level": None,  # So the driver begins nothing by itself; `_begin_write` does.
            "timeout": 5,
            # Each length of an IN list is a statement of its own, and the default keeps 128.
            "cached_statements": statements,
        },
        # Each connection has a thread. Making and ending them with every burst fragments the heap.
        pool_size=connections,
        max_overflow=0,
        pool_use_lifo=True,
    )

    @event.listens_for(engine.sync_engine, "connect")
    def configure(connection: Any, _: object) -> None:
        cursor = connection.cursor()
        for pragma in (*PRAGMAS, f"cache_size = -{cache_kilobytes}"):
            cursor.execute(f"PRAGMA {pragma}")
        cursor.close()

    return engine
