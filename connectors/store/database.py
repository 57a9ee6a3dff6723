"""Transactions, signals and sole duties, alike on both databases."""

import asyncio
import errno
import secrets
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import ClassVar, Self

from alembic.util import CommandError
from sqlalchemy import Table, delete, insert, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError, IntegrityError, ProgrammingError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from connectors.store import revisions
from connectors.store.health import DatabaseHealth, DatabaseProblem
from connectors.store.tables import records

QUEUE_SECONDS = 3.0
"""How long a writer may have waited for its turn, and still try a database that is failing."""
ROOM_BYTES = 256 * 1024
"""More than a command writes. A full disk often has room for a page or two."""
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

Listener = Callable[[str | None], None]
"""Takes a signal's detail, or None when signals may have been missed."""


class StoreUnavailable(Exception):
    """The database is full, locked or out of reach. `cause` is for operators only."""

    extensions: ClassVar[dict[str, object]] = {"code": "STORE_UNAVAILABLE"}

    def __init__(self, cause: str, problem: DatabaseProblem = DatabaseProblem.UNAVAILABLE) -> None:
        super().__init__(
            "The gateway's database is unavailable. Try again, with the same idempotency key."
        )
        self.cause = cause
        self.problem = problem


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
        self._patient_turn = asyncio.Lock()
        self._listeners: defaultdict[str, list[Listener]] = defaultdict(list)
        self._failing = False
        """Whether the latest write, or a read since, failed."""
        self._examining = asyncio.Lock()
        self._examinations = 0
        self.health = DatabaseHealth()

    async def __aenter__(self) -> Self:
        try:
            async with self.write() as transaction:
                await transaction.connection.run_sync(revisions.migrate)
        except BaseException as error:
            await self.__aexit__()
            if isinstance(error, CommandError):
                raise StoreUnavailable(revisions.TOO_NEW) from error
            if isinstance(error, ProgrammingError):  # Such as a role that may not make tables.
                raise StoreUnavailable(cause_of(error)) from error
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
    async def write(self, *, patient: bool = False) -> AsyncIterator[Transaction]:
        """A durable transaction. Never call a vendor, or open another, inside it.

        Bulk work is `patient`: it joins the queue one at a time, so others wait for one at most.
        """
        queued_at = time.monotonic()
        async with self._patient_turn if patient else nullcontext(), self._turn:
            # Or each in turn would wait out a timeout of its own, and the queue would only grow.
            if self._failing and time.monotonic() > queued_at + QUEUE_SECONDS:
                raise StoreUnavailable("it failed while this write waited for its turn")
            with self._translated():
                async with self._writer.begin() as connection:
                    transaction = Transaction(connection, await self._begin_write(connection))
                    yield transaction
                    await self._tell_replicas(transaction)
        self._failing = False
        for name, detail in transaction.signals:
            self._deliver(name, detail)

    async def examine(self) -> None:
        """Brings `health` up to date. Only this ends a failure, and only by a write of some size:
        one that changes nothing succeeds on a full disk too."""
        begun = self._examinations
        async with self._examining:
            if self._examinations != begun:  # All who waited share one, so that no queue can grow.
                return
            self._examinations += 1
            with suppress(StoreUnavailable):
                async with self.read() as connection:
                    await connection.execute(select(records.c.key).limit(1))
                    await self._require_room()
                if self.health.problem not in (None, DatabaseProblem.DAMAGED):
                    await self._try_writing()
                    self.health.recover()

    async def tend(self) -> None:
        """What is to be done every few seconds."""
        await self.examine()
        async with self.read() as connection:
            self.health.size_bytes = await self._size(connection)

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
    async def _size(self, connection: AsyncConnection) -> int: ...

    @abstractmethod
    async def _require_room(self) -> None:
        """Raises OSError if the disk is full, where we can see the disk."""

    @abstractmethod
    def _problem_of(self, error: BaseException) -> DatabaseProblem | None:
        """What an error of the driver says is wrong."""

    @abstractmethod
    async def _begin_write(self, connection: AsyncConnection) -> float:
        """Waits for the turn to write, and returns the time at which it came."""

    @abstractmethod
    async def _tell_replicas(self, transaction: Transaction) -> None: ...

    async def _try_writing(self) -> None:
        row = {"owner": "", "kind": "trial", "key": "", "value": secrets.token_hex(ROOM_BYTES // 2)}
        async with self.write() as transaction:
            await transaction.connection.execute(insert(records), row)
            await transaction.connection.execute(
                delete(records).where(records.c.owner == "", records.c.kind == "trial")
            )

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
            is_full = isinstance(error, OSError) and error.errno in NO_ROOM
            named = self._problem_of(getattr(error, "orig", error))
            problem = DatabaseProblem.FULL if is_full else named or DatabaseProblem.UNAVAILABLE
            self._failing = True
            self.health.fail(problem, cause_of(error))
            raise StoreUnavailable(cause_of(error), problem) from error


def cause_of(error: BaseException) -> str:
    """In the driver's words, on one line, and without the statement."""
    return " ".join(str(getattr(error, "orig", error)).split()) or type(error).__name__
