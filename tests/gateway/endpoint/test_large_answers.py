"""An answer is measured as it is built, and a large one is the same as a small one would be."""

import pytest
from sqlalchemy import event
from sqlalchemy.engine import Engine

from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from tests.gateway.confinement.building import token_for
from tests.gateway.endpoint.rig import code
from tests.harness import PAYLOAD
from tests.resolvers.consumption.meters import COUNTERS, NODES, give, hourly, plant

# The executor that is stopped in the middle of a list leaves its wrappers' coroutines unstarted.
pytestmark = pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")


@pytest.fixture(params=[True, False], ids=["plans", "stock"])
def fleet(request, run, gateway):
    async def start(collectors, each, **limits):
        def meters(of):
            return [ElectricityMeter(address=f"{of:06}{number:06}") for number in range(each)]

        vendor = TuoqiangSimulator(
            [Collector(f"{n + 1:011}", meters(n)) for n in range(collectors)]
        )
        server = {"compile_queries": request.param}
        return await gateway({"prepaid": await run(vendor)}, server=server, limits=limits)

    return start


def nested(times, fields):
    inner = "... on PrepaidMeter { collector { meters { " * times + fields + " } } }" * times
    return f"{{ meters(first: 1000) {{ nodes {{ {inner} }} }} }}"


async def test_an_answer_that_would_fill_the_memory_is_refused_and_the_next_is_not(fleet):
    rig = await fleet(2, 60)
    awaited = "openAlerts { id }"
    failing = "channels { readings(first: -1) { totalCount } }"
    for fields in ("id", awaited, failing):
        refused = await rig.post(nested(4, fields))
        assert "data" not in refused
        assert [error["extensions"] for error in refused["errors"]] == [
            {"code": "LIMIT_EXCEEDED", "limit": "answer_values", "maximum": 10_000_000}
        ]

    pages = "channels { readings(first: 1000) { nodes { at value exact } } }"
    honest = await rig.one(f"{{ meters(first: 1000) {{ nodes {{ {pages} }} }} }}")
    assert len(honest["nodes"]) == 120


@pytest.mark.parametrize(("each", "more"), [(30, ""), (10, "openAlerts { id }")])
async def test_parts_that_repeat_in_a_large_answer_are_all_there(fleet, each, more):
    rig = await fleet(2, each)
    found = (await rig.one(nested(2, f"vendorNumber {more}")))["nodes"]
    alerts = {"openAlerts": []} if more else {}

    def behind(collector):
        meters = [{"vendorNumber": f"{collector:06}{n:06}"} | alerts for n in range(each)]
        return {"collector": {"meters": [{"collector": {"meters": meters}}] * each}}

    assert found == [behind(0)] * each + [behind(1)] * each


async def test_the_limit_counts_the_values_that_are_really_there(fleet):
    values = 2 * 40 * (2 + 40 * (2 + 40))
    for cost, refused in ((values + 200, False), (values - 1, True)):
        rig = await fleet(2, 40, answer_values=cost)
        await rig.query("{ collectors { nodes { meters { id } } } }")
        assert ("errors" in await rig.post(nested(2, "online"))) == refused
    assert code(await rig.post(nested(1, "a" * 2_000 + ": online"))) == "LIMIT_EXCEEDED"


async def test_a_mutation_whose_answer_is_too_large_says_that_it_has_run(fleet):
    rig = await fleet(1, 30, answer_values=500)
    ids = [one["id"] for one in (await rig.one("{ meters { nodes { id } } }"))["nodes"]]
    target = "target { ... on PrepaidMeter { collector { meters { id } } } }"
    reply = await rig.post(
        f"""mutation($ids: [ID!]!) {{ meterRead(meterIds: $ids, quantities: [BALANCE]) {{
          {PAYLOAD} operation {{ parts {{ nodes {{ {target} }} }} }} }} }}""",
        ids=ids,
    )
    assert (reply["data"], code(reply)) == (None, "LIMIT_EXCEEDED")
    assert "has run" in reply["errors"][0]["message"]
    assert (await rig.one("{ operations { totalCount } }"))["totalCount"] == 1


