"""Each limit admits real use, and refuses more with its own name."""

import asyncio
import base64
from pathlib import Path

import pytest
from graphql import get_introspection_query
from pydantic import ValidationError

from gateway.endpoint.limits import Limits
from tests.gateway.endpoint.rig import bearer, code

EVENTS = "subscription { events { number } }"
UPLOAD = "mutation ($file: Base64) { upload(input: {count: 1, file: $file}) }"


def limit(result):
    assert code(result) == "LIMIT_EXCEEDED"
    return result["errors"][0]["extensions"]["limit"]


def nested(depth):
    return "{ items { nodes { " + "parent { " * (depth - 3) + "id" + " }" * depth


def aliased(count):
    return " ".join(f"a{number}: id" for number in range(count))


def samples(items, each, fields):
    return (
        f"{{ items(first: {items}) {{ nodes {{ samples({each}) {{ nodes {{ {fields} }} }} }} }} }}"
    )


def doubling(levels):
    fragments = (f"fragment F{n} on Query {{ ...F{n + 1} ...F{n + 1} }}" for n in range(levels))
    return f"{{ ...F0 }} {' '.join(fragments)} fragment F{levels} on Query {{ echo }}"


@pytest.mark.parametrize(
    "query",
    [
        samples(200, "first: 100", aliased(40)),
        samples(1000, "last: 100", aliased(8) + " siblings { id a: id }"),
        samples(1000, "first: 1000", "samples(first: 1000) { nodes { id } }"),
        nested(20),
        get_introspection_query(),
    ],
    ids=range(5),
)
async def test_real_use_passes_the_default_limits(rig, query):
    assert set(await rig.ask("http", query)) == {"data"}


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("{ echo }" + " " * 500_000, "document_characters"),
        ("{" + " echo" * 15_000 + "}", "tokens"),
        (nested(21), "depth"),
        (samples(1, "first: 1", aliased(201)), "aliases"),
        (doubling(60), "fields"),
    ],
    ids=lambda value: value[:20],
)
async def test_an_operation_over_a_limit_is_refused_by_its_name(rig, transport, query, name):
    assert limit(await rig.ask(transport, query)) == name


async def test_introspection_passes_any_depth_limit(serve):
    rig = await serve(limits={"depth": 2})
    assert set(await rig.ask("http", get_introspection_query())) == {"data"}


async def test_fragments_hide_nothing_from_the_limits(serve):
    rig = await serve(limits={"depth": 3, "aliases": 1})
    query = "{ items { nodes { ...A ... { ...A } } } } fragment A on Item { ... on Item { %s } }"
    assert limit(await rig.ask("http", query % "parent { id }")) == "depth"
    assert limit(await rig.ask("http", query % "a: id")) == "aliases"


@pytest.mark.parametrize(
    "query",
    [
        "{" + "a {" * 3_000 + "a" + "}" * 3_001,
        "{ echo(text: " + "[" * 3_000 + "]" * 3_000 + ") }",
        "{ ...F0 }"
        + "".join(f"fragment F{n} on Query {{ ...F{n + 1} }}" for n in range(1_500))
        + "fragment F1500 on Query { echo }",
        "{ ...F0 }"
        + "".join(f"fragment F{n} on Query {{ ...{{...{{...F{n + 1}}}}} }}" for n in range(150))
        + "fragment F150 on Query { echo }",
    ],
    ids=range(4),
)
async def test_a_pathological_document_is_the_clients_mistake_and_not_a_crash(rig, query):
    result = await rig.ask("http", query)
    assert "data" not in result
    assert code(result) in ("GRAPHQL_PARSE_FAILED", "GRAPHQL_VALIDATION_FAILED")
    assert "too deep" in result["errors"][0]["message"]


async def test_repeats_are_answered_and_those_that_would_take_long_to_compare_are_told_why(rig):
    alike = " ".join(f"items(first: 1) {{ a{n % 100}: totalCount }}" for n in range(200))
    assert len((await rig.ask("http", f"{{ {alike} }}"))["data"]["items"]) == 100
    spaced = " ".join(f"items(first:{' ' * (n % 2)}1) {{ totalCount }}" for n in range(600))
    assert "too repetitive" in (await rig.ask("http", f"{{ {spaced} }}"))["errors"][0]["message"]


@pytest.mark.parametrize(
    "query",
    [
        '{ echo(text: "a") echo(text: "b") }',
        "{ a: echo ... { a: me } }",
        "{ items { nodes { ...A } } items { nodes { a: id } } } fragment A on Item { a: times }",
        "query A { echo } query B { ...F a: me } fragment F on Query { a: echo }",
    ],
)
async def test_fields_that_cannot_be_merged_are_still_found(rig, query):
    assert "conflict" in (await rig.ask("http", query))["errors"][0]["message"]


