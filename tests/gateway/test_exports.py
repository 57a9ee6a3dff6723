"""CSV files, by signed link and by standing address."""

import csv
import io
from decimal import Decimal

import pytest
from aiohttp import ClientPayloadError, encode_basic_auth

from connectors.episensor.simulator import EpiSensorSimulator
from resolvers.fields.exports import ROWS_PER_PAGE
from tests.gateway.confinement.building import OURS, SECRETS, build, holder, now, token_for
from tests.gateway.test_reload import reload
from tests.harness import eventually
from tests.plant import key
from tests.resolvers.consumption.meters import COUNTERS, NODES, give, hourly, periods, plant
from tests.resolvers.test_sites import CREATE, MOVE

LINK = "{ url standingUrl }"
READINGS = f"query($ids: [ID!]) {{ readingsCsv(channelIds: $ids) {LINK} }}"
USE = f"""query($periods: PeriodsInput!, $sites: [ID!], $filter: ConsumerFilter,
    $mark: DecimalMark) {{
  consumptionCsv(periods: $periods, siteIds: $sites, filter: $filter, decimalMark: $mark)
    {LINK} }}"""
ALL_THREE = """{ readingsCsv { url } paymentsCsv { url }
  consumptionCsv(periods: {from: "2020-01-01", to: "2100-01-01", by: YEAR}) { url } }"""
RENAME = (
    "mutation($id: ID!, $name: String) { deviceRename(deviceId: $id, name: $name) { __typename } }"
)
KEYS = [key("desk", "read", "operate", "delegate"), key("till", "pay")]


async def fetch(client, url, **options):
    async with client.session.get(url, **options) as reply:
        return reply.status, await reply.text()


async def table(client, url, delimiter=",", **options):
    status, text = await fetch(client, url, **options)
    assert (status, text[0]) == (200, "\ufeff"), text
    return list(csv.DictReader(io.StringIO(text[1:], newline=""), delimiter=delimiter))


