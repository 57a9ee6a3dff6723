"""A tenant and a neighbour, each with devices of every vendor. Much has happened to both."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.episensor.simulator.state import Link
from connectors.mts.simulator import Meter, MtsSimulator
from connectors.toa4.simulator import Toa4Simulator
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator
from tests.harness import PAYLOAD, Client, eventually
from tests.plant import key
from tests.resolvers.mts import desk
from tests.resolvers.test_sites import CREATE, MOVE
from tests.resolvers.toa4.lab import item, sample
from tests.resolvers.tuoqiang.estate import CID, Estate

OURS = {"meter": "000000000001", "node": "000D6F00AAAA0001", "line": "07700900001", "unit": "T1"}
THEIRS = {
    "meter": "000000777002",
    "node": "000D6F00BEEF0002",
    "line": "07700977702",
    "unit": "HUSH9",
}
SECRETS = [*THEIRS.values(), "Hush Mansions", "-77.12", "55544433", "hush-key", "4242.42"]
"""Each is the neighbour's alone."""
TOKEN = """mutation($grant: AccessGrantInput!) {
  accessTokenCreate(grant: $grant) { token expiresAt userErrors { code field } } }"""
KEYS = [
    key("owner", "read", "operate", "pay", "admin", "delegate"),
    key("agent", "read", "operate", "pay", "admin", "delegate", sites=["Quay"]),
]


def holder(rig, name):
    return rig.using(key(name)["key"])


async def token_for(client, **grant):
    made = await client.one(TOKEN, grant={"name": "flat 1"} | grant)
    assert made["userErrors"] == []
    return client.using(made["token"])


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


@dataclass
class Building:
    rig: Client
    owner: Client
    vendors: dict
    ids: dict
    """By the vendor's number."""
    sites: list
    estate: Estate


def vendors():
    ours, theirs = (Node(serial=one["node"], online=False) for one in (OURS, THEIRS))
    theirs.sensors = [Sensor(id=350, value=4242.42)]
    ours.parent, ours.neighbours = theirs.serial, [Link(theirs.serial)]
    meters = [
        ElectricityMeter(address=one["meter"], account_id=number, count=4, balance=Decimal(left))
        for one, number, left in ((OURS, "1", "3"), (THEIRS, "55544433", "-78.12"))
    ]
    tests = MtsSimulator(Meter(address=one["line"], clock_offset=900) for one in (OURS, THEIRS))
    for one in (OURS, THEIRS):
        tests.finish(desk.elsewhere(tests, one["line"], surveyDays=1))
    lab = Toa4Simulator(
        item(one["unit"], sample("2024-01-01", h2=5, dga_result=4)) for one in (OURS, THEIRS)
    )
    return {
        "prepaid": TuoqiangSimulator([Collector(CID, meters)]),
        "plant": EpiSensorSimulator([ours, theirs]),
        "tests": tests,
        "lab": lab,
    }


async def build(run, gateway, **server):
    running = {name: await run(one) for name, one in vendors().items()}
    limits = {"aliases": 1000, "request_burst_per_token": 100_000}
    rig = await gateway(running, api_keys=KEYS, server=server, limits=limits)
    owner = holder(rig, "owner")
    listed = (await owner.one("{ devices { nodes { id vendorNumber } } }"))["nodes"]
    ids, sites = {one["vendorNumber"]: one["id"] for one in listed}, []
    for name, numbers in (("Quay", [*OURS.values(), CID]), ("Hush Mansions", THEIRS.values())):
        sites.append((await owner.one(CREATE, name=name))["site"]["id"])
        await owner.one(MOVE, ids=[ids[number] for number in numbers], site=sites[-1])

    here = await Estate(owner, running["prepaid"]).list_meters()
    both = f'meterIds: [METER, "{ids[THEIRS["meter"]]}"]'
    await here.finish(f"meterRead({both}, quantities: [BALANCE, ACTIVE_ENERGY_IMPORT])")
    await here.finish(f"meterCtRatioSet({both}, ratio: 2)")
    for one, number, payment in ((OURS, "1", "ours"), (THEIRS, "55544433", "hush-key")):
        await here.adopt(one["meter"], number)
        await here.status(await here.recharge("1", one["meter"], key=payment))
    tests = [desk.order(one["line"]) for one in (OURS, THEIRS)]
    await owner.reaches(await owner.start(desk.BATCH, tests=tests, immediate=True))

    async def alerts_are_open():
        return (await owner.one("{ alerts { totalCount } }"))["totalCount"] == 8

    await eventually(alerts_are_open)
    return Building(rig, owner, running, ids, sites, here)


def now():
    return iso(time.time())


DISCONNECT = f"mutation($ids: [ID!]!) {{ meterDisconnect(meterIds: $ids) {{ {PAYLOAD} }} }}"
