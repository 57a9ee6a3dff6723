"""Queries and mutations, and their errors, are the same on every transport."""

import asyncio
import json

import pytest
from gql import Client, gql
from gql.transport.aiohttp import AIOHTTPTransport
from gql.transport.aiohttp_websockets import AIOHTTPWebsocketsTransport
from structlog.testing import capture_logs

from tests.gateway.endpoint.rig import bearer, code, until
from tests.gateway.endpoint.toy import INTERNAL_TEXT

UPLOAD = "mutation ($input: Upload!) { upload(input: $input) }"


@pytest.mark.parametrize("compiled", [True, False])
async def test_a_query_is_answered_with_its_variables(serve, transport, compiled):
    rig = await serve(compiled=compiled)
    for text in ('电表 "7"\n\nevent: complete', "again"):
        query = "query ($text: String!) { echo(text: $text) me }"
        result = await rig.ask(transport, query, {"text": text})
        assert result == {"data": {"echo": text, "me": "root"}}


async def test_a_mutation_runs_once(rig, transport):
    assert await rig.ask(transport, "mutation { pay }") == {"data": {"pay": 1}}
    assert rig.world.balance == 1


async def test_the_named_operation_is_the_one_that_runs(rig, transport):
    document = "query A { me } query B { echo }"
    assert await rig.ask(transport, document, operationName="B") == {"data": {"echo": "hello"}}
    for name in (None, "C"):
        result = await rig.ask(transport, document, operationName=name)
        assert result["errors"][0]["message"] == '"operationName" must be one of: A, B.'


async def test_text_that_is_not_unicode_does_not_sink_the_answer(rig, transport):
    result = await rig.ask(transport, "{ echo halfASurrogate items { nodes { siblings { id } } } }")
    items = {"nodes": [{"siblings": [{"id": 1}]}]}
    assert result == {"data": {"echo": "hello", "halfASurrogate": "\ud83d", "items": items}}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("{ echo", "GRAPHQL_PARSE_FAILED"),
        ("", "GRAPHQL_PARSE_FAILED"),
        ("{ eco }", "GRAPHQL_VALIDATION_FAILED"),
        ("{ ...A } fragment A on Query { ...A }", "GRAPHQL_VALIDATION_FAILED"),
        ("type A { a: Int }", "GRAPHQL_VALIDATION_FAILED"),
        ("query ($text: String!) { echo(text: $text) }", "BAD_VARIABLE"),
        ("subscription ($to: Int!) { count(to: $to) { number } }", "BAD_VARIABLE"),
    ],
)
async def test_a_mistake_has_a_code_a_place_and_no_data(rig, transport, query, expected):
    if transport == "http" and query.startswith("subscription"):
        expected = "BAD_REQUEST"
    result = await rig.ask(transport, query)
    assert code(result) == expected
    assert "data" not in result
    assert expected == "BAD_REQUEST" or result["errors"][0]["locations"]


async def test_null_for_a_required_argument_is_the_clients_mistake(rig, transport):
    query = 'query ($text: String = "a") { echo(text: $text) }'
    assert code(await rig.ask(transport, query, {"text": None})) == "BAD_ARGUMENT"


async def test_null_for_a_directive_is_the_clients_mistake(rig, transport):
    query = "query ($on: Boolean = true) { echo @include(if: $on) }"
    assert code(await rig.ask(transport, query, {"on": None})) == "BAD_ARGUMENT"


async def test_errors_meant_for_clients_keep_their_message_and_extensions(rig, transport):
    result = await rig.ask(transport, '{ echo secret broken(how: "source") }', key="reader-key")
    assert result["data"] == {"echo": "hello", "secret": None, "broken": None}
    assert {e["path"][0]: (e["message"], e["extensions"]) for e in result["errors"]} == {
        "secret": ('This needs the "admin" scope.', {"code": "FORBIDDEN", "scope": "admin"}),
        "broken": (
            'Source "plant": no answer in 5 s',
            {"code": "SOURCE_TIMEOUT", "source": "plant"},
        ),
    }


