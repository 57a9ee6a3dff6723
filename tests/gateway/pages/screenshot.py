"""The README's picture: the demo's monitor, with a failing transformer open."""

import asyncio
import sys

from gateway.demo import demo
from tests.gateway.pages.browser import chromium, watched_page
from tests.gateway.pages.monitor import open_device, panel


async def main(path):
    faults = []
    # Text without coloured fringes makes a smaller file.
    async with demo(0) as gateway, chromium("--disable-lcd-text") as browser:
        page = await watched_page(browser, faults, viewport={"width": 1440, "height": 860})
        await open_device(page, gateway, "Brindle Works T2 TRN")
        await page.get_by_role("slider").first.wait_for()
        await panel(page, "Alerts").get_by_text("Low balance").first.wait_for()
        await page.mouse.move(0, 0)
        await page.screenshot(path=path)
    assert faults == []


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
