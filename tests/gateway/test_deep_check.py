"""`check --deep` against simulators that keep, and that break, what the connectors assume."""

import base64
import json
import re
import time
from dataclasses import dataclass

import pytest

from benchmarks.processes import toml
from connectors.episensor.simulator import EpiSensorSimulator
from connectors.errors import NotSent
from connectors.inspection.transport import ReadOnlyTransport
from connectors.mts.simulator import Generation, Meter, MtsSimulator
from connectors.simulation import Fault
from connectors.toa4 import Toa4Client, Toa4Settings
from connectors.toa4.simulator import Toa4Simulator
from gateway.check import check_sources
from gateway.config_file import read_config
from gateway.deep_check import DeepCheck
from gateway.demo import demo_simulators
from tests.process import intertie

READS = re.compile(r"GET .*|POST /Api_v2/(\w+/query|request/status)|POST /MTS/authenticate-sign-in")


@dataclass
class Report:
    is_well: bool
    lines: list[str]

    def that(self, verdict):
        return [line[10:] for line in self.lines if line.startswith(f"  {verdict}")]

    def has(self, verdict, *words):
        return any(all(word in line for word in words) for line in self.that(verdict))


async def deep(simulator, folder=None, **changes):
    table = simulator.source_table()
    check = DeepCheck(folder)
    check.prepare()
    [(is_well, text)] = await check_sources(read_config({"sources": {"a": table | changes}}), check)
    return Report(is_well, text.splitlines())


def recorded(folder):
    return "\n".join(file.read_text() for file in sorted(folder.glob("*/*")))


def answers(path, body, status=200):
    text = body if isinstance(body, str) else json.dumps(body)
    return Fault(path=path, times=None, status=status, body=text)


@pytest.fixture
def fleet(run):
    return lambda name: run(demo_simulators()[name])


def mts_with_tests(generation=Generation.BATCH, **request):
    meter = Meter(address="07700900123", serial="88451207", password=request.get("password"))
    mts = MtsSimulator([meter], generation)
    for age in range(500, 0, -100):
        order = {"meterType": "LG_DLMS", "remoteAddress": meter.address, "surveyDays": 1}
        mts.finish(mts.add(order | request, age=age))
    return mts


async def test_the_command_only_reads_and_records_nothing_private_of_the_demo(run, tmp_path):
    simulators = {name: await run(one) for name, one in demo_simulators().items()}
    config, folder = tmp_path / "intertie.toml", tmp_path / "replies"
    sources = {name: one.source_table() for name, one in simulators.items()}
    server = {"database": f"sqlite:///{tmp_path}/intertie.db"}
    config.write_text(toml({"server": server, "sources": sources}))

    result = await intertie("check", "--config", config, "--record", folder)

    report = Report(True, result.out.splitlines())
    assert (result.code, result.err) == (0, "")
    assert report.that("BROKEN") == report.that("differs") == []
    assert [line.split(":")[0] for line in report.that("untried")] == ["commands"] * 4
    assert len(report.that("held")) > 50
    calls = [f"{call.method} {call.path}" for one in simulators.values() for call in one.calls]
    assert [call for call in calls if not READS.fullmatch(call)] == []
    assert simulators["lab"].count("welcome") == simulators["lab"].count("timestamp") == 1

    private = {"Marrow Valley", "192.0.2.10", "198.51.100.24", "127.0.0.1"}
    for name, simulator in simulators.items():
        private |= {v for k, v in sources[name].items() if k != "vendor" and isinstance(v, str)}
        private |= {number for number in simulator.places if len(number) > 4}
        private |= {text for one in simulator.places.values() for text in (one.site, one.name)}
    private |= {node.name for node in simulators["plant"].nodes.values()}
    private |= {item.cells["serialnum"] for item in simulators["lab"].database.items}
    private |= {test.request["requestReference"] for test in simulators["tests"].tests.values()}
    private |= set(simulators["prepaid"].collectors)
    text = recorded(folder)
    assert [one for one in private if one and one in text] == []
    assert folder.stat().st_mode & 0o777 == 0o700

    # What is left still shows the vendor's shapes, and its records still join.
    status, nodes, node = (json.loads((folder / f"plant/0{n}.json").read_text()) for n in (2, 3, 4))
    assert (status["time_zone"], status["number_of_nodes"]) == ("Europe/Dublin", len(nodes))
    assert node["serial_number"] in {one["serial_number"] for one in nodes}
    assert f"GET /api/v1/nodes/{node['serial_number']}  HTTP 200" in text
    content = json.loads((folder / "prepaid/01.json").read_text())["response_content"]
    assert re.fullmatch(r"\d{11}", json.loads(content)[0]["cid"])
    assert "equipnum,serialnum,apprtype,owner_name" in text

    again = await intertie("check", "--config", config, "--record", folder)
    assert (again.code, recorded(folder)) == (2, text)
    assert "is not empty" in again.err


