import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from connectors.mts.simulator import Generation, Meter, MtsSimulator
from connectors.mts.simulator.state import DAY
from tests.harness import eventually
from tests.resolvers.mts.desk import (
    BATCH,
    DEAD,
    GOOD,
    LIST,
    NO_SURVEY,
    ONE,
    REQUEST,
    elsewhere,
    numbered_parts,
    numbers,
    order,
)

with_search = pytest.mark.parametrize("generation", [Generation.BATCH, Generation.NEWEST])
only_newest = pytest.mark.parametrize("generation", [Generation.NEWEST])


def ago(days):
    return (datetime.now(UTC) - timedelta(days)).isoformat()


async def test_filters_and_counts_mean_the_same_on_every_generation(rig, mts):
    rows = [
        order(reference="a"),
        order(GOOD + "9", reference="b"),
        order(DEAD, meterType="LG_DLMS"),
    ]
    found = await numbered_parts(rig, await rig.start(BATCH, tests=rows))
    a, b, c = (int(part["result"]["number"]) for part in found)
    mts.finish(mts.tests[a])
    await rig.reaches(found[0]["id"], "SUCCEEDED")

    for filter, expected in [
        (None, [c, b, a]),
        ({"reference": "b"}, [b]),
        ({"remoteAddress": GOOD}, [a]),
        ({"meterType": "ELSTER_A1700"}, [b, a]),
        ({"stage": "PENDING"}, [c, b]),
        ({"stage": "FINISHED", "source": "tests"}, [a]),
        ({"from": ago(1)}, [c, b, a]),
        ({"to": ago(1)}, []),
    ]:
        page = await rig.one(LIST, filter=filter)
        assert (numbers(page), page["totalCount"]) == (expected, len(expected)), filter
        assert page["unavailable"] == []


