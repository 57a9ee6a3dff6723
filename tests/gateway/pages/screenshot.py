"""The README's picture: the demo's monitor, with a site open."""

import asyncio
import sys

from gateway.demo import demo
from tests.gateway.pages.browser import chromium, watched_page
from tests.gateway.pages.monitor import panel


async def main(path):
    faults = []
    # Text without coloured fringes makes a smaller file.
    async with demo(0) as gateway, chromium("--disable-lcd-text") as browser:
        page = await watched_page(browser, faults, viewport={"width": 1440, "height": 860})
        await page.goto(f"{gateway.url}/monitor")
        await panel(page, "Sites").get_by_text("Corran Heights").click()
        await panel(page, "Largest users").get_by_role("table").wait_for()
        await (
            page.get_by_role("navigation", name="Devices").get_by_text("Flat 301").first.wait_for()
        )
        await panel(page, "Alerts").get_by_text("Low balance").first.wait_for()
        await page.mouse.move(0, 0)
        await page.screenshot(path=path)
    assert faults == []


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
