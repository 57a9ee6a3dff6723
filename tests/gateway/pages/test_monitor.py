import re

import asyncpg
from playwright.async_api import expect

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from tests.gateway.pages.monitor import open_device, panel, rows
from tests.gateway.test_database_health import FILL
from tests.harness import PAYLOAD, Rig, eventually, source

MARKUP = "<img src=x onerror=alert(1)><b>Boiler</b>"
SET_INTERVAL = f"""mutation($id: ID!) {{
    sensorUpdate(sensorIds: [$id], changes: {{reportingIntervalMinutes: 7}}) {{ {PAYLOAD} }} }}"""
HOOK_SECRET = "whsec_" + "k" * 44


def node(number=1, name="Boiler", **options):
    return Node(serial=f"000D6F{number:010X}", name=name, sensors=[Sensor(id=350)], **options)


async def is_failing(rig):
    return (await rig.one("{ destinations { failingSince } }"))[0]["failingSince"]


def key(name, *scopes):
    return {"name": name, "key": f"{name}-{'k' * 32}", "scopes": list(scopes)}


async def test_a_command_is_followed_out_of_sync_and_back(page, gateway, run):
    boiler = node(asleep=True)
    rig = await gateway({"plant": await run(EpiSensorSimulator([boiler]))})
    await open_device(page, rig, "Boiler")
    await expect(page.get_by_role("main")).to_contain_text("In sync")

    await page.get_by_label("Minutes").fill("5")
    await page.get_by_role("button", name="Set interval").click()

    await expect(rows(page).filter(has_text="Boiler")).to_contain_text("Out of sync")
    await expect(panel(page, "Operations")).to_contain_text("1 open")
    boiler.asleep = False
    await expect(panel(page, "Operations")).to_contain_text("Succeeded")
    await expect(page.get_by_role("main")).to_contain_text("In sync")
    await expect(page.get_by_label("Sensor")).to_contain_text("every 5 min")
    assert boiler.sensors[0].interval == 5


async def test_what_happened_during_a_restart_is_replayed(page, gateway, run, session):
    rig = await gateway({"plant": await run(EpiSensorSimulator([node()]))})
    await page.goto(f"{rig.url}/monitor")
    await expect(rows(page).get_by_text("Boiler")).to_be_visible()
    asked = []
    page.on("request", lambda request: asked.append(request.post_data or ""))

    await rig.shut_down()
    await expect(page.get_by_text("No connection to the gateway")).to_be_visible()
    # On another port, so that the page cannot see it happen.
    unseen = Rig(rig.document, session, callbacks=False)
    await unseen.start_up()
    try:
        found = await unseen.one("{ sensorNodes { nodes { sensors { id } } } }")
        id = await unseen.start(SET_INTERVAL, id=found["nodes"][0]["sensors"][0]["id"])
        await unseen.reaches(id, "SUCCEEDED")
    finally:
        await unseen.shut_down()
    await rig.start_up()

    operations = panel(page, "Operations").get_by_role("listitem")
    await expect(operations).to_have_text([re.compile("Sensor update.*Succeeded")])
    await expect(page.get_by_text("No connection to the gateway")).to_be_hidden()
    assert not any("query Start" in body for body in asked)


async def test_a_cursor_of_another_database_makes_it_load_afresh(page, gateway, run, tmp_path):
    rig = await gateway({"plant": await run(EpiSensorSimulator([node()]))})
    found = await rig.one("{ sensorNodes { nodes { sensors { id } } } }")
    await rig.start(SET_INTERVAL, id=found["nodes"][0]["sensors"][0]["id"])
    await page.goto(f"{rig.url}/monitor")
    await expect(panel(page, "Operations")).to_contain_text("Sensor update")

    rig.document["server"]["database"] = f"sqlite:///{tmp_path}/other.db"
    await rig.restart()

    await expect(panel(page, "Operations")).to_contain_text("No commands yet")
    await expect(page.get_by_text("Live", exact=True)).to_be_visible()


async def test_it_asks_for_a_key_and_offers_only_what_that_allows(page, gateway, run):
    keys = [key("till", "pay"), key("desk", "read")]
    rig = await gateway({"plant": await run(EpiSensorSimulator([node()]))}, api_keys=keys)
    await page.goto(f"{rig.url}/monitor")

    async def enter(text):
        await page.get_by_label("API key").fill(text)
        await page.keyboard.press("Enter")

    await enter("wrong")
    await expect(page.get_by_role("alert")).to_contain_text("does not accept that key")
    await enter(keys[0]["key"])
    await expect(page.get_by_role("alert")).to_contain_text('lacks the "read" scope')
    await enter(keys[1]["key"])
    await rows(page).get_by_text("Boiler").click()

    await expect(page.get_by_role("button", name="Set interval")).to_be_disabled()
    await expect(panel(page, "Commands")).to_contain_text('lacks the "operate" scope')