@pytest.mark.parametrize("field", ["broken", "notANumber"])
async def test_any_other_error_is_masked_and_logged_under_its_request_id(rig, transport, field):
    with capture_logs() as logs:
        result = await rig.ask(transport, f"{{ echo {field} }}")
    assert result["data"] == {"echo": "hello", field: None}
    assert code(result) == "INTERNAL"
    assert "hunter2" not in json.dumps(result)
    (entry,) = logs
    assert entry["request_id"] == result["errors"][0]["extensions"]["requestId"]
    assert INTERNAL_TEXT in entry["exception"]


async def test_a_cancellation_that_escapes_from_a_resolver_still_gets_an_answer(rig, transport):
    with capture_logs():
        assert code(await rig.ask(transport, '{ broken(how: "cancel") }')) == "INTERNAL"


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"password": "SECRET"}, "required field 'count'"),
        ({"password": "SECRET", "count": 1, "cuont": 2}, "Did you mean 'count'?"),
        ({"password": "SECRET", "count": 1, "zzzzzzzz": 2}, "unknown field 'zzzzzzzz'"),
        ({"password": "SECRET", "count": "many"}, "at .count"),
        ({"password": 736251, "count": 1}, "at .password"),
        ({"count": {"password": "SECRET"}}, "at .count"),
        ({"count": 1, "at": {"password": "SECRET"}}, "at .at"),
        ({"count": "SECRET " * 100_000}, "at .count"),
        ({"count": 1, "at": 'a "SECRET", it\'s SECRET ' * 100_000}, "at .at"),
        ({"count": 1, "file": "SECRET=" + "A" * 100_001 + "é"}, "at .file"),
        ([{"password": "SECRET"}], "to be an object"),
        ("SECRET", "to be an object"),
    ],
    ids=lambda value: str(value)[:30],
)
async def test_a_wrong_variable_is_named_but_not_echoed(rig, given, named):
    with capture_logs() as logs:
        result = await rig.ask("http", UPLOAD, {"input": given})
    assert code(result) == "BAD_VARIABLE"
    assert named in result["errors"][0]["message"]
    assert "SECRET" not in json.dumps([result, logs])
    assert "736251" not in json.dumps([result, logs])


async def test_a_short_wrong_value_is_shown(rig):
    result = await rig.ask("http", UPLOAD, {"input": {"count": "many"}})
    assert "'many'" in result["errors"][0]["message"]


async def test_a_wrong_literal_does_not_echo_its_other_fields(rig):
    result = await rig.ask("http", 'mutation { upload(input: {password: "SECRET"}) }')
    assert "required field 'count'" in result["errors"][0]["message"]
    assert "SECRET" not in json.dumps(result)


async def test_overlapping_requests_keep_their_own_rights_errors_and_ids(rig, transport):
    """strawberry #4369"""
    names = ["root", "reader"] * 100
    query = "{ loggedAs me secret broken }"
    # Their variables differ, or all but the first few would wait their turn and not overlap.
    asking = asyncio.gather(
        *(rig.ask(transport, query, {"n": n}, key=f"{name}-key") for n, name in enumerate(names))
    )
    await until(lambda: rig.world.at_gate == len(names))
    rig.world.gate.set()
    with capture_logs():
        results = await asking

    for name, result in zip(names, results, strict=True):
        errors = {error["path"][0]: error["extensions"] for error in result["errors"]}
        assert result["data"]["me"] == name
        assert ("secret" in errors) == (name == "reader")
        assert errors["broken"]["requestId"] == result["data"]["loggedAs"]
    assert len({result["data"]["loggedAs"] for result in results}) == len(names)


async def test_the_gql_client_introspects_queries_and_subscribes(rig):
    http = AIOHTTPTransport(rig.url, headers=bearer("root-key"))
    async with Client(transport=http, fetch_schema_from_transport=True) as session:
        assert await session.execute(gql("{ me }")) == {"me": "root"}
    websocket = AIOHTTPWebsocketsTransport(rig.url, init_payload=bearer("root-key"))
    async with Client(transport=websocket) as session:
        events = session.subscribe(gql("subscription { count(to: 3) { number } }"))
        assert [event["count"]["number"] async for event in events] == [0, 1, 2]
