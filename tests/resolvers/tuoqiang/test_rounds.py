"""A round of scheduled reads is stored in pieces, and keeps only what went wrong."""

import asyncio
import sqlite3
import time
from contextlib import closing

from connectors.simulation import Fault
from connectors.store.operations import PARTS_PER_PRUNING
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, Mishap, TuoqiangSimulator
from resolvers.engine import rounds
from tests.gateway.confinement.building import iso, token_for
from tests.harness import PAYLOAD, eventually, source
from tests.resolvers.tuoqiang.estate import CANCEL, FLAT, WORKSHOP, Estate

ONCE = {"read_every_seconds": 10**9, "read_quantities": ["BALANCE"]}
ALL = """{ operations(filter: {includeParts: true}) { nodes {
  id status requestedBy device { vendorNumber } progress { total done failed }
} } }"""
EVENTS = """subscription { operationEvents(filter: {includeParts: true}) {
  status operation { id device { vendorNumber } }
} }"""


def town(collectors, each, command_seconds=0, **settings):
    def meters(one):
        return [ElectricityMeter(address=f"{one * each + n + 1:012}") for n in range(each)]

    return TuoqiangSimulator(
        (
            Collector(f"{one:011}", meters(one), command_seconds=command_seconds)
            for one in range(collectors)
        ),
        **settings,
    )


async def the_round(rig):
    async def listed():
        return (await rig.one("{ operations { nodes { id } } }"))["nodes"]

    return (await eventually(listed))[-1]["id"]


async def test_a_round_keeps_and_announces_only_the_reads_that_did_not_succeed(database, estate):
    vendor = town(1, 6, command_seconds=600, **ONCE)
    vendor.meter(WORKSHOP).mishaps.append(Mishap.UNHEARD)
    here = await estate(vendor, database=database, callbacks=True)
    await eventually(lambda: here.sent("ele_read"))
    (whole,) = (await here.rig.one(ALL))["nodes"]
    async with here.rig.subscribe(EVENTS) as events:
        vendor.collectors["00000000000"].command_seconds = 0
        heard = await events.until(lambda event: event["status"] == "PARTIALLY_SUCCEEDED")

    kept = [one for one in (await here.rig.one(ALL))["nodes"] if "sched" in one["requestedBy"]]
    assert [(one["status"], one["device"]) for one in kept] == [
        ("FAILED", {"vendorNumber": WORKSHOP}),
        ("PARTIALLY_SUCCEEDED", None),
    ]
    assert kept[1]["id"] == whole["id"]
    assert kept[1]["progress"] == {"total": 6, "done": 6, "failed": 1}
    of_meters = [(one["status"], one["operation"]["device"]) for one in heard]
    assert [(s, d["vendorNumber"]) for s, d in of_meters if d] == [("FAILED", WORKSHOP)]
    meters = await here.rig.one(
        "{ meters { nodes { ... on PrepaidMeter { balance { amount } } } } }"
    )
    assert sum(one["balance"] is not None for one in meters["nodes"]) == 5


async def test_a_round_stays_hidden_from_the_tenant_whose_read_is_all_that_it_keeps(run, gateway):
    vendor = await run(town(1, 3, **ONCE))
    vendor.meter(FLAT).mishaps.append(Mishap.UNHEARD)
    key = {"name": "owner", "key": "k" * 32, "scopes": ["read", "operate", "delegate"]}
    owner = (await gateway({"prepaid": source(vendor)}, api_keys=[key])).using(key["key"])
    here, id = await Estate(owner, vendor).list_meters(), await the_round(owner)
    await owner.reaches(id)
    tenant = await token_for(owner, deviceIds=[here.ids[FLAT]])

    assert [one["device"] for one in (await tenant.one(ALL))["nodes"]] == [{"vendorNumber": FLAT}]
    assert await tenant.one("query($id: ID!) { operation(id: $id) { status } }", id=id) is None


