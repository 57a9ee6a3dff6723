"""What SIGHUP does. test_commands.py sends the signal itself."""

import asyncio

import aiohttp
import pytest

from gateway.config_file import read_config
from tests.gateway.endpoint.rig import ACCEPT, HttpStream
from tests.plant import key
from tests.resolvers.tuoqiang.estate import Estate, simulator

CALLER = "{ caller { scopes } }"
ALERTS = "subscription { alerts { cursor } }"


async def reload(rig, **tables):
    await rig.running.reloader.reload(lambda: read_config(rig.document | tables))


async def event_stream(run, client, transport):
    headers = client.headers | {"Accept": ACCEPT[transport]}
    return await run(
        client.session.post(f"{client.url}/graphql", json={"query": ALERTS}, headers=headers)
    )


async def ending_of(stream):
    frame = await stream.socket.receive()
    return frame.type, frame.data, frame.extra


@pytest.mark.parametrize("transport", ["sse", "multipart"])
async def test_a_removed_keys_streams_end_and_its_twins_go_on(run, gateway, transport):
    old, new = (key("app", "read") | {"key": f"{age}-0123456789abcdef"} for age in ("old", "new"))
    narrowed = key("narrowed", "read", "pay")
    rig = await gateway({}, api_keys=[old, new, narrowed])
    clients = [rig.using(one["key"]) for one in (old, new, narrowed)]
    sockets = [await run(one.subscribe(ALERTS)) for one in clients]
    events = [await event_stream(run, one, transport) for one in clients]

    await reload(rig, api_keys=[new, key("narrowed", "read")])

    assert await ending_of(sockets[0]) == (aiohttp.WSMsgType.CLOSE, 4403, "UNAUTHENTICATED")
    assert '"UNAUTHENTICATED"' in await events[0].text()
    assert "data" not in await clients[0].post(CALLER)
    assert (await ending_of(sockets[2]))[1] == 1012
    cut = HttpStream(events[2])
    assert (await cut.rest(), cut.ending) == ([], "cut")
    assert await clients[2].one(CALLER) == {"scopes": ["READ"]}
    assert rig.running.endpoint.subscribers == 2


async def test_a_request_that_is_held_open_does_not_outlive_its_key(gateway):
    keys = [key("gone", "read"), key("stays", "read")]
    rig = await gateway({}, api_keys=keys)

    async def body():
        yield b'{"query": '
        await rig.using(keys[1]["key"]).one(CALLER)
        await reload(rig, api_keys=keys[1:])
        yield b'"{ caller { name } }"}'

    headers = rig.using(keys[0]["key"]).headers | {"Content-Type": "application/json"}
    async with rig.session.post(f"{rig.url}/graphql", data=body(), headers=headers) as reply:
        assert reply.status == 401


async def test_a_first_key_closes_the_gateway_and_no_reload_opens_it(gateway, logs):
    rig = await gateway({})
    async with rig.subscribe(ALERTS) as stream:
        await reload(rig, api_keys=[key("first", "read")])
        assert (await ending_of(stream))[1] == 4403

    await reload(rig)

    assert "data" not in await rig.post(CALLER)
    assert "would let everyone in" in logs[-1]["reason"]


async def test_limits_change_also_for_what_was_admitted_and_the_rest_is_named(gateway, logs):
    rig = await gateway({}, limits={"file_bytes": 1000})
    deep, page = "{ sources { health { code } } }", "{ sites(first: 5) { totalCount } }"
    await asyncio.gather(rig.query(deep), rig.query(page))

    await reload(rig, limits={"depth": 2, "page_size": 4}, retention={"events_days": 1})

    refusals = [(await rig.post(one))["errors"][0]["extensions"] for one in (deep, page)]
    assert [one["limit"] for one in refusals] == ["depth", "page_size"]
    async with rig.subscribe(ALERTS, padding="x" * 2_000_000):
        assert rig.running.endpoint.subscribers == 1
    assert [one["sections"] for one in logs if "sections" in one] == [["retention"]]


async def test_a_key_that_a_reload_renames_does_not_pay_twice(run, gateway):
    vendor, before = await run(simulator()), key("billing", "read", "pay")
    rig = await gateway({"prepaid": vendor}, api_keys=[before])
    estate = await Estate(rig.using(before["key"]), vendor).list_meters()
    await estate.adopt()
    first = await estate.recharge(key="payment")

    await reload(rig, api_keys=[before | {"name": "invoicing"}])

    assert await estate.recharge(key="payment") == first
