"""A vendor that was written for release 0.1.0 needs its one line, and no other change."""

import shutil
from pathlib import Path

import pytest

from benchmarks.processes import toml
from tests.harness import PAYLOAD, Client, eventually
from tests.process import ROOT, intertie, started
from tests.stub import Stub

GAUGES = """{ gauges { nodes {
  id name site { name } source { vendor } openAlerts { kind }
  channels { readings { nodes { exact } } }
} } }"""
FILL = f"""mutation($id: ID!, $litres: Int!) {{
  gaugeFill(gaugeId: $id, litres: $litres) {{ {PAYLOAD} }}
}}"""


@pytest.fixture
def tree(tmp_path):
    for package in ("gateway", "schema", "resolvers", "connectors"):
        shutil.copytree(ROOT / package, tmp_path / package)
    shutil.copytree(Path(__file__).with_name("fifth_vendor"), tmp_path, dirs_exist_ok=True)
    register = tmp_path / "resolvers" / "vendors.py"
    line = '    TOA4 = "toa4"\n'
    register.write_text(register.read_text().replace(line, f'{line}    GAUGES = "gauges"\n'))
    # Release 0.1.0's own vendors imported these too.
    with (tmp_path / "resolvers" / "gauges" / "results.py").open("a") as module:
        module.write("from resolvers.hub import Hub\nfrom resolvers.policy import *\n")
    return tmp_path


async def test_it_lists_commands_keeps_history_and_raises_alerts(tree, run, session):
    client = Client((await run(started("demo", "--port", 0, cwd=tree))).url, session)

    async def gauge_with(*levels):
        (gauge,) = (await client.one(GAUGES))["nodes"]
        stored = tuple(one["exact"] for one in gauge["channels"][0]["readings"]["nodes"])
        return stored == levels and gauge["openAlerts"] and gauge["site"] and gauge

    gauge = await eventually(lambda: gauge_with("100"))
    refused = await client.one(FILL, id=gauge["id"], litres=0)
    fill = await client.start(FILL, id=gauge["id"], litres=50)
    done = await client.reaches(fill, "SUCCEEDED", fields="result { ... on GaugeFill { litres } }")

    assert (gauge["name"], gauge["source"]) == ("Heating oil", {"vendor": "GAUGES"})
    assert gauge["openAlerts"] == [{"kind": "LOW_BATTERY"}]
    assert refused["userErrors"][0]["field"] == ["litres"]
    assert done["result"] == {"litres": 50}
    assert await client.one("{ totalLitres }") == 150
    await eventually(lambda: gauge_with("100", "150"))


async def test_a_deep_check_does_without_its_assumptions_and_masks_all_that_it_says(tree, run):
    gauge = {"no": "7310", "name": "Heating oil", "l": 100, "at": "2026-03-01T12:00:00Z"}
    vendor = await run(Stub({"/gauges": [gauge]}))
    source = {"vendor": "gauges", "url": vendor.url, "token": "a-token"}
    (tree / "intertie.toml").write_text(toml({"sources": {"tanks": source}}))

    result = await intertie("check", "--record", "out", cwd=tree)

    assert (result.code, result.err) == (0, "")
    assert "This vendor has no deep checks." in result.out
    assert '"name": "Xxxxxxx xxx"' in (tree / "out/tanks/01.json").read_text()
