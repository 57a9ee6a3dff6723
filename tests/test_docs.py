"""The manual is run, not just written."""

import re
from pathlib import Path

import pytest
from graphql import build_schema as read_sdl
from graphql import get_operation_ast, parse, validate

from connectors.destinations.settings import NotificationSettings, WebhookSettings
from connectors.errors import SourceErrorCode
from gateway.config import Config
from gateway.demo import demo
from gateway.endpoint.refusals import RequestErrorCode
from resolvers.base.errors import ErrorCode, UserErrorCode
from resolvers.operations import FailureCode
from resolvers.sources.source import source_class
from resolvers.vendors import Vendor
from schema import build_schema
from tests.harness import PAYLOAD, Client

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```graphql(.*)\n([\s\S]*?)^```", re.MULTILINE)
FLEET = """{
  meters(filter: {vendor: TUOQIANG, online: true}) {
    nodes { __typename id ... on PrepaidMeter { account { rechargeCount } } }
  }
  remote: meters(filter: {vendor: MTS}) { nodes { id } }
  collectors(filter: {online: true}) { nodes { id } }
  sensorNodes(filter: {online: true}) { nodes { id inSync sensors { id } } }
  devices(filter: {vendor: EPISENSOR}) { nodes { __typename id } }
  equipment { nodes { id } }
  sites { nodes { id } }
}"""
READ = f"""mutation($id: ID!) {{
  meterRead(meterIds: [$id], quantities: [BALANCE], options: {{waitSeconds: 40}}) {{ {PAYLOAD} }}
}}"""


def name_of(page):
    return page.name


async def demo_ids(client, wanted):
    fleet = {name: found["nodes"] for name, found in (await client.query(FLEET)).items()}

    def first(name, kind):
        return next(
            one["id"]
            for one in fleet[name]
            if one["__typename"] == kind and one.get("account", True)
        )

    node = next(node for node in fleet["sensorNodes"] if node["inSync"])
    ids = {
        "electricityMeterId": first("meters", "ElectricityMeter"),
        "waterMeterId": first("meters", "WaterMeter"),
        "remoteMeterId": fleet["remote"][0]["id"],
        "collectorId": fleet["collectors"][0]["id"],
        "gatewayId": first("devices", "SensorGateway"),
        "nodeId": node["id"],
        "sensorId": node["sensors"][0]["id"],
        "equipmentId": fleet["equipment"][0]["id"],
        "siteId": fleet["sites"][0]["id"],
    }
    if "$operationId" in wanted:
        ids["operationId"] = await client.start(READ, id=ids["electricityMeterId"])
    return ids


async def test_every_example_runs_against_the_demo(run, session):
    client = Client((await run(demo(0))).url, session)
    schema = read_sdl(build_schema().as_str())
    pages = [text for page in PAGES if BLOCK.search(text := page.read_text())]
    assert len(pages) > 5
    for page in pages:
        await run_examples(client, schema, page)


async def run_examples(client, schema, page):
    ids = await demo_ids(client, page)
    for mark, text in BLOCK.findall(page):
        assert validate(schema, parse(text)) == [], text
        operation = get_operation_ast(parse(text))
        names = [one.variable.name.value for one in operation.variable_definitions or ()]
        variables = {name: ids[name] for name in names if name in ids}
        if "sketch" in mark:
            continue  # It needs a state that the demo is not in, so being valid must do.
        if operation.operation.value == "subscription":
            async with client.subscribe(text, **variables) as stream:
                await client.query("{ operations { totalCount } }")
                await stream.socket.send_json({"type": "ping"})
                while (message := await stream.message())["type"] != "pong":
                    assert message["type"] != "error", message
                    assert "errors" not in message.get("payload", {}), message
        else:
            for answer in (await client.query(text, **variables)).values():
                assert answer is not None, text
                assert not (isinstance(answer, dict) and answer.get("userErrors")), answer


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        headings = (
            re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            if anchor and file.is_file()
            else []
        )
        anchors = [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]
        if not file.exists() or (anchor and anchor not in anchors):
            broken.append(f"{target}#{anchor}")

    assert broken == []


def test_every_error_code_is_explained():
    page = (ROOT / "docs" / "errors.md").read_text()
    kinds = (SourceErrorCode, RequestErrorCode, ErrorCode, UserErrorCode, FailureCode)

    assert [code for kind in kinds for code in kind if f"`{code}`" not in page] == []


def test_every_setting_is_explained():
    manual = "".join(page.read_text() for page in PAGES)
    tables = [type(getattr(Config(), name)) for name in ("server", "limits", "retention", "alerts")]
    tables += [WebhookSettings, NotificationSettings]
    tables += [source_class(vendor).client_class.settings_model for vendor in Vendor]

    assert [key for table in tables for key in table.model_fields if f"`{key}`" not in manual] == []