@only_newest
async def test_pages_span_sources_and_new_tests_repeat_nothing(run, gateway, mts):
    other = await run(MtsSimulator(first_id=1))
    other.largest_page = 3
    made = [elsewhere((mts, other)[n % 2], age=(n // 5) * 100 * DAY + 60) for n in range(15)]
    rig = await gateway({"tests": mts, "other": other})

    seen, after, more = [], None, True
    while more:
        page = await rig.one(LIST, first=4, after=after)
        assert after or page["totalCount"] == 15
        seen += numbers(page)
        after, more = page["pageInfo"]["endCursor"], page["pageInfo"]["hasNextPage"]
        elsewhere(other)

    assert sorted(seen) == sorted(test.id for test in made)
    times = [next(int(test.received) for test in made if test.id == n) for n in seen]
    assert times == sorted(times, reverse=True)

    await other.go_down()
    page = await rig.one(LIST, filter={"to": ago(50)})
    assert (page["unavailable"], len(page["nodes"])) == ([{"name": "other"}], 10)


@only_newest
async def test_no_filter_reaches_as_far_back_as_the_server_allows(gateway, mts):
    mts.longest_search_days = 31
    recent, _ = elsewhere(mts, age=20 * DAY), elsewhere(mts, age=40 * DAY)
    rig = await gateway({"tests": mts})

    assert numbers(await rig.one(LIST)) == [recent.id]
    refused = await rig.post(LIST, filter={"from": ago(60)})
    assert "The time range is too long" in refused["errors"][0]["message"]
    backwards = await rig.post(LIST, filter={"from": ago(1), "to": ago(2)})
    assert backwards["errors"][0]["extensions"]["code"] == "BAD_ARGUMENT"


@with_search
async def test_details_cost_one_call_for_a_test_and_only_when_selected(gateway, mts):
    tests = [elsewhere(mts, age=n * DAY) for n in (3, 2, 1)]
    for test in tests:
        mts.finish(test, at=test.received + 60)
    elsewhere(mts, NO_SURVEY)
    rig = await gateway({"tests": mts})
    await rig.one("{ meters { totalCount } }")
    await rig.one(LIST)
    assert mts.count("test-status") == 1  # The meter's newest, for its alerts.

    query = "{ meterTests { nodes { startedAt clockOffsetSeconds registers { value } } } }"
    first, *others = await asyncio.gather(*(rig.one(query) for _ in range(10)))
    await rig.restart()

    assert [test["clockOffsetSeconds"] for test in first["nodes"]] == [None, -12, -12, -12]
    assert [*others, await rig.one(query)] == [first] * 10
    assert mts.count("test-status") == 3


@only_newest
async def test_tests_from_elsewhere_fill_the_history_of_each_meter_on_a_line(gateway, mts):
    for outstation, kilowatts in (("1", 10), ("2", 500)):
        mts.meters[GOOD, outstation] = Meter(address=GOOD, kilowatts=kilowatts)
        for days in (2, 1):
            test = elsewhere(
                mts, age=days * DAY, outstationAddress=outstation, requestReference=outstation
            )
            mts.finish(test, at=test.received + 60)
    rig = await gateway({"tests": mts})

    found = await rig.one("""{ meters { nodes { ... on RemoteMeter { outstationAddress
      channels { name readings { nodes { value } } } } } } }""")

    for meter, outstation in zip(found["nodes"], "12", strict=True):
        theirs = [t for t in mts.tests.values() if t.request["outstationAddress"] == outstation]
        assert meter["outstationAddress"] == outstation
        assert [one["value"] for one in meter["channels"][0]["readings"]["nodes"]] == [
            test.meter.energy(test.ended) for test in theirs
        ]


@pytest.mark.parametrize("generation", [Generation.COOKIE])
async def test_a_cookie_server_lists_only_our_own_tests_but_finds_any(rig, mts):
    foreign = elsewhere(mts)
    mts.finish(foreign)
    await rig.reaches(await rig.start(REQUEST, test=order()), "ACCEPTED")

    assert (await rig.one(ONE, n=str(foreign.id)))["outcome"] == "SUCCESS"
    assert numbers(await rig.one(LIST)) == [foreign.id + 1]


@only_newest
async def test_a_confined_key_meets_no_test_of_another_source(run, gateway, mts):
    keys = [
        {"name": "all", "key": "a" * 32, "scopes": ["read"]},
        {"name": "some", "key": "s" * 32, "scopes": ["read", "operate"], "sources": ["other"]},
    ]
    number = str(elsewhere(mts).id)
    rig = await gateway({"tests": mts, "other": await run(MtsSimulator())}, api_keys=keys)
    id = (await rig.using("a" * 32).one(ONE, n=number))["id"]
    confined = rig.using("s" * 32)

    assert numbers(await confined.one(LIST)) == []
    assert await confined.one("query($id: ID!) { node(id: $id) { id } }", id=id) is None
    assert (await confined.post(ONE, n=number))["errors"][0]["extensions"]["code"] == "NOT_FOUND"
    assert (await confined.one(REQUEST, test=order()))["userErrors"][0]["code"] == "NOT_FOUND"


async def test_many_waiting_tests_cost_few_calls_a_round(gateway, mts, generation):
    poll_seconds, budget = 0.1, 3
    settings = {"poll_seconds": poll_seconds, "status_calls_per_poll": budget}
    rig = await gateway({"tests": mts.source_table() | settings})
    id = await rig.start(BATCH, tests=[order(f"07700900{n:03}") for n in range(100, 130)])
    await numbered_parts(rig, id)

    clock = asyncio.get_running_loop().time
    mts.calls.clear()
    began = clock()
    await eventually(lambda: mts.count() - mts.count("service-status") >= 4)
    rounds = (clock() - began) / poll_seconds + 2
    assert mts.count("test-status") <= budget * rounds

    mts.finish()
    assert (await rig.reaches(id, "FAILED"))["progress"] == {"total": 30, "done": 30, "failed": 30}