def cells(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


async def test_readings_come_whole_and_a_name_never_becomes_a_formula(database, run, gateway):
    rig = await gateway({"plant": await run(plant())}, server={"database": database})
    values = [Decimal(n - 5) / 10 for n in range(2 * ROWS_PER_PAGE + 1)]
    await give(rig, COUNTERS[0], hourly(values))
    await rig.one(RENAME, id=NODES[0], name='=SUM(A1), "m³";@x')
    link = await rig.one(READINGS, ids=COUNTERS[:1])

    rows = await table(rig, link["url"])
    assert [Decimal(row["value"]) for row in rows] == values
    assert rows[0]["device"] == """'=SUM(A1), "m³";'@x"""
    assert rows == await table(rig, link["standingUrl"])
    narrowed = "&from=2025-06-03&to=2025-06-03T02:00:00+02:00&timeZone=Europe/Amsterdam"
    assert cells(await table(rig, link["standingUrl"] + narrowed), "time", "local_time") == [
        ("2025-06-02T22:00:00Z", "2025-06-03 00:00:00"),
        ("2025-06-02T23:00:00Z", "2025-06-03 01:00:00"),
    ]


async def test_consumption_has_a_site_s_total_and_its_meters_with_their_readings(run, gateway):
    rig = await gateway({"plant": await run(plant(3))})
    site = (await rig.one(CREATE, name="-Quay"))["site"]["id"]
    await rig.one(MOVE, ids=NODES[:2], site=site)
    await give(rig, COUNTERS[0], hourly(Decimal(400) + Decimal("0.25") * n for n in range(25)))
    await give(rig, COUNTERS[1], hourly(range(100, 113)))
    days = periods(to="2025-06-04", zone="UTC")
    link = await rig.one(USE, periods=days, sites=[site], filter={"siteId": site}, mark="COMMA")

    rows = await table(rig, link["url"], ";")
    assert cells(rows[::2], "site", "id", "value", "coverage", "opening", "closing") == [
        ("'-Quay", site, "18", "0,75", "", ""),
        ("'-Quay", NODES[0], "6", "1", "400,00", "406,00"),
        ("'-Quay", NODES[1], "12", "0,5", "100", "112"),
    ]
    assert set(cells(rows[1::2], "local_start", "value")) == {("2025-06-03 00:00:00", "")}
    assert len(await table(rig, f"{rig.url}/exports/consumption.csv?days=7")) == 3 * 7


async def test_a_mistake_is_named_before_any_row_is_sent(run, gateway):
    down = EpiSensorSimulator()
    await (await run(down)).go_down()
    rig = await gateway({"plant": await run(plant()), "down": down})

    for address, status, words in (
        ("readings.csv?channelId=x", 400, "`channelId`: is not a parameter. Try:"),
        ("readings.csv?channelIds=x", 404, 'no channel has the id "x"'),
        ("readings.csv?from=yesterday", 400, "`from`: write a day"),
        ("readings.csv?from=2025-02-01&to=2025-01-01", 400, "is later than `to`"),
        ("readings.csv?timeZone=Mars", 400, "is not a time zone"),
        ("readings.csv", 502, "has not listed its devices"),
        ("consumption.csv?days=1&siteId=Quay", 400, "is not the id of a site"),
        ("consumption.csv", 400, "`days`"),
        ("consumption.csv?days=9&measure=BATTERY", 400, "is not used up"),
        ("consumption.csv?days=999&by=HOUR", 400, "periods"),
        ("payments.csv?statuses=PAID", 400, "`statuses`"),
    ):
        found = await fetch(rig, f"{rig.url}/exports/{address}")
        assert (found[0], words in found[1]) == (status, True), (address, found)
    (error,) = (await rig.post(READINGS, ids=[NODES[0]]))["errors"]
    assert error["extensions"]["code"] == "NOT_FOUND"


async def test_an_address_takes_a_key_and_a_link_lives_and_dies_with_one(run, gateway, skip_ahead):
    rig = await gateway({"plant": await run(plant())}, api_keys=KEYS)
    await give(rig, COUNTERS[0], hourly([1]))
    desk = holder(rig, "desk")
    link = await desk.one(READINGS)
    url, standing = link["url"], link["standingUrl"]

    async with rig.session.get(standing) as reply:
        assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, 'Basic realm="Intertie"')
    assert (await fetch(rig, standing, headers=holder(rig, "till").headers))[0] == 403
    basic = {"Authorization": encode_basic_auth("anyone", desk.key)}
    for headers in (desk.headers, basic):
        assert len(await table(rig, standing, headers=headers)) == 1
    assert (await fetch(rig, url[:-1]))[0] == 403
    assert (await fetch(rig, url.replace("readings.csv", "payments.csv")))[0] == 403

    await rig.restart()
    assert len(await table(rig, url)) == 1
    for keys, status in ((KEYS[1:], 403), (KEYS, 200)):
        rig.document["api_keys"] = keys
        await rig.restart()
        assert (await fetch(rig, url))[0] == status
    skip_ahead(301)
    assert (await fetch(rig, url))[0] == 403


async def test_a_confined_caller_s_files_hold_only_its_own(run, gateway):
    here = await build(run, gateway)

    async def files(client):
        links = (await client.query(ALL_THREE)).values()
        return [await table(client, link["url"]) for link in links]

    everything, own = await files(here.owner), await files(holder(here.rig, "agent"))
    assert all("Hush Mansions" in str(rows) for rows in everything)
    assert own == [[row for row in rows if row["site"] == "Quay"] for rows in everything]
    assert [secret for secret in SECRETS if secret in str(own)] == []
    assert cells(own[1], "amount", "status", "idempotency_key") == [("1.00", "SUCCEEDED", "ours")]

    ids = [here.ids[number] for number in OURS.values()]
    readings, payments, use = await files(await token_for(here.owner, deviceIds=ids, since=now()))
    assert (readings, payments) == ([], [])
    assert set(cells(use, "site", "value", "opening", "closing")) == {("", "", "", "")}


