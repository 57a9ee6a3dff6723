"""An operator's day. The tests share one gateway and one browser, which are costly to start."""

import csv
import re
import shutil
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
import pytest_asyncio
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from connectors.tuoqiang.simulator import Mishap
from tests.gateway.pages.browser import EXECUTABLE
from tests.gateway.pages.monitor import panel, rows
from tests.gateway.pages.office import DEAD_LINE, DESK, SUPPLY, TILL, account, address, open_office
from tests.harness import PAYLOAD, Rig

pytestmark = pytest.mark.asyncio(loop_scope="module")

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
VIOLATIONS = "axe.run({ resultTypes: ['violations'] }).then((found) => found.violations)"
# A link among the words of a sentence is as large as they are, which WCAG allows.
TOO_SMALL = """() => [...document.querySelectorAll("a, button, select, input")]
    .filter((one) => one.checkVisibility() && !one.matches("p.small > a, .empty > a"))
    .map((one) => [one, (one.type === "checkbox" ? one.labels[0] : one).getBoundingClientRect()])
    .filter(([, { width, height }]) => Math.min(width, height) < 43.9)
    .map(([one]) => one.outerHTML)"""


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared(missing, empty_database, tmp_path_factory):
    if EXECUTABLE is None:
        missing("no Chromium is on PATH")
    file = shutil.copy(empty_database, tmp_path_factory.mktemp("office"))
    async with open_office(f"sqlite:///{file}") as office:
        yield office


@pytest.fixture
def office(shared, logs):
    yield shared
    found, shared.faults[:] = shared.faults[:], []
    assert found == []


def button(place, name):
    return place.get_by_role("button", name=name, exact=True)


def figure(page, name):
    return page.get_by_role("group", name=name, exact=True)


def table(page, name):
    return panel(page, name).locator("tbody tr")


def starting(*texts):
    return [re.compile(f"^{text}") for text in texts]


async def answer(page, action, **fields):
    dialog = page.get_by_role("dialog")
    for label, text in fields.items():
        await dialog.get_by_label(label.replace("_", " ")).first.fill(text)
    await button(dialog, action).click()
    await expect(dialog).to_have_count(0)


async def refusal(field, text):
    await field.fill(text)
    await field.press("Enter")
    return await field.evaluate("(input) => input.validationMessage")


async def test_a_site_shows_its_use_against_the_month_before_and_gives_it_as_csv(office):
    page = await office.show(site="Bakery", on="2025-06-15")
    use = panel(page, "Use")

    await expect(figure(page, "Total")).to_have_text("Total1,200 kWh10 days incomplete")
    await expect(figure(page, "May 2025")).to_contain_text("1,116 kWh")
    await expect(figure(page, "Change")).to_have_text("Change+66.7 %Over the same 20 days")
    await expect(use.locator(".bar.estimated")).to_have_count(3)
    await expect(use.locator("text.missing")).to_have_count(10)
    await use.get_by_role("slider").press("Home")
    await expect(use).to_contain_text("Sun 1 Jun: 60 kWh · Thu 1 May: 36 kWh")
    await expect(table(page, "Largest users")).to_have_text(
        ["Oven960 kWh80 %", "Lights240 kWh20 %"]
    )

    await use.get_by_role("link", name="Months").click()
    await expect(figure(page, "Total")).to_contain_text("2,316 kWh")
    async with page.expect_download() as saving:
        await button(use, "CSV").click()
    text = (await (await saving.value).path()).read_text("utf-8-sig")
    cells = {cell for row in csv.reader(text.splitlines()) for cell in row}
    assert {"Bakery", "Oven", "1116", "1200", "960"} <= cells

    for name in ("Yard", "Quay"):
        await page.get_by_label("Site", exact=True).select_option(label=name)
        await expect(page.get_by_role("heading", level=1)).to_have_text(name)
    await page.go_back()
    await expect(page.get_by_role("heading", level=1)).to_have_text("Yard")


