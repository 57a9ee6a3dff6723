"""The shapes of TOA4's replies, from a plain server."""

import base64

import pytest
from aiohttp import web

from connectors.toa4.simulator import Toa4Simulator
from gateway.check import check_sources
from gateway.config_file import read_config
from tests.resolvers.toa4.lab import HEADER, WAITING, file, imported, listed, status, stub, table

EQUIPMENT = "equipnum,serialnum,apprtype\nK7,S7,TRN\nK8,S7,LTC\n"
HEALTH = "{ sources { health { message } } }"


@pytest.fixture
def serve(run, gateway):
    async def serve(settings=None, **replies):
        server = await run(stub(**{"export_eqp": EQUIPMENT, "export_test_data": ""} | replies))
        return server, await gateway({"lab": table(server, **settings or {})})

    return serve


@pytest.mark.parametrize(
    ("charset", "encoding"),
    [(None, "latin-1"), (None, "utf-8-sig"), ("utf-8", "utf-8-sig"), ("UTF-16LE", "utf-16-le")],
)
async def test_the_replys_charset_is_honoured_and_is_latin_1_by_default(serve, charset, encoding):
    body = "equipnum,apprtype,mfr\r\n1,TRN,Société\x85Öl\r\n".encode(encoding)
    headers = {"Content-Type": "text/csv" + (f"; charset={charset}" if charset else "")}
    server, rig = await serve(export_eqp=lambda _: web.Response(body=body, headers=headers))

    assert await listed(rig, "equipment", "manufacturer") == [{"manufacturer": "Société\x85Öl"}]
    login = base64.b64encode(b"rpc:not-a-real-password").decode()
    logins = {seen.path: seen.headers.get("Authorization") for seen in server.requests}
    assert logins["/toa/rpc/export_eqp"] == f"Basic {login}"


async def test_results_are_read_with_stray_spaces_and_missing_columns(serve):
    results = (
        "equipnum, serial num, apprtype, tank, sampledate, otstatus, norm_used, dga_result, "
        "dga_retest days, dga_retest date, dga_remarks, moisture_result, tank_name\n"
        "K7,S7,TRN,MAIN,2005-06-09,REVIEWED,N1,1,365,2006-06-09,All well.,1,MAIN\n"
        "K8, S7, LTC, MAIN, 2005-06-09, REVIEWED, N2, 3, 30, 2005-07-09, Gassing., , MAIN\n"
    )
    _, rig = await serve(results=results)
    verdict = "reviewStatus assessment { gases { level retestOn } moisture { level } }"

    found = await listed(rig, "equipment", f"tanks {{ result {{ {verdict} }} }}")

    assert found[1]["tanks"][0]["result"] == {
        "reviewStatus": "REVIEWED",
        "assessment": {"gases": {"level": "WARNING", "retestOn": "2005-07-09"}, "moisture": None},
    }
    assert found[0]["tanks"][0]["result"]["assessment"]["moisture"] == {"level": "NORMAL"}


async def test_a_sample_finds_its_own_equipment_by_either_number(serve):
    equipment = "equipnum,serialnum,apprtype\n7,A,TRN\n7,A,LTC\n07,,TRN\n8,B,TRN\n,C,TRN\n9,B,TRN\n"
    written = {
        "0007,A,LTC": ["7", "LTC"],
        "0007,A,TRN": ["7", "TRN"],
        "07,,TRN": ["07", "TRN"],
        "008,,TRN": ["8", "TRN"],
        "009,B,TRN": ["9", "TRN"],
        ",c,trn": ["C", "TRN"],
        "007,,TRN": None,
        "008,Z,TRN": None,
    }
    rows = "".join(f"{cells},{2026 - age}-01-01\n" for age, cells in enumerate(written))
    _, rig = await serve(
        export_eqp=equipment, export_test_data="equipnum,serialnum,apprtype,sampledate\n" + rows
    )

    found = await listed(rig, "oilSamples", "equipment { vendorNumber apparatusType }")

    assert [one["equipment"] and [*one["equipment"].values()] for one in found] == [
        *written.values()
    ]


@pytest.mark.parametrize("odd", ["K7,TRN,never,1", "K7,TRN,2026-01-02,1,2", 'K7,TRN,2026-01-02,"1'])
async def test_an_odd_row_is_left_out_and_named_in_the_sources_health(serve, odd):
    _, rig = await serve(export_test_data=f"{HEADER}K7,TRN,2026-01-01 09:30:00,5\n{odd}\n")

    assert await listed(rig, "oilSamples", "sampledOn") == [{"sampledOn": "2026-01-01"}]
    assert "1 left out of its sample list" in (await rig.one(HEALTH))[0]["health"]["message"]


@pytest.mark.parametrize("body", ["<html>Sign in</html>", '{"error": 1}', b"\xff\xfe\x00"])
async def test_nonsense_in_place_of_samples_costs_only_the_samples(serve, body):
    _, rig = await serve(export_test_data=body)

    reply = await rig.post("{ equipment(first: 1) { nodes { name oilSamples { totalCount } } } }")

    assert reply["data"]["equipment"]["nodes"] == [{"name": "K7 TRN", "oilSamples": None}]
    assert reply["errors"][0]["extensions"] == {"code": "SOURCE_BAD_REPLY", "source": "lab"}