async def test_a_write_cannot_leave(run):
    lab = await run(Toa4Simulator())
    settings = Toa4Settings(url=lab.url, username=lab.username, password=lab.password)
    client = Toa4Client(settings, await run(ReadOnlyTransport("lab", settings)))

    with pytest.raises(NotSent, match="nothing but reads"):
        await client.analyze(only_new=True)

    assert not lab.calls


async def test_fields_and_words_that_nobody_foresaw_are_masked_too(run, tmp_path):
    plant = await run(EpiSensorSimulator())
    basic = base64.b64encode(f"{plant.username}:{plant.password}".encode()).decode()
    status = {
        "serial_number": "000D6F00AAAA0000",
        "status": plant.password,
        "software_version": "ERROR: ask Quilla Farthing",
        "tenant": {"name": "Quilla Farthing", "born": "1981-02-03", "phone": 447700900456},
        "Quilla Farthing": ["quilla@example.com", "张伟", json.dumps({"note": "Farthing"})],
        "000D6F00AAAA0077": 51.477812,
        "wifi_password": "0000-7",
        "description": "the code is 0000-7",
    }
    plant.misbehave(answers("status", status))
    plant.misbehave(answers("nodes", f"<p>Farthing sent Basic {basic}</p>", 400))

    report = await deep(plant, tmp_path / "out")

    text = recorded(tmp_path / "out")
    private = ("quilla", "farthing", "1981-02", "7700900456", "张", "477812", "aaaa00", "0000-7")
    assert [one for one in (*private, plant.password, basic) if one.lower() in text.lower()] == []
    assert '"tenant": {' in text
    assert "New to us: tenant, wifi_password, 2 not shown." in text
    assert report.has("BROKEN", "nodes answers", "HTTP 400")


async def test_a_meters_password_is_in_no_recording_even_where_an_error_quotes_it(run, tmp_path):
    mts = await run(mts_with_tests(password="0000"))
    mts.finish(mts.add(mts.tests[1000].request | {"password": "00001234"}))

    report = await deep(mts, tmp_path / "out")

    text = "".join(file.read_text() for file in (tmp_path / "out/a").glob("*.json"))
    assert report.is_well
    assert '"password": "[hidden]"' in text
    assert '"resultSummary": "ERROR: Xxx' in text
    assert not re.search(r"\b0000(1234)?\b|88451207|07700900123", text)


async def test_a_source_that_refuses_us_is_recorded_and_asked_no_more(fleet, tmp_path):
    lab = await fleet("lab")

    report = await deep(lab, tmp_path / "out", password="wrong-password")

    assert (report.is_well, len(lab.calls)) == (False, 1)
    assert "GET /toa/rpc/welcome  HTTP 401" in recorded(tmp_path / "out")


