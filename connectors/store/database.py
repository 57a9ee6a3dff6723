"""Transactions, signals and sole duties, alike on both databases."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Self

import structlog
from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError, IntegrityError, ProgrammingError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

log = structlog.get_logger()

QUEUE_SECONDS = 3.0
"""How long a writer may have waited for its turn, and still try a database that is failing."""

Listener = Callable[[str | None], None]
"""Takes a signal's detail, or None when signals may have been missed."""


class StoreUnavailable(Exception):
    """The database is full, locked or out of reach. `cause` is for operators only."""

    extensions: ClassVar[dict[str, object]] = {"code": "STORE_UNAVAILABLE"}

    def __init__(self, cause: str) -> None:
        super().__init__(
            "The gateway's database is unavailable. Try again, with the same idempotency key."
        )
        self.cause = cause


@dataclass(slots=True)
class Transaction:
    connection: AsyncConnection
    now: float = 0
    """When its turn to write began, by the database's clock."""
    signals: set[tuple[str, str]] = field(default_factory=set)

    def signal(self, name: str, detail: str = "") -> None:
        """Tells the listeners on every replica, once this has committed."""
        self.signals.add((name, detail))

    def upsert(self, table: Table) -> postgresql.Insert | sqlite.Insert:
        """An INSERT that has `on_conflict_do_update` and `on_conflict_do_nothing`."""
        is_sqlite = self.connection.dialect.name == "sqlite"
        return sqlite.insert(table) if is_sqlite else postgresql.insert(table)


class Database(ABC):
    """Writers take turns, across replicas too.

    That makes every read-then-write safe, and gives the event log its order: an event with a
    lower number has always committed first. Writes come in batches, so the turns are few.
    """

    shared: ClassVar[bool]
    """Whether other processes may be at work in it."""
    _faults: ClassVar[tuple[type[Exception], ...]] = (DBAPIError, PoolTimeout, OSError)

    def __init__(self, engine: AsyncEngine, writer: AsyncEngine) -> None:
        self._engine = engine
        self._writer = writer
        self._turn = asyncio.Lock()
        self._listeners: defaultdict[str, list[Listener]] = defaultdict(list)
        self._failing = False

    async def __aenter__(self) -> Self:
        try:
            async with self.write() as transaction:
                await transaction.connection.run_sync(_migrate)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self._engine.dispose()
        await self._writer.dispose()

    @asynccontextmanager
    async def read(self) -> AsyncIterator[AsyncConnection]:
        with self._translated():
            async with self._engine.connect() as connection:
                yield connection

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Transaction]:
        """A durable transaction. Never call a vendor, or open another, inside it."""
        queued_at = time.monotonic()
        async with self._turn:
            # Or each in turn would wait out a timeout of its own, and the queue would only grow.
            if self._failing and time.monotonic() > queued_at + QUEUE_SECONDS:
                raise StoreUnavailable("it failed while this write waited for its turn")
            with self._translated():
                async with self._writer.begin() as connection:
                    transaction = Transaction(connection, await self._begin_write(connection))
                    yield transaction
                    await self._tell_replicas(transaction)
        if self._failing:
            self._failing = False
            log.info("database recovered")
        for name, detail in transaction.signals:
            self._deliver(name, detail)

    def listen(self, name: str, listener: Listener) -> None:
        self._listeners[name].append(listener)

    async def tell_others(self, name: str, details: Iterable[str]) -> None:
        """Signals the other replicas. It is only for caches, so a failure costs them freshness."""
        if self.shared:
            with suppress(StoreUnavailable), self._translated():
                async with self._engine.begin() as connection:
                    signals = {(name, detail) for detail in details}
                    await self._tell_replicas(Transaction(connection, signals=signals))

    @abstractmethod
    def now(self) -> float:
        """Seconds since the epoch by the database's clock, on which all replicas agree. No I/O."""

    @abstractmethod
    async def run_alone(self, duty: str, work: Callable[[], Awaitable[None]]) -> None:
        """Runs endless `work` on one replica at a time, and takes it over when that one dies."""

    @abstractmethod
    async def erase_remnants(self) -> None:
        """Removes overwritten values from the database's own files, where that is up to us."""

    @abstractmethod
    async def _begin_write(self, connection: AsyncConnection) -> float:
        """Waits for the turn to write, and returns the time at which it came."""

    @abstractmethod
    async def _tell_replicas(self, transaction: Transaction) -> None: ...

    def _deliver(self, name: str, detail: str | None) -> None:
        for listener in self._listeners[name]:
            listener(detail)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (IntegrityError, ProgrammingError):
            raise  # A fault of ours, which waiting will not mend.
        except self._faults as error:
            cause = str(getattr(error, "orig", error)) or type(error).__name__
            if not self._failing:
                self._failing = True
                log.error("database failing", cause=cause)
            raise StoreUnavailable(cause) from error


def _migrate(connection: Connection) -> None:
    config = Config(attributes={"connection": connection})
    location = Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        raise StoreUnavailable("a newer Intertie wrote it; upgrade this one") from error
