import pytest
from playwright.async_api import expect

from gateway.demo import demo_simulators
from tests.gateway.pages.browser import EXECUTABLE, chromium, watched_page
from tests.harness import PATIENCE

expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture
def faults():
    found = []
    yield found
    assert found == []


@pytest.fixture
async def page(faults, missing):
    """Its test fails if it throws, breaks its Content-Security-Policy or leaves loopback."""
    if EXECUTABLE is None:
        missing("no Chromium is on PATH")
    async with chromium() as browser:
        yield await watched_page(browser, faults, viewport={"width": 1440, "height": 900})


@pytest.fixture
def fleet(run):
    """`await fleet("plant")` starts these of the demo's simulators, and gives them by name."""

    async def start(*names):
        simulators = demo_simulators()
        return {name: await run(simulators[name]) for name in names}

    return start
