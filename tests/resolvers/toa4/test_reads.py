import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from connectors.simulation import Fault
from connectors.toa4.simulator import Tank, Toa4Simulator
from tests.harness import eventually
from tests.resolvers.toa4.lab import item, listed, sample

EXPORTS = ("export_eqp", "list_tanks", "export_test_data", "results")


async def test_cells_are_typed_and_a_blank_is_null(start):
    row = sample("2026-01-05", h2="< 5", ch4="0", c2h4="", co=">900", c2h2="n/a", acidnum="0.030")
    row |= {"totalpcb": "<1", "furfural": "12", "water": "9", "exclude": "0", "co2/co": "7.50"}
    _, rig = await start(item("007", row, year_mfg="1973", in_service="1", ratedkv="69.000"))
    figure = "{ value belowLimit aboveLimit exact unit }"

    (found,) = await listed(
        rig,
        "oilSamples",
        f"""sampledOn isExcluded isBaseline ratio: column(name: "CO2/CO") none: column(name: "x")
        gases {{ h2 {figure} ch4 {{ value }} c2h4 {{ value }} c2h6 {{ value }} c2h2 {{ value }}
          co {{ aboveLimit }} }} odd: column(name: "c2h2") assessment {{ level }}
        oilQuality {{ acidNumber {{ exact unit }} }} pcb {{ totalPcb {{ text }} }}
        furans {{ furfural {{ unit }} }} moisture {{ water {{ value }} }}
        equipment {{ vendorNumber yearMade inService ratedVoltage serialNumber online }}""",
    )

    h2 = {"value": 5, "belowLimit": True, "aboveLimit": False, "exact": "5", "unit": "ppm"}
    assert found == {
        "sampledOn": "2026-01-05",
        "isExcluded": False,
        "isBaseline": None,
        "ratio": "7.50",
        "none": None,
        "gases": {"h2": h2, "ch4": {"value": 0}, "co": {"aboveLimit": True}}
        | dict.fromkeys(("c2h4", "c2h6", "c2h2")),
        "odd": "n/a",
        "assessment": None,
        "oilQuality": {"acidNumber": {"exact": "0.030", "unit": "mg KOH/g"}},
        "pcb": {"totalPcb": {"text": "<1"}},
        "furans": {"furfural": {"unit": "ppb"}},
        "moisture": {"water": {"value": 9}},
        "equipment": {"vendorNumber": "007", "yearMade": 1973, "inService": True}
        | {"ratedVoltage": 69, "serialNumber": None, "online": None},
    }


async def test_a_page_of_equipment_takes_at_most_six_exports(run, gateway):
    days = [f"2025-01-{day:02}" for day in range(1, 6)]
    lab = await run(Toa4Simulator(item(str(n), *map(sample, days)) for n in range(200)))
    lab.analyze(only_new=True)
    rig = await gateway({"lab": lab})
    samples = "oilSamples { totalCount nodes { equipment { id } assessment { level } } }"
    tanks = f"tanks {{ {samples} result {{ assessment {{ level }} }} }}"

    found = await listed(rig, "equipment(first: 200)", f"vendorKey {samples} {tanks}")

    assert [one["oilSamples"]["totalCount"] for one in found] == [5] * 200
    assert sum(map(lab.count, EXPORTS)) <= 6