async def test_a_payment_to_an_offline_meter_is_checked_warned_of_and_seen_to_wait(office):
    office.garage_collector.disconnect()
    page = await office.show()
    await page.get_by_role("searchbox").fill(account("Garage"))
    await expect(rows(page)).to_have_text(starting("Garage"))
    await rows(page).click()
    amount = page.get_by_label("Amount")
    assert await refusal(amount, "0") == "Enter more than 0."
    assert await refusal(amount, "1000000000") == "One recharge can be 500.00 CNY at most."
    assert await refusal(amount, "1,000") == "Enter an amount such as 25 or 25.50."
    await expect(page.get_by_role("dialog")).to_have_count(0)

    till = await office.show(await office.window(TILL["key"]), device="Garage")
    await expect(button(till, "Disconnect…")).to_be_disabled()
    assert await refusal(till.get_by_label("Amount"), "25 ") == ""
    await expect(till.get_by_role("dialog")).to_contain_text("This meter is offline")
    await answer(till, "Recharge 25")

    waiting = re.compile("collector was offline.*till25.00 CNY")
    await expect(table(page, "Payments")).to_have_text([waiting])
    await till.close()
    office.garage_collector.connect()
    await expect(table(page, "Payments")).to_have_text([re.compile("Succeeded")])


async def test_a_read_after_a_recharge_shows_the_new_balance_beside_the_payment(office):
    page = await office.show(device="Shop 3")
    await expect(figure(page, "Balance")).to_contain_text("45.00 CNY")
    await refusal(page.get_by_label("Amount"), "25,5")
    await answer(page, "Recharge 25.5")
    await expect(figure(page, "Balance")).to_contain_text("From before the last payment")

    await button(page, "Read meter").click()

    await expect(figure(page, "Balance")).to_have_text("Balance70.50 CNYRead just now")
    await expect(panel(page, "Commands")).to_contain_text("25.50 paid")


async def pay_uncertainly(office, name, amount):
    office.meter(name).mishaps.extend([Mishap.ANSWER_LOST, Mishap.UNHEARD])
    id = await office.desk.start(f"""mutation {{ meterRecharge(meterId: "{office.ids[name]}",
        amount: "{amount}", idempotencyKey: "bank-{amount}") {{ {PAYLOAD} }} }}""")
    await office.desk.reaches(id, "UNCERTAIN")
    return id


async def test_an_uncertain_payment_is_found_and_settled_on_the_evidence(office):
    page = await office.show(view="payments")
    await page.get_by_label("Search payments").fill("bank-30")
    await expect(panel(page, "All payments")).to_contain_text("No payment matches")
    id = await pay_uncertainly(office, "Flat 1", "30")
    await expect(figure(page, "Uncertain")).to_have_text("Uncertain30.00 CNY1 payment")
    await table(page, "To settle").filter(has_text="Flat 1").get_by_text("Settle…").click()

    evidence = panel(page, "Evidence")
    await expect(evidence).to_contain_text(re.compile(r"expect 70\.00 CNY.*not, expect 40\.00"))
    await expect(evidence).to_contain_text("It has not been read since.")
    await button(page, "It was credited…").click()
    await expect(button(page, "Settle as credited")).to_be_enabled()
    assert "how you know" in await refusal(page.get_by_label("How you know"), " ")
    await button(page, "Cancel").click()
    await button(page, "Read the meter now").click()
    await expect(evidence).to_contain_text("The balance is now 70.00 CNY.")
    await button(page, "It was credited…").click()
    await answer(page, "Settle as credited", How_you_know="It rose by 30")

    await expect(page.get_by_role("main")).to_contain_text("30.00 paid.")
    settled = await office.desk.operation(id, "resolution { note resolvedBy }")
    assert settled["resolution"] == {"note": "It rose by 30", "resolvedBy": "desk"}


