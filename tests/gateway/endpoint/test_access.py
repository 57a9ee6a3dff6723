"""Who gets in: credentials, web pages' origins, and the allow-list of operations."""

import logging

import aiohttp
import pytest
from structlog.testing import capture_logs

from tests.gateway.endpoint.rig import SocketStream, bearer, code

PAY = {"query": "mutation { pay }"}
APP = "https://app.example.com"
JSON = "application/json"
GRAPHQL = "application/graphql-response+json"


@pytest.mark.parametrize("key", [None, "root-ke", "root-key2", "ROOT-KEY", "ключ"])
async def test_a_missing_or_wrong_key_is_refused_on_every_transport(rig, key):
    for accept, media_type in (
        (JSON, JSON),
        ("text/event-stream", JSON),
        (f"{GRAPHQL},{JSON};q=0.9", GRAPHQL),
        (f"multipart/mixed;subscriptionSpec=1.0, text/event-stream, {GRAPHQL}", GRAPHQL),
    ):
        response = await rig.post(PAY, key, {"Accept": accept})
        assert response.content_type == media_type
        assert (response.status, response.headers["WWW-Authenticate"]) == (401, "Bearer")
        assert code(await response.json()) == "UNAUTHENTICATED"

    socket = await rig.connect()
    await socket.send_json({"type": "connection_init", "payload": bearer(key)})
    await socket.send_json({"type": "subscribe", "id": "1", "payload": PAY})
    stream = SocketStream(socket)
    assert (await stream.rest(), stream.status, stream.reason) == ([], 4403, "UNAUTHENTICATED")
    assert rig.world.balance == 0


@pytest.mark.parametrize("name", ["Authorization", "authorization"])
async def test_a_socket_takes_its_key_under_headers_too(rig, name):
    socket = await rig.connect(headers=bearer("root-key"))
    payload = {"headers": {name: "Bearer reader-key"}}
    await socket.send_json({"type": "connection_init", "payload": payload})
    await socket.send_json({"type": "subscribe", "id": "1", "payload": {"query": "{ me }"}})

    assert await socket.receive_json() == {"type": "connection_ack"}
    assert await SocketStream(socket).rest() == [{"data": {"me": "reader"}}]


async def test_keys_appear_in_no_reply_log_or_metric(rig, caplog):
    caplog.set_level(logging.INFO)
    with capture_logs() as logs:
        seen = [await rig.ask(transport, "{ broken }") for transport in ("http", "sse", "ws")]
        refused = await rig.post(PAY, "mistyped-root-key")
    seen += [refused.headers, await refused.text(), logs, caplog.text, *rig.registry.collect()]
    assert len(logs) == 3
    assert "root-key" not in repr(seen)


async def test_a_keyless_gateway_serves_programs_and_its_own_pages(serve, transport):
    rig = await serve(keys=[])
    assert await rig.ask(transport, "{ me }", key=None) == {"data": {"me": "anonymous"}}
    for host in ("localhost:8000", "127.0.0.1:8000", "[::1]:8000"):
        response = await rig.post(PAY, None, {"Host": host, "Origin": f"http://{host}"})
        assert response.status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://foreign.example"},
        {"Origin": "null"},
        {"Origin": "http://localhost:1"},
        {"Origin": f"{APP}.foreign.example"},
        {"Origin": "http://app.example.com"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example"},
        {"Host": "[broken"},
        {"Host": "a.example", "Origin": "http://a.example", "Sec-Fetch-Site": "same-origin"},
    ],
    ids=str,
)
async def test_a_foreign_page_cannot_drive_a_keyless_gateway(serve, headers):
    rig = await serve(keys=[], allowed_origins=[APP])
    response = await rig.post(PAY, None, headers)
    assert (response.status, code(await response.json())) == (403, "ORIGIN_NOT_ALLOWED")
    assert "Access-Control-Allow-Origin" not in response.headers
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await rig.connect(headers=headers)
    assert rig.world.balance == 0


async def test_a_listed_origin_gets_cors_headers_and_a_websocket(serve):
    rig = await serve(allowed_origins=["HTTPS://App.Example.com:443/"])
    asking = {"Origin": APP, "Access-Control-Request-Headers": "authorization,content-type"}
    async with rig.session.options(rig.url, headers=asking) as preflight:
        assert preflight.status == 204
        assert preflight.headers["Access-Control-Allow-Origin"] == APP
        assert preflight.headers["Access-Control-Allow-Headers"] == "authorization,content-type"
    for key, status in (("root-key", 200), ("wrong", 401)):
        response = await rig.post(PAY, key, {"Origin": APP})
        assert (response.status, response.headers["Access-Control-Allow-Origin"]) == (status, APP)
    assert (await rig.connect(origin=APP)).protocol == "graphql-transport-ws"


async def test_a_key_does_not_admit_an_unlisted_origin(rig):
    response = await rig.post(PAY, headers={"Origin": APP, "Accept": GRAPHQL})
    assert (response.status, response.content_type) == (403, GRAPHQL)
    async with rig.session.options(rig.url, headers={"Origin": APP}) as preflight:
        assert preflight.status == 403


async def test_a_gateway_with_keys_serves_its_own_pages_under_any_name(rig):
    assert (await rig.post(PAY, headers={"Origin": APP, "Host": "app.example.com"})).status == 200
    host_rewritten_by_a_proxy = {"Origin": APP, "Sec-Fetch-Site": "same-origin"}
    assert (await rig.post(PAY, headers=host_rewritten_by_a_proxy)).status == 200


@pytest.mark.parametrize("origin", ["*", "app.example.com", "https://*.example.com"])
async def test_an_origin_that_could_never_match_stops_the_start(serve, origin):
    with pytest.raises(ValueError, match="is not an origin"):
        await serve(allowed_origins=[origin])


async def test_only_listed_operations_run_however_a_client_lays_them_out(
    serve, transport, tmp_path
):
    (tmp_path / "app.graphql").write_text(
        "query Me { me } query Count { items { ...Total } }"
        "fragment Total on ItemConnection { totalCount }"
    )
    rig = await serve(allowed_operations=tmp_path)
    reworded = """
        fragment Total on ItemConnection { totalCount, __typename }  # as Apollo sends it
        query Count { items { ...Total } }"""
    assert (await rig.ask(transport, reworded))["data"]["items"]["totalCount"] == 1

    for query in (
        "query Me { me echo }",
        "query Me { me } mutation Pay { pay }",
        "query Count { items { ...Total } } fragment Total on ItemConnection { nodes { id } }",
        "query Me { me } query Me { secret }",
        "query Me { __typename }",
    ):
        assert code(await rig.ask(transport, query, operationName="Me")) == "OPERATION_NOT_ALLOWED"


@pytest.mark.parametrize(("text", "complaint"), [(None, "holds no operation"), ("{", "a.graphql")])
async def test_an_unusable_allow_list_stops_the_start(serve, tmp_path, text, complaint):
    if text:
        (tmp_path / "a.graphql").write_text(text)
    with pytest.raises(ValueError, match=complaint):
        await serve(allowed_operations=tmp_path)
