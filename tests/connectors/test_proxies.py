"""Which way a call goes, and what a proxy's failure says of a write. All proxies are stubs here."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from pydantic import SecretStr

from connectors.episensor import EpiSensorSettings
from connectors.errors import SourceError
from connectors.proxies import proxy_for
from connectors.request import Request
from connectors.transport import Transport
from gateway.config import ConfigError
from gateway.config_file import read_config
from tests.plant import plant_of

WRITE = Request(method="POST", path="/api/command", json={}, repeatable=False)


@pytest.fixture
def variables(monkeypatch):
    for name in ("http", "https", "all", "no"):
        monkeypatch.delenv(f"{name}_proxy", raising=False)
        monkeypatch.delenv(f"{name.upper()}_PROXY", raising=False)
    return monkeypatch.setenv


@asynccontextmanager
async def answering(reply):
    async def answer(reader, writer):
        await reader.read(65536)
        writer.write(reply)
        if reply:
            await reader.read()
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}"


def page(status):
    return b"HTTP/1.1 %d No\r\nContent-Length: 7\r\nConnection: close\r\n\r\nhunter2" % status


@pytest.mark.parametrize(
    ("scheme", "reply", "may_have_acted"),
    [
        ("https", page(403), False),
        ("https", page(503), False),
        ("https", b"", False),
        ("https", b"SSH-2.0\r\n\r\n", False),
        ("http", page(407), False),
        ("http", page(403), True),
        ("http", page(503), True),
        ("http", b"", True),
    ],
)
async def test_a_write_is_called_unsent_only_if_the_proxy_cannot_have_passed_it_on(
    scheme, reply, may_have_acted
):
    async with answering(reply) as address:
        settings = EpiSensorSettings(
            url=f"{scheme}://{address}",
            username="a",
            password="not-this",
            proxy=f"http://me:hunter2@{address}",
        )
        async with Transport("plant", settings) as transport:
            with pytest.raises(SourceError) as raised:
                await transport.call(WRITE, lambda reply: reply.raise_for_status(reply.text()))

    assert raised.value.may_have_acted is may_have_acted
    assert raised.value.status is None, "a driver would take it for the vendor's own word"
    assert "hunter2" not in str(raised.value)


def test_the_variables_count_only_where_they_are_asked_for(variables):
    variables("HTTPS_PROXY", "secure.invalid:3128")
    variables("all_proxy", "http://any.invalid")
    variables("NO_PROXY", "lab.invalid, .plant.invalid,*.office.invalid,192.0.2.0/28,b.invalid:81")

    def way(url, setting="environment"):
        proxy = proxy_for(setting and SecretStr(setting), url)
        return proxy and proxy.host

    assert [way("https://a.invalid"), way("http://a.invalid")] == ["secure.invalid", "any.invalid"]
    assert way("https://a.invalid", None) is way("https://a.invalid", "none") is None
    exempt = ["lab.invalid", "x.lab.invalid", "x.plant.invalid", "x.office.invalid", "192.0.2.9"]
    assert {way(f"http://{host}") for host in (*exempt, "b.invalid:81", "localhost")} == {None}
    others = ("slab.invalid", "192.0.2.99", "b.invalid")
    assert {way(f"http://{host}") for host in others} == {"any.invalid"}

    variables("HTTPS_PROXY", "socks5://secure.invalid")
    with pytest.raises(ConfigError, match=r"server\.proxy: the variable HTTPS_PROXY"):
        read_config({"server": {"proxy": "environment"}})


async def test_the_servers_proxy_is_for_every_table_that_has_none(run):
    table = (await run(plant_of())).source_table()

    config = read_config(
        {
            "server": {"proxy": "http://out.invalid"},
            "oidc": {"issuer": "https://login.invalid", "audience": "intertie"},
            "sources": {"far": table, "near": table | {"proxy": "none"}},
        }
    )

    tables = [config.oidc, *(settings for _, settings in config.sources.values())]
    assert [one.proxy.get_secret_value() for one in tables] == [*["http://out.invalid"] * 2, "none"]
