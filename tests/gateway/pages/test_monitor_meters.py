import asyncio
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from playwright.async_api import expect

from connectors.tuoqiang.simulator import (
    Collector,
    ElectricityMeter,
    Mishap,
    TuoqiangSimulator,
    WaterMeter,
)
from tests.gateway.pages.monitor import open_device, panel
from tests.harness import eventually, source

ADDRESS = "002400000001"
ADOPT = """mutation($id: ID!) {
    meterAccountAdopt(meterId: $id, accountNumber: "7001", rechargeCount: 3) {
        userErrors { message } } }"""


@pytest.fixture
def meter():
    return ElectricityMeter(address=ADDRESS, account_id="7001", count=3, used=Decimal("1234.5"))


@pytest.fixture
async def collector(page, gateway, run, meter):
    """The meter's collector, with the meter open on the page."""
    collector = Collector("19024000001", [meter])
    rig = await gateway({"prepaid": await run(TuoqiangSimulator([collector]))})
    (found,) = (await rig.one("{ meters { nodes { id } } }"))["nodes"]
    assert await rig.one(ADOPT, id=found["id"]) == {"userErrors": []}
    await open_device(page, rig, ADDRESS)
    return collector


async def recharge(page, amount, answer):
    await page.get_by_label("Amount").fill(amount)
    await page.keyboard.press("Enter")
    await page.get_by_role("dialog").get_by_role("button", name=answer).click()
    await expect(page.locator("dialog")).to_have_count(0)


async def leave_recharges_unanswered(page, *, arrives):
    async def lose(route):
        if "mutation Recharge" not in (route.request.post_data or ""):
            return await route.continue_()
        if arrives:
            await route.fetch()
        return await route.abort()

    await page.route("**/graphql", lose)


async def test_a_recharge_whose_answer_is_lost_is_paid_once(page, collector, meter):
    collector.disconnect()
    await recharge(page, "99", "Cancel")
    await leave_recharges_unanswered(page, arrives=True)
    await recharge(page, "25.50", "Recharge 25.50")
    await expect(panel(page, "Commands")).to_contain_text("25.50 got no answer")
    await page.unroute_all(behavior="wait")

    await page.reload()
    await page.get_by_role("button", name="Send again").click()

    await expect(panel(page, "Commands")).to_contain_text("25.50 is not paid yet")
    await expect(panel(page, "Operations").get_by_role("listitem")).to_have_count(1)
    collector.connect()
    await expect(panel(page, "Commands")).to_contain_text("25.50 paid")
    assert [credit.money for credit in meter.credits] == [Decimal("25.50")]


@pytest.mark.parametrize("arrives", [False, True])
async def test_an_unanswered_recharge_can_be_dropped_and_says_if_it_was_stored(
    page, collector, meter, arrives
):
    await leave_recharges_unanswered(page, arrives=arrives)
    await recharge(page, "500", "Recharge 500")
    await expect(panel(page, "Commands")).to_contain_text("500 got no answer")
    await page.unroute_all(behavior="wait")

    await page.get_by_role("button", name="Do not send").click()

    told = "had been stored" if arrives else "no recharge of 500"
    await expect(panel(page, "Commands")).to_contain_text(told)
    await recharge(page, "5", "Recharge 5")
    await expect(panel(page, "Commands")).to_contain_text(re.compile(r"(?<!\d)5\.00 paid"))
    assert [credit.money for credit in meter.credits] == [500] * arrives + [5]


async def hold(page, mutation):
    """That mutation does not reach the gateway until the event is set."""
    released = asyncio.Event()

    async def delay(route):
        if f"mutation {mutation}" in (route.request.post_data or ""):
            await released.wait()
        await route.continue_()

    await page.route("**/graphql", delay)
    return released


async def test_a_recharge_on_its_way_cannot_be_dropped_or_doubled_in_any_tab(
    page, collector, meter
):
    async with page.expect_popup() as opening:
        await page.evaluate("void open(location.href)")
    other = await opening.value
    await other.get_by_label("Amount").fill("30")
    await other.keyboard.press("Enter")
    released = await hold(page, "Recharge")
    await recharge(page, "25", "Recharge 25")
    await page.get_by_role("button", name="Read meter").click()
    await other.get_by_role("button", name="Recharge 30").click()

    await expect(panel(other, "Commands")).to_contain_text("30 was not sent")
    for tab in (page, other):
        await expect(panel(tab, "Commands")).to_contain_text("25 is on its way")
        await expect(tab.get_by_role("button", name="Do not send")).to_have_count(0)
    await other.get_by_role("button", name="Send again").click()
    await expect(panel(other, "Commands")).to_contain_text("25.00 paid")
    released.set()
    await expect(panel(page, "Commands")).to_contain_text("25.00 paid")
    assert [credit.money for credit in meter.credits] == [25]


