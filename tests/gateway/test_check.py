"""`check` on the database, the cache and the identity provider."""

import socket
import sqlite3
from contextlib import closing

import asyncpg
import pytest

from gateway.check import check_all
from gateway.config import ConfigError
from gateway.config_file import read_config
from tests.resolvers.test_sites import CREATE
from tests.stub import Stub


async def check(oidc=None, **server):
    return [line for _, line in await check_all(read_config({"server": server, "oidc": oidc}))]


async def test_it_makes_no_database_and_disturbs_no_gateway(database, redis_url, gateway, tmp_path):
    before = await check(database=database, cache=redis_url)
    assert before[0].endswith((" MB free.", "the next start makes its tables."))
    assert not list(tmp_path.glob("*.db*"))
    rig = await gateway({}, server={"database": database, "cache": redis_url})

    async with rig.running.hub.database.write():
        during = await check(database=database, cache=redis_url)

    assert [line[:2] for line in before + during] == ["ok"] * 4
    assert "next start" not in during[0]
    assert (await rig.one(CREATE, name="Quay"))["site"]["name"] == "Quay"


async def test_it_says_what_is_wrong_with_each(run, tmp_path, empty_database):
    (tmp_path / "text.db").write_text("Not a database. " * 100)
    with closing(sqlite3.connect(empty_database)) as empty:
        empty.execute("VACUUM INTO ?", [str(tmp_path / "newer.db")])
    with closing(sqlite3.connect(tmp_path / "newer.db")) as newer, newer:
        newer.execute("UPDATE alembic_version SET version_num = '9999'")
    provider = {"issuer": (await run(Stub({}))).url, "audience": "intertie"}

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        cache = f"redis://:hunter2@127.0.0.1:{deaf.getsockname()[1]}"
        lines = await check(provider, database=f"sqlite:///{tmp_path}/absent/a.db", cache=cache)

    assert lines[0] == f"FAILED  server.database: the folder {tmp_path}/absent does not exist."
    assert lines[1].startswith("FAILED  server.cache: ")
    assert "hunter2" not in lines[1]
    assert lines[2] == "FAILED  oidc: /.well-known/openid-configuration answered HTTP 404."
    assert "it is damaged" in (await check(database=f"sqlite:///{tmp_path}/text.db"))[0]
    assert "a newer Intertie" in (await check(database=f"sqlite:///{tmp_path}/newer.db"))[0]


async def test_a_role_that_may_not_make_tables_is_named_by_check_and_at_start(postgres, gateway):
    admin = await asyncpg.connect(postgres)
    await admin.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    await admin.close()
    url = f"{postgres}?options=-c%20role%3Dpg_monitor"

    assert "the role pg_monitor may not make tables" in (await check(database=url))[0]
    with pytest.raises(ConfigError, match="permission denied for schema public"):
        await gateway({}, server={"database": url})
