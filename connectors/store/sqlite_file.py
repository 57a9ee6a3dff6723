"""A SQLite database as files on a disk: who has it, how it was left, and whether it is whole."""

import asyncio
import os
import shutil
import sqlite3
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Self

import aiosqlite
from filelock import FileLock, Timeout
from sqlalchemy import make_url

from connectors.store.database import ROOM_BYTES, StoreUnavailable
from connectors.store.health import DatabaseProblem

RESTORE = "Put a backup in its place with `intertie restore FILE`"
LOW_BYTES = 16 * 1024 * 1024
# Places in the file's header.
JOURNAL_KIND, WRITE_AHEAD = 18, 2
SCHEMA_VERSION = slice(40, 44)


def damaged(finding: str) -> StoreUnavailable:
    return StoreUnavailable(f"it is damaged ({finding})", DatabaseProblem.DAMAGED)


def problem_of(error: BaseException) -> DatabaseProblem | None:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return DatabaseProblem.DAMAGED
    return DatabaseProblem.FULL if code == sqlite3.SQLITE_FULL else None


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.log = self.beside("-wal")
        self.mark = self.beside("-running")
        """Is there from a gateway's start to its clean stop, and holds the schema's version."""

    @classmethod
    def at(cls, url: str) -> Self:
        return cls(Path(make_url(url).database or ""))

    def beside(self, ending: str) -> Path:
        return self.path.with_name(self.path.name + ending)

    @property
    def has_log(self) -> bool:
        return _size(self.log) > 0

    @property
    def size_bytes(self) -> int:
        return _size(self.path) + _size(self.log)

    @property
    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path.parent).free

    def require_folder(self) -> None:
        if not os.path.isdir(self.path.parent):  # noqa: PTH112 (it raises for none)
            raise StoreUnavailable(f"the folder {self.path.parent} does not exist")

    def require_room(self) -> None:
        """Raises OSError. Only a write tells, since quotas and root's reserve are not counted."""
        with TemporaryFile(dir=self.path.parent) as trial:
            trial.write(os.urandom(ROOM_BYTES))
            trial.flush()
            os.fsync(trial.fileno())

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keeps every other Intertie out."""
        self.require_folder()
        lock = FileLock(self.beside(".lock"), blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise StoreUnavailable(
                f"another Intertie is using {self.path}; stop it first"
            ) from None
        except OSError as error:
            raise StoreUnavailable(f"{self.path.parent}: {error.strerror}") from None
        try:
            self.give_to_owner(self.beside(".lock"))
            yield
        finally:
            lock.release()

    def give_to_owner(self, made: Path) -> None:
        """What root makes here must still open for the gateway's own user."""
        with suppress(OSError, AttributeError):
            owner = (self.path if self.path.exists() else self.path.parent).stat()
            os.chown(made, owner.st_uid, owner.st_gid)

    def require_own_log(self) -> None:
        """SQLite replays a log into whatever file has the name, and the mixture may look sound.

        Never call this while the process has the database open: closing a file drops its locks.
        """
        if not (self.has_log and self.path.exists()):
            return
        with self.path.open("rb") as file:
            header = file.read(100).ljust(100, b"\0")
        least = 0
        with suppress(OSError, ValueError):
            least = int(self.mark.read_text())
        # A file in use never leaves write-ahead mode, and its schema's version never falls.
        if header[JOURNAL_KIND] != WRITE_AHEAD or int.from_bytes(header[SCHEMA_VERSION]) < least:
            raise damaged(f"{self.log.name} is left from another file of this name")

    async def connect(self, *, immutable: bool = False) -> aiosqlite.Connection:
        """For reading. It leaves the files as they are, and a gateway may be at work in them."""
        # The last to close a file that it may write removes the log, after replaying it.
        how = "mode=ro" if self.has_log else "immutable=1" if immutable else "mode=rw"
        return await aiosqlite.connect(
            f"{self.path.as_uri()}?{how}", uri=True, isolation_level=None
        )

    @asynccontextmanager
    async def reading(self, *, immutable: bool = False) -> AsyncIterator[aiosqlite.Connection]:
        connection = await self.connect(immutable=immutable)
        try:
            yield connection
        except asyncio.CancelledError:
            await connection.interrupt()
            raise
        finally:
            await connection.close()

    async def require_whole(self, *, immutable: bool = False) -> None:
        """Reads every page, and compares every index with its table."""
        try:
            async with self.reading(immutable=immutable) as connection:
                ((finding,),) = await connection.execute_fetchall("PRAGMA integrity_check(1)")
        except sqlite3.Error as error:
            if problem_of(error) is DatabaseProblem.DAMAGED:
                raise damaged(str(error)) from None
            raise StoreUnavailable(str(error)) from None
        if finding != "ok":
            raise damaged(finding.splitlines()[-1])


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