async def test_a_slow_disconnection_offers_no_false_cancel_and_leaves_the_next_question_open(
    page, collector, meter
):
    await page.get_by_role("button", name="Select", exact=True).click()
    await page.get_by_role("checkbox", name=re.compile(f"^{ADDRESS}")).check()
    await page.get_by_role("link", name="Change…").click()
    await page.get_by_role("button", name="Disconnect…").click()
    released = await hold(page, "meterDisconnect")
    dialog = page.get_by_role("dialog")
    await dialog.get_by_role("button", name="Disconnect").click()

    await expect(dialog).to_contain_text("Closing this does not withdraw it")
    await dialog.get_by_role("button", name="Close").click()
    await page.get_by_role("button", name="Set prices…").click()
    async with page.expect_request_finished(lambda one: "meterDisconnect(" in one.post_data):
        released.set()
    await expect(panel(page, "Operations")).to_contain_text("DisconnectionSucceeded")
    await expect(dialog).to_contain_text("Set the prices")


async def test_a_double_press_neither_confirms_a_recharge_nor_reads_twice(page, collector):
    await page.clock.install()
    await page.clock.pause_at(datetime.now(UTC) + timedelta(minutes=1))
    await page.get_by_role("button", name="Read meter").dblclick()
    await page.get_by_label("Amount").fill("50")
    await page.keyboard.press("Enter")
    await page.clock.run_for(300)

    confirm = page.get_by_role("dialog").get_by_role("button", name="Recharge 50")
    await expect(confirm).to_be_disabled()
    await page.clock.resume()
    await confirm.click()

    await expect(panel(page, "Commands")).to_contain_text("50.00 paid")
    # One read, the recharge, and the gateway's own read after it.
    await expect(panel(page, "Operations").get_by_role("listitem")).to_have_count(3)


@pytest.mark.parametrize("meter", [WaterMeter(address=ADDRESS, account_id="7001", count=3)])
async def test_a_water_meter_that_keeps_a_volume_is_paid_with_a_price(page, collector, meter):
    await page.get_by_label("Price per m³").fill("4.25")

    await recharge(page, "10", "Recharge 10")

    await expect(panel(page, "Commands")).to_contain_text("10.00 paid")
    assert meter.price == Decimal("4.25")


async def test_a_read_is_charted_and_an_uncertain_recharge_is_not_called_paid(
    page, collector, meter
):
    await page.get_by_role("button", name="Read meter").click()
    await expect(panel(page, "History")).to_contain_text("1,234.5 kWh")

    meter.mishaps.extend([Mishap.ANSWER_LOST, Mishap.UNHEARD])
    await recharge(page, "10.25", "Recharge 10.25")

    operation = panel(page, "Commands").get_by_role("listitem").filter(has_text="recharge")
    await expect(operation).to_contain_text("10.25 may or may not be on the meter")
    await expect(operation).not_to_contain_text("paid")
    await page.get_by_label("Amount").fill("10.25")
    await page.get_by_role("button", name="Recharge…").click()
    await expect(page.get_by_role("dialog")).to_contain_text("not settled yet")


async def test_after_a_recharge_nothing_invites_a_second_one(page, collector, meter):
    await page.get_by_label("Quantity").select_option("BALANCE")
    await page.get_by_role("button", name="Read meter").click()
    await expect(page.get_by_role("group", name="Balance")).to_contain_text("CNY")
    outdated = page.get_by_text("The balance was read before the last recharge")
    await expect(outdated).to_be_hidden()

    meter.mishaps.extend([None, Mishap.UNHEARD])  # The read that follows it fails.
    await recharge(page, "20", "Recharge 20")

    await expect(outdated).to_be_visible()
    await expect(page.get_by_label("Amount")).to_have_value("")


async def test_scheduled_reads_leave_only_their_last_round_in_the_list(page, gateway, run, meter):
    vendor = await run(TuoqiangSimulator([Collector("19024000001", [meter])]))
    rig = await gateway({"prepaid": source(vendor, read_every_seconds=1)})
    ended = "{ operations(filter: {statuses: [SUCCEEDED, FAILED, EXPIRED]}) { totalCount } }"

    async def rounds(more):
        wanted = (await rig.one(ended))["totalCount"] + more

        async def passed():
            return (await rig.one(ended))["totalCount"] >= wanted

        await eventually(passed)

    await rounds(2)
    await open_device(page, rig, ADDRESS)
    await page.get_by_role("button", name="Read meter").click()
    await rounds(3)

    listed = panel(page, "Operations").get_by_role("listitem")
    await expect(listed.filter(has_text="scheduled reads")).to_have_count(1)
    await expect(listed.filter(has_not_text="scheduled reads")).to_have_count(1)
