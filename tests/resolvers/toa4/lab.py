"""Invented equipment, and the documents that TOA4's tests share."""

import base64

from aiohttp import web

from connectors.toa4.simulator import Item, Tank
from tests.harness import PAYLOAD, QUICK
from tests.stub import Stub

REPORT = """result { ... on ImportReport {
  total accepted unconfirmed notSent tanksCreated rejected { line index reason } } }"""
PREVIEW = """preview { columns rowCount rows { line cells } skipped { line }
  detected { format encoding delimiter headerLine dateOrder decimalMark } }"""
WAITING = "options: {waitSeconds: 60}"
HEADER = "equipnum,apprtype,sampledate,h2\n"


def item(number, *samples, apprtype="TRN", **cells):
    cells = {"equipnum": number, "apprtype": apprtype, "norm_name": "TRN_STANDARD"} | cells
    return Item(cells, [Tank(samples=list(samples))] if samples else [])


def sample(day, **cells):
    return {"sampledate": day} | {name: str(cell) for name, cell in cells.items()}


def file(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return {"name": "lab.csv", "content": base64.b64encode(content).decode()} | options


def stub(**replies):
    """A server that has only these calls."""
    paths = {f"/toa/rpc/{call}": reply for call, reply in replies.items()}
    return Stub({"/toa/null": "okay"} | paths, content_type="text/plain; charset=utf-8")


def table(server, **settings):
    login = {"username": "rpc", "password": "not-a-real-password"}
    return {"vendor": "toa4", "url": server.url} | login | QUICK | settings


def status(code, text=""):
    return lambda request: web.Response(status=code, text=text)


async def send(rig, arguments="", mutation="oilSamplesImport", options=WAITING, **variables):
    """The payload of an import of `file`, `samples`, `equipment` or `readings`."""
    types = {
        "file": "FileInput",
        "samples": "[OilSampleInput!]",
        "equipment": "[EquipmentInput!]",
        "readings": "[OilMonitorReadingInput!]",
    }
    declared = ", ".join(f"${name}: {types[name]}" for name in variables)
    passed = ", ".join(f"{name}: ${name}" for name in variables)
    document = f"""mutation{f"({declared})" if declared else ""} {{
      {mutation}(source: "lab", {passed} {arguments} {options}) {{
        {PAYLOAD} {PREVIEW} operation {{ {REPORT} }} }} }}"""
    return await rig.one(document, **variables)


async def imported(rig, arguments="", mutation="oilSamplesImport", options=WAITING, **variables):
    """The operation of an import that must be accepted."""
    payload = await send(rig, arguments, mutation, options, **variables)
    assert payload["userErrors"] == []
    return payload["operation"]


async def listed(rig, field, fields):
    return (await rig.one(f"{{ {field} {{ nodes {{ {fields} }} }} }}"))["nodes"]


async def cells_of(rig, field="oilSamples"):
    rows = await listed(rig, f"{field}(first: 1000)", "columns { name value }")
    return [{cell["name"]: cell["value"] for cell in row["columns"]} for row in rows]
