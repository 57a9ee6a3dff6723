"""One token cannot use up the others' share, and wrong keys do not hold up right ones."""

import asyncio
import io

from gateway.auth.failures import FREE_FAILURES
from tests.gateway.auth.test_tokens import provider  # noqa: F401
from tests.gateway.confinement.building import KEYS, holder, token_for
from tests.gateway.endpoint.rig import code
from tests.harness import eventually
from tests.plant import plant_of
from tests.resolvers.test_sites import CREATE, MOVE

# ruff: noqa: F811

PING = "{ caller { name } }"
STREAM = "subscription { inSync { __typename } }"
SLOW = {"requests_per_second_per_token": 0.001}  # So that time gives nothing back.


async def answered(client, most):
    replies = [await client.post(PING) for _ in range(most)]
    assert {code(reply) for reply in replies if "errors" in reply} <= {"RATE_LIMITED"}
    return sum("data" in reply for reply in replies)


async def test_each_token_has_its_own_requests_and_streams(provider, run, gateway):
    limits = SLOW | {"request_burst_per_token": 30, "subscriptions_per_token": 1}
    oidc = {"issuer": provider.issuer, "audience": "intertie", "sites_claim": "sites"}
    rig = await gateway({"plant": await run(plant_of())}, api_keys=KEYS, oidc=oidc, limits=limits)
    owner = holder(rig, "owner")
    site = (await owner.one(CREATE, name="Quay"))["site"]["id"]
    first, second = [await token_for(owner, siteIds=[site]) for _ in range(2)]
    ada, ada_again, bob, staff = (
        rig.using(provider.token(scope="read", sub=name, sites=sites))
        for name, sites in (("ada", site), ("ada", site), ("bob", site), ("eve", "*"))
    )

    async with first.subscribe(STREAM), first.subscribe(STREAM) as refused:
        (error,) = (await refused.message())["payload"]
        assert error["extensions"]["limit"] == "subscriptions_per_token"
        async with second.subscribe(STREAM):
            assert rig.running.endpoint.subscribers == 2
    headers = first.headers | {"Content-Type": "application/json"}
    large = io.BytesIO(b" " * 1_100_000)
    async with rig.session.post(f"{rig.url}/graphql", data=large, headers=headers) as reply:
        assert reply.status == 413
    for one in (first, second, ada, bob):
        assert 0 < await answered(one, 31) <= 30
    assert await answered(ada_again, 1) == 0
    assert [await answered(one, 31) for one in (owner, staff)] == [31, 31]


async def test_a_heavy_answer_uses_up_a_tokens_allowance_and_has_a_limit_of_its_own(run, gateway):
    rig = await gateway({"plant": await run(plant_of(3))}, limits=SLOW)
    site = (await rig.one(CREATE, name="Quay"))["site"]["id"]
    nodes = (await rig.one("{ devices { nodes { id } } }"))["nodes"]
    await rig.one(MOVE, ids=[one["id"] for one in nodes], site=site)
    tenant = await token_for(rig, siteIds=[site])
    wide = "a" * 400_000 + ": id"
    heavy = "{ devices { nodes { " + "site { devices { nodes { " * 5 + wide + " } } }" * 6

    assert (await tenant.post(heavy))["errors"][0]["extensions"][
        "limit"
    ] == "confined_answer_values"
    assert code(await tenant.post(PING)) == "RATE_LIMITED"


async def test_wrong_keys_wait_and_a_right_one_from_the_same_address_does_not(gateway, logs):
    rig = await gateway({}, api_keys=KEYS)
    guesses = [
        asyncio.create_task(rig.using(f"guess-{number}").post(PING))
        for number in range(FREE_FAILURES + 20)
    ]
    await eventually(lambda: any(one["event"] == "many failed sign-ins" for one in logs))
    order = []
    for guess in guesses:
        guess.add_done_callback(lambda _: order.append("wrong"))

    assert await holder(rig, "owner").one(PING) == {"name": "owner"}
    order.append("right")

    assert {code(reply) for reply in await asyncio.gather(*guesses)} == {"UNAUTHENTICATED"}
    assert order[-1] == "wrong"
    assert sum(one["event"] == "many failed sign-ins" for one in logs) == 1


async def test_a_token_cannot_start_many_heavy_queries_before_it_has_paid_for_one(run, gateway):
    limits = SLOW | {"request_burst_per_token": 40}
    rig = await gateway({"plant": await run(plant_of())}, limits=limits)
    (node,) = (await rig.one("{ sensorNodes { nodes { id } } }"))["nodes"]
    tenant = await token_for(rig, deviceIds=[node["id"]])
    pages = " ".join(f"a{number}: readings {{ totalCount }}" for number in range(100))
    query = f"{{ sensorNodes {{ nodes {{ sensors {{ {pages} }} }} }} }}"

    replies = await asyncio.gather(*(tenant.post(query) for _ in range(20)))

    assert {code(reply) for reply in replies if "errors" in reply} == {"RATE_LIMITED"}
    assert 0 < sum("data" in reply for reply in replies) <= 8
