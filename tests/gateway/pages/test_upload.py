"""Importing a file on the monitor."""

import json
from datetime import UTC, datetime, timedelta

from playwright.async_api import expect

from tests.gateway.pages.monitor import panel
from tests.process import intertie

LAB_FILE = """Trafo;Entnahmedatum;Wasserstoff (H₂);Gas 7;Acetylen;<b>Intern</b>
4101;02.01.2025;42;0,4;ND;x
9999;02.01.2025;43;0,5;1;y
4102;02.01.2025;viel;0,6;2;z
"""


async def choose(page, name, text, button="Choose a"):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    await page.get_by_label(button).set_input_files(file)


async def test_a_foreign_lab_file_is_mended_imported_and_its_rejected_rows_shown(
    page, gateway, fleet, tmp_path
):
    sources = await fleet("lab")
    rig = await gateway(sources)
    await page.goto(f"{rig.url}/monitor")
    await page.get_by_role("link", name="Import", exact=True).click()
    button = page.get_by_role("button", name="Import")
    refusals = panel(page, "Why it cannot be imported yet")
    bad_rows = panel(page, "Rows that cannot be read")

    await choose(page, "empty.csv", "")
    await expect(refusals).to_contain_text("The file is empty.")
    await choose(page, "lab.csv", LAB_FILE)
    await expect(refusals).to_contain_text("give its value in “Missing values”")
    await expect(button).to_be_disabled()
    await page.get_by_label("Column for Trafo").select_option("equipnum")
    await page.get_by_label("Column for Gas 7").select_option("o2")
    await page.get_by_label("Unit of Gas 7").select_option("%")
    await page.get_by_label("Column for <b>Intern</b>").select_option(label="Leave it out")
    await panel(page, "Missing values").get_by_role("textbox", name="apprtype").fill("TRN")
    await page.keyboard.press("Enter")
    await expect(page.get_by_label("Order of dates")).to_have_attribute("aria-invalid", "true")
    await page.get_by_label("Order of dates").select_option("DAY_FIRST")
    await expect(bad_rows).to_contain_text("Say which in “ND means”")
    await page.get_by_label("ND means").select_option("NOT_DETECTED")

    understood = panel(page, "Rows as understood").get_by_role("row").nth(1).get_by_role("cell")
    await expect(understood).to_have_text(["2", "4101", "2025-01-02", "42", "4000", "0", "TRN"])
    await expect(bad_rows).to_contain_text('"viel"')
    await expect(button).to_be_disabled()
    assert sources["lab"].count(method="POST") == 0

    async def lose_the_answer(route):
        if '"dryRun":false' not in route.request.post_data:
            return await route.continue_()
        await route.fetch()
        return await route.abort()

    await page.get_by_label("Leave out the 1 row").check()
    await page.route("**/graphql", lose_the_answer)
    await button.click()
    await expect(page.get_by_text("It may have been imported.")).to_be_visible()
    await page.unroute("**/graphql")
    await button.click()

    rejected = panel(page, "Rejected rows").get_by_role("row")
    await expect(rejected.nth(1).get_by_role("cell")).to_have_text(["3", "Equipment not found"])
    await expect(rejected.nth(2)).to_contain_text('4"viel"')
    await expect(page.get_by_role("group", name="Imported")).to_contain_text("1of 3 rows")
    assert sources["lab"].count("append_test_data") == 1
    item = sources["lab"].database.find({"equipnum": "4101", "apprtype": "TRN"})
    (sample,) = [one for one in item.tanks[0].samples if one["sampledate"] == "2025-01-02"]
    assert (sample["h2"], sample["o2"], sample["c2h2"]) == ("42", "4000", "0")

    # The mapping serves the next file, here and in the terminal.
    await page.get_by_role("link", name="Back to importing").click()
    async with page.expect_download() as download:
        await page.get_by_role("button", name="Save the mapping").click()
    await (await download.value).save_as(mapping := tmp_path / "mapping.json")
    await choose(page, "next.csv", later := LAB_FILE.replace("viel", "44"))
    await expect(refusals).to_be_visible()
    await choose(page, "wrong.json", json.dumps({"columns": 1}), "Use a mapping")
    await expect(page.get_by_text("wrong.json is not a saved mapping.")).to_be_visible()
    await choose(page, "mapping.json", mapping.read_text(), "Use a mapping")
    await expect(page.get_by_role("button", name="Import 3 rows")).to_be_enabled()
    (file := tmp_path / "next.csv").write_text(later)
    result = await intertie("import", file, "--mapping", mapping, "--dry-run", "--url", rig.url)
    assert "4,4102,2025-01-02,44,6000,2,TRN" in result.out


async def test_readings_go_from_a_devices_page_into_the_chosen_channel(page, gateway, fleet):
    rig = await gateway(await fleet("plant"))
    found = '{ sensorNodes(filter: {search: "Cold store 1"}) { nodes { id sensors { id } } } }'
    (node,) = (await rig.one(found))["nodes"]
    channel = node["sensors"][0]["id"]
    await page.goto(f"{rig.url}/monitor#device={node['id']}")
    await page.get_by_role("link", name="Import readings").click()

    day = (datetime.now(UTC) - timedelta(days=30)).date()
    rows = f"Time,Inside,Outside\n{day} 10:00,3.5,-2\n{day} 11:00,4,iced\n{day} 12:00,5,-1\n"
    await choose(page, "logger.csv", rows)
    await page.get_by_role("combobox", name="Channel").select_option(channel)
    await page.get_by_label("Column for Inside").select_option("value")
    await page.get_by_label("Column for Outside").select_option("value")
    await expect(page.get_by_label("Time zone")).to_have_attribute("aria-invalid", "true")
    await page.get_by_label("Time zone").fill("Asia/Tokyo")
    await page.keyboard.press("Tab")
    await page.get_by_label("Leave out the 1 row").check()
    await page.get_by_role("button", name="Import 2 rows").click()

    await expect(page.get_by_text("2 new readings from 2 rows")).to_be_visible()
    await expect(panel(page, "Rejected rows")).to_contain_text('"iced"')
    stored = """query($id: ID!, $to: DateTime) {
      channel(id: $id) { readings(to: $to, last: 5) { nodes { at value } } } }"""
    assert (await rig.one(stored, id=channel, to=f"{day}T23:00:00Z"))["readings"]["nodes"] == [
        {"at": f"{day}T01:00:00Z", "value": -2},
        {"at": f"{day}T03:00:00Z", "value": -1},
    ]
