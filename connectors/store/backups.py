"""Backups, and the move to PostgreSQL. A backup of either database is one SQLite file."""

import asyncio
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import revisions, visits
from connectors.store.database import StoreUnavailable
from connectors.store.postgres import IS_A_GATEWAY, take_write_turn
from connectors.store.sqlite_file import SqliteFile
from connectors.store.transfer import Progress, has_rows, transfer
from connectors.store.visits import VisitFailed, about

DATABASE = "server.database"
NOT_OURS = "it holds none of Intertie's tables"
GONE_TRIES, GONE_SECONDS = 10, 0.2


async def back_up(url: str, path: Path, progress: Progress) -> None:
    """Safe beside a running gateway. The file is there whole and checked, or not at all."""
    if os.path.lexists(path):  # noqa: ASYNC240 (a command has nothing else to do)
        raise VisitFailed(f"{path}: exists already, and is left as it is. Name another file")
    with about(path), draft_beside(path) as draft:
        with about(f"{DATABASE}: cannot be backed up"):
            if visits.is_sqlite(url):
                await snapshot(existing(url), draft)
            else:
                await _dump(url, draft, progress)
            await draft.require_whole()
        put_in_place(draft.path, path)


async def copy(url: str, target_url: str, progress: Progress) -> int:
    """To an empty PostgreSQL database, in one transaction. Says how many rows there are."""
    with about("nothing was copied"):
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            with about("the new database"):
                target = await enter(visits.writing_server(target_url))
                await hold_server(target)
                await visits.revision_of(target)
                if await has_rows(target):
                    raise StoreUnavailable("it has Intertie's data in it. Name an empty database")
                await target.run_sync(revisions.migrate)
            with about(DATABASE):
                source = await enter(_stopped(url))
            return await transfer(source, target, progress)


def existing(url: str) -> SqliteFile:
    file = SqliteFile.at(url)
    if not file.path.is_file():
        raise StoreUnavailable(f"there is no {file.path}. Run this in the gateway's own folder")
    file.require_own_log()
    return file


async def snapshot(file: SqliteFile, into: SqliteFile, *, immutable: bool = False) -> None:
    """One moment of it, without its free pages, as a file that needs no log."""
    async with file.reading(immutable=immutable) as connection:
        await connection.execute("VACUUM INTO ?", [str(into.path)])
    async with visits.reading_file(into) as copied:
        if not await copied.run_sync(revisions.revision_of):
            raise StoreUnavailable(NOT_OURS)


@asynccontextmanager
async def up_to_date(file: SqliteFile) -> AsyncIterator[AsyncConnection]:
    """Its rows in today's tables. The file itself stays one that its own version can open."""
    async with visits.reading_file(file) as connection:
        if await visits.revision_of(connection) == revisions.known()[0]:
            yield connection
            return
    with draft_beside(file.path) as draft:
        await snapshot(file, draft)
        async with visits.writing_file(draft) as connection:
            await connection.run_sync(revisions.migrate)
            yield connection


@contextmanager
def draft_beside(path: Path) -> Iterator[SqliteFile]:
    """An empty, private file on the same disk. What is left of it is removed."""
    with TemporaryDirectory(prefix=".intertie-draft-", dir=path.parent) as folder:
        draft = Path(folder, "draft.db")
        draft.touch(mode=0o600)
        yield SqliteFile(draft)


def put_in_place(draft: Path, path: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    draft.replace(path)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Not every system can.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


async def hold_server(connection: AsyncConnection) -> None:
    """Refuses under a running gateway. One that starts later waits for this transaction."""

    async def is_in_use() -> bool:
        await connection.exec_driver_sql("SELECT pg_stat_clear_snapshot()")
        query = f"SELECT count(*) FROM pg_stat_activity WHERE {IS_A_GATEWAY}"
        return bool((await connection.exec_driver_sql(query)).scalar())

    for _ in range(GONE_TRIES):  # The sessions of one that has just stopped take a moment to end.
        if not await is_in_use():
            await take_write_turn(connection)
            if not await is_in_use():
                return
            break
        await asyncio.sleep(GONE_SECONDS)
    raise StoreUnavailable("another Intertie is using it; stop every replica first")


async def _require_newest(connection: AsyncConnection) -> None:
    if (revision := await visits.revision_of(connection)) is None:
        raise StoreUnavailable(NOT_OURS)
    if revision != revisions.known()[0]:
        raise StoreUnavailable("an older Intertie wrote it. Use that version, or pg_dump")


async def _dump(url: str, into: SqliteFile, progress: Progress) -> None:
    async with visits.reading_server(url) as source, visits.writing_file(into) as target:
        await _require_newest(source)
        await target.run_sync(revisions.migrate)
        await transfer(source, target, progress)


@asynccontextmanager
async def _stopped(url: str) -> AsyncIterator[AsyncConnection]:
    """A gateway would go on taking payments that the copy lacks."""
    if visits.is_sqlite(url):
        file = existing(url)
        with file.held():
            await file.require_whole()
            async with up_to_date(file) as connection:
                yield connection
    else:
        async with visits.writing_server(url) as connection:
            await hold_server(connection)
            await _require_newest(connection)
            yield connection
