"""The use of devices and sites, whoever made the meters, and lists of channels."""

import time
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.episensor.simulator.products import product
from connectors.mts.simulator import Meter, MtsSimulator
from connectors.toa4.simulator import Toa4Simulator
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from resolvers.fields.consumption import LINES_PER_TURN
from tests.plant import key
from tests.resolvers.consumption.meters import (
    COUNTERS,
    DAY,
    NODES,
    exacts,
    give,
    hourly,
    plant,
    update,
    used,
)
from tests.resolvers.episensor.network import serial
from tests.resolvers.mts import desk
from tests.resolvers.test_sites import CREATE, MOVE
from tests.resolvers.toa4.lab import item, sample
from tests.resolvers.tuoqiang import estate
from tests.resolvers.watching import becomes

ENERGY = "ACTIVE_ENERGY_IMPORT"
REPLACE = """mutation($old: ID!, $new: ID!, $at: DateTime) {
  deviceReplace(oldDeviceId: $old, newDeviceId: $new, at: $at) {
    device { name site { name } } warnings userErrors { code field } } }"""
ZONE = """mutation($id: ID!, $zone: String) {
  siteTimeZoneSet(siteId: $id, timeZone: $zone) { site { timeZone } userErrors { code } } }"""
TOTALLED = f"""query($id: ID!) {{ node(id: $id) {{ ... on Site {{
  totalledChannels(measure: {ENERGY}) {{ name device {{ __typename }} }} }} }} }}"""
CHANNELS = """query($filter: ChannelFilter, $order: ChannelOrder, $first: Int, $after: String) {
  channels(filter: $filter, orderBy: $order, first: $first, after: $after) {
    nodes { id name measure accumulation changePerDay latest { value } device { vendorNumber } }
    totalCount unavailable { name } pageInfo { endCursor } } }"""


async def site_of(rig, *ids):
    site = (await rig.one(CREATE, name="Quay"))["site"]["id"]
    await rig.one(MOVE, ids=ids, site=site)
    return site


async def test_a_site_adds_up_its_meters_in_its_own_zone_and_leaves_sub_meters_out(run, gateway):
    rig = await gateway({"plant": await run(plant(3))})
    await give(rig, COUNTERS[0], hourly(range(100, 149)))
    await give(rig, COUNTERS[1], hourly(range(100, 126, 2)))
    await give(rig, COUNTERS[2], hourly(range(100, 149)))
    site = await site_of(rig, *NODES[:3])
    await update(rig, COUNTERS[2], inSiteTotals=False)

    (day,) = await used(rig, site, measure=ENERGY)
    assert (day["exact"], day["coverage"], day["opening"]) == ("48", 0.75, None)
    assert exacts(await used(rig, NODES[2], measure=ENERGY)) == ["24"]
    assert await used(rig, site, measure="WATER_VOLUME") is None

    assert (await rig.one(ZONE, id=site, zone="Nowhere"))["userErrors"] == [{"code": "INVALID"}]
    await rig.one(ZONE, id=site, zone="Asia/Shanghai")
    for id, measure in ((site, ENERGY), (NODES[0], ENERGY), (COUNTERS[0], None)):
        assert (await used(rig, id, measure=measure))[0]["start"] == "2025-06-01T16:00:00Z"


