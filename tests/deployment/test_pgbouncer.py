import asyncio
import os
import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import asyncpg
import pytest
from yarl import URL

from connectors.store import backups, restores
from connectors.store.checkup import check_database
from connectors.store.visits import VisitFailed
from gateway.config import ConfigError
from resolvers.runtime.restore_report import read_books
from tests.harness import eventually
from tests.plant import UPDATE, plant_of, sensor_ids, serial

SETTINGS = """[databases]
* = host={server.host} port={server.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = {folder}/users
"""


@pytest.fixture
def pgbouncer(postgres, daemon, port, stack, authority, tmp_path):
    """`await pgbouncer(*settings)` is the database's address through it."""
    # It refuses to run as root, and another user cannot read `tmp_path`.
    user = [] if os.geteuid() else ["--user=nobody"]
    folder = Path(stack.enter_context(TemporaryDirectory()))
    folder.chmod(0o755)
    shutil.copyfile(tmp_path / "server.pem", folder / "server.pem")

    async def start(*settings):
        server, at = URL(postgres), port()
        (folder / "users").write_text(f'"{server.user}" "{server.password or ""}"\n')
        text = (SETTINGS + "\n".join(settings)).format(server=server, port=at, folder=folder)
        (folder / "ini").write_text(text)
        await daemon(at, "pgbouncer", *user, folder / "ini")
        return str(server.with_host("127.0.0.1").with_port(at))

    return start


async def test_replicas_work_and_hand_over_through_its_default_settings(
    pgbouncer, run, gateway, tmp_path, monkeypatch
):
    url, plant = await pgbouncer(), await run(plant_of(2))
    first = await gateway({"plant": plant}, server={"database": url})
    ids = await sensor_ids(first)
    second = await gateway({"plant": plant}, server={"database": url})

    async with second.subscribe("subscription { operationEvents { status } }") as stream:
        await asyncio.gather(*(rig.start(UPDATE, ids=ids, key="k") for rig in (first, second)))
        await stream.until(lambda event: event["status"] == "SUCCEEDED")
    assert plant.count("/sensors/350", "POST") == 2
    async with second.running.hub.database.read() as connection:
        assert (await connection.exec_driver_sql("SHOW lock_timeout")).scalar() == "15s"
    assert (await check_database(url)).startswith("PostgreSQL")
    await backups.back_up(url, tmp_path / "backup", lambda *_: None)

    await first.shut_down()
    plant.nodes[serial(1)].online = False

    async def has_taken_over_the_watch():
        return (await second.one("{ alerts { totalCount } }"))["totalCount"]

    await eventually(has_taken_over_the_watch)
    monkeypatch.chdir(tmp_path)
    restore = partial(restores.restore, url, tmp_path / "backup", read_books, lambda *_: None)
    with pytest.raises(VisitFailed, match="stop every replica"):
        await restore()
    await second.shut_down()
    assert (await restore()).kept.is_file()


@pytest.mark.parametrize(
    "settings",
    [
        ["pool_mode = transaction"],
        ["pool_mode = transaction", "server_round_robin = 1"],
        ["pool_mode = statement"],
    ],
    ids=" ".join,
)
async def test_a_pool_that_shares_sessions_is_refused_and_left_clean(pgbouncer, gateway, settings):
    url = await pgbouncer(*settings)
    others = [await asyncpg.connect(url) for _ in range(3)]
    await asyncio.gather(*(one.execute("SELECT pg_sleep(0.2)") for one in others))

    with pytest.raises(ConfigError, match=r"^[^.]*\.[^.]*in transaction mode[^.]*\.$"):
        await gateway({}, server={"database": url})
    with pytest.raises(VisitFailed, match="pool_mode = session"):
        await check_database(url)

    remnants = """SELECT FROM pg_settings, pg_sleep(0.2)
                  WHERE source = 'session' AND name ~ 'timeout'
                  UNION ALL SELECT FROM pg_prepared_statements"""
    assert await asyncio.gather(*(one.execute(remnants) for one in others)) == ["SELECT 0"] * 3
    await asyncio.gather(*(one.close() for one in others))


async def test_the_systems_authorities_decide_whether_a_server_is_trusted(
    pgbouncer, tmp_path, monkeypatch
):
    url = await pgbouncer(
        "client_tls_sslmode = require",
        "client_tls_cert_file = {folder}/server.pem",
        "client_tls_key_file = {folder}/server.pem",
    )
    url += "?sslmode=verify-full&sslrootcert=system&channel_binding=prefer"

    with pytest.raises(VisitFailed, match="certificate verify failed"):
        await check_database(url)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    assert (await check_database(url)).startswith("PostgreSQL")
