"""docs/backup.md, with its commands as they are written there."""

import asyncio
import os
import shutil
import sqlite3
from contextlib import asynccontextmanager, closing
from pathlib import Path

import pytest

from benchmarks.processes import toml
from connectors.simulation import Fault
from connectors.store import backups, restores
from connectors.store.visits import VisitFailed
from resolvers.runtime.restore_report import read_books, report
from tests.deployment.manual import block, shell
from tests.gateway.test_database_health import wipe_page
from tests.harness import Client, source
from tests.plant import key
from tests.process import started
from tests.resolvers.test_sites import CREATE
from tests.resolvers.tuoqiang.estate import ACCOUNT, CID, FLAT, WORKSHOP, Estate, simulator

BACK_UP, RESTORE, COPY = (
    block("backup.md", heading, "sh") for heading in ("Back up", "Restore", "Move to PostgreSQL")
)
REPLAY = "subscription($after: String) { operationEvents(after: $after) { operation { id } } }"
BILLING = key("billing", "read", "pay", "operate")


def quiet(*_):
    pass


class Site:
    """A working directory with a configuration, and a vendor that outlives its gateways."""

    def __init__(self, folder, vendor, session):
        self.folder, self.vendor, self.session = folder, vendor, session

    def configure(self, database="sqlite:///intertie.db", **more):
        server = {"port": 0, "database": database}
        sources = {"prepaid": source(self.vendor, **more)}
        document = {"server": server, "api_keys": [BILLING], "sources": sources}
        (self.folder / "intertie.toml").write_text(toml(document))

    @asynccontextmanager
    async def running(self):
        async with started("serve", cwd=self.folder) as server:
            client = Client(server.url, self.session, BILLING["key"])
            self.process = server.process
            yield await Estate(client, self.vendor).list_meters()

    async def back_up(self):
        folder = self.folder / "backups"
        folder.mkdir()
        done = await shell(BACK_UP, self.folder, BACKUPS=folder)
        assert done.code == 0, done.err
        (file,) = folder.iterdir()
        return file


@pytest.fixture
async def site(run, session, tmp_path):
    return Site(tmp_path, await run(simulator()), session)


def refusal(done):
    assert (done.code, done.err.count("\n")) == (2, 1), done
    return done.err


async def test_a_crash_a_restore_and_its_report_lose_no_payment_and_double_none(database, site):
    site.configure(database)
    async with site.running() as estate:
        for address in (FLAT, WORKSHOP):
            await estate.adopt(address)
        await estate.status(await estate.recharge("1", key="settled"))
        site.vendor.misbehave(Fault(status=503, times=None))
        was_open = await estate.recharge("2", key="open")
        backup = await site.back_up()
        site.vendor.behave()
        await estate.status(await estate.recharge("3.05", key="later\x1b[2J"))
        assert "another Intertie is using" in refusal(
            await shell(RESTORE, site.folder, BACKUP=backup)
        )
        site.process.kill()
        await site.process.wait()

    done = await shell(RESTORE, site.folder, BACKUP=backup)

    lines = [line for line in done.out.splitlines() if line.startswith("  ")]
    assert [line.partition("UTC  ")[2] for line in lines[:2]] == [
        f"3.05  prepaid {CID}/{FLAT}  key 'later\\x1b[2J' of 'billing'  was SUCCEEDED",
        f"2.00  prepaid {CID}/{FLAT}  key 'open' of 'billing'  is QUEUED, was SUCCEEDED",
    ]
    assert lines[2:] == [
        f"  prepaid electricity/{FLAT}  has count 5 (account {ACCOUNT}), "
        f"had count 7 (account {ACCOUNT})"
    ]
    (kept,) = site.folder.glob("*-replaced-*.db")
    assert str(kept) in done.out
    assert {one.stat().st_mode & 0o777 for one in (backup, kept)} == {0o600}
    async with site.running() as estate:
        assert await estate.status(was_open) == "SUCCEEDED"
        for amount, name in (("3.05", "later\x1b[2J"), ("4", "new")):
            assert await estate.status(await estate.recharge(amount, key=name)) == "SUCCEEDED"
        assert estate.credits() == [(5, "1.00"), (6, "2.00"), (7, "3.05"), (8, "4.00")]

    undone = await shell(RESTORE, site.folder, BACKUP=kept)
    assert "Payments that the backup lacks: 1." in undone.out
    assert "key 'new'" in undone.out


async def test_a_backup_copied_over_a_crashed_database_is_refused_until_it_is_restored(site):
    site.configure()
    async with site.running() as estate:
        await estate.adopt()
        backup = await site.back_up()
        await estate.status(await estate.recharge())
        site.process.kill()
        await site.process.wait()
    shutil.copy(backup, site.folder / "intertie.db")

    assert "intertie restore FILE" in refusal(await shell("intertie serve", site.folder))
    done = await shell(RESTORE, site.folder, BACKUP=backup)

    assert "cannot be compared" in done.out
    assert "may be missing from this report" in done.out
    async with site.running() as estate:
        assert await estate.count() == 4