async def test_each_page_counts_as_a_request(run, gateway):
    limits = {"request_burst": 2, "requests_per_second": 0.01, "subscriptions_per_caller": 1}
    rig = await gateway({"plant": await run(plant())}, limits=limits)
    await give(rig, COUNTERS[0], hourly(range(2 * ROWS_PER_PAGE + 1)))

    async with rig.session.get(address := f"{rig.url}/exports/readings.csv") as reply:
        for _ in range(2 * ROWS_PER_PAGE + 1):
            await reply.content.readline()
        assert rig.running.endpoint.subscribers == 1
        assert not reply.content.at_eof()
        assert (await fetch(rig, address))[0] == 429
        reply.close()
    await eventually(lambda: rig.running.endpoint.subscribers == 0)


async def test_a_file_that_fails_on_its_way_does_not_end_as_a_whole_one(run, gateway, logs):
    limits = {"request_burst": 1, "requests_per_second": 1}
    rig = await gateway({"plant": await run(plant())}, limits=limits)
    await give(rig, COUNTERS[0], hourly(range(12 * ROWS_PER_PAGE), start="2024-01-01"))

    async with rig.session.get(f"{rig.url}/exports/readings.csv") as reply:
        async with rig.running.hub.database.write() as transaction:
            await transaction.connection.exec_driver_sql("ALTER TABLE readings RENAME TO lost")
        with pytest.raises(ClientPayloadError):
            await reply.read()
    await rig.shut_down()
    logs.clear()


async def test_with_an_allow_list_only_a_listed_query_leads_to_a_file(run, gateway, tmp_path):
    (folder := tmp_path / "allowed").mkdir()
    (folder / "file.graphql").write_text(query := f"query File {{ readingsCsv {LINK} }}")
    rig = await gateway({"plant": await run(plant())}, server={"allowed_operations": str(folder)})

    link = await rig.one(query)
    assert [(await fetch(rig, url))[0] for url in link.values()] == [200, 403]


@pytest.mark.parametrize("change", ["key removed", "key narrowed", "device moved"])
async def test_a_download_under_way_loses_what_its_caller_has_lost(run, gateway, change):
    agent = key("agent", "read", sites=["Quay"])
    stalled = {"request_burst": 1, "requests_per_second": 0.001}
    rig = await gateway({"plant": await run(plant(4))}, api_keys=[*KEYS, agent])
    desk = holder(rig, "desk")
    await desk.one(MOVE, ids=NODES[:4], site=(await desk.one(CREATE, name="Quay"))["site"]["id"])
    await reload(rig, limits=stalled)
    address = f"{rig.url}/exports/consumption.csv?days={ROWS_PER_PAGE}"

    async with rig.session.get(address, headers=holder(rig, "agent").headers) as reply:
        if change == "device moved":
            await desk.one(MOVE, ids=NODES[3:4], site=None)
            await reload(rig)
            text = await reply.text()
            assert [id in text for id in NODES[:4]] == [True, True, True, False]
        else:
            left = [agent | {"sites": ["Elsewhere"]}] if change == "key narrowed" else []
            await reload(rig, api_keys=KEYS + left)
            with pytest.raises(ClientPayloadError):
                await reply.read()


async def test_a_tokens_link_ends_with_the_token_when_its_key_may_no_longer_delegate(run, gateway):
    rig = await gateway({"plant": await run(plant())}, api_keys=KEYS)
    tenant = await token_for(holder(rig, "desk"), deviceIds=NODES[:1])
    links = [(await one.one(READINGS))["url"] for one in (holder(rig, "desk"), tenant)]

    assert [(await fetch(rig, url))[0] for url in links] == [200, 200]
    await reload(rig, api_keys=[key("desk", "read")])
    assert [(await fetch(rig, url))[0] for url in links] == [200, 403]
