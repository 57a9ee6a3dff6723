"""What any release has stored opens in this version. The clock is set, so the date is no matter."""

import hmac
import json
import math
import re
from base64 import urlsafe_b64encode

import pytest
import time_machine
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from connectors.simulation import Fault
from connectors.store.tables import metadata
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from resolvers.base.ids import make_id
from resolvers.base.policy import DAY
from tests.clocks import set_database_clock
from tests.harness import eventually
from tests.plant import plant_of
from tests.release import fleet
from tests.release.frozen import RELEASES
from tests.release.story import sampled_on
from tests.resolvers.watching import history

FOR_EVER = {"readings_days": 36_500}
NODE = "query($id: ID!) { node(id: $id) { id } }"
PAID = """{ meters(filter: {vendor: TUOQIANG, medium: ELECTRICITY}) { nodes {
  id vendorNumber site { name } ... on PrepaidMeter { recharges { totalCount } } } } }"""
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture(params=RELEASES, ids=lambda release: release.folder.name)
def release(request):
    return request.param


@pytest.fixture
async def notes(release, database):
    await release.restore(database)
    return release.notes


@pytest.fixture
def clock(notes):
    with time_machine.travel(notes["frozen_at"] + 5) as clock:
        yield clock


@pytest.fixture
async def vendors(clock, notes, run, session):
    """They carried out what they had been sent, while the gateway was being upgraded."""
    vendors = await fleet.start_vendors(run, notes["meter_test"]["number"])
    vendors.prepaid.collectors[fleet.ADDED] = Collector(fleet.ADDED)
    vendors.tests.finish(vendors.tests.add(notes["meter_test"]["request"], age=5))
    vendors.plant.nodes[fleet.HALL].sensor(fleet.SENSOR).interval = 5
    vendors.plant.nodes[fleet.ROOF].sensor(fleet.SENSOR).interval = 30
    sample = fleet.TRANSFORMER | {"sampledate": "2024-09-01", "h2": "40"}
    vendors.lab.database.put_sample(sample, "write")
    call = notes["recharge"]
    async with session.post(vendors.prepaid.url + call["path"], data=call["form"], headers=FORM):
        await eventually(lambda: vendors.prepaid.meter(fleet.BARN).credits)
    return vendors


@pytest.fixture
def upgrade(database, vendors, gateway):
    async def start():
        await set_database_clock(database)
        return await gateway(vars(vendors), server={"database": database})

    return start


def effects(vendors):
    credits = vendors.prepaid.meter(fleet.BARN).credits
    return {
        "prepaid": [(credit.count, credit.money) for credit in credits],
        "tests": [test.request["requestReference"] for test in vendors.tests.tests.values()],
        "plant": [node.sensor(fleet.SENSOR).interval for node in vendors.plant.nodes.values()],
        "lab": sampled_on(vendors),
    }