async def test_after_a_copy_ids_keys_counts_and_cursors_go_on_working(postgres, site, program):
    site.configure()
    async with site.running() as estate:
        await estate.adopt()
        cursor = await estate.rig.one("{ eventCursor }")
        await estate.status(first := await estate.recharge("1", key="first"))
        running = await shell(COPY, site.folder, POSTGRES_URL=postgres)
    assert "another Intertie is using" in refusal(running)
    before = (site.folder / "intertie.db").read_bytes()

    done = await shell(COPY, site.folder, POSTGRES_URL=postgres)

    # The payment, and the read of the balance that follows it.
    assert (done.code, "operations: 2 of 2 rows" in done.err) == (0, True), done
    assert (site.folder / "intertie.db").read_bytes() == before
    assert "Name an empty" in refusal(await shell(COPY, site.folder, POSTGRES_URL=postgres))
    program("pg_dump")
    own_tools = block("backup.md", "With PostgreSQL's own tools", "sh")
    assert (await shell(own_tools, site.folder, POSTGRES_URL=postgres)).code == 0
    site.configure(postgres)
    async with site.running() as estate, estate.rig.subscribe(REPLAY, after=cursor) as stream:
        assert await estate.recharge("1", key="first") == first
        second = await estate.recharge("2")
        assert await estate.status(second) == "SUCCEEDED"
        events = await stream.until(lambda event: event["operation"]["id"] == second)
        assert events[0]["operation"]["id"] == first
        assert estate.credits() == [(5, "1.00"), (6, "2.00")]


async def test_a_bad_file_is_refused_and_nothing_changes(gateway, tmp_path):
    folder = tmp_path / "site"
    folder.mkdir()
    url, good = f"sqlite:///{folder}/intertie.db", tmp_path / "good"
    await (await gateway({}, server={"database": url})).shut_down()
    await backups.back_up(url, good, quiet)
    bad = {name: Path(shutil.copy(good, tmp_path / name)) for name in ("torn", "newer", "foreign")}
    wipe_page(bad["torn"], "readings")
    for name, statement in (
        ("newer", "UPDATE alembic_version SET version_num = '9999'"),
        ("foreign", "DROP TABLE alembic_version"),
    ):
        with closing(sqlite3.connect(bad[name])) as opened, opened:
            opened.execute(statement)
    for name, content in (("cut", good.read_bytes()[:-4096]), ("empty", b""), ("dump", b"PGDMP")):
        (tmp_path / name).write_bytes(content)
    before = {one: one.read_bytes() for one in folder.iterdir()}

    for name, why in {
        "torn": "it is damaged",
        "cut": "it is damaged",
        "newer": "a newer Intertie wrote it",
        "foreign": "none of Intertie's tables",
        "empty": "it is not a backup",
        "dump": "restore it with pg_restore",
        "absent": "No such file",
        "site/intertie.db": "is the database itself",
    }.items():
        with pytest.raises(VisitFailed, match=why):
            await restores.restore(url, tmp_path / name, read_books, quiet)
    for database, file, why in (
        (url, good, "exists already"),
        (url, tmp_path / "absent/backup", "No such file"),
        (f"sqlite:///{folder}/other.db", tmp_path / "new", "there is no"),
        (f"sqlite:///{bad['torn']}", tmp_path / "new", "cannot be backed up"),
    ):
        with pytest.raises(VisitFailed, match=why):
            await backups.back_up(database, file, quiet)

    assert {one: one.read_bytes() for one in folder.iterdir()} == before
    assert [*tmp_path.glob("new"), *tmp_path.glob(".*")] == []


async def test_a_restore_keeps_the_backups_clock_and_gives_no_cursor_twice(
    database, run, gateway, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    vendor = await run(simulator())
    rig = await gateway({"prepaid": vendor}, server={"database": database})
    estate = await Estate(rig, vendor).list_meters()
    await estate.adopt(WORKSHOP)
    await rig.shut_down()
    await backups.back_up(database, tmp_path / "backup", quiet)
    await rig.start_up()
    await estate.adopt()
    await estate.status(await estate.recharge())
    cursor = await rig.one("{ eventCursor }")
    await rig.shut_down()

    first = await restores.restore(database, tmp_path / "backup", read_books, quiet)
    again = await restores.restore(database, tmp_path / "backup", read_books, quiet)

    assert first.backup.written_at == again.replaced.written_at < first.replaced.written_at
    assert "No payment and no meter needs a look." in report(again)
    await rig.start_up()
    await estate.status(id := await estate.recharge(address=WORKSHOP))
    status = REPLAY.replace("operation {", "status operation {")
    async with rig.subscribe(status, after=cursor) as stream:
        assert await stream.next() == {"status": "QUEUED", "operation": {"id": id}}


async def test_a_long_backup_holds_up_no_write(gateway, tmp_path):
    rig = await gateway({}, server={"database": f"sqlite:///{tmp_path}/intertie.db"})
    database = rig.running.hub.database
    with closing(sqlite3.connect(tmp_path / "intertie.db", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM records").fetchall()
        await rig.one(CREATE, name="Quay")

        await asyncio.wait_for(database.erase_remnants(), 4)

        assert (tmp_path / "intertie.db-wal").stat().st_size
    await database.tend()
    assert not (tmp_path / "intertie.db-wal").stat().st_size


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act for another user")
async def test_what_root_restores_belongs_to_the_gateways_user(empty_database, tmp_path):
    folder = tmp_path / "state"
    folder.mkdir()
    os.chown(folder, 10001, 10001)

    await restores.restore(f"sqlite:///{folder}/intertie.db", empty_database, read_books, quiet)

    assert {one.stat().st_uid for one in folder.iterdir()} == {10001}