async def test_mts(run):
    for generation, lacks in {Generation.NEWEST: 1, Generation.COOKIE: 2}.items():
        report = await deep(await run(mts_with_tests(generation)))
        assert (report.is_well, len(report.that("differs"))) == (True, lacks)

    mts = await run(mts_with_tests())
    mts.offset_counts_pages = True
    report = await deep(mts)
    assert report.is_well
    assert report.has("differs", "It counts pages")

    mts.clock_skew = 3600  # It writes local time, and calls it UTC.
    mts.finish(mts.add(mts.tests[1000].request))
    mts.tests[1001].received += 250
    status = {"testId": 1005, "result": "SUCCESS", "testEndTime": "5 March", "retries": 2}
    mts.misbehave(Fault(path="test-status", status=400))
    mts.misbehave(answers("test-status", status | {"meterTime": "noon"}))
    report = await deep(mts)
    assert not report.is_well
    assert report.has("BROKEN", "zones", "1.0 hours ahead")
    assert report.has("BROKEN", "numbers rise with time")
    assert report.has(
        "BROKEN", "unreadable: testEndTime. Missing: serialNumber. New to us: retries"
    )
    assert report.has("differs", "its offset in seconds")


async def test_tuoqiang(fleet):
    prepaid = await fleet("prepaid")
    prepaid.signs_replies_with = "another-formula"
    report = await deep(prepaid)
    assert report.is_well
    assert report.has("differs", "require_signed_replies")

    prepaid.clock.ahead = 900
    for collector in prepaid.collectors.values():
        collector.changed_at = time.time()
    listed = [{"cid": cid, "address": []} for cid in list(prepaid.collectors)[:1]]
    for path, items in {
        "ele_meter": listed,
        "request/": [{"opr_id": "a", "status": "FAIL"}],
    }.items():
        reply = json.dumps({"status": "SUCCESS", "response_content": json.dumps(items)})
        prepaid.misbehave(Fault(path=path, status=200, body=reply))
    prepaid.misbehave(answers("water_meter", "", 404))
    report = await deep(prepaid, time_zone="UTC")
    assert report.has("BROKEN", "clocks", "s ahead")
    assert report.has("BROKEN", "zones", "Set `time_zone`")
    assert report.has("BROKEN", "paging", "ele_meter/query")
    assert report.has("BROKEN", "water_meter/query answers", "HTTP 404")
    assert report.has("BROKEN", "NOTFOUND")


async def test_episensor(fleet):
    plant = await fleet("plant")
    plant.page_size, plant.software_version, plant.has_versions = 3, "V03.00.00.00", False
    plant.zone_name = "Irish Time"
    report = await deep(plant)
    assert report.is_well
    assert [line.split(":")[0] for line in report.that("differs")] == [
        *("paths", "paths", "paging", "zones")
    ]

    plant.unlisted = {next(iter(plant.nodes))}
    points = [{"period": f"2099-01-0{day}T00:00:00", "value": 1, "q": 0} for day in (3, 2, 1)]
    plant.misbehave(answers("/data", {"data": points}))
    for node in plant.nodes.values():
        node.properties["radio_power"] = "high"
    report = await deep(plant, time_zone="Asia/Tokyo")
    assert report.has("BROKEN", f"It has {len(plant.nodes) - 1} of {len(plant.nodes)}.")
    assert report.has("BROKEN", "clocks", "s behind")
    assert report.has("BROKEN", "no point is in the future")
    assert report.has("BROKEN", "oldest first")
    assert report.has("differs", "a data point", "New to us: q.")
    assert report.has("differs", "cannot be confirmed: radio_power.")


async def test_toa4(fleet):
    lab = await fleet("lab")
    lab.database.items[0].cells |= {"feeder": "7", "year_mfg": "old"}
    report = await deep(lab, norms_path="/toa/rpc/norms", transformer_types=["XFMR"])
    assert report.is_well
    assert report.has("differs", "set `norms_path`")
    assert report.has("differs", "equipment", "New to us: feeder.")
    assert report.has("differs", "read as null: year_mfg.")
    assert report.has("differs", "`transformer_types`", "(LTC, TRN)")

    table = "serialnum,apprtype,sampledate\nA1,TRN,03/02/2024\nB2,TRN,2024-02-03\n"
    lab.misbehave(answers("export_test_data", table))
    lab.misbehave(
        answers("timestamp", time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(time.time() - 7200)))
    )
    report = await deep(lab)
    assert report.has("BROKEN", "samples", "unreadable: sampledate.")
    assert report.has("BROKEN", "that item's samples alone")
    assert report.has("BROKEN", "Date header")
    assert report.has("differs", "`changed_since`", "It is ignored")
