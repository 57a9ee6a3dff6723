"""SQLite, for one process."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from typing import Any, Self

from sqlalchemy import URL, event, make_url
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from connectors.store.database import Database, StoreUnavailable, Transaction
from connectors.store.health import DatabaseProblem
from connectors.store.sqlite_file import LOW_BYTES, RESTORE, SqliteFile, problem_of

BUSY_SECONDS = 5
CHECKPOINT_MILLISECONDS = 100
PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",  # In WAL mode, anything less can lose a commit to a power cut.
    "secure_delete = ON",
    "foreign_keys = ON",
    "journal_size_limit = 16777216",  # The log grows for as long as a backup reads.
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
        self._file = SqliteFile.at(url)
        self._holding = ExitStack()
        self._has_remnants = False

    async def __aenter__(self) -> Self:
        with ExitStack() as holding:
            holding.enter_context(self._file.held())
            try:
                await self._open()
            except OSError as error:
                raise StoreUnavailable(f"{self._file.path.parent}: {error.strerror}") from None
            except StoreUnavailable as error:
                if error.problem is DatabaseProblem.DAMAGED:
                    raise StoreUnavailable(f"{error.cause}. {RESTORE}", error.problem) from None
                raise
            holding.callback(self._note_clean_stop)
            self._holding = holding.pop_all()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await super().__aexit__()
        self._holding.close()

    async def _open(self) -> None:
        file = self._file
        if not file.path.exists():  # It holds secrets. SQLite gives its other files this mode.
            file.path.touch(mode=0o600)
        elif file.mark.exists() or file.has_log:
            file.require_own_log()
            await file.require_whole()
        await super().__aenter__()
        try:
            is_all_in_the_file = await self._checkpoint()
            async with self.read() as connection:
                version = (await connection.exec_driver_sql("PRAGMA schema_version")).scalar()
            file.mark.write_text(str(version if is_all_in_the_file else 0))
        except BaseException:
            await self.__aexit__()
            raise

    def _note_clean_stop(self) -> None:
        """Damage that was met on the way is left for the next start to find."""
        if self.health.problem is not DatabaseProblem.DAMAGED:
            with suppress(OSError):
                self._file.mark.unlink()

    async def tend(self) -> None:
        await super().tend()
        if self._has_remnants:
            await self.erase_remnants()

    def now(self) -> float:
        return time.time()

    async def run_alone(self, duty: str, work: Callable[[], Awaitable[None]]) -> None:
        await work()

    async def erase_remnants(self) -> None:
        self._has_remnants = True
        self._has_remnants = not await self._checkpoint()

    async def _checkpoint(self) -> bool:
        """Empties the log, unless a reader is in the way. Writes wait, and a backup reads long."""
        async with self._turn, self.read() as connection:
            execute = connection.exec_driver_sql
            await execute(f"PRAGMA busy_timeout = {CHECKPOINT_MILLISECONDS}")
            try:
                return not (await execute("PRAGMA wal_checkpoint(TRUNCATE)")).one().busy
            finally:
                if not connection.invalidated:
                    await execute(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000}")

    async def _size(self, connection: AsyncConnection) -> int:
        return self._file.size_bytes

    async def _require_room(self) -> None:
        free = self.health.free_bytes = self._file.free_bytes
        if free < LOW_BYTES or not self.health.writable:
            await asyncio.to_thread(self._file.require_room)

    def _problem_of(self, error: BaseException) -> DatabaseProblem | None:
        return problem_of(error)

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
            "timeout": BUSY_SECONDS,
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
