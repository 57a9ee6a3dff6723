"""One gateway over a small estate of every vendor, and one open monitor, for many tests to share.

Each test works on devices of its own, so they can run in any order.
"""

import time
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

import aiohttp
from playwright.async_api import expect

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.mts.simulator import Meter, MtsSimulator
from connectors.toa4.simulator import demo as demo_lab
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from tests.gateway.pages.browser import chromium, watched_page
from tests.harness import Rig, eventually, source
from tests.plant import key
from tests.resolvers.consumption.meters import DAY, give, moment
from tests.resolvers.episensor.network import sensor_id, serial

DESK = key("desk", "read", "operate", "pay", "admin", "delegate")
TILL = key("till", "read", "recharge")
SUPPLY, DEAD_LINE = "07700900001", "07700900002"
NODES = {
    "Oven": Sensor(id=333, name="Total", units="kWh", value=None),
    "Lights": Sensor(id=333, name="Total", units="kWh", value=None),
    "Freezer": Sensor(id=350),
    "Door": Sensor(id=4096, name="Battery Level", units="mV", value=3500),
    "Gate": Sensor(id=4096, name="Battery Level", units="mV", value=2500),
}
SITES = {"Bakery": ["Oven", "Lights"], "Yard": ["Gate"], "Quay": []}
FLATS = ["Flat 1", "Flat 2", "Flat 3", "Shop 1", "Shop 2", "Shop 3", "Garage"]


@dataclass
class Office:
    rig: Rig
    browser: Any
    faults: list[str]
    prepaid: TuoqiangSimulator
    garage_collector: Collector
    mts: MtsSimulator
    ids: dict[str, str]
    """Of devices and sites, by name."""
    page: Any = None

    @property
    def desk(self):
        return self.rig.using(DESK["key"])

    def meter(self, name):
        return self.prepaid.meter(address(name))

    async def window(self, credential=DESK["key"], **options):
        # Half an hour off UTC, so that nothing is round by luck.
        usual = {"viewport": {"width": 1440, "height": 900}, "timezone_id": "Asia/Kolkata"}
        page = await watched_page(self.browser, self.faults, **usual | options)
        await page.goto(f"{self.rig.url}/monitor#token={credential}")
        await expect(page.get_by_text("Live", exact=True)).to_be_visible()
        return page

    async def show(self, page=None, **route):
        """A device or a site may be given by its name."""
        page = page or self.page
        values = {name: self.ids.get(value, value) for name, value in route.items()}
        await page.goto(f"{self.rig.url}/monitor#{urlencode(values)}")
        names = ("device", "operation", "view", "site")
        key = next((values[name] for name in names if name in values), "home")
        await expect(page.locator("main")).to_have_attribute("data-page", key)
        return page

    async def change(self, call, client=None):
        payload = await (client or self.desk).one(
            f"mutation {{ {call} {{ userErrors {{ message }} }} }}"
        )
        assert payload == {"userErrors": []}


def address(name):
    return f"0024000000{FLATS.index(name) + 10}"


def account(name):
    return f"55501{FLATS.index(name)}"


@asynccontextmanager
async def open_office(database):
    meters = [
        ElectricityMeter(
            address=address(name), account_id=account(name), count=3, balance=Decimal(40 + n)
        )
        for n, name in enumerate(FLATS)
    ]
    collectors = [Collector("19024000001", meters[:-1]), Collector("19024000002", meters[-1:])]
    nodes = [
        Node(serial=serial(n), name=name, sensors=[one])
        for n, (name, one) in enumerate(NODES.items())
    ]
    lines = [
        Meter(address=SUPPLY, serial="77001234", counter=lambda at: at / 900),
        Meter(address=DEAD_LINE, answers=False),
    ]
    vendors = {
        "prepaid": TuoqiangSimulator(collectors),
        "plant": EpiSensorSimulator(nodes),
        "tests": MtsSimulator(lines),
        "lab": demo_lab()["lab"],
    }
    for line in lines:
        vendors["tests"].add({"meterType": "ELSTERA1700", "remoteAddress": line.address}, age=600)
    vendors["tests"].finish()
    async with AsyncExitStack() as stack:
        for vendor in vendors.values():
            await stack.enter_async_context(vendor)
        sources = {name: source(one, poll_seconds=60) for name, one in vendors.items()}
        sources["prepaid"] |= {"poll_seconds": 0.2, "cache_seconds": 1}
        sources["prepaid"] |= {"read_after_payment": False, "max_amount": 500}
        sources["tests"] |= {"poll_seconds": 0.5}
        document = {"server": {"database": database}, "sources": sources, "api_keys": [DESK, TILL]}
        rig = Rig(document, await stack.enter_async_context(aiohttp.ClientSession()), False)
        stack.push_async_callback(rig.shut_down)
        await rig.start_up()
        browser = await stack.enter_async_context(chromium())
        office = Office(rig, browser, [], vendors["prepaid"], collectors[1], vendors["tests"], {})
        await _move_in(office)
        await _give_pasts(rig)
        office.page = await office.window()
        yield office


async def _move_in(office):
    async def listed():
        found = (await office.desk.one("{ devices { nodes { id name } } }"))["nodes"]
        office.ids |= {one["name"]: one["id"] for one in found}
        return {SUPPLY, DEAD_LINE} <= office.ids.keys()

    await eventually(listed)
    ids = office.ids
    for name in FLATS:
        id = ids[name] = ids[address(name)]
        await office.change(f'deviceRename(deviceId: "{id}", name: "{name}")')
        await office.change(
            f'meterAccountAdopt(meterId: "{id}", accountNumber: "{account(name)}", '
            "rechargeCount: 3)"
        )
    flats = " ".join(f'"{ids[name]}"' for name in FLATS)
    await office.change(
        f"meterRead(meterIds: [{flats}], quantities: [BALANCE], options: {{waitSeconds: 30}})"
    )
    for name, devices in SITES.items():
        made = await office.desk.one(
            f'mutation {{ siteCreate(name: "{name}") {{ site {{ id }} }} }}'
        )
        ids[name] = made["site"]["id"]
        for device in devices:
            await office.change(f'deviceMove(deviceIds: ["{ids[device]}"], siteId: "{ids[name]}")')


async def _give_pasts(rig):
    """From 1 May to 21 June 2025, the oven uses 24 kWh a day and then 48, and the lights 12."""
    first, hours = moment("2025-05-01"), range(51 * 24 + 1)
    june = 31 * 24
    unread = range(june + 8 * 24 + 1, june + 11 * 24)  # The 9th to the 11th
    oven = {first + n * 3600: 1000 + n + max(0, n - june) for n in hours if n not in unread}
    await give(rig, sensor_id(serial(0), 333), oven)
    await give(rig, sensor_id(serial(1), 333), {first + n * 3600: 1000 + n / 2 for n in hours})
    latest = int(time.time() - DAY) // 1800 * 1800
    await give(rig, sensor_id(serial(2)), {latest - n * 1800: 4 + n % 2 for n in range(280)})
