import socket

import asyncpg
import pytest
from yarl import URL

from connectors.store import StoreUnavailable, database_at
from connectors.store.libpq import Address
from tests.relay import Relay
from tests.resolvers.test_sites import CREATE

MANAGED = (
    "connect_timeout=10&keepalives=1&keepalives_idle=31&keepalives_interval=7&keepalives_count=4"
    "&tcp_user_timeout=9000&channel_binding=prefer&gssencmode=disable&sslmode=prefer&sslsni=1"
    "&client_encoding=utf8&application_name=east&load_balance_hosts=random"
    "&options=-c%20work_mem%3D5MB&statement_timeout=77s"
)


async def test_a_managed_databases_options_are_taken_and_have_their_effect(postgres, gateway):
    rig = await gateway({}, server={"database": f"{postgres}?{MANAGED}"})
    assert (await rig.one(CREATE, name="Quay"))["site"]["name"] == "Quay"

    async with rig.running.hub.database.read() as connection:
        driver = (await connection.get_raw_connection()).driver_connection
        names = ("application_name", "work_mem", "statement_timeout", "lock_timeout")
        settings = [await driver.fetchval(f"SHOW {name}") for name in names]
        stream = driver._transport.get_extra_info("socket")
        assert stream.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert stream.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL) == 7
    assert settings == ["intertie: east", "5MB", "77s", "15s"]


async def test_of_several_hosts_the_first_that_answers_is_used_from_then_on(postgres, run):
    server, silent = URL(postgres), await run(Relay(postgres))
    silent.freeze()
    hosts = f"127.0.0.1:{URL(silent.url).port},{server.host}:{server.port}"
    address = Address(
        postgres.replace(f"{server.host}:{server.port}", hosts) + "?connect_timeout=1"
    )

    await (await address.connect("test", 5)).close()
    silent.thaw()
    connection = await address.connect("test", 5)

    assert connection._transport.get_extra_info("peername")[1] == server.port
    await connection.close()


async def test_of_several_hosts_none_that_takes_no_writes_is_used(postgres):
    server, admin = URL(postgres), await asyncpg.connect(postgres)
    await admin.execute(f"ALTER DATABASE {server.name} SET default_transaction_read_only = on")
    await admin.close()
    twice = f"{postgres}?host={server.host},{server.host}&port={server.port}"

    with pytest.raises(StoreUnavailable) as raised:
        await database_at(twice).__aenter__()

    assert raised.value.cause.count("it takes no writes") == 2


async def test_a_password_may_hold_what_a_variable_gives_it(postgres):
    server = URL(postgres)
    if server.password:
        pytest.skip("this server wants its own password")
    url = f"postgres://{server.user}:a/b?c#d+e@{server.host}:{server.port}/{server.name}"

    connection = await Address(url).connect("test", 5)

    assert connection._params.password == "a/b?c#d+e"
    await connection.close()


def test_security_that_a_variable_asks_for_is_refused_too(monkeypatch):
    monkeypatch.setenv("PGCHANNELBINDING", "require")

    with pytest.raises(ValueError, match="channel_binding=require"):
        Address("postgresql://localhost/intertie")