async def test_samples_page_newest_first_and_everything_is_found_by_its_id(start):
    unit = item("1", sample("2024-01-01"), sample("2026-01-01", container_id="b"))
    unit.tanks[0].samples += [sample("2026-01-01", container_id="a")] * 2
    unit.tanks += [Tank("Sel Sw", [sample("2025-01-01")]), Tank("EMPTY")]
    _, rig = await start(unit)
    page = """query($after: String) { equipment { nodes { oilSamples(first: 2, after: $after) {
      nodes { id sampledOn containerId } pageInfo { hasNextPage endCursor } } } } }"""
    samples, info = [], {"hasNextPage": True, "endCursor": None}
    while info["hasNextPage"]:
        found = (await rig.one(page, after=info["endCursor"]))["nodes"][0]["oilSamples"]
        samples, info = samples + found["nodes"], found["pageInfo"]
    (owner,) = await listed(rig, "equipment", "id tanks { id name } channels { id }")

    assert [(one["sampledOn"][:4], one["containerId"]) for one in samples] == [
        *[("2026", container) for container in "aab"],
        ("2025", None),
        ("2024", None),
    ]
    assert [tank["name"] for tank in owner["tanks"]] == ["EMPTY", "MAIN", "Sel Sw"]
    ids = [one["id"] for one in (owner, *samples, *owner["tanks"], *owner["channels"][:2])]
    assert len(set(ids)) == 11
    await rig.restart()
    for id in ids:
        assert await rig.one("query($id: ID!) { node(id: $id) { id } }", id=id) == {"id": id}


async def test_every_filter_reaches_toa4_with_its_wildcards(start):
    marks = {"labreportnum": "R1", "ordernum": "O1", "jobnum": "J1", "otstatus": "REVIEWED"}
    late = {"labtestdate": "2026-02-03", "labrecvdate": "2026-02-02"}
    place = {"owner_name": "Us & Co", "region_name": "North", "substn_name": "Quay"}
    wanted = item("A-1", sample("2026-02-01", **marks, **late), serialnum="S9", **place)
    other = item("B-1", apprtype="LTC")
    other.tanks.append(Tank("SEL", [sample("2020-01-01")]))
    lab, rig = await start(wanted, other)
    for thing in (wanted, wanted.tanks[0]):
        thing.changed_at = thing.posted_at = lab.database.now()
    since = (datetime.now(UTC) - timedelta(hours=1)).isoformat()
    of_equipment = [
        *('apparatusType: "T*"', 'equipmentNumber: "a*1"', 'serialNumber: "*9"', 'owner: "Us & *"'),
        *('region: "North"', 'substation: "Q*"', f'changedSince: "{since}"'),
        f'postedSince: "{since}"',
    ]
    of_samples = [
        *('tank: "MAIN"', "tankReviewStatus: REVIEWED", "reviewStatus: REVIEWED"),
        *(f'{name}After: "2026-01-31"' for name in ("sampled", "tested", "received")),
        *('labReportNumber: "r1"', 'orderNumber: "o1"', 'jobNumber: "j1"'),
    ]

    for test in of_equipment:
        found = await listed(rig, f"equipment(matching: {{{test}}})", "vendorNumber")
        assert found == [{"vendorNumber": "A-1"}], test
    for test in of_equipment + of_samples:
        found = await listed(rig, f"oilSamples(filter: {{{test}}})", "equipment { vendorNumber }")
        assert found == [{"equipment": {"vendorNumber": "A-1"}}], test
    assert len(await listed(rig, 'oilSamples(filter: {source: "lab"})', "id")) == 2


async def test_results_are_the_latest_or_those_of_a_day(run, gateway):
    rows = sample("2025-01-01", h2=5), sample("2026-01-01", h2=800, ch4=90, c2h4=10, water=50)
    lab = await run(Toa4Simulator([item("1", *rows)]))
    lab.analyze(only_new=True)
    rig = await gateway({"lab": lab})
    verdict = "assessment { level gases { level diagnosis retestOn } moisture { level } }"

    (latest,) = await listed(rig, "oilResults", verdict)
    (earlier,) = await listed(rig, 'oilResults(filter: {asOf: "2025-06-01"})', verdict)

    assert latest["assessment"] == {
        "level": "WARNING",
        "gases": {"level": "WARNING", "diagnosis": "T1", "retestOn": "2026-01-31"},
        "moisture": {"level": "ALERT"},
    }
    assert earlier["assessment"]["level"] == "NORMAL"
    (owner,) = await listed(rig, "equipment", f"tanks {{ result {{ {verdict} }} }}")
    assert owner["tanks"] == [{"result": latest}]


