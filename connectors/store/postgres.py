"""PostgreSQL, which also does all the coordination between replicas."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Self
from weakref import WeakSet

import asyncpg
import orjson
from sqlalchemy import func, select
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine

from connectors.store.database import Database, StoreUnavailable, Transaction
from connectors.store.health import DatabaseProblem
from connectors.store.libpq import Address

CHANNEL = "intertie"
OLDEST_SERVER = 14
DISK_FULL = "53100"
CHECK_SECONDS = 1.0
LIFELINE_SECONDS = 3.0
SILENT_SECONDS = 8
DRIVER_FAULTS = (
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    OSError,
)

# A replica that freezes or vanishes must lose its locks within seconds.
SERVER_SETTINGS = {
    "idle_in_transaction_session_timeout": f"{SILENT_SECONDS}s",
    "lock_timeout": "15s",
    # A plan that was kept from a short list, on a small table, takes seconds for a long one.
    "plan_cache_mode": "force_custom_plan",
}
LIFELINE_SETTINGS = {"idle_session_timeout": "10s"}
IS_A_GATEWAY = "datname = current_database() AND split_part(application_name, ':', 1) = 'intertie'"
# No timeout of the server runs while it waits for a client between the messages of one statement.
END_STALLED_SESSIONS = f"""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE {IS_A_GATEWAY} AND usename = session_user
      AND state = 'active' AND wait_event IN ('ClientRead', 'ClientWrite')
      AND state_change < now() - interval '{SILENT_SECONDS} seconds'
"""
NOW = "SELECT date_part('epoch', clock_timestamp())"


class PostgresDatabase(Database):
    """One long-lived connection, the lifeline, listens for signals and holds the duties' locks.

    Its heartbeat also ends the sessions that a replica has left stalled.
    """

    shared = True
    _faults = (*Database._faults, *DRIVER_FAULTS)

    def __init__(self, url: str) -> None:
        self._address = Address(url)
        self._name = ": ".join(filter(None, ["intertie", self._address.application_name]))
        engine = create_async_engine(
            "postgresql+asyncpg://",
            async_creator=self._connect,
            pool_pre_ping=True,
            hide_parameters=True,
        )
        super().__init__(engine, writer=engine)
        self._replica = secrets.token_hex(8)
        self._lifeline: asyncpg.Connection | None = None
        self._lifeline_free = asyncio.Lock()
        self._connections: WeakSet[asyncpg.Connection] = WeakSet()
        self._clock_offset = time.time() - time.monotonic()

    async def __aenter__(self) -> Self:
        with self._translated():
            await require_fit(self._address)
        # First, since a stalled session may hold the lock that the migration needs.
        self._keeper = asyncio.create_task(self._keep_lifeline())
        return await super().__aenter__()

    async def __aexit__(self, *exc_info: object) -> None:
        self._keeper.cancel()
        await asyncio.wait([self._keeper])
        self._hang_up()
        await super().__aexit__()

    def now(self) -> float:
        return time.monotonic() + self._clock_offset

    async def run_alone(self, duty: str, work: Callable[[], Awaitable[None]]) -> None:
        while True:
            if lifeline := await self._take(duty):
                running = asyncio.ensure_future(work())
                try:
                    while self._lifeline is lifeline and not running.done():
                        await asyncio.wait([running], timeout=CHECK_SECONDS / 4)
                finally:
                    running.cancel()
                    await asyncio.wait([running])
                if not running.cancelled():
                    running.result()
            await asyncio.sleep(CHECK_SECONDS / 4 if self._lifeline is None else CHECK_SECONDS)

    async def erase_remnants(self) -> None:
        """That is up to the server's vacuum."""

    async def _size(self, connection: AsyncConnection) -> int:
        return await connection.scalar(select(func.pg_database_size(func.current_database()))) or 0

    async def _require_room(self) -> None:
        """The disk is the server's, so only a write that fails shows that it is full."""

    def _problem_of(self, error: BaseException) -> DatabaseProblem | None:
        return DatabaseProblem.FULL if getattr(error, "sqlstate", None) == DISK_FULL else None

    async def _connect(self, seconds: float = 60, **settings: str) -> asyncpg.Connection:
        connection = await self._address.connect(self._name, seconds)
        self._connections.add(connection)
        await configure(connection, SERVER_SETTINGS | settings)
        return connection

    def _hang_up(self) -> None:
        """Closing politely would wait for the server."""
        for connection in list(self._connections):
            connection.terminate()

    @contextmanager
    def _on_the_lifeline(self) -> Iterator[None]:
        """If it gets no answer, nor will the others: each would wait out its own, longer limit."""
        try:
            yield
        except TimeoutError:
            self._hang_up()
        except DRIVER_FAULTS:
            pass

    async def _take(self, duty: str) -> asyncpg.Connection | None:
        async with self._lifeline_free:
            if lifeline := self._lifeline:
                with self._on_the_lifeline():
                    query = "SELECT pg_try_advisory_lock($1)"
                    if await lifeline.fetchval(query, _lock_id(f"duty {duty}")):
                        return lifeline
        return None

    async def _keep_lifeline(self) -> None:
        while True:
            with self._on_the_lifeline():
                lifeline = await self._connect(LIFELINE_SECONDS, **LIFELINE_SETTINGS)
                try:
                    await lifeline.add_listener(CHANNEL, self._hear)
                    self._lifeline = lifeline
                    for name in list(self._listeners):
                        self._deliver(name, None)
                    while True:
                        await asyncio.sleep(CHECK_SECONDS)
                        async with self._lifeline_free:
                            with suppress(asyncpg.InsufficientPrivilegeError):
                                await lifeline.execute(END_STALLED_SESSIONS)
                            self._set_clock(time.monotonic(), await lifeline.fetchval(NOW))
                finally:
                    self._lifeline = None
                    lifeline.terminate()
            await asyncio.sleep(CHECK_SECONDS)

    def _hear(self, connection: object, pid: int, channel: str, payload: str) -> None:
        replica, name, detail = orjson.loads(payload)
        if replica != self._replica:
            self._deliver(name, detail)

    async def _begin_write(self, connection: AsyncConnection) -> float:
        asked_at = time.monotonic()
        now = await take_write_turn(connection)
        self._set_clock(asked_at, now)
        return now

    def _set_clock(self, asked_at: float, answer: float) -> None:
        """The server read its clock between the question and now. Ours moves only if it must."""
        least, most = answer - time.monotonic(), answer - asked_at
        self._clock_offset = min(max(self._clock_offset, least), most)

    async def _tell_replicas(self, transaction: Transaction) -> None:
        for name, detail in transaction.signals:
            payload = orjson.dumps([self._replica, name, detail]).decode()
            await transaction.connection.execute(select(func.pg_notify(CHANNEL, payload)))