async def test_norms_are_read_from_the_configured_path(serve):
    norms = (
        '[NORMS]\nName:,N1\nDescription:,"a, b"\nWarn_dga_interval:,30\n\n'
        "variable,min_interp,low_alert,high_warn,inc_relative\nco2/co,,3,,False\n\n\n"
        "[NORMS]\nName:,N2\n"
    )
    _, rig = await serve({"norms_path": "/toa/rpc/limits"}, limits=norms)
    fields = "name description warningRetestDays limits { column lowAlert highWarning }"

    first, second = await rig.one(f'{{ oilNorms(source: "lab") {{ {fields} }} }}')

    limits = [{"column": "co2/co", "lowAlert": 3, "highWarning": None}]
    assert first == {"name": "N1", "description": "a, b", "warningRetestDays": 30, "limits": limits}
    assert (second["name"], second["limits"]) == ("N2", [])


@pytest.mark.parametrize(
    ("reply", "rejected"),
    [
        ("tanks: 0 records: 2\r\n", []),
        ("1 new equipment objects appended, 1 existing equipment objects updated.", []),
        ("Updated 2 records", []),
        (
            "tanks: 0 records: 1\n\nimport_error,equipnum,apprtype,tank,sampledate,h2\n\n"
            "Equipment not found, X9, TRN, MAIN, 2026-01-01, 2\n",
            [(3, "Equipment not found")],
        ),
        (
            "tanks: 0 records: 1\nequipnum,apprtype,h2,import_error\nK7,TRN,1.0,Bad, very bad\n",
            [(2, "Bad, very bad")],
        ),
        ("tanks: 0 records: 1\nimport_error,equipnum\nWho?,Q\n", [(None, "Who?")]),
    ],
)
async def test_an_imports_reply_is_read_in_each_of_its_shapes(serve, reply, rejected):
    server, rig = await serve(append_test_data=reply)

    rows = HEADER + "K7,TRN,2026-01-01,1\nX9,TRN,2026-01-01,2\n"
    report = (await imported(rig, file=file(rows)))["result"]

    assert [(row["line"], row["reason"]) for row in report["rejected"]] == rejected
    assert report["accepted"] == 2 - len(rejected)
    (sent,) = (seen for seen in server.requests if seen.method == "POST")
    assert sent.headers["Content-Type"] == "text/csv; charset=utf-8"
    assert sent.body.decode() == rows.replace("\n", "\r\n")


@pytest.mark.parametrize(
    "reply", ["records: 4 missing norms: 1", "Processed 4 records; 1 equipment items had no norm."]
)
async def test_an_analysis_reply_is_read_in_either_order_of_words(serve, reply):
    _, rig = await serve(analyze_new=reply)

    payload = await rig.one(f"""mutation {{ oilSamplesAnalyze(source: "lab", {WAITING}) {{
      operation {{ result {{ ... on OilAnalysisReport {{ analyzed equipmentSkipped }} }} }}
    }} }}""")

    assert payload["operation"]["result"] == {"analyzed": 4, "equipmentSkipped": 1}


@pytest.mark.parametrize(("change", "words"), [({}, "DEMO"), ({"password": "wrong"}, "`password`")])
async def test_check_proves_the_credentials(run, change, words):
    lab = await run(Toa4Simulator())

    ((is_well, line),) = await check_sources(
        read_config({"sources": {"lab": lab.source_table() | change}})
    )

    assert is_well == (not change)
    assert words in line


async def test_filters_hold_on_a_server_that_ignores_them(serve):
    _, rig = await serve(
        export_eqp="equipnum,apprtype,substn_name\n7,TRN,Quay [1]\n8,LTC,Mill\n",
        export_test_data=(
            "equipnum,apprtype,tank,sampledate,labtestdate,jobnum,otstatus\n"
            "007,TRN,MAIN,2026-02-01,2026-02-02,J1,REVIEWED\n8,LTC,SEL,2026-01-01,,J2,UNREVIEWED\n"
        ),
        results="equipnum,apprtype,sampledate\n7,TRN,2025-01-01\n8,LTC,2026-01-01\n",
    )
    owner, wanted = "equipment { vendorNumber }", {"vendorNumber": "7"}
    of_equipment = ['equipmentNumber: "7"', 'apparatusType: "t*"', 'substation: "*[1]"']
    of_samples = ['tank: "main"', 'jobNumber: "j1"', "reviewStatus: REVIEWED"]
    of_samples += ['sampledAfter: "2026-01-01"', 'testedAfter: "2026-01-01"']

    for test in of_equipment:
        assert await listed(rig, f"equipment(matching: {{{test}}})", "vendorNumber") == [wanted]
    for test in of_equipment + of_samples:
        found = await listed(rig, f"oilSamples(filter: {{{test}}})", owner)
        assert found == [{"equipment": wanted}], test
    found = await listed(rig, 'oilResults(filter: {asOf: "2025-06-01"})', owner)
    assert found == [{"equipment": wanted}]
    assert "1 left out of its results" in (await rig.one(HEALTH))[0]["health"]["message"]


async def test_a_fault_in_an_optional_call_is_no_outage(serve, logs):
    _, rig = await serve(results=status(500), list_tanks=status(500), export_norms="<html>")

    assert await listed(rig, "oilSamples", "id") == []
    assert "errors" in await rig.post('{ oilNorms(source: "lab") { name } }')

    assert "gives no result list" in (await rig.one(HEALTH))[0]["health"]["message"]
    assert "source failing" not in [entry["event"] for entry in logs]
