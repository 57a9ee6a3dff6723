import asyncio
import json
import os
import resource
import signal
import socket
import subprocess
import sys

import aiohttp
import pytest

from benchmarks.processes import toml
from connectors.simulation import Fault
from tests.gateway.test_database_health import HEALTH, readiness
from tests.gateway.test_observability import scrape, total
from tests.harness import Client, eventually, source
from tests.plant import UPDATE, key, plant_of, sensor_ids
from tests.process import ROOT, intertie, started


@pytest.fixture
def config(tmp_path):
    def write(sources, port=0, **tables):
        server = {"port": port, "database": f"sqlite:///{tmp_path}/intertie.db"}
        (tmp_path / "intertie.toml").write_text(
            toml({"server": server, "sources": sources} | tables)
        )
        return tmp_path / "intertie.toml"

    return write


async def test_a_wrong_configuration_ends_in_one_line(config, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        absent, busy = await asyncio.gather(
            intertie("check", "--config", tmp_path / "absent.toml"),
            intertie("serve", "--config", config({}, port=taken.getsockname()[1])),
        )

    assert (absent.code, busy.code) == (2, 2)
    assert "absent.toml: cannot be read" in absent.err
    assert "address already in use" in busy.err
    assert absent.err.count("\n") == busy.err.count("\n") == 1


async def test_help_does_not_load_the_gateway():
    shown = await intertie("import", "--help", PYTHONPROFILEIMPORTTIME="1")

    loaded = {line.split()[-1] for line in shown.err.splitlines()}
    assert (shown.code, "--date-order" in shown.out, "gateway.cli" in loaded) == (0, True, True)
    assert loaded.isdisjoint({"connectors", "resolvers", "schema"})


def in_folder(folder, *arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "gateway", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def test_check_reads_the_file_that_init_writes(tmp_path):
    written, checked = (in_folder(tmp_path, one).communicate()[0] for one in ("init", "check"))

    assert written.endswith("  intertie check\n  intertie serve\n")
    assert checked.startswith("ok      intertie.toml")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_start_that_waits_for_its_database(tmp_path, number):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(120)
        database = f"postgresql://intertie@127.0.0.1:{silent.getsockname()[1]}/intertie"
        (tmp_path / "intertie.toml").write_text(toml({"server": {"port": 0, "database": database}}))
        with in_folder(tmp_path, "serve") as process, silent.accept()[0]:
            process.send_signal(number)

            assert (process.communicate()[0], process.returncode) == ("", 0)


async def test_check_warns_of_a_key_that_can_be_guessed(config):
    keys = [key("sound", "read"), key("weak", "read") | {"key": "abc123"}]

    result = await intertie("check", "--config", config({}, api_keys=keys))

    warning = result.out.splitlines()[1]
    assert warning.startswith('warning api_keys: the key of "weak"')
    assert (result.code, "abc123" in result.out) == (0, False)


async def test_only_its_owner_can_read_a_new_database(config, tmp_path):
    async with started("serve", "--config", config({})):
        modes = [(tmp_path / f"intertie.db{end}").stat().st_mode & 0o777 for end in ("", "-wal")]

    assert modes == [0o600, 0o600]


async def test_sighup_adds_a_key_and_a_bad_file_changes_nothing(config, session):
    first, second = key("first", "read"), key("second", "read")
    path = config({}, api_keys=[first])
    async with started("serve", "--config", path) as server:
        clients = [Client(server.url, session, one["key"]) for one in (first, second)]

        async def are_admitted():
            return all(["data" in await one.post("{ caller { name } }") for one in clients])

        async def has_failed():
            return not total((await scrape(clients[0]))[1], "intertie_config_reload_successful")

        config({}, api_keys=[first, second])
        server.process.send_signal(signal.SIGHUP)
        await eventually(are_admitted)

        config({}, api_keys=[first], limits={"dept": 1})
        server.process.send_signal(signal.SIGHUP)
        await eventually(has_failed)
        assert await are_admitted()

    refusal = json.loads((await server.errors).splitlines()[-1])
    assert refusal["reason"].endswith('limits.dept: unknown key; did you mean "depth"?')
    assert server.process.returncode == 0


async def test_check_says_what_to_mend_for_each_source(run, config):
    plant, down = await run(plant_of()), await run(plant_of())
    await down.go_down()
    sources = {
        "good": source(plant),
        "refused": source(plant, password="wrong-password"),
        "down": source(down),
        "too-long": source(plant, url=f"{plant.url}/api"),
    }

    result = await intertie("check", "--config", config(sources))

    lines = {line.split()[1]: line for line in result.out.splitlines()}
    assert (result.code, result.err) == (1, "")
    assert lines["sources.good:"].startswith("ok")
    assert lines["sources.refused:"].endswith("Check `username` and `password`.")
    assert "connection refused" in lines["sources.down:"]
    assert lines["sources.too-long:"].endswith("It should end before /api.")
    assert "wrong-password" not in result.out


async def test_sigterm_ends_streams_and_hung_calls_and_the_next_start_goes_on(run, session, config):
    plant = await run(plant_of())
    credentials = key("app", "read", "operate")
    path = config({"plant": source(plant, timeout_seconds=600)}, api_keys=[credentials])
    async with started("serve", "--config", path) as first:
        client = Client(first.url, session, credentials["key"])
        ids = await sensor_ids(client)
        plant.misbehave(Fault(method="POST", delay=600))
        id = await client.start(UPDATE, ids=ids)
        await eventually(lambda: plant.count(method="POST"))
        async with client.subscribe("subscription { alerts { cursor } }") as stream:
            first.process.send_signal(signal.SIGTERM)
            assert (await stream.socket.receive()).type is aiohttp.WSMsgType.CLOSE
        assert await asyncio.wait_for(first.process.wait(), 60) == 0

    async with started("serve", "--config", path) as second:
        await Client(second.url, session, credentials["key"]).reaches(id, "SUCCEEDED")

    logged = (await first.errors + await second.errors).decode()
    entries = [json.loads(line) for line in logged.splitlines()]
    about_it = [entry for entry in entries if entry.get("operation_id") == id]
    assert (about_it[0]["caller"], about_it[-1]["status"]) == ("app", "SUCCEEDED")
    assert about_it[0]["request_id"]
    assert [entry for entry in entries if entry["level"] == "error"] == []
    assert credentials["key"] not in logged
    assert plant.password not in logged


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
async def test_a_full_disk_refuses_commands_and_sends_nothing(run, session, config):
    plant = await run(plant_of())
    async with started("serve", "--config", config({"plant": source(plant)})) as server:
        client = Client(server.url, session)
        ids = await sensor_ids(client)
        _, most = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)

        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, most))
        refused = await client.post(UPDATE, ids=ids, minutes=1, key="k")
        assert refused["errors"][0]["extensions"] == {"code": "STORE_UNAVAILABLE"}
        assert await sensor_ids(client) == ids
        assert await readiness(client) == (503, "the database's disk is full")
        assert await client.one(HEALTH) == {"writable": False, "problem": "FULL"}
        _, metrics = await scrape(client)
        assert [total(metrics, f"intertie_database_{one}") for one in ("writable", "full")] == [
            0,
            1,
        ]

        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (most, most))
        assert await readiness(client) == (200, "ready")
        await client.reaches(await client.start(UPDATE, ids=ids, minutes=2, key="k"), "SUCCEEDED")

    assert [json.loads(call.body) for call in plant.calls if call.method == "POST"] == [
        {"reporting_interval": 2}
    ]
