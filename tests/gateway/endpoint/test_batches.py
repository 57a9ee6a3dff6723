"""Several operations in one request."""

import asyncio

import pytest

from gateway.endpoint.limits import Limits
from tests.gateway.endpoint.rig import KEYS, code, until
from tests.gateway.endpoint.test_http import GRAPHQL, persisted

PAY = "mutation { pay }"


async def send(rig, *entries, key="root-key"):
    body = [{"query": one} if isinstance(one, str) else one for one in entries]
    response = await rig.post(body, key, {"Accept": GRAPHQL})
    assert response.content_type == GRAPHQL
    return response.status, await response.json()


def limits_in(answers):
    return [one["errors"][0]["extensions"]["limit"] if "errors" in one else None for one in answers]


async def test_each_operation_has_its_own_answer_and_the_callers_scopes(rig):
    status, answers = await send(
        rig,
        {"query": "query($t: String!) { echo(text: $t) }", "variables": {"t": "one"}},
        "{ me }",
        PAY,
        "{ eco }",
        '{ echo(text: "',
        7,
        {"extensions": persisted("{ unknown }")},
        "subscription { events { number } }",
        {"extensions": persisted("{ me }")},
        key="reader-key",
    )

    assert status == 200
    assert [one["data"] for one in (*answers[:2], answers[-1])] == [
        {"echo": "one"},
        {"me": "reader"},
        {"me": "reader"},
    ]
    assert [code(one) for one in answers[2:-1]] == [
        "FORBIDDEN",
        "GRAPHQL_VALIDATION_FAILED",
        "GRAPHQL_PARSE_FAILED",
        "BAD_REQUEST",
        "PERSISTED_QUERY_NOT_FOUND",
        "BAD_REQUEST",
    ]
    assert rig.world.balance == 0


async def test_queries_wait_side_by_side(rig):
    sent = asyncio.create_task(send(rig, "{ loggedAs }", "{ other: loggedAs }"))
    await until(lambda: rig.world.at_gate == 2)
    rig.world.gate.set()

    assert limits_in((await sent)[1]) == [None, None]


@pytest.mark.parametrize("is_removed", [False, True])
async def test_mutations_go_in_order_and_only_while_their_key_holds(rig, is_removed):
    sent = asyncio.create_task(send(rig, "mutation { pay(gated: true) }", PAY))
    await until(lambda: rig.world.at_gate)
    assert rig.world.balance == 0
    if is_removed:
        rig.authenticator.reconfigure(KEYS[1:], None)
        await rig.endpoint.reconfigure(Limits())
    rig.world.gate.set()

    _, (first, second) = await sent
    assert first == {"data": {"pay": 1}}
    assert code(second) == "UNAUTHENTICATED" if is_removed else second == {"data": {"pay": 2}}


@pytest.mark.parametrize(
    ("limit", "maximum", "query"),
    [
        ("operations_per_batch", 2, "{ echo }"),
        ("request_burst", 2, "{ echo }"),
        ("document_characters", 30, "{ echo }"),
        ("tokens", 8, "{ echo }"),
        ("tokens", 8, "{ wrong }"),
        ("aliases", 1, "{ a: echo }"),
        ("fields", 2, "{ echo }"),
        ("variable_values", 10, {"query": "{ echo }", "variables": {"list": [0] * 6}}),
    ],
)
async def test_a_batch_over_a_limit_is_refused_whole(serve, limit, maximum, query):
    rig = await serve(limits={limit: maximum})

    status, answers = await send(rig, PAY, query, query)

    assert (status, limits_in(answers), rig.world.balance) == (400, [limit] * 3, 0)
    assert (await send(rig, PAY, query, key="till-key"))[0] == 200


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("length", [400, 40_000])
async def test_the_answers_share_one_limit(serve, compiled, length):
    rig = await serve(limits={"answer_values": length * 5 // 2}, compiled=compiled)
    rig.world.times = [None] * length
    query = "{ items { nodes { times } } }"

    _, answers = await send(rig, query, PAY, query, query, PAY)
    over = "answer_values"
    assert (limits_in(answers), rig.world.balance) == ([None, None, None, over, over], 1)
    assert limits_in((await send(rig, query, query, query))[1]) == [None, None, over]


async def test_each_operation_counts_towards_the_rate(serve):
    rig = await serve(limits={"requests_per_second": 0.001, "request_burst": 5})
    assert (await send(rig, PAY, PAY, PAY))[0] == 200

    # The third is refused before its body is read.
    for _ in range(3):
        status, answers = await send(rig, PAY, PAY, PAY)
        assert (status, [code(one) for one in answers]) == (429, ["RATE_LIMITED"] * 3)
    assert rig.world.balance == 3


async def test_a_wrong_key_is_told_to_each_operation_unless_the_batch_is_huge(rig):
    status, answers = await send(rig, PAY, PAY, key="wrong")
    assert (status, [code(one) for one in answers]) == (401, ["UNAUTHENTICATED"] * 2)

    for entries in ([0] * 1000, ["#" * 100_000]):
        status, answer = await send(rig, *entries, key="wrong")
        assert (status, code(answer)) == (401, "UNAUTHENTICATED")