async def configure(connection: asyncpg.Connection, settings: Mapping[str, str]) -> None:
    """By statement, since PgBouncer refuses a connection that names them as it starts."""
    try:
        await connection.execute(
            "; ".join(f"SET {name} = '{value}'" for name, value in settings.items()),
            timeout=SILENT_SECONDS,
        )
    except BaseException:
        connection.terminate()
        raise


async def take_write_turn(connection: AsyncConnection) -> float:
    locked = f"{NOW} FROM pg_advisory_xact_lock({_lock_id('write')})"
    now: float = (await connection.exec_driver_sql(locked)).scalar_one()
    return now


async def require_fit(address: Address) -> None:
    """Refuses an old server, and a pool that shares sessions. It leaves nothing set in either."""
    with ExitStack() as stack:

        async def connect() -> asyncpg.Connection:
            connection = await address.connect("intertie check", SILENT_SECONDS)
            stack.callback(connection.terminate)
            return connection

        first = await connect()
        if (version := first.get_server_version().major) < OLDEST_SERVER:
            raise StoreUnavailable(f"it is PostgreSQL {version}; use {OLDEST_SERVER} or later")
        if (session := await _session_of(first)) == first.get_server_pid():
            return  # A pool makes up the number that it gives its client.
        # A pool that shares sessions gives the second client the first one's, or moves the first.
        second = await connect()
        for _ in range(3):
            if await _session_of(second) == session or await _session_of(first) != session:
                raise StoreUnavailable(
                    "it is behind a pool in transaction mode, and Intertie holds locks and LISTEN "
                    "in its sessions, so use `pool_mode = session` or connect directly"
                )


async def _session_of(connection: asyncpg.Connection) -> int:
    """By COPY, which is not prepared. A prepared statement would stay in a shared session."""
    digits = bytearray()

    async def collect(data: bytes) -> None:
        digits.extend(data)

    await connection.copy_from_query("SELECT pg_backend_pid()", output=collect)
    return int(digits)


def _lock_id(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"intertie {name}".encode()).digest()[:8], signed=True)
