"""The demo's invented transformers and tap changers, with years of samples."""

import random
from datetime import UTC, datetime, timedelta

from connectors.simulation import DEMO_SITES, Place, Simulator
from connectors.toa4.simulator.server import Toa4Simulator
from connectors.toa4.simulator.state import Cells, Item, Tank

HEALTHY = {"h2": 22, "ch4": 14, "c2h6": 11, "c2h4": 7, "c2h2": 0, "co": 210, "co2": 2300}
SWITCHING = {"h2": 310, "ch4": 90, "c2h6": 30, "c2h4": 160, "c2h2": 720, "co": 120, "co2": 900}
FAULTS = {
    0: {"h2": 190, "ch4": 330, "c2h6": 80, "c2h4": 150, "co": 120},
    5: {"h2": 420, "ch4": 70, "c2h6": 8, "c2h4": 62, "c2h2": 88},
    7: {"h2": 60, "ch4": 140, "c2h6": 70, "c2h4": 12},
}
"""What a fault has added to each gas by the newest sample: a hot joint, arcing, a warm spot."""
OVERDUE = 10
TRANSFORMERS = 12
SAMPLES = 16
MAKERS = ("Halvard Electric", "Ostrom & Pike", "Tessaly Works")


class _Lab(Toa4Simulator):
    """The first transformer has an online monitor, and is sampled again as the demo runs."""

    def __init__(self, chance: random.Random) -> None:
        super().__init__(item for n in range(TRANSFORMERS) for item in _unit(n, chance))
        self._chance = chance

    async def tick(self) -> None:
        now, watched = datetime.now(UTC), {"equipnum": "4101", "apprtype": "TRN"}
        if self.database.find(watched):
            row = watched | _gases(HEALTHY, FAULTS[0], 1.05, self._chance)
            self.database.monitor_data.get("MON-4101", {}).clear()
            self.take_monitor_data(row | {"monitor_id": "MON-4101", "sampledate": f"{now:%FT%T}"})
            self.database.put_sample(row | {"sampledate": str(now.date())}, "write")
            self.analyze(only_new=False)

    def source_table(self) -> dict[str, object]:
        return super().source_table() | {"cache_seconds": 15, "poll_seconds": 5}


def demo() -> dict[str, Simulator]:
    lab = _Lab(random.Random(4))
    lab.analyze(only_new=True)
    for item in lab.database.items:
        lab.places[item.cells["equipnum"]] = Place(item.cells["substn_name"])
        for sample in item.tanks[0].samples[:-1]:
            sample["otstatus"] = "REVIEWED"
    return {"lab": lab}


def _unit(n: int, chance: random.Random) -> list[Item]:
    """A transformer, and for every third its tap changer, which shares its number."""
    cells = {
        "equipnum": str(4101 + n),
        "serialnum": f"HX-{chance.randrange(100_000, 999_999)}",
        "owner_name": "Marrow Valley Power",
        "region_name": "North" if n % 4 < 2 else "South",
        "substn_name": DEMO_SITES[n % 4],
        "designation": f"T{n // 4 + 1}",
        "fluidtype": "OIL",
        "mfr": chance.choice(MAKERS),
        "year_mfg": str(chance.randrange(1978, 2015)),
        "in_service": "1",
    }
    transformer = cells | {
        "apprtype": "TRN",
        "norm_name": "TRN_STANDARD",
        "eqp_desc": "Power transformer",
        "kv_ratings": "69-13.8",
        "mva_ratings": chance.choice(("12/16/20", "24/32/40")),
        "ratedkv": "69",
        "oilpres": chance.choice(("SEALED", "CONSERVATOR")),
        "cooling": "ONAN/ONAF",
        "triphase": "1",
    }
    age = 500 if n == OVERDUE else 5 if n in FAULTS else chance.randrange(20, 170)
    items = [Item(transformer, [_tank(HEALTHY, FAULTS.get(n, {}), age, chance)])]
    if n % 3 == 1:
        changer = cells | {
            "apprtype": "LTC",
            "norm_name": "LTC_STANDARD",
            "eqp_desc": "Tap changer",
        }
        items.append(Item(changer, [_tank(SWITCHING, {}, 60, chance)]))
    return items


def _tank(base: dict[str, int], fault: dict[str, int], age: int, chance: random.Random) -> Tank:
    today, samples = datetime.now(UTC).date(), []
    for left in reversed(range(SAMPLES)):
        day = today - timedelta(age + left * 182)
        samples.append(
            _gases(base, fault, 0.6**left, chance)
            | {
                "sampledate": str(day),
                "labtestdate": str(day + timedelta(2)),
                "lab_name": "Fenwick Oil Laboratory",
                "labreportnum": f"F{chance.randrange(10_000, 99_999)}",
                "reason": "INVESTIGATION" if fault and left < 2 else "ROUTINE",
                "otstatus": "UNREVIEWED",
                "fluidtempc": str(chance.randrange(32, 58)),
                "water": str(chance.randrange(6, 19)),
                "acidnum": f"{0.09 - left * 0.004:.3f}",
                "ift": str(30 + left // 2),
                "d1816_2": str(chance.randrange(48, 66)),
                "furfural": str(60 - left * 3),
                "totalpcb": "< 1",
            }
        )
    return Tank(samples=samples)


def _gases(
    base: dict[str, int], fault: dict[str, int], share: float, chance: random.Random
) -> Cells:
    levels = {gas: ppm + fault.get(gas, 0) * share for gas, ppm in base.items()}
    levels |= {"o2": 4200, "n2": 61_000}
    found = {gas: round(ppm * chance.uniform(0.93, 1.07)) for gas, ppm in levels.items()}
    return {gas: str(ppm) if ppm else "< 1" for gas, ppm in found.items()}
