"""An answer is measured as it is built, and a large one is the same as a small one would be."""

import pytest

from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from tests.gateway.endpoint.rig import code
from tests.harness import PAYLOAD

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
            {"code": "LIMIT_EXCEEDED", "limit": "cost", "maximum": 10_000_000}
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
        rig = await fleet(2, 40, cost=cost)
        await rig.query("{ collectors { nodes { meters { id } } } }")
        assert ("errors" in await rig.post(nested(2, "online"))) == refused
    assert code(await rig.post(nested(1, "a" * 2_000 + ": online"))) == "LIMIT_EXCEEDED"


async def test_a_mutation_whose_answer_is_too_large_says_that_it_has_run(fleet):
    rig = await fleet(1, 30, cost=500)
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