async def test_a_change_to_many_names_its_failures_and_one_for_later_can_be_canceled(office):
    office.meter("Shop 2").mishaps.append(Mishap.REFUSED)
    page = await office.show(search="shop")
    await expect(rows(page)).to_have_count(3)
    await button(page, "Select").click()
    await button(page, "All 3").click()
    await expect(page.get_by_text("3 selected")).to_be_visible()
    await rows(page).get_by_text("Shop 3").click()
    await page.get_by_role("link", name="Change…").click()
    await page.get_by_role("button", name="Disconnect…").click()
    await expect(page.get_by_role("dialog")).to_contain_text("Shop 1, Shop 2")
    await answer(page, "Disconnect 2 meters")

    await expect(panel(page, "Progress")).to_contain_text("2 of 2 done · 1 failed")
    await expect(table(page, "Not carried out")).to_have_text(starting("Shop 2FailedThe meter ref"))
    assert [office.meter(f"Shop {n}").switched_off for n in (1, 2, 3)] == [True, False, False]
    await button(page, "Select these").click()
    await expect(table(page, "Selected")).to_have_text(starting("Shop 2"))
    await button(page, "Select").click()

    await office.show(device="Shop 1")
    await expect(figure(page, "Supply")).to_contain_text("Disconnected")
    await button(page, "Set prices…").click()
    later = datetime.now(UTC) + timedelta(days=9)
    prices = {"Sharp": "1.1", "Peak": "0.9", "Flat": "0.6", "Valley": "0,3"}
    await answer(page, "Set prices", **prices, Not_before=f"{later:%Y-%m-%d}T06:00")
    await expect(panel(page, "Commands")).to_contain_text(
        re.compile(f"Set for {later.day} .*, 06:00")
    )
    await button(panel(page, "Commands"), "Cancel…").click()
    await answer(page, "Cancel it")
    await expect(panel(page, "Commands")).to_contain_text("Price changeCanceled")
    await button(page, "Set prices…").click()
    await answer(page, "Set prices", **prices)
    await expect(figure(page, "Prices")).to_contain_text("1.10 / 0.90 / 0.60 / 0.30")

    await button(page, "Reconnect…").click()
    named = re.compile(f"Reconnect Shop 1\\?Meter {address('Shop 1')} · account 555013")
    await expect(page.get_by_role("dialog")).to_contain_text(named)
    await answer(page, "Reconnect")
    await expect(figure(page, "Supply")).to_contain_text("SupplyConnected")


async def test_a_change_for_later_stays_scheduled_when_one_meter_is_taken_out(office):
    ids = " ".join(f'"{office.ids[name]}"' for name in ("Flat 1", "Flat 3"))
    later = (datetime.now(UTC) + timedelta(days=9)).isoformat()
    id = await office.desk.start(f"""mutation {{ meterDisconnect(meterIds: [{ids}],
        options: {{notBefore: "{later}"}}) {{ {PAYLOAD} }} }}""")
    page = await office.show(device="Flat 3")
    await button(panel(page, "Commands"), "Cancel…").click()
    await answer(page, "Cancel it")

    await office.show(operation=id)
    await expect(table(page, "Not carried out")).to_have_text(starting("Flat 3"))
    await expect(page.get_by_role("main")).to_contain_text("DisconnectionScheduled")
    await office.change(f'operationCancel(id: "{id}")')


async def test_selected_nodes_get_one_interval_for_all_their_sensors(office):
    page = await office.show(view="selection", source="plant")
    await button(page, "Select").click()
    for name in ("Oven", "Lights"):
        await rows(page).get_by_text(name, exact=True).click()
    await page.get_by_role("button", name="Set interval…").click()
    await answer(page, "Set interval", Minutes="30")
    await button(page, "Select").click()

    await expect(page.get_by_role("main")).to_contain_text("Reporting interval minutes30")
    await expect(page.get_by_role("main").locator("td.leading")).to_have_count(2)
    for name in ("Oven", "Lights"):
        await expect(page.get_by_role("main").get_by_role("link", name=name)).to_be_visible()