async def test_variables_are_counted_before_they_are_looked_at(serve):
    rig = await serve(limits={"variable_values": 100})
    assert limit(await rig.ask("http", UPLOAD, {"file": [""] * 50_001})) == "targets_per_command"
    assert limit(await rig.ask("ws", UPLOAD, {"file": [{"a": [0] * 9}] * 10})) == "variable_values"
    assert code(await rig.ask("http", UPLOAD, {"file": [{"a": [0] * 8}] * 10})) == "BAD_VARIABLE"


@pytest.mark.parametrize("transport", ["http", "ws"])
async def test_the_largest_file_fits_in_a_variable(rig, transport):
    size = Limits().file_bytes
    result = await rig.ask(transport, UPLOAD, {"file": base64.b64encode(bytes(size)).decode()})
    assert result == {"data": {"upload": size}}


def test_the_manual_states_every_limit_with_its_default():
    manual = (Path(__file__).parents[3] / "docs" / "security.md").read_text()
    for name, default in Limits():
        assert f"| `{name}` | {'none' if default is None else format(default, ',')} |" in manual


def test_the_body_limit_follows_the_file_limit():
    assert Limits(file_bytes=300_000_000).body_bytes > 400_000_000
    with pytest.raises(ValidationError, match="too small for a file"):
        Limits(file_bytes=3_000, body_bytes=3_500)


def test_a_wrong_file_limit_is_the_only_complaint():
    with pytest.raises(ValidationError) as raised:
        Limits(file_bytes=0)
    assert [error["loc"] for error in raised.value.errors()] == [("file_bytes",)]


async def test_a_body_over_the_limit_is_refused_whether_or_not_it_declares_its_length(serve):
    rig = await serve(limits={"body_bytes": 1_000})

    async def chunks():
        for _ in range(3):
            yield b" " * 400

    headers = bearer("root-key") | {"Content-Type": "application/json"}
    for body in (b" " * 1_001, chunks()):
        async with rig.session.post(rig.url, data=body, headers=headers) as response:
            assert (response.status, limit(await response.json())) == (413, "body_bytes")
    assert (await rig.post(b'{"query": "{ echo }"}'.ljust(1_000))).status == 200

    stream = await rig.open("ws", UPLOAD, {"file": "A" * 1_000})
    assert (await stream.rest(), stream.status) == ([], 1009)


async def test_a_thousand_requests_at_once_from_one_key_pass(serve):
    rig = await serve(limits={"requests_per_second": 0.001})  # So that time gives nothing back.
    sockets = asyncio.Semaphore(200)  # Many systems allow a process only 1,024 open files.

    async def ask():
        async with sockets:
            return await rig.ask("http", "{ me }")

    assert (
        await asyncio.gather(*(ask() for _ in range(1_000))) == [{"data": {"me": "root"}}] * 1_000
    )


async def test_the_request_rate_is_one_allowance_per_caller_over_all_transports(serve):
    rig = await serve(limits={"requests_per_second": 0.001, "request_burst": 3})
    for transport in ("http", "sse", "ws"):
        assert "data" in await rig.ask(transport, "{ echo }")
    for transport in ("http", "sse", "ws"):
        assert code(await rig.ask(transport, "mutation { pay }")) == "RATE_LIMITED"
    response = await rig.post({"query": "{ echo }"})
    assert response.status == 429
    assert 800 < int(response.headers["Retry-After"]) <= 1_000
    assert rig.world.balance == 0
    assert "data" in await rig.ask("http", "{ echo }", key="reader-key")


async def test_the_allowance_comes_back_with_time(serve):
    rig = await serve(limits={"requests_per_second": 20, "request_burst": 1})
    for _ in range(3):
        assert "data" in await rig.ask("http", "{ echo }")
        await asyncio.sleep(0.06)


async def test_two_thousand_subscriptions_from_one_key_pass(rig):
    socket = await rig.sign_in()
    for number in range(2_000):
        await socket.send_json(
            {"type": "subscribe", "id": str(number), "payload": {"query": EVENTS}}
        )
    await rig.listening(2_000)
    assert rig.endpoint.subscribers == 2_000


async def test_subscriptions_are_counted_per_caller_and_given_back(serve, streaming):
    rig = await serve(limits={"subscriptions_per_caller": 2})
    first = await rig.open("ws", EVENTS)
    await rig.open("sse", EVENTS)
    await rig.open(streaming, EVENTS, key="reader-key")
    await rig.listening(3)
    assert limit(await rig.ask(streaming, EVENTS)) == "subscriptions_per_caller"
    first.cut()
    await rig.listening(2)
    assert "data" in await rig.ask(streaming, "subscription { count(to: 1) { number } }")


def test_limits_that_0_1_0_lacked_make_way_for_those_that_were_raised():
    raised = Limits(cost=50_000_000, targets_per_command=100_000)
    assert (raised.answer_values, raised.variable_values) == (100_000_000, 5_000_000)
    lowered = Limits(cost=500, targets_per_command=5)
    assert (lowered.answer_values, lowered.variable_values) == (10_000_000, 500_000)
    assert Limits(cost=50_000_000, answer_values=7).answer_values == 7
