"""A database that is full or damaged is never taken for a sound one."""

import shutil
import sqlite3
from contextlib import closing

import asyncpg
import pytest

from gateway.config import ConfigError
from tests.gateway.test_observability import scrape, total
from tests.plant import key, plant_of
from tests.resolvers.test_sites import CREATE

HEALTH = "{ databaseHealth { writable problem } }"
SIZES = "{ databaseHealth { sizeBytes freeBytes } }"
FILL = """
CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
CREATE TRIGGER full_disk BEFORE INSERT ON sites FOR EACH ROW EXECUTE FUNCTION full_disk();
CREATE TRIGGER full_disk BEFORE INSERT ON records FOR EACH ROW
  WHEN (length(NEW.value) > 1000) EXECUTE FUNCTION full_disk();
"""


async def readiness(client):
    async with client.session.get(f"{client.url}/readyz") as reply:
        return reply.status, await reply.text()


def wipe_page(file, name):
    with closing(sqlite3.connect(file)) as database:
        ((page,),) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [name])
    with file.open("r+b") as opened:
        opened.seek((page - 1) * 4096)
        opened.write(b"\xff" * 4096)


async def test_a_full_server_stays_unready_though_small_writes_succeed(postgres, gateway, logs):
    rig = await gateway({}, server={"database": postgres})
    admin = await asyncpg.connect(postgres)
    await admin.execute(FILL)

    assert "errors" in await rig.post(CREATE, name="Quay")
    async with rig.running.hub.ledger.write():
        pass
    assert await readiness(rig) == (503, "the database's disk is full")
    assert await rig.one(HEALTH) == {"writable": False, "problem": "FULL"}
    assert total((await scrape(rig))[1], "intertie_database_failures_total") >= 2

    await admin.execute("DROP FUNCTION full_disk CASCADE")
    await admin.close()
    assert await readiness(rig) == (200, "ready")
    assert await rig.one(HEALTH) == {"writable": True, "problem": None}
    events = [one["event"] for one in logs if one["event"].startswith("database")]
    assert events == ["database failing", "database recovered"]


async def test_only_a_caller_who_sees_every_source_sees_the_sizes(run, gateway):
    keys = [key("all", "read"), key("one", "read", sources=["plant"])]
    rig = await gateway({"plant": await run(plant_of())}, api_keys=keys)
    await rig.running.hub.database.tend()

    whole, confined = [await rig.using(one["key"]).one(SIZES) for one in keys]

    assert min(whole.values()) > 4096
    assert confined == {"sizeBytes": None, "freeBytes": None}


async def test_damage_ends_readiness_and_the_next_start_is_refused(gateway, tmp_path):
    file = tmp_path / "intertie.db"
    rig = await gateway({}, server={"database": f"sqlite:///{file}"})
    await rig.shut_down()
    wipe_page(file, "alerts_newest")
    wipe_page(file, "alerts_by_device")
    wipe_page(file, "alerts_open")
    await rig.start_up()

    await rig.post("{ alerts { totalCount } }")

    assert await readiness(rig) == (503, "the database is damaged")
    with pytest.raises(ConfigError, match=r"it is damaged \(.*intertie restore FILE"):
        await rig.restart()


async def test_what_a_crash_leaves_starts_whole_but_not_under_another_file(gateway, tmp_path):
    live, crashed = tmp_path / "live", tmp_path / "crashed"
    live.mkdir()
    rig = await gateway({}, server={"database": f"sqlite:///{live}/intertie.db"})
    with (
        closing(sqlite3.connect(live / "intertie.db")) as database,
        closing(sqlite3.connect(tmp_path / "backup.db")) as backup,
    ):
        database.backup(backup)
    await rig.one(CREATE, name="Quay")
    async with rig.running.hub.database.write():
        shutil.copytree(live, crashed)
        shutil.copytree(live, tmp_path / "mixed")
    shutil.copy(tmp_path / "backup.db", tmp_path / "mixed/intertie.db")

    survivor = await gateway({}, server={"database": f"sqlite:///{crashed}/intertie.db"})
    with pytest.raises(ConfigError, match=r"intertie\.db-wal is left from another file"):
        await gateway({}, server={"database": f"sqlite:///{tmp_path}/mixed/intertie.db"})

    assert await survivor.one("{ sites { totalCount } }") == {"totalCount": 1}
    assert (tmp_path / "mixed/intertie.db").read_bytes() == (tmp_path / "backup.db").read_bytes()
