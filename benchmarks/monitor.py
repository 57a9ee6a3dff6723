"""What the monitor costs a browser and a gateway, with 10,000 devices. Needs Chromium on PATH."""

import asyncio
import shutil
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from playwright.async_api import Page, async_playwright, expect

from benchmarks.client import KEY, Client, until
from benchmarks.fleet import gateway
from benchmarks.processes import hardware
from benchmarks.scores import Scores
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator

COLLECTORS, METERS_EACH, SITES = 2000, 4, 50
DEVICES, ALERTS = COLLECTORS * (1 + METERS_EACH), COLLECTORS // 2
MOST_MILLISECONDS = 1000
LIST = """query($after: String) { devices(first: 1000, after: $after) {
  nodes { id } pageInfo { endCursor } } }"""
CREATE = "mutation($name: String!) { siteCreate(name: $name) { site { id } } }"
MOVE = "mutation($ids: [ID!]!, $id: ID) { deviceMove(deviceIds: $ids, siteId: $id) { __typename } }"


def estate() -> TuoqiangSimulator:
    """Every other collector is offline, and so has an alert."""
    return TuoqiangSimulator(
        Collector(
            f"19{n:09}",
            [ElectricityMeter(address=f"24{n:07}{one:03}") for one in range(METERS_EACH)],
            online=n % 2 == 0,
        )
        for n in range(COLLECTORS)
    )


async def make_sites(client: Client) -> None:
    ids, after = list[str](), None
    while len(ids) < DEVICES:
        page = (await client.ask(LIST, after=after))["devices"]
        ids, after = ids + [one["id"] for one in page["nodes"]], page["pageInfo"]["endCursor"]
    made = [await client.ask(CREATE, name=f"Block {n}") for n in range(SITES)]
    for n, one in enumerate(made):
        await client.ask(MOVE, ids=ids[n::SITES], id=one["siteCreate"]["site"]["id"])
    print(f"{DEVICES:,} devices in {SITES} sites, with {ALERTS:,} alerts\n", flush=True)

    async def all_raised() -> bool:
        return bool(
            (await client.ask("{ alerts { totalCount } }"))["alerts"]["totalCount"] >= ALERTS
        )

    await until(all_raised, pause=1)


async def work(page: Page, client: Client, scores: Scores) -> None:
    tools = await page.context.new_cdp_session(page)
    await tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    async def clocks() -> list[float]:
        metrics = (await tools.send("Performance.getMetrics"))["metrics"]
        browser = next(one["value"] for one in metrics if one["name"] == "TaskDuration")
        return [time.monotonic(), browser, await client.metric("process_cpu_seconds_total")]

    @asynccontextmanager
    async def step(name: str) -> AsyncIterator[None]:
        before = await clocks()
        yield
        wait, browser, server = (
            1000 * (b - a) for a, b in zip(before, await clocks(), strict=True)
        )
        print(f"{name}: {wait:,.0f} ms in all, and {server:,.0f} ms of the gateway's CPU")
        scores.figure("milliseconds of the page's CPU", browser, most=MOST_MILLISECONDS)

    # By CSS, since a search by role would cost the page more than the page's own work.
    rows, heading = page.locator(".rows li"), page.locator("h1")
    async with step("Open the overview"):
        await page.goto(f"{client.server.url}/monitor#token={KEY}")
        await expect(rows).to_have_count(100)
        await expect(page.locator(".site").first).to_contain_text(f"{DEVICES // SITES} devices")
    async with step("Ten seconds of doing nothing"):
        await asyncio.sleep(10)
    async with step("Select every device"):
        await page.click(".filters button:last-child")
        await page.click(".selection-bar button")
        await expect(page.locator(".selection-bar")).to_contain_text(f"{DEVICES:,} selected")
    await page.click(".filters button:last-child")
    async with step("Search"):
        await page.fill("[type=search]", "240001234002")
        await expect(rows).to_have_count(1)
    async with step("Open a meter"):
        await rows.click()
        await expect(page.locator(".usage .legend")).to_be_visible()
    async with step("Open a site"):
        await page.click(".crumbs a:nth-child(2)")
        await expect(heading).to_contain_text("Block")
        await expect(page.locator("main tbody tr")).to_have_count(8)
    async with step("Open the worst-first lists of all sites"):
        await page.goto(f"{client.server.url}/monitor#view=worst")
        await expect(page.locator("main[data-page=worst] .card")).to_have_count(3)


async def main() -> int:
    scores = Scores()
    expect.set_options(timeout=60_000)
    async with gateway({"prepaid": estate()}) as client, async_playwright() as playwright:
        await make_sites(client)
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page(viewport={"width": 1440, "height": 900}, locale="en-GB")
        await work(page, client, scores)
    print(f"\n{hardware()}")
    return scores.exit_code()


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
