import asyncio
import json

import pytest
from aiohttp import web

from connectors.toa4.simulator import Toa4Simulator
from gateway.importing.options import DateOrder, DecimalMark, ImportMode, ImportOptions, NdMeaning
from gateway.importing.run import import_file
from tests.harness import eventually, source
from tests.process import intertie
from tests.resolvers.toa4.lab import HEADER, item
from tests.stub import Stub

KEY = "k" * 32
GOOD = HEADER + "1,TRN,2026-01-14,5\n"
DOUBTFUL = HEADER + "1,TRN,03/04/2026,5\n"


@pytest.fixture
async def lab(run):
    return await run(Toa4Simulator([item("1")]))


@pytest.fixture
async def rig(lab, gateway):
    keys = [{"name": "lab", "key": KEY, "scopes": ["read", "operate"]}]
    return await gateway({"lab": source(lab, rows_per_request=1)}, api_keys=keys)


@pytest.fixture
def run_import(rig, tmp_path, capsys):
    async def run_import(text, **options):
        path = tmp_path / "lab.csv"
        if text is not None:
            path.write_text(text)
        code = await import_file(path, ImportOptions(**{"url": rig.url, "key": KEY} | options))
        out, err = capsys.readouterr()
        return code, out.replace(str(path), "lab.csv"), err

    return run_import


async def test_the_command_imports_and_lists_rejected_rows_at_their_lines(lab, rig, tmp_path):
    path = tmp_path / "lab.csv"
    path.write_text(GOOD + "\n9,TRN,2026-01-14,5\n")

    ran = await intertie("import", path, "--url", rig.url, "--mode", "write", INTERTIE_KEY=KEY)

    assert (ran.code, ran.out) == (1, f"{path}:4: Equipment not found\n")
    assert "1 imported, 1 rejected" in ran.err
    assert lab.count("write_test_data") == 2


@pytest.mark.parametrize(
    ("kind", "call"),
    [("samples", "test_data"), ("equipment", "eqp"), ("monitor-data", "monitor_data")],
)
async def test_each_kind_is_imported_once_for_its_key(run_import, lab, kind, call):
    for _ in range(2):
        code, _, err = await run_import(GOOD, kind=kind, idempotency_key="once")
        assert (code, "SUCCEEDED. 1 rows imported." in err) == (0, True)

    assert lab.count(f"append_{call}") == 1


async def test_a_dry_run_prints_the_rows_as_understood(run_import, lab):
    code, out, _ = await run_import(DOUBTFUL, dry_run=True, date_order=DateOrder.MONTH_FIRST)

    assert (code, lab.count(method="POST")) == (0, 0)
    assert f"line,{HEADER}2,1,TRN,2026-03-04,5\n" in out


async def test_the_flags_offer_the_choices_of_the_schema(rig):
    query = "query($name: String!) { __type(name: $name) { enumValues { name } } }"
    for choices in (ImportMode, DateOrder, DecimalMark, NdMeaning):
        found = await rig.using(KEY).one(query, name=choices.__name__)

        assert [one["name"] for one in found["enumValues"]] == list(choices.__members__)


@pytest.mark.parametrize("order", ["day-first", "DAY_FIRST"])
async def test_a_choice_is_taken_as_the_help_or_a_message_spells_it(rig, tmp_path, order):
    path = tmp_path / "lab.csv"
    path.write_text(DOUBTFUL)

    ran = await intertie(
        "import", path, "--url", rig.url, "--key", KEY, "--dry-run", "--date-order", order
    )

    assert (ran.code, "2026-04-03" in ran.out) == (0, True)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (DOUBTFUL, {}, "--date-order"),
        (GOOD + "1,TRN,2026-01-15,lots\n", {}, 'lab.csv:3: "lots"'),
        (None, {}, "Cannot read"),
        (GOOD, {"key": "wrong"}, "INTERTIE_KEY"),
        (GOOD, {"source": "lap"}, "Try: lab"),
        (GOOD, {"url": "no address"}, "--url"),
    ],
)
async def test_a_mistake_is_named_and_nothing_is_sent(run_import, lab, text, options, words):
    code, out, err = await run_import(text, **options)

    assert (code, lab.count(method="POST")) == (2, 0)
    assert words in out + err


