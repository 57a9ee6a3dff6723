import asyncio
import io
import ssl

import aiohttp
import pytest

from gateway.endpoint.limits import Limits
from tests.deployment.manual import block
from tests.harness import Client, source
from tests.plant import key
from tests.resolvers.tuoqiang.estate import Estate, simulator

EVENTS = "subscription { operationEvents { status } }"
AROUND = """daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr; events {{}}
http {{
    access_log {folder}/access.log;
    client_body_temp_path {folder}/body; proxy_temp_path {folder}/proxy;
    fastcgi_temp_path {folder}/no; uwsgi_temp_path {folder}/no; scgi_temp_path {folder}/no;
    {site}
}}"""


async def test_the_docs_configuration_carries_pages_streams_files_and_secret_paths(
    run, gateway, daemon, port, authority, tmp_path
):
    outer, vendor, app = port(), await run(simulator()), key("app", "read", "pay")
    url = f"https://127.0.0.1:{outer}"
    rig = await gateway({"prepaid": source(vendor)}, server={"public_url": url}, api_keys=[app])
    site = block("deployment.md", "Behind a TLS proxy", "nginx")
    for theirs, ours in {
        "127.0.0.1:8000": rig.url.removeprefix("http://"),
        "listen 443": f"listen 127.0.0.1:{outer}",
        "/etc/ssl/intertie/fullchain.pem": f"{tmp_path}/server.pem",
        "/etc/ssl/intertie/privkey.pem": f"{tmp_path}/server.pem",
    }.items():
        assert theirs in site
        site = site.replace(theirs, ours)
    (tmp_path / "nginx.conf").write_text(AROUND.format(folder=tmp_path, site=site))
    await daemon(outer, "nginx", "-e", "stderr", "-c", tmp_path / "nginx.conf")
    trusting = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=tmp_path / "ca.pem"))
    browser = await run(aiohttp.ClientSession(connector=trusting, headers={"Origin": url}))
    client = Client(url, browser, app["key"])
    estate = await Estate(client, vendor).list_meters()
    await estate.adopt()

    headers = client.headers | {"Accept": "text/event-stream"}
    async with (
        client.subscribe(EVENTS) as socket,
        browser.post(f"{url}/graphql", json={"query": EVENTS}, headers=headers) as events,
    ):
        await estate.recharge()
        await socket.until(lambda event: event["status"] == "SUCCEEDED")
        await events.content.readuntil(b"SUCCEEDED")

    async with browser.post(
        f"{url}/graphql",
        data=io.BytesIO(b'{"query": "{ caller { name } }"}'.ljust(Limits().body_bytes)),
        headers=client.headers | {"Content-Type": "application/json"},
    ) as reply:
        assert reply.status == 200
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await browser.ws_connect(f"{url}/graphql", origin="https://elsewhere.example")
    callback = rig.running.hub.links.callback_url("prepaid")
    async with browser.post(callback, data="?") as called, browser.get(f"{url}/monitor") as page:
        assert (called.status, page.status) == (400, 200)
    logged = (tmp_path / "access.log").read_text()
    assert ("/graphql" in logged, "/c/" in logged) == (True, False)


async def test_an_idle_connection_outlasts_a_balancers_unless_it_is_set_not_to(gateway):
    rigs = [await gateway({}), await gateway({}, server={"keep_alive_seconds": 6})]
    usual, short = [await asyncio.open_connection(*rig.url[7:].split(":")) for rig in rigs]

    async def ask(reader, writer):
        writer.write(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        await reader.readuntil(b"\r\n\r\nok")

    await ask(*usual)
    await ask(*short)
    assert await asyncio.wait_for(short[0].read(), 30) == b""
    await ask(*usual)
    for _, writer in (usual, short):
        writer.close()