async def test_norms_and_keys_belong_to_their_equipment(start):
    lab, rig = await start(item("1"), item("2", norm_name="GONE"))

    found = await listed(rig, "equipment", "vendorKey norm { rules alarmRetestDays }")

    assert [one["vendorKey"] for one in found] == [str(one.key) for one in lab.database.items]
    assert [one["norm"] for one in found] == [{"rules": "TR_OIL", "alarmRetestDays": 7}, None]


async def test_welcome_and_timestamp_are_called_once_however_often_they_are_asked_for(start):
    lab, rig = await start(item("1"), cache_seconds=0)
    lab.database.clock_offset = -7200

    for _ in range(5):
        found = await rig.one('{ oilDatabase(source: "lab") { welcome clockOffsetSeconds } }')
        await listed(rig, "oilSamples", "id")

    assert "DEMO" in found["welcome"]
    assert found["clockOffsetSeconds"] == pytest.approx(-7200, abs=60)
    assert (lab.count("welcome"), lab.count("timestamp")) == (1, 1)
    assert lab.count("/toa/null")


async def test_a_report_link_gives_a_pdf_and_a_text_reply_is_an_error(start, session):
    unit = item("1/ä", sample("2026-01-01", h2=7))
    unit.tanks.append(Tank("SPARE"))
    lab, rig = await start(unit)
    lab.take_monitor_data(unit.identity | {"monitor_id": "M1", "sampledate": "2026-01-01"})
    (owner,) = await listed(rig, "equipment", "tanks { report { url } }")
    (monitor,) = await listed(rig, "oilMonitorResults", "monitorReport { url }")
    unknown = await rig.one('{ oilMonitorReport(source: "lab", monitorId: "M2") { url } }')
    links = [*(tank["report"] for tank in owner["tanks"]), monitor["monitorReport"], unknown]

    async def opened(url):
        async with session.get(url) as reply:
            return reply.status, reply.content_type, await reply.read()

    main, spare, status, missing = await asyncio.gather(*(opened(link["url"]) for link in links))

    assert main[:2] == status[:2] == (200, "application/pdf")
    assert b"h2: 7" in main[2]
    assert b"Monitor status" in status[2]
    assert (spare[0], missing[0]) == (404, 404)
    assert b"Monitor not found" in missing[2]
    assert (await opened(links[0]["url"].replace(".ey", ".eY", 1)))[0] == 403


async def test_in_an_outage_the_last_samples_are_served_and_the_source_is_named(start):
    lab, rig = await start(item("1", sample("2026-01-01")), cache_seconds=0)
    await listed(rig, "oilSamples", "id")
    lab.misbehave(Fault(times=None, status=200, body="<html>Back soon</html>"))

    async def stale():
        found = await rig.one("{ oilSamples { totalCount unavailable { name } } }")
        return found["unavailable"] and found

    assert await eventually(stale) == {"totalCount": 1, "unavailable": [{"name": "lab"}]}


async def test_substations_make_sites(start):
    _, rig = await start(item("1", substn_name="Quay"), item("2"))

    await rig.one('mutation { sitesImport(source: "lab") { userErrors { code } } }')

    assert await listed(rig, "equipment", "site { name }") == [
        {"site": {"name": "Quay"}},
        {"site": None},
    ]


async def test_samples_page_across_sources(run, gateway):
    days = ("2026-01-01", "2025-01-01", "2024-01-01")
    labs = {name: await run(Toa4Simulator([item(name, *map(sample, days))])) for name in "ab"}
    rig = await gateway(labs)
    page = """query($after: String) { oilSamples(first: 4, after: $after) {
      totalCount nodes { sampledOn equipment { vendorNumber } } pageInfo { endCursor } } }"""

    first = await rig.one(page)
    second = await rig.one(page, after=first["pageInfo"]["endCursor"])

    found = first["nodes"] + second["nodes"]
    assert (first["totalCount"], len(second["nodes"])) == (6, 2)
    assert [(one["equipment"]["vendorNumber"], one["sampledOn"]) for one in found] == [
        (name, day) for name in "ab" for day in days
    ]
