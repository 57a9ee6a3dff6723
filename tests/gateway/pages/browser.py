"""The system's Chromium, headless, and a record of what a page must never do."""

import shutil
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright

from tests.harness import PATIENCE

NAMES = ("chromium", "chromium-browser", "google-chrome")
EXECUTABLE = next(filter(None, map(shutil.which, NAMES)), None)
OFFLINE = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) =>
    reportViolation(`${event.violatedDirective} blocked ${event.blockedURI}`))"""


@asynccontextmanager
async def chromium(*flags):
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(
            executable_path=EXECUTABLE, args=[*OFFLINE, *flags]
        ) as browser,
    ):
        yield browser


async def watched_page(browser, faults, **options):
    """A page that adds its exceptions, CSP violations and foreign requests to `faults`."""

    def check_address(request):
        if not request.url.startswith(("http://127.0.0.1:", "ws://127.0.0.1:", "data:")):
            faults.append(f"left loopback for {request.url}")

    page = await browser.new_page(**{"locale": "en-GB", "timezone_id": "UTC"} | options)
    page.set_default_timeout(PATIENCE * 1000)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", check_address)
    page.on("websocket", check_address)
    await page.expose_function("reportViolation", lambda text: faults.append(text))
    await page.add_init_script(REPORT_VIOLATIONS)
    return page