async def test_markup_in_a_name_stays_text_and_outages_show(page, gateway, run):
    plant = await run(EpiSensorSimulator([node(name=MARKUP, online=False)]))
    hook = {"name": "pager", "url": f"{plant.url}/no-such-path", "secret": HOOK_SECRET}
    rig = await gateway({"plant": plant}, webhooks=[hook | {"events": ["alert.raised"]}])
    await eventually(lambda: is_failing(rig))
    await open_device(page, rig, MARKUP)

    await expect(panel(page, "Alerts").get_by_role("link")).to_have_text(MARKUP)
    await expect(page).to_have_title(f"(1) {MARKUP}")
    assert await page.locator(".panes img, .panes b").count() == 0

    await plant.go_down()
    await expect(page.get_by_role("list", name="Source health")).to_have_text("plant down")
    await expect(page.get_by_role("main")).to_contain_text("The source plant is down")
    await expect(page.get_by_text("Messages are not reaching pager.")).to_be_visible()
    await page.get_by_role("link", name="Intertie").click()
    await expect(panel(page, "Destinations")).to_contain_text("pagerWebhookFailing")


async def test_a_large_fleet_is_paged_and_searched_on_a_phone_by_keyboard(page, gateway, run):
    nodes = [node(number, f"Room {number}") for number in range(1, 251)]
    rig = await gateway({"plant": source(await run(EpiSensorSimulator(nodes)), poll_seconds=60)})
    await page.set_viewport_size({"width": 360, "height": 740})
    await page.goto(f"{rig.url}/monitor#pane=devices&search=room")
    await expect(rows(page)).to_have_count(100)
    await page.get_by_role("button", name="Show more (150 left)").click()
    await expect(rows(page)).to_have_count(200)

    await page.get_by_role("searchbox").press("End")
    await page.keyboard.type(" 249")
    await expect(rows(page)).to_have_count(1)
    for name in ("Tab", "Tab", "Tab", "Enter"):
        await page.keyboard.press(name)

    await expect(page.get_by_role("heading", level=1)).to_have_text("Room 249")
    await expect(page.get_by_role("main")).to_be_focused()
    await page.reload()
    await expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", re.compile("^20 "))
    assert await page.get_by_role("main").evaluate("(main) => main.scrollWidth") == 360


async def test_a_failing_transformer_shows_its_duval_zone_and_its_gases(page, gateway, fleet):
    rig = await gateway(await fleet("lab"))
    found = await rig.one("""{ equipment { nodes { name oilSamples(first: 2) {
        nodes { gases { h2 { value } } computedDuval { zone } } } } } }""")
    transformer = next(
        one for one in found["nodes"] if one["oilSamples"]["nodes"][0]["computedDuval"]
    )
    newest, previous = transformer["oilSamples"]["nodes"]

    await open_device(page, rig, transformer["name"])

    zone = newest["computedDuval"]["zone"]
    await expect(page.get_by_role("img", name=re.compile(f"^Duval .*: {zone},"))).to_be_visible()
    hydrogen = page.get_by_role("figure").filter(has_text="Hydrogen")
    await expect(hydrogen).to_contain_text(f"{newest['gases']['h2']['value']:,g} ppm")
    await hydrogen.get_by_role("slider").press("ArrowLeft")
    await expect(hydrogen).to_contain_text(f"{previous['gases']['h2']['value']:,g} ppm")


async def test_a_full_disk_shows_and_what_was_typed_is_not_lost(postgres, page, gateway, run):
    plant = await run(EpiSensorSimulator([node()]))
    rig = await gateway({"plant": plant}, server={"database": postgres})
    await open_device(page, rig, "Boiler")
    admin = await asyncpg.connect(postgres)
    await admin.execute(FILL)

    await page.get_by_role("button", name="Name and site").click()
    await page.get_by_label("name of a new site").fill("Quay")
    await page.keyboard.press("Enter")

    await expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("database")
    await expect(page.get_by_text("The gateway's disk is full.")).to_be_visible()
    await admin.execute("DROP FUNCTION full_disk CASCADE")
    await admin.close()
    await page.get_by_role("button", name="Save").click()
    await expect(page.get_by_role("main").get_by_role("link", name="Quay")).to_be_visible()
