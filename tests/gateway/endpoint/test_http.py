"""The rules of GraphQL over HTTP, persisted queries, and what an operator can see."""

import hashlib
import json

import pytest

from tests.gateway.endpoint.rig import bearer, code

ECHO = {"query": "{ echo }"}
JSON = "application/json"
GRAPHQL = "application/graphql-response+json"


def persisted(query):
    digest = hashlib.sha256(query.encode()).hexdigest()
    return {"persistedQuery": {"version": 1, "sha256Hash": digest}}


@pytest.mark.parametrize(
    ("accept", "media_type", "status_of_a_mistake"),
    [
        ("", JSON, 200),
        ("*/*", JSON, 200),
        (JSON, JSON, 200),
        (f"{GRAPHQL}, {JSON}", GRAPHQL, 400),
        (f"{JSON};q=0.9, {GRAPHQL}; charset=UTF-8", GRAPHQL, 400),
        (f"{GRAPHQL};q=0, {JSON}", JSON, 200),
        (f"multipart/mixed;deferSpec=20220824, {JSON}", JSON, 200),
    ],
)
async def test_the_client_chooses_the_media_type(rig, accept, media_type, status_of_a_mistake):
    good = await rig.post(ECHO, headers={"Accept": accept})
    assert (good.status, good.content_type) == (200, media_type)
    wrong = await rig.post({"query": "{ eco }"}, headers={"Accept": accept})
    assert (wrong.status, wrong.content_type) == (status_of_a_mistake, media_type)


@pytest.mark.parametrize(
    ("body", "headers", "status", "named"),
    [
        (b"", {}, 400, "not valid JSON"),
        (b'{"query": "\xff"}', {}, 400, "not valid JSON"),
        (b"[" * 100_000, {}, 400, "not valid JSON"),
        ("{ echo }", {}, 400, "one JSON object"),
        ([], {}, 400, "at least one operation"),
        ({}, {}, 400, 'no "query"'),
        ({"query": 7}, {}, 400, '"query" must be a string'),
        (ECHO | {"variables": []}, {}, 400, '"variables" must be an object'),
        (ECHO | {"extensions": {"persistedQuery": 1}}, {}, 400, '"persistedQuery" must be'),
        (ECHO | {"extensions": persisted("{ me }")}, {}, 400, "not the SHA-256"),
        (ECHO, {"Content-Type": "text/plain"}, 415, "application/json"),
        (ECHO, {"Content-Type": f"{JSON}; charset=gbk"}, 415, "application/json"),
        (ECHO, {"Accept": "text/csv"}, 406, "application/json"),
        ({"query": "subscription { events { number } }"}, {}, 406, "text/event-stream"),
    ],
    ids=lambda value: str(value)[:30],
)
async def test_a_malformed_request_is_told_what_is_wrong(rig, body, headers, status, named):
    response = await rig.post(body, headers=headers)
    result = await response.json()
    assert (response.status, code(result)) == (status, "BAD_REQUEST")
    assert named in result["errors"][0]["message"]


async def test_a_query_may_be_sent_by_get_and_is_never_cached(rig):
    params = {"query": "query ($t: String!) { echo(text: $t) }", "variables": '{"t": "电 & +"}'}
    async with rig.session.get(rig.url, params=params, headers=bearer("root-key")) as response:
        assert await response.json() == {"data": {"echo": "电 & +"}}
        assert response.headers["Cache-Control"] == "no-store"


@pytest.mark.parametrize("accept", [JSON, "text/event-stream"])
@pytest.mark.parametrize("by_hash", [False, True])
async def test_no_mutation_runs_by_get(rig, accept, by_hash):
    document = "query Look { echo } mutation Pay { pay }"
    await rig.ask("http", document, operationName="Look")
    named = {"extensions": json.dumps(persisted(document))} if by_hash else {"query": document}
    headers = bearer("root-key") | {"Accept": accept}
    params = named | {"operationName": "Pay"}
    async with rig.session.get(rig.url, params=params, headers=headers) as response:
        assert (response.status, response.headers["Allow"]) == (405, "POST")
    assert rig.world.balance == 0


async def test_other_methods_are_refused(rig):
    async with rig.session.put(rig.url, json=ECHO, headers=bearer("root-key")) as response:
        assert (response.status, response.headers["Allow"]) == (405, "GET, POST, OPTIONS")


async def test_a_persisted_query_is_asked_for_once_and_then_known_by_its_hash(rig, transport):
    extensions = persisted("{ me }")
    missing = await rig.ask(transport, None, extensions=extensions)
    assert missing["errors"][0]["message"] == "PersistedQueryNotFound"
    assert code(missing) == "PERSISTED_QUERY_NOT_FOUND"
    assert await rig.ask(transport, "{ me }", extensions=extensions) == {"data": {"me": "root"}}
    known = await rig.ask(transport, None, key="reader-key", extensions=extensions)
    assert known == {"data": {"me": "reader"}}


async def test_documents_that_are_not_used_make_room_for_new_ones(rig):
    for query in ("{ me }", "{ echo }"):
        await rig.ask("http", query)
    for number in range(8):
        await rig.ask("http", f"{{ echo }} #{number}" + "\n#" * 10_000)
        assert "data" in await rig.ask("http", None, extensions=persisted("{ echo }"))
    forgotten = await rig.ask("http", None, extensions=persisted("{ me }"))
    assert code(forgotten) == "PERSISTED_QUERY_NOT_FOUND"


@pytest.mark.parametrize(
    ("offered", "kept"), [("edge-17", True), ("a b", False), ("x" * 65, False)]
)
async def test_the_request_id_is_in_the_header_and_the_log_context(rig, offered, kept):
    rig.world.gate.set()
    response = await rig.post({"query": "{ loggedAs }"}, headers={"X-Request-ID": offered})
    request_id = response.headers["X-Request-ID"]
    assert await response.json() == {"data": {"loggedAs": request_id}}
    assert (request_id == offered) == kept


async def test_metrics_count_answers_refusals_and_subscribers(rig):
    for query in ("{ echo }", "{ echo }", "{ secret }", "{ eco }"):
        await rig.ask("http", query, key="reader-key")
    await rig.post(ECHO, key="wrong")
    await rig.open("ws", "subscription { events { number } }")
    await rig.listening(1)

    value = rig.registry.get_sample_value
    answered = "intertie_graphql_request_seconds_count"
    assert value(answered, {"type": "query", "outcome": "ok"}) == 2
    assert value(answered, {"type": "query", "outcome": "errors"}) == 1
    for refusal in ("GRAPHQL_VALIDATION_FAILED", "UNAUTHENTICATED"):
        assert value("intertie_graphql_refusals_total", {"code": refusal}) == 1
    assert value("intertie_subscribers") == 1


async def test_a_tracer_gets_a_span_for_each_operation_without_its_text(serve):
    sdk = pytest.importorskip("opentelemetry.sdk.trace")
    from opentelemetry.sdk.trace.export import SimpleSpanProcessor
    from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

    provider, spans = sdk.TracerProvider(shutdown_on_exit=False), InMemorySpanExporter()
    provider.add_span_processor(SimpleSpanProcessor(spans))
    rig = await serve(tracer=provider.get_tracer("test"))
    await rig.ask("http", 'mutation Set { upload(input: {count: 1, password: "SECRET"}) }')
    (span,) = spans.get_finished_spans()
    assert (span.name, span.attributes["graphql.operation.name"]) == ("mutation", "Set")
    assert "SECRET" not in span.to_json()