async def test_cost_is_still_a_guess_that_refuses_before_anything_runs(fleet):
    rig = await fleet(1, 60, cost=500)
    unpaged = "{ collectors(first: 1) { nodes { meters { id openAlerts { id } } } } }"
    assert len((await rig.one(unpaged))["nodes"][0]["meters"]) == 60

    paged = "query($n: Int = 600) { meters(first: $n) { nodes { id } } }"
    for given, refused in (
        ({"n": 60}, False),
        ({}, True),
        ({"n": None}, False),
        ({"n": 600}, True),
    ):
        assert ("errors" in await rig.post(paged, **given)) == refused
    batch = [{"query": paged, "variables": {"n": 300}}] * 2
    async with rig.session.post(f"{rig.url}/graphql", json=batch) as reply:
        assert (await reply.json())[0]["errors"][0]["extensions"]["limit"] == "cost"
    meter = (await rig.one(paged, n=1))["nodes"][0]["id"]
    reply = await rig.post(
        f"""mutation {{ meterRead(meterIds: ["{meter}"], quantities: [BALANCE]) {{
          operation {{ parts(first: 1000) {{ nodes {{ id }} }} }} }} }}"""
    )
    assert reply["errors"][0]["extensions"]["limit"] == "cost"
    assert await rig.one("{ operations(first: 1) { totalCount } }") == {"totalCount": 0}


@pytest.fixture
def statements():
    made = []

    def note(_connection, _cursor, statement, *_):
        made.append(statement)

    event.listen(Engine, "before_cursor_execute", note)
    yield made
    event.remove(Engine, "before_cursor_execute", note)


async def test_too_many_stored_rows_are_refused_before_any_is_loaded(
    database, run, gateway, statements
):
    server = {"database": database, "compile_queries": "sqlite" in database}
    rig = await gateway(
        {"plant": await run(plant(6))}, server=server, limits={"answer_values": 3000}
    )
    for id in COUNTERS[:6]:
        await give(rig, id, hourly(range(200)))
    days = 'from: "2025-06-02T00:00:00Z", to: "2025-09-01T00:00:00Z"'

    async def ask(client, field):
        statements.clear()
        fragment = "fragment F on Reading { value exact }" if "...F" in field else ""
        reply = await client.post(
            f"{{ sensorNodes {{ nodes {{ sensors {{ {field} }} }} }} }}{fragment}"
        )
        has_loaded = any("readings.exact" in one or "AS bucket" in one for one in statements)
        return "data" in reply or code(reply), has_loaded

    for client in (rig, await token_for(rig, deviceIds=NODES[:6])):
        for field in (
            "readings(first: 1000) { nodes { at at ...F @skip(if: true) } }",
            'readings(first: 1000, from: "2025-06-08T00:00:00Z") { nodes { at ...F } }',
            f"buckets({days}, seconds: 7200) {{ min max mean }}",
        ):
            assert await ask(client, field) == (True, True), field
        for field in (
            "readings(first: 1000) { nodes { at ...F } }",
            "readings(last: 150) { edges { cursor node { ...F } } }",
            f"buckets({days}, seconds: 3600) {{ min max mean }}",
        ):
            assert await ask(client, field) == ("LIMIT_EXCEEDED", False), field


async def test_so_are_too_many_operations(fleet):
    rig = await fleet(1, 30, answer_values=5000)
    ids = [one["id"] for one in (await rig.one("{ meters { nodes { id } } }"))["nodes"]]
    read = f"""mutation($ids: [ID!]!) {{
      meterRead(meterIds: $ids, quantities: [BALANCE]) {{ {PAYLOAD} }} }}"""
    id = await rig.start(read, ids=ids)
    parts = "query($id: ID!) { operation(id: $id) { parts(first: 1000) { nodes { %s } } } }"

    assert len((await rig.one(parts % "id", id=id))["parts"]["nodes"]) == 30
    again = "parent { parts { pageInfo { hasNextPage } } }"
    assert code(await rig.post(parts % again, id=id)) == "LIMIT_EXCEEDED"