async def test_a_chart_has_round_buckets_owns_up_to_a_failure_and_makes_a_rule(office):
    page = await office.show(device="Freezer", range="7d")
    history, chart = panel(page, "History"), page.get_by_role("slider")
    await chart.press("Home")
    await expect(chart).to_have_attribute("aria-valuenow", "0")
    await chart.press("ArrowRight")
    await expect(history).to_contain_text(re.compile(r"4\.5 C.*\d\d:00\W+.*\d\d:00 · 4 to 5"))
    for text in ("0", "2.5", "99999999999"):
        told = await refusal(page.get_by_label("Minutes"), text)
        assert told == "Enter a whole number of minutes, from 1 to 1,440."

    async def lose(route):
        await (route.abort if "query History" in route.request.post_data else route.continue_)()

    await page.route("**/graphql", lose)
    await history.get_by_role("link", name="30d").click()
    await expect(history.get_by_role("alert")).to_have_text("The gateway did not answer.")
    await expect(chart).to_have_count(0)
    await page.unroute_all(behavior="wait")
    await button(history, "Try again").click()

    await history.get_by_role("button", name="Add a rule").click()
    await answer(page, "Make rule", Alert_above="8", Name="Too warm")
    await expect(history.locator("line.limit")).to_have_count(1)
    alert = panel(page, "Alerts").get_by_role("listitem").filter(has_text="Too warm")
    await button(alert, "Acknowledge…").click()
    await answer(page, "Acknowledge", Note="On my way")
    await expect(alert).to_contain_text("Acknowledged by desk just now: On my way")

    await page.get_by_role("link", name="Rules").click()
    await expect(page.get_by_role("main")).to_contain_text("When above 8 CFreezerTemperature T1")
    await button(page, "Delete Too warm").click()
    await answer(page, "Delete")
    await expect(alert).to_have_count(0)


async def test_a_remote_meter_is_asked_for_a_days_half_hours_and_a_failed_test_says_why(office):
    day = f"{datetime.now(UTC) - timedelta(days=9):%Y-%m-%d}"
    page = await office.show(device=DEAD_LINE)
    await expect(table(page, "Latest tests")).to_contain_text(["No answer from the remote address"])
    await page.get_by_role("searchbox").fill("77001234")
    await expect(rows(page)).to_have_text(starting(SUPPLY))
    await rows(page).click()
    await expect(page.get_by_role("heading", level=1)).to_have_text(SUPPLY)
    await page.get_by_label("Day", exact=True).fill(day)
    await expect(page).to_have_url(re.compile(day))

    await button(page, "Fetch them from the meter…").click()
    await answer(page, "Request test", Days_of_half_hours="2")

    await expect(figure(panel(page, "Half hours"), "Total")).to_have_text("Total96 kWh")
    await panel(page, "Half hours").get_by_role("slider").press("End")
    await expect(panel(page, "Half hours")).to_contain_text("23:30\N{EN DASH}00:00 GMT: 2 kWh")
    assert list(office.mts.tests.values())[-1].request["surveyDate"] == day


async def test_the_worst_come_first(office):
    page = await office.show(view="worst")

    await expect(table(page, "Weakest batteries")).to_have_text(
        [re.compile("^Gate.*2,500 mV"), re.compile("^Door.*3,500 mV")]
    )
    await page.get_by_label("Gas", exact=True).select_option("ACETYLENE")
    await expect(table(page, "Fastest rising gases").first).to_contain_text("Acetylene")
    for name, falls in (("Lowest balances", False), ("Fastest rising gases", True)):
        await expect(table(page, name)).to_have_count(6)
        cells = await table(page, name).locator("td:last-child").all_inner_texts()
        values = [Decimal(cell.split()[0]) for cell in cells]
        assert values == sorted(values, reverse=falls)
        assert values[0] != values[-1]


async def test_alerts_follow_their_device_to_a_name_and_site_also_across_a_restart(office):
    page = await office.show()
    gate, yard, alerts = office.ids["Gate"], office.ids["Yard"], panel(page, "Alerts")

    async def is_at(site, name, left):
        await expect(alerts.get_by_role("link", name=name, exact=True)).to_be_visible()
        cards = panel(page, "Sites").get_by_role("link")
        await expect(cards.filter(has_text=site)).to_contain_text("1 deviceLow battery")
        await expect(cards.filter(has_text=left)).to_contain_text("0 devicesNo alerts")

    await is_at("Yard", "Gate", left="Quay")
    await alerts.get_by_role("link", name="Gate").click()
    await button(page, "Name and site…").click()
    await answer(page, "Save", Name="North gate", Or_the_name_of_a_new_site="Depot")
    await office.show()
    await is_at("Depot", "North gate", left="Yard")

    await office.rig.shut_down()
    await expect(page.get_by_text("No connection to the gateway")).to_be_visible()
    # On another port, so that the page cannot see it happen.
    unseen = Rig(office.rig.document, office.rig.session, callbacks=False)
    await unseen.start_up()
    try:
        desk = unseen.using(DESK["key"])
        await office.change(f'deviceRename(deviceId: "{gate}")', desk)
        await office.change(f'deviceMove(deviceIds: "{gate}", siteId: "{yard}")', desk)
    finally:
        await unseen.shut_down()
        await office.rig.start_up()
    await is_at("Yard", "Gate", left="Depot")