def lost(then, now, path=""):
    """Whatever was in an answer and is no longer. Lists may have grown since."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [one for key in then for one in lost(then[key], now.get(key), f"{path}.{key}")]
    if isinstance(then, list) and isinstance(now, list) and now:
        nearest = (min((lost(old, new, path) for new in now), key=len) for old in then)
        return [one for losses in nearest for one in losses]
    return [] if then == now else [f"{path}: {then!r} is now {now!r}"]


async def statuses(rig, ids):
    return {source: (await rig.reaches(id))["status"] for source, id in ids.items()}


async def test_a_released_database_is_migrated_and_answers_as_it_did(notes, upgrade):
    rig = await upgrade()

    async with rig.running.hub.database.read() as connection:
        assert not await connection.run_sync(
            lambda sync: compare_metadata(MigrationContext.configure(sync), metadata)
        )
    losses = lost(notes["answer"], await rig.query(notes["query"]))
    assert not losses, "\n".join(losses)
    async with rig.subscribe(notes["subscription"], after=notes["cursor"]) as stream:
        assert [await stream.next() for _ in notes["events"]] == notes["events"]


async def test_unfinished_operations_go_on_and_each_is_carried_out_once(notes, vendors, upgrade):
    rig = await upgrade()

    for ids in (notes["sent"], notes["unsent"]):
        assert await statuses(rig, ids) == dict.fromkeys(ids, "SUCCEEDED")
    assert effects(vendors) == {
        "prepaid": [(fleet.COUNT + 1, 20), (fleet.COUNT + 2, 30)],
        "tests": ["sent", "unsent"],
        "plant": [60, 30],
        "lab": ["2024-03-01", "2024-09-01", "2024-10-01"],
    }


async def test_years_later_they_end_truthfully_and_nothing_is_sent(notes, clock, vendors, upgrade):
    before, sent, unsent = effects(vendors), dict(notes["sent"]), dict(notes["unsent"])
    vendors.prepaid.remembers_seconds = math.inf
    clock.shift(3650 * DAY)

    rig = await upgrade()

    # The database may be a restored copy, and NOTFOUND is no proof after all this time.
    assert (await rig.reaches(unsent.pop("prepaid")))["status"] == "UNCERTAIN"
    assert await statuses(rig, unsent) == dict.fromkeys(unsent, "EXPIRED")
    # Only a resend could show what became of the import, and it is too late for that.
    assert (await rig.reaches(sent.pop("lab")))["status"] == "UNCERTAIN"
    for id in sent.values():
        await rig.reaches(id, "SUCCEEDED")
    assert effects(vendors) == before


async def test_its_payments_are_totalled(notes, upgrade):
    rig = await upgrade()
    await statuses(rig, {"prepaid": notes["unsent"]["prepaid"]})
    (site,) = (await rig.one("{ sites { nodes { id } } }"))["nodes"]
    totals = "query($site: ID) { recharges(filter: {siteId: $site}) { totals { status amount } } }"

    assert (await rig.one(totals))["totals"] == [{"status": "SUCCEEDED", "amount": "62.50"}]
    assert (await rig.one(totals, site=site["id"]))["totals"][0]["amount"] == "12.50"


async def test_a_callback_to_the_address_that_it_gave_out_settles_its_payment(
    release, notes, vendors, upgrade
):
    vendors.prepaid.misbehave(Fault(path="request/status", status=200, body="?", times=None))
    rig = await upgrade()
    (request,) = vendors.prepaid.requests.values()
    secret = re.search(r'"secret":"(.*?)"', release.read("rows.sql"))[1]
    token = hmac.digest(secret.encode(), b"callback prepaid", "sha256")[:12]
    result = {"opr_id": request.item["opr_id"], "status": request.status, **request.outcome}
    vendors.prepaid.notifier.announce(f"{rig.url}/c/{urlsafe_b64encode(token).decode()}", result)

    await rig.reaches(notes["sent"]["prepaid"], "SUCCEEDED")


async def test_a_reading_that_0_1_0_took_from_the_future_is_no_longer_the_latest(
    database, run, gateway
):
    year_2100 = 4_102_444_800_000
    await RELEASES[0].restore(
        database,
        f"INSERT INTO readings SELECT number, {year_2100}, 9, '9' FROM channels;\n"
        f"UPDATE channels SET latest_at = {year_2100}, latest_exact = '9';\n",
    )
    rig = await gateway(
        {"plant": await run(plant_of(0))}, server={"database": database}, retention=FOR_EVER
    )

    points, latest = await history(rig, make_id("Sensor", "plant", fleet.HALL, str(fleet.SENSOR)))

    assert [latest, (year_2100 // 1000, 9)] == points[-2:]


async def test_a_meter_that_moved_under_it_gets_its_name_site_and_payments_back(
    notes, vendors, upgrade
):
    old = {
        address: make_id("ElectricityMeter", "prepaid", collector.cid, address)
        for collector in vendors.prepaid.collectors.values()
        for family, address in collector.meters
        if family == "ele"
    }
    for address in old:
        vendors.prepaid.move(address, fleet.ADDED)
    rig = await upgrade()

    meters = await rig.one(PAID)
    for meter in meters["nodes"]:
        assert (await rig.one(NODE, id=old[meter["vendorNumber"]]))["id"] == meter["id"]
    assert sum(meter["recharges"]["totalCount"] for meter in meters["nodes"]) == 3
    assert any(meter["site"] for meter in meters["nodes"])
    assert await statuses(rig, {"": notes["unsent"]["prepaid"]}) == {"": "SUCCEEDED"}


async def test_what_was_set_and_paid_under_0_1_0_shows_on_the_meter(database, run, gateway):
    change = json.dumps({"medium": "electricity", "address": fleet.BARN, "values": ["80"]})
    balance = """{"amount": "4.18", "read_at": "2020-01-01T00:00:00Z"}"""
    await RELEASES[0].restore(
        database,
        f"UPDATE operations SET kind = 'meterCtRatioSet', status = 'SUCCEEDED', done_at = 5, "
        f"input = '{change}', due_at = NULL WHERE driver = 'changes';\n"
        "UPDATE operations SET status = 'SUCCEEDED', done_at = created_at, due_at = NULL "
        "WHERE driver = 'money';\n"
        "UPDATE operations SET kind = 'meterAccountOpen' WHERE driver = 'money';\n"
        "DELETE FROM records WHERE kind = 'balance';\n"
        f"INSERT INTO records VALUES ('prepaid', 'balance', 'electricity/{fleet.BARN}', "
        f"'{balance}');\n",
    )
    vendor = TuoqiangSimulator([Collector(fleet.ADDED, [ElectricityMeter(address=fleet.BARN)])])
    rig = await gateway({"prepaid": await run(vendor)}, server={"database": database})

    fields = "balance { olderThanPayment } settings { ctRatio { setTo } }"
    assert (
        await rig.one(f"{{ meters {{ nodes {{ ... on PrepaidMeter {{ {fields} }} }} }} }}")
    ) == {
        "nodes": [{"balance": {"olderThanPayment": True}, "settings": {"ctRatio": {"setTo": "80"}}}]
    }
    fields = "recharges(filter: {currentAccount: true}) { nodes { opensAccount } }"
    found = await rig.one(f"{{ meters {{ nodes {{ ... on PrepaidMeter {{ {fields} }} }} }} }}")
    (meter,) = found["nodes"]
    assert meter["recharges"]["nodes"] == [{"opensAccount": True}]