async def test_a_gateway_that_is_not_running_is_named(run_import, rig):
    await rig.shut_down()

    code, _, err = await run_import(GOOD)

    assert (code, "Is the gateway running?" in err) == (2, True)


async def test_a_lost_answer_is_unknown_and_gives_the_key_to_follow_it_by(run_import, run):
    def answer(request):
        if b"mutation" in request.body:
            return web.Response(status=502)
        return {"data": {"sources": [{"name": "lab", "vendor": "TOA4"}]}}

    proxy = await run(Stub({"/graphql": answer}))

    code, _, err = await run_import(GOOD, url=proxy.url)

    assert (code, "--idempotency-key" in err) == (3, True)


async def test_an_interrupted_import_goes_on_and_gives_the_key_to_follow_it_by(
    run_import, lab, rig
):
    await lab.go_down()
    following = asyncio.create_task(run_import(GOOD))

    async def stored():
        return (await rig.using(KEY).one("{ operations { totalCount } }"))["totalCount"]

    await eventually(stored)
    following.cancel()
    code, _, err = await following
    await lab.go_up()
    again, _, _ = await run_import(GOOD, idempotency_key=err.split()[-1])

    assert (code, again, await stored()) == (3, 0, 1)


async def test_a_foreign_file_is_mapped_by_flags_and_again_by_the_saved_mapping(
    run_import, lab, rig, tmp_path
):
    text, saved = "Trafo;Datum;Gas 7;Intern;C2H2\n1;25.03.2026;2,1;x;ND\n", tmp_path / "lab.json"
    code, out, err = await run_import(text)
    assert (code, "Trafo   ->  trafo, not known, perhaps equipnum" in err) == (2, True)
    assert ("say so in --column" in out, "in --default" in out) == (True, True)

    ran = await intertie(
        *("import", tmp_path / "lab.csv", "--url", rig.url, "--key", KEY, "--dry-run"),
        *("--column", "Trafo=equipnum", "--column", "Gas 7=o2 (%)", "--column", "Intern="),
        *("--default", "apprtype=LTC", "--nd", "not-detected", "--save-mapping", saved),
    )
    assert (ran.code, "Gas 7   ->  o2, from %: × 10000" in ran.err) == (0, True)
    assert json.loads(saved.read_text())["columns"][2] == {"header": "Intern", "column": None}

    code, _, _ = await run_import(text, mapping=saved, default=("apprtype=TRN",))
    (stored,) = lab.database.items[0].tanks[0].samples
    assert (code, stored["o2"], stored["c2h2"], "intern" in stored) == (0, "21000", "0", False)


async def test_a_bad_mapping_is_named_and_no_other_file_is_overwritten(run_import, lab, tmp_path):
    path = tmp_path / "mapping.json"
    causes = {"{": "not JSON", '{"colums": []}': '"colums"', '{"columns": [{}]}': "header"}
    for content, cause in causes.items():
        path.write_text(content)
        code, _, err = await run_import(GOOD, mapping=path)
        assert (code, cause in err) == (2, True)
    code, _, err = await run_import(GOOD, column=("h2",))
    assert (code, "HEADER=COLUMN" in err, lab.count(method="POST")) == (2, True, 0)

    _, _, err = await run_import(GOOD, dry_run=True, save_mapping=tmp_path / "lab.csv")
    assert ("not saved" in err, (tmp_path / "lab.csv").read_text()) == (True, GOOD)


async def test_a_preview_fits_the_gateways_page_and_the_terminals_encoding(rig, tmp_path):
    path = tmp_path / "lab.csv"
    path.write_text("equipnum,apprtype,sampledate,remarks\n1,TRN,2026-01-14,油\n", "utf-8")

    ran = await intertie(
        *("import", path, "--url", rig.url, "--key", KEY, "--dry-run", "--rows", 6000),
        PYTHONIOENCODING="cp1252",
    )

    assert (ran.code, ran.out.splitlines()[1]) == (0, r"2,1,TRN,2026-01-14,\u6cb9")
    assert "--rows is 6,000, and this gateway shows 1,000 at most." in ran.err
