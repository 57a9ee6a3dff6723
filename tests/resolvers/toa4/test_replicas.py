import asyncio
from functools import partial

from connectors.simulation import Fault
from connectors.toa4.simulator import Toa4Simulator
from tests.harness import PAYLOAD, source
from tests.resolvers.toa4.lab import (
    HEADER,
    WAITING,
    file,
    imported,
    item,
    listed,
    sample,
)
from tests.resolvers.watching import becomes

FOLLOW = "subscription($id: ID!) { readings(channelIds: [$id]) { reading { exact } } }"
DELETE = (
    f"mutation($id: ID!) {{ oilSamplesDelete(equipmentIds: [$id], {WAITING}) {{ {PAYLOAD} }} }}"
)


async def hydrogen(rig):
    """As the samples have it, and as the history does."""
    (owner,) = await listed(
        rig,
        "equipment",
        "oilSamples { nodes { gases { h2 { exact } } } } channels { readings { nodes { exact } } }",
    )
    return (
        [one["gases"]["h2"]["exact"] for one in reversed(owner["oilSamples"]["nodes"])],
        [one["exact"] for one in owner["channels"][0]["readings"]["nodes"]],
    )


async def test_replicas_share_imports_deletions_history_and_reports(
    postgres, redis_url, run, gateway, session
):
    lab = await run(Toa4Simulator([item("1", sample("1969-06-01", h2="1.50"))]))
    table = source(lab, cache_seconds=3600, rows_per_request=1)
    server = {"database": postgres, "cache": redis_url}
    one, other = rigs = await asyncio.gather(
        *(gateway({"lab": table}, server=server) for _ in "ab")
    )

    async def all_show(*values):
        for rig in rigs:
            await becomes(partial(hydrogen, rig), ([*values], [*values]))

    await all_show("1.50")
    (owner,) = await listed(one, "equipment", "id channels { id } tanks { report { url } }")
    link = owner["tanks"][0]["report"]["url"].replace(one.url, other.url)
    async with session.get(link) as reply:
        assert (reply.status, reply.content_type) == (200, "application/pdf")

    lab.misbehave(Fault(method="POST", act=True, drop=True))
    rows = file(HEADER + "1,TRN,2025-01-01,2\n1,TRN,2026-01-01,3\n")
    async with other.subscribe(FOLLOW, id=owner["channels"][0]["id"]) as stream:
        both = await asyncio.gather(
            *(imported(rig, 'idempotencyKey: "k"', file=rows) for rig in rigs)
        )
        assert [(await stream.next())["reading"]["exact"] for _ in "ab"] == ["2", "3"]
    assert both[0] == both[1]
    assert (both[0]["status"], lab.count(method="POST")) == ("SUCCEEDED", 3)
    await all_show("1.50", "2", "3")

    await imported(other, "mode: WRITE", file=file(HEADER + "1,TRN,2025-01-01,4\n"))
    await all_show("1.50", "4", "3")

    assert (await one.one(DELETE, id=owner["id"]))["operation"]["status"] == "SUCCEEDED"
    await all_show()