async def test_use_goes_on_across_a_new_meter_after_the_old_one_has_gone(database, run, gateway):
    sensors = plant(3)
    for n, values in enumerate(([500, 501, 502, 503], [1, 7, 9, 12, 14])):
        for at, value in hourly(values).items():
            sensors.nodes[serial(n)].sensors[0].report(value, at)
    rig = await gateway({"plant": await run(sensors)}, server={"database": database})
    old, new, third = NODES[:3]
    site = await site_of(rig, old)
    await rig.one(f'mutation {{ deviceRename(deviceId: "{old}", name: "1A") {{ __typename }} }}')
    assert exacts(await used(rig, site, measure=ENERGY)) == ["3"]
    del sensors.nodes[serial(0)]
    await rig.restart()

    done = await rig.one(REPLACE, old=old, new=new, at="2025-06-02T02:00:00Z")

    assert done["device"] == {"name": "1A", "site": {"name": "Quay"}}
    for id in (site, new):
        hours = await used(rig, id, by="HOUR", measure=ENERGY)
        assert exacts(hours)[:5] == ["1", "1", "3", "2", None]
    assert [hours[1]["closing"]["exact"], hours[2]["opening"]["exact"]] == ["502", "9"]
    await rig.one(REPLACE, old=new, new=third)
    for given, code in [
        ((third, new), "INVALID"),
        ((new, new), "INVALID"),
        ((old, third), "WRONG_STATE"),
    ]:
        refused = await rig.one(REPLACE, old=given[0], new=given[1])
        assert refused["userErrors"][0]["code"] == code
    assert exacts(await used(rig, third, measure=ENERGY)) == ["7"]
    await rig.one(f'mutation {{ deviceReplacementUndo(deviceId: "{third}") {{ __typename }} }}')
    assert exacts(await used(rig, third, measure=ENERGY)) == [None]


async def test_every_vendors_channels_say_what_they_are_and_a_site_counts_each_meter_once(
    run, gateway
):
    mts = await run(MtsSimulator([Meter(address=desk.GOOD)]))
    mts.finish(desk.elsewhere(mts, surveyDays=2))
    nodes = [
        product(code, serial(n)) for n, code in enumerate(["ZEM-61", "ZHM-21", "HTS-10", "ZDR-16"])
    ]
    nodes[0].sensors.insert(0, Sensor(id=300, name="Phase A kWh", units="kWh"))
    sources = {
        "tests": mts,
        "plant": await run(EpiSensorSimulator(nodes)),
        "prepaid": await run(estate.simulator()),
        "lab": await run(Toa4Simulator([item("T1", sample("2024-01-01", h2=5))])),
    }
    rig = await gateway(
        sources,
        api_keys=[key("all", "read", "operate", "pay"), key("lab", "read", sources=["lab"])],
    )
    everyone, lab = rig.using("all-key-0123456789"), rig.using("lab-key-0123456789")
    here = await estate.Estate(everyone, sources["prepaid"]).list_meters()
    await here.read("ACTIVE_ENERGY_IMPORT, BALANCE")
    (remote,) = (await everyone.one("{ meters(filter: {vendor: MTS}) { nodes { id } } }"))["nodes"]
    site = await site_of(everyone, remote["id"], here.ids[estate.FLAT], *NODES[:2])

    async def totalled():
        return sorted(
            one["name"] for one in (await everyone.one(TOTALLED, id=site))["totalledChannels"]
        )

    await becomes(totalled, ["Active energy import", "Total kWh", "kWh Import"])
    found = (await everyone.one(CHANNELS))["nodes"]
    assert [one["name"] for one in found if not (one["measure"] and one["accumulation"])] == []
    assert {"HEAT", "BALANCE", "BATTERY", "HYDROGEN", "WATER_VOLUME"} <= {
        one["measure"] for one in found
    }
    yesterday = datetime.now(UTC).date() - timedelta(days=2)
    days = str(yesterday), str(yesterday + timedelta(days=1))
    assert exacts(await used(everyone, remote["id"], *days, measure=ENERGY)) == ["960"]
    assert (await lab.one(CHANNELS))["totalCount"] == 9
    assert (await lab.one(CHANNELS, filter={"deviceId": remote["id"]}))["nodes"] == []

    warned = await everyone.one(REPLACE, old=here.ids[estate.FLAT], new=here.ids[estate.WORKSHOP])
    assert "held 50.00 CNY" in warned["warnings"][0]


async def test_a_sub_meter_s_successor_is_a_sub_meter(run, gateway):
    rig = await gateway({"plant": await run(plant(3))})
    site = (await rig.one(CREATE, name="Quay"))["site"]["id"]
    await rig.one(MOVE, ids=NODES[:2], site=site)
    await give(rig, COUNTERS[0], hourly([100, 110]))
    await give(rig, COUNTERS[1], hourly([100, 103]))
    await update(rig, COUNTERS[1], inSiteTotals=False)

    assert (await rig.one(REPLACE, old=NODES[1], new=NODES[2]))["warnings"] == []
    for id, use in ((site, "10"), (NODES[2], "3")):
        assert exacts(await used(rig, id, zone="UTC", measure=ENERGY)) == [use]


