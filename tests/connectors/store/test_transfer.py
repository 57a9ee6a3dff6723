"""Backups and copies take every table of the metadata, whichever those are."""

import asyncpg
import pytest
from sqlalchemy import Boolean, Double, Integer, LargeBinary, select

from connectors.store import backups, database_at, events, restores
from connectors.store.tables import metadata
from connectors.store.visits import VisitFailed
from resolvers.runtime.restore_report import read_books
from tests.release.frozen import RELEASES

SAMPLES = ((Boolean, True), (Integer, 7), (Double, 0.1 + 0.2), (LargeBinary, b"\0\xff"))


def quiet(*_):
    pass


def sample(column):
    return next((one for kind, one in SAMPLES if isinstance(column.type, kind)), "é 表 \\N\t'\"")


async def fill(url):
    async with database_at(url) as database, database.write() as transaction:
        for table in metadata.sorted_tables:
            row = {column.key: sample(column) for column in table.columns}
            await transaction.connection.execute(table.insert(), row)
        await events.append(transaction, "pruned", [{}])
        await transaction.connection.exec_driver_sql("DELETE FROM events WHERE topic = 'pruned'")


async def contents(url):
    async with database_at(url) as database, database.read() as connection:
        return {
            table.name: (await connection.execute(select(table).order_by(*table.primary_key))).all()
            for table in metadata.sorted_tables
        }


async def next_event(url):
    async with database_at(url) as database, database.write() as transaction:
        await events.append(transaction, "next", [{}])
        return await events.head(transaction.connection)


async def test_every_row_and_counter_goes_to_postgres_and_back(postgres, tmp_path):
    first, last = (f"sqlite:///{tmp_path}/{name}.db" for name in ("first", "last"))
    await fill(first)

    assert await backups.copy(first, postgres, quiet) == len(metadata.tables)
    await backups.back_up(postgres, tmp_path / "backup", quiet)
    await restores.restore(last, tmp_path / "backup", lambda one: one.scalar(select(1)), quiet)

    assert await contents(first) == await contents(postgres) == await contents(last)
    assert [await next_event(url) for url in (first, postgres, last)] == [9, 9, 9]


async def test_a_copy_that_differs_from_its_original_is_not_kept(postgres, tmp_path):
    await fill(first := f"sqlite:///{tmp_path}/first.db")
    empty, admin = await contents(postgres), await asyncpg.connect(postgres)
    await admin.execute("ALTER TABLE readings ALTER value TYPE real")
    await admin.close()

    with pytest.raises(VisitFailed, match="nothing was copied: the copy of the table readings"):
        await backups.copy(first, postgres, quiet)

    assert await contents(postgres) == empty


async def test_a_first_releases_file_is_restored_as_it_is_and_copied_as_it_will_be(
    postgres, tmp_path
):
    old, new = (f"sqlite:///{tmp_path}/{name}.db" for name in ("old", "new"))
    await RELEASES[0].restore(old)

    restored = await restores.restore(new, tmp_path / "old.db", read_books, quiet)
    await backups.copy(new, postgres, quiet)

    assert sum(one.cents for one in restored.backup.payments.values()) == 6250
    assert b"payments_newest" not in (tmp_path / "new.db").read_bytes()
    assert await contents(postgres) == await contents(old)