async def assert_accessible(page, *, is_touched):
    await expect(page.get_by_text("Loading…")).to_have_count(0)
    if not await page.evaluate("'axe' in window"):
        await page.evaluate(Axe().axe_script)
    results = await page.evaluate(VIOLATIONS)
    serious = [
        (page.url, one["id"], [node["html"] for node in one["nodes"]])
        for one in results
        if one["impact"] in ("serious", "critical")
    ]
    assert serious == []
    if is_touched:
        assert await page.evaluate(TOO_SMALL) == []
        assert await page.locator("main").evaluate("(it) => it.scrollWidth <= it.clientWidth")


async def test_a_tenants_link_opens_their_own_meter_and_nothing_of_the_estate(office):
    grant = {"name": "tenant", "deviceIds": [office.ids["Flat 3"]]}
    create = "mutation($grant: AccessGrantInput!) { accessTokenCreate(grant: $grant) { token } }"
    token = (await office.desk.one(create, grant=grant))["token"]
    page = await office.window(token, **PHONE)

    await expect(page.get_by_role("heading")).to_have_text(["Your meters", "Flat 3"])
    await expect(figure(page, "Balance")).to_contain_text("42.00 CNY")
    assert token not in page.url
    await assert_accessible(page, is_touched=True)
    await page.get_by_role("link", name="Use and payments").click()
    await expect(page.get_by_role("heading", level=2)).to_have_text(["Payments", "Use", "History"])
    await expect(page.get_by_text("Loading…")).to_have_count(0)
    await expect(page.get_by_role("button")).to_have_text(["Sign out", "CSV"])
    await expect(page.locator(".notice")).to_have_count(0)
    await office.show(page, device="Flat 1")
    await expect(page.get_by_role("main")).to_contain_text("No device has this id")
    await page.close()


async def test_every_view_suits_a_screen_reader_and_a_finger_in_the_light_and_the_dark(office):
    uncertain = await pay_uncertainly(office, "Flat 2", "12")
    phone = await office.window(**PHONE)
    views = [
        ({}, "Overview"),
        ({"site": "Bakery", "on": "2025-06-15"}, "Bakery"),
        ({"view": "payments"}, "Payments"),
        ({"view": "worst"}, "Worst first"),
        ({"operation": uncertain}, "Meter recharge"),
        ({"device": SUPPLY}, SUPPLY),
        ({"device": "Flat 2"}, "Flat 2"),
    ]
    for index, (route, heading) in enumerate(views):
        await phone.emulate_media(color_scheme=("dark", "light")[index % 2])
        await office.show(phone, **route)
        await expect(phone.get_by_role("heading", level=1)).to_have_text(heading)
        await assert_accessible(phone, is_touched=True)
    await button(phone, "Disconnect…").click()
    await expect(button(phone, "Disconnect")).to_be_enabled()
    await assert_accessible(phone, is_touched=True)
    await phone.set_viewport_size({"width": 1440, "height": 900})  # A tablet shows all three panes.
    await phone.emulate_media(color_scheme="light")
    await office.show(phone, view="selection", search="flat")
    await button(phone, "Select").click()
    await rows(phone).get_by_text("Flat 2").click()
    await expect(table(phone, "Selected")).to_have_count(1)
    await assert_accessible(phone, is_touched=True)
    await phone.close()
    await office.change(f'operationResolve(id: "{uncertain}", carriedOut: true)')