async def test_a_site_of_many_meters_counts_each_once(run, gateway):
    count = 2 * LINES_PER_TURN + 1
    meters = [ElectricityMeter(address=f"{number:012}") for number in range(count)]
    rig = await gateway({"plant": await run(TuoqiangSimulator([Collector("1" * 11, meters)]))})
    found = (await rig.one("{ channels(first: 1000) { nodes { id device { id } } } }"))["nodes"]
    site = (await rig.one(CREATE, name="Estate"))["site"]["id"]
    await rig.one(MOVE, ids=[one["device"]["id"] for one in found], site=site)
    for one in (found[0], found[LINES_PER_TURN], found[-1]):
        await give(rig, one["id"], hourly(range(100, 125)))

    (day,) = await used(rig, site, zone="UTC", measure=ENERGY)
    assert (day["exact"], day["coverage"]) == ("72", 3 / count)


async def test_a_survey_of_use_for_each_half_hour_is_told_from_one_of_totals(run, gateway):
    mts = await run(MtsSimulator([Meter(address=desk.GOOD, surveys_use=True)]))
    rig, today = await gateway({"tests": mts}), datetime.now(UTC).date()
    survey = {"search": "kWh Import", "measure": ENERGY}

    async def accumulations():
        return [one["accumulation"] for one in (await rig.one(CHANNELS, filter=survey))["nodes"]]

    early = desk.elsewhere(mts, surveyDays=1, surveyDate=str(today - timedelta(days=3)))
    mts.finish(early, at=time.time() // DAY * DAY - 2.75 * DAY)
    await rig.one(desk.ONE, n=str(early.id))
    await becomes(accumulations, ["COUNTER", None])
    mts.finish(test := desk.elsewhere(mts, surveyDays=1))
    await rig.one(desk.ONE, n=str(test.id))

    await becomes(accumulations, ["COUNTER", "INTERVAL_START"])
    id = (await rig.one(CHANNELS, filter=survey))["nodes"][1]["id"]
    (day,) = await used(rig, id, str(today - timedelta(days=1)), str(today))
    assert (Decimal(day["exact"]), day["coverage"]) == (960, 1)


async def test_channels_are_ordered_by_value_in_one_unit_and_by_their_rise(database, run, gateway):
    levels = [("mV", 3100), ("V", 2.6), ("mV", None), ("mV", 2900)]
    nodes = [
        Node(serial=serial(n), sensors=[Sensor(id=4096, name="Battery", units=unit, value=None)])
        for n, (unit, _) in enumerate(levels)
    ]
    nodes[0].sensors[0].report(3400, time.time() - 2 * DAY - 60)
    for node, (_, value) in zip(nodes, levels, strict=True):
        if value:
            node.sensors[0].report(value, time.time() - 60)
    gases = {"T1": (500, 510), "T2": (10, 110), "T3": (90, 80)}
    lab = Toa4Simulator(
        item(name, sample("2024-01-01", h2=old), sample("2024-01-11", h2=new))
        for name, (old, new) in gases.items()
    )
    sources = {"plant": await run(EpiSensorSimulator(nodes)), "lab": await run(lab)}
    rig = await gateway(sources, server={"database": database})
    batteries = {"filter": {"measure": "BATTERY"}, "order": "LOWEST_FIRST"}

    first = await rig.one(CHANNELS, **batteries, first=1)
    rest = await rig.one(CHANNELS, **batteries, after=first["pageInfo"]["endCursor"])
    rising = await rig.one(CHANNELS, filter={"measure": "HYDROGEN"}, order="FASTEST_RISING_FIRST")

    latest = [one["latest"] and one["latest"]["value"] for one in first["nodes"] + rest["nodes"]]
    assert latest == [2.6, 2900, 3100, None]
    assert [one["changePerDay"] for one in rising["nodes"]] == [10, 1, -1]

    async def change():
        found = await rig.one(CHANNELS, filter={"search": f"battery {serial(0)}"})
        return round(found["nodes"][0]["changePerDay"] or 0)

    await becomes(change, -150)
