"""The demo's invented collectors and meters."""

import time
from decimal import Decimal
from itertools import count
from random import Random

from connectors.simulated_use import HOME, LIGHTING, TAPS, WORKSHOP, Counter, Past
from connectors.simulation import DEMO_SITES, Place, Simulator
from connectors.tuoqiang.simulator.meters import ElectricityMeter, Meter, WaterMeter
from connectors.tuoqiang.simulator.server import TuoqiangSimulator
from connectors.tuoqiang.simulator.state import Collector

QUAY, WORKS, HEIGHTS, _ = DEMO_SITES
# Site, collector, what its tenants rent, and how many electricity and water meters it has.
BLOCKS = (
    (QUAY, "North riser", "Flat 1", 8, 3),
    (QUAY, "South riser", "Flat 2", 6, 2),
    (WORKS, "Workshop panel", "Workshop ", 5, 1),
    (HEIGHTS, "Tower basement", "Flat 3", 9, 4),
    (HEIGHTS, "Garage block", "Garage ", 3, 0),
)
OFFLINE = "Garage block"
NEARLY_SPENT = {"Flat 106": "4.20", "Flat 307": "0.00"}
# From and until how many days ago: a fault, and a meter that was fitted late.
SILENT = {"Flat 203": (49, 40), "Workshop 05": (999, 150)}


def demo() -> dict[str, Simulator]:
    random, serials, now = Random(3), count(1), time.time()
    collectors, places = [], {}

    def money(low: int, high: int) -> Decimal:
        return Decimal(random.randrange(low * 100, high * 100)) / 100

    for block, (site, name, unit, electricity, water) in enumerate(BLOCKS, 1):
        meters: list[Meter] = []
        for door in range(1, electricity + 1):
            serial, tenant = next(serials), f"{unit}{door:02}"
            balance = Decimal(NEARLY_SPENT.get(tenant, money(40, 400)))
            habit, load = (WORKSHOP, 6) if site == WORKS else (HOME, 0.3)
            habit, load = (LIGHTING, 0.08) if name == OFFLINE else (habit, load)
            counter = Counter(load := load * random.uniform(0.6, 1.6), habit, tenant)
            meters.append(
                ElectricityMeter(
                    address=f"0024{serial:08}",
                    account_id=str(700_100 + serial),
                    count=random.randint(2, 30),
                    balance=balance,
                    in_arrears=balance == 0,
                    used=Decimal(f"{counter(now):.2f}"),
                    three_phase=site == WORKS,
                    load=load,
                )
            )
            past = Past(counter, silent=(2, 0) if name == OFFLINE else SILENT.get(tenant, (0, 0)))
            places[meters[-1].address] = Place(site, f"{tenant} electricity", past, True)
        for door in range(1, water + 1):
            load, label = random.uniform(0.008, 0.02), f"{unit}{door:02} water"
            counter = Counter(load, WORKSHOP if site == WORKS else TAPS, label)
            meters.append(
                WaterMeter(
                    address=f"002600{next(serials):08}",
                    count=random.randint(1, 12),
                    balance=money(30, 200),
                    used=Decimal(f"{counter(now):.2f}"),
                    lora=site == QUAY,
                    load=load,
                )
            )
            places[meters[-1].address] = Place(site, label, Past(counter))
        cid = f"1902400{block:04}"
        collectors.append(Collector(cid, meters, online=name != OFFLINE, command_seconds=0.08))
        places[cid] = Place(site, name)

    simulator = TuoqiangSimulator(
        collectors,
        poll_seconds=1,
        read_every_seconds=60,
        read_quantities=["ACTIVE_ENERGY_IMPORT", "ACTIVE_POWER", "BALANCE", "WATER_USAGE"],
    )
    simulator.places, simulator.remembers = places, 5000
    return {"prepaid": simulator}
