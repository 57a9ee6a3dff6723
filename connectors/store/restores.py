"""Puts a backup in a database's place, and keeps what was there.

No row of the backup is changed. Its stored clock tells the next start how old the copy is.
"""

import os
import shutil
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Generic, TypeVar

from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import backups, revisions, visits
from connectors.store.backups import DATABASE
from connectors.store.database import StoreUnavailable
from connectors.store.sqlite_file import SqliteFile
from connectors.store.transfer import Progress, counters, has_rows, raise_counters, transfer
from connectors.store.visits import VisitFailed, about

T = TypeVar("T")
Look = Callable[[AsyncConnection], Awaitable[T]]


@dataclass(slots=True)
class Restored(Generic[T]):
    """What the caller's `look` saw in each of the two databases."""

    backup: T
    replaced: T | None = None
    kept: Path | None = None
    trouble: str | None = None
    """Why the replaced database could not be read, or not be trusted."""


async def restore(url: str, path: Path, look: Look[T], progress: Progress) -> Restored[T]:
    with about(path):
        _require_backup(path)
    with about(DATABASE):
        if visits.is_sqlite(url):
            return await _restore_file(SqliteFile.at(url), path, look)
        return await _restore_server(url, path, look, progress)


def _require_backup(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith(b"PGDMP"):
        raise StoreUnavailable("pg_dump wrote it, so restore it with pg_restore")
    if start != b"SQLite format 3\0":
        raise StoreUnavailable("it is not a backup. Name a file that `intertie backup` wrote")


async def _take_in(path: Path, draft: SqliteFile, look: Look[T]) -> T:
    with about(path):
        given = SqliteFile(path)
        given.require_own_log()
        # As immutable, so that it can be on a disk that is not to be written.
        await given.require_whole(immutable=True)
        await backups.snapshot(given, draft, immutable=True)
        async with backups.up_to_date(draft) as connection:
            return await look(connection)


async def _restore_file(file: SqliteFile, path: Path, look: Look[T]) -> Restored[T]:
    if file.path == SqliteFile(path).path:
        raise StoreUnavailable(f"{path} is the database itself. Name a backup of it")
    with file.held(), backups.draft_beside(file.path) as draft:
        restored = Restored(await _take_in(path, draft, look))
        if file.path.exists():
            given_out = await _look_at_replaced(file, look, restored)
            async with visits.writing_file(draft) as connection:
                await raise_counters(connection, given_out)
        restored.kept = _keep(file)
        file.give_to_owner(draft.path)
        # In this order, a crash leaves a log that the next start knows for another file's.
        backups.put_in_place(draft.path, file.path)
        for remnant in (file.log, file.beside("-shm"), file.beside("-journal"), file.mark):
            remnant.unlink(missing_ok=True)
        backups.sync_folder(file.path.parent)
    return restored


async def _look_at_replaced(
    file: SqliteFile, look: Look[T], restored: Restored[T]
) -> dict[str, int]:
    """Reads what it can, and returns the counters."""
    try:
        with about(file.path.name):
            file.require_own_log()
            try:
                await file.require_whole()
            except StoreUnavailable as error:
                restored.trouble = f"{file.path.name}: {error.cause}"
            async with backups.up_to_date(file) as connection:
                restored.replaced = await look(connection)
                return await counters(connection)
    # Damaged pages can hold anything, and nothing in them may stand in a restore's way.
    except Exception as error:
        restored.trouble = restored.trouble or str(error)
        return {}


def _keep(file: SqliteFile) -> Path | None:
    """Under a second name, so that there is no moment at which a start would find no database."""
    kept = SqliteFile(_name_for_replaced(file.path))
    pairs = [(file.path, kept.path)]
    if file.has_log:
        pairs += [(file.log, kept.log), (file.mark, kept.mark)]
    pairs = [(old, new) for old, new in pairs if old.exists()]
    for old, new in pairs:
        try:
            os.link(old, new)
        except OSError:
            shutil.copy2(old, new)
            with new.open("r+b") as copied:
                os.fsync(copied.fileno())
    backups.sync_folder(file.path.parent)
    return pairs[0][1] if pairs else None


def _name_for_replaced(path: Path) -> Path:
    stem = f"{path.stem}-replaced-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    names = (path.with_stem(f"{stem}-{number}" if number else stem) for number in count())
    return next(name for name in names if not name.exists())


async def _restore_server(url: str, path: Path, look: Look[T], progress: Progress) -> Restored[T]:
    here = Path("intertie.db").absolute()  # noqa: ASYNC240 (a command has nothing else to do)
    async with visits.writing_server(url) as target:
        await backups.hold_server(target)
        with about(here.parent), backups.draft_beside(here) as draft, about(DATABASE):
            restored = Restored(await _take_in(path, draft, look))
            if await has_rows(target):
                restored.kept = _name_for_replaced(here)
                await _keep_server(url, restored.kept)
                async with visits.reading_file(SqliteFile(restored.kept)) as connection:
                    restored.replaced = await look(connection)
            await visits.revision_of(target)
            await target.run_sync(revisions.migrate)
            async with backups.up_to_date(draft) as source:
                await transfer(source, target, progress)
    return restored


async def _keep_server(url: str, kept: Path) -> None:
    try:
        await backups.back_up(url, kept, lambda *_: None)
    except VisitFailed as error:
        advice = "What cannot be kept is not replaced, so restore into an empty database"
        raise VisitFailed(f"{error}. {advice}") from None