async def test_a_round_that_was_half_stored_goes_on_after_a_restart(estate):
    size = rounds.BATCH + 20
    here = await estate(town(size // 10, 10), callbacks=True)
    # The database refuses the round's second piece, until the gateway has stopped.
    with closing(sqlite3.connect(here.file)) as database:
        database.execute(f"""CREATE TRIGGER stop BEFORE INSERT ON operations
            WHEN new.input LIKE '%{size:012}%' BEGIN SELECT abs(-9223372036854775808); END""")
    here.rig.document["sources"]["prepaid"] |= ONCE
    await here.rig.restart()
    id = await the_round(here.rig)

    async def progress():
        return (await here.rig.operation(id, "progress { total done }"))["progress"]

    async def half_is_done():
        return (await progress())["done"] == rounds.BATCH

    await eventually(half_is_done)
    assert (await here.rig.operation(id))["status"] == "RUNNING"
    await here.rig.shut_down()
    with closing(sqlite3.connect(here.file)) as database:
        database.execute("DROP TRIGGER stop")
    await here.rig.start_up()

    assert await here.status(id) == "SUCCEEDED"
    assert sorted(one["address"] for one in here.sent("ele_read")) == list(here.ids)


async def test_a_canceled_round_sends_nothing_more(database, estate):
    here = await estate(town(1, 12, command_seconds=600, **ONCE), database=database)
    await eventually(lambda: len(here.sent("ele_read")) == 4)
    id = await the_round(here.rig)
    assert (await here.rig.one(CANCEL, id=id))["userErrors"] == []
    here.vendor.collectors["00000000000"].command_seconds = 0

    ended = await here.rig.reaches(id, fields="progress { total done failed }")
    assert ended["status"] == "PARTIALLY_SUCCEEDED"
    assert ended["progress"] == {"total": 12, "done": 12, "failed": 11}
    assert len(here.sent("ele_read")) == 4


async def test_a_hung_round_takes_all_connections_but_one_and_people_get_that(run, gateway):
    vendor = await run(town(260, 1, max_concurrency=3, **ONCE))
    vendor.misbehave(Fault(path="ele_read", times=2, delay=600))
    here = await Estate(await gateway({"prepaid": source(vendor)}), vendor).list_meters()
    await eventually(lambda: vendor.count("ele_read") == 2)

    assert (await here.read("VOLTAGE_A"))["status"] == "SUCCEEDED"
    assert len(here.sent("ele_read")) == 260 + 1


async def test_readings_that_share_an_event_resume_from_each_of_them(estate):
    here = await estate()
    await here.read("BALANCE, VOLTAGE_A, CURRENT_A")
    ids = [one["id"] for one in (await here.meter("channels { id name }"))["channels"]]
    document = """subscription($ids: [ID!]!, $after: String) {
      readings(channelIds: $ids, after: $after) { cursor channel { id } }
    }"""

    async def heard(count, after):
        async with here.rig.subscribe(document, ids=ids, after=after) as stream:
            return [await stream.next() for _ in range(count)]

    async with here.rig.subscribe(document, ids=ids) as stream:
        await asyncio.sleep(1)  # The vendor dates its answers in whole seconds.
        await here.read("BALANCE, VOLTAGE_A, CURRENT_A")
        live = [await stream.next() for _ in range(3)]
    await here.read("ACTIVE_ENERGY_IMPORT")

    assert len({one["channel"]["id"] for one in live}) == 3
    assert await heard(2, live[0]["cursor"]) == live[1:]
    assert (await heard(1, live[2]["cursor"]))[0] not in live


async def test_an_old_command_is_pruned_though_it_has_too_many_parts_for_one_go(run, gateway):
    vendor = await run(town(1, PARTS_PER_PRUNING + 1))
    rig = await gateway(
        {"prepaid": source(vendor)},
        retention={"operations_days": 1 / 86400},
        limits={"page_size": 5000},
    )
    ids = [
        one["id"] for one in (await rig.one("{ meters(first: 5000) { nodes { id } } }"))["nodes"]
    ]
    document = f"""mutation($ids: [ID!]!, $at: DateTime) {{
      meterRead(meterIds: $ids, quantities: [BALANCE], options: {{notBefore: $at}}) {{ {PAYLOAD} }}
    }}"""
    id = await rig.start(document, ids=ids, at=iso(time.time() + 3600))
    await rig.post(CANCEL, id=id)

    async def is_gone():
        return not (await rig.one(ALL))["nodes"]

    await eventually(is_gone)
