"""The demo's invented meters, at addresses that are reserved for fiction and documentation."""

import random
import time
from itertools import cycle
from typing import Any

from connectors.mts.simulator.server import MtsSimulator
from connectors.mts.simulator.state import DAY, Meter
from connectors.simulated_use import COOLING, HOME, LIGHTING, WORKSHOP, Counter, Past
from connectors.simulation import DEMO_SITES, Place, Simulator

ROUND_SECONDS = 45
SUPPLIES = ("Main incomer", "Landlord supply", "Standby feed")
MAIN_LOADS = ((58, COOLING), (125, WORKSHOP), (14, HOME), (9, LIGHTING))
"""In mean kilowatts, for each site. They cover what its sub-meters count."""
LOADS = (*MAIN_LOADS, *((kilowatts, LIGHTING) for kilowatts in (7, 11, 6, 3, 2, 4, 2, 2)))
TYPES = ("ELSTERA1700", "ELSTERA1140", "EMLITECOP10", "LG_DLMS", "CEWEPRO100")


class _BusyServer(MtsSimulator):
    """Somebody else keeps testing its meters, one after another."""

    def __init__(self, routine: list[tuple[Meter, dict[str, Any]]]) -> None:
        super().__init__((meter for meter, _ in routine), immediate_seconds=2, overnight_seconds=6)
        self.groups_registers = True
        self._routine = cycle([request for _, request in routine])
        self._next_round = time.time() + ROUND_SECONDS

    async def tick(self) -> None:
        if time.time() >= self._next_round:
            self._next_round = time.time() + ROUND_SECONDS
            self.add(next(self._routine))
        await super().tick()


def demo() -> dict[str, Simulator]:
    chance, routine, places = random.Random(6), [], {}
    for n, load in enumerate(LOADS):
        meter = Meter(
            address=f"192.0.2.{40 + n}:3400" if n % 3 == 2 else f"077009001{n + 1:02}",
            serial=f"{chance.randrange(10**7):08}",
            counter=(counter := Counter(*load, f"supply {n}")),
            clock_offset=-412 if n == 4 else chance.randint(-25, 25),
            answers=n != 7,
            gives_survey=n != 9,
            events=("Lid/terminal cover tamper",) if n == 10 else (),
        )
        request = {
            "requestReference": f"99{chance.randrange(10**11):011}",
            "meterType": TYPES[n % len(TYPES)],
            "remoteAddress": meter.address,
            "surveyDays": 2,
        }
        routine.append((meter, request))
        site = DEMO_SITES[n % len(DEMO_SITES)]
        name = f"{site} {SUPPLIES[n // len(DEMO_SITES)].lower()}"
        places[meter.address] = Place(site, name, Past(counter, decimal_places=0, step=1800))
    simulator = _BusyServer(routine)
    simulator.places = places
    swapped, expecting = routine[-1]
    expecting["serialNumber"], swapped.read_despite_mismatch = swapped.serial, True
    for days in (4, 2, 0):
        if not days:
            swapped.serial, swapped.counter, swapped.kilowatts = "00912345", None, 900
        for n, (_, request) in enumerate(routine):
            test = simulator.add(request, age=days * DAY + 3600 - n * 240)
            simulator.finish(test, at=test.received + chance.randint(40, 150))
    return {"tests": simulator}
