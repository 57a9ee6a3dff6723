"""What must hold of any readings, however bad."""

import os
from decimal import Decimal
from itertools import pairwise
from random import Random

import pytest

from tests.resolvers.consumption.meters import (
    COUNTERS,
    DAY,
    exacts,
    give,
    moment,
    plant,
    update,
    used,
)
from tests.resolvers.watching import becomes, values

SEEDS = range(int(os.environ.get("INTERTIE_TESTS_SEEDS", "1")))
START, RANGE = moment("2024-09-20"), ("2024-09-18", "2024-11-20")
ZONES = ("Europe/Amsterdam", "Asia/Kathmandu", "America/St_Johns")
KINDS = ("COUNTER", "INTERVAL_START", "INTERVAL_END")


def unruly(random, accumulation):
    """By time: with gaps, and for a counter with dropouts, spikes, jitter and resets."""
    step, at, level, found = random.choice([300, 900, 1800]), START, Decimal(5000), {}
    while at < START + 50 * DAY and len(found) < 2500:
        use, chance = (
            Decimal(random.randrange(0, 900) * random.randrange(2)) / 1000,
            random.random(),
        )
        level = use if chance < 0.002 else level + use
        faults = [Decimal(0), level + 99999, level - Decimal("0.01")]
        found[at] = random.choice(faults) if chance > 0.97 else level
        if accumulation != "COUNTER":
            found[at] = use
        elif chance > 0.5:
            at += random.randrange(60)
        at += step * (random.randrange(2, 300) if random.random() < 0.004 else 1)
    return found


def total(figures):
    known = [Decimal(one) for one in exacts(figures) if one is not None]
    return sum(known) if known else None


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("accumulation", KINDS)
async def test_parts_add_up_and_neither_the_order_of_arrival_nor_pruning_changes_a_figure(
    database, run, gateway, accumulation, seed
):
    random = Random(f"{seed} {accumulation} {database[:6]}")
    rig = await gateway({"plant": await run(plant(3))}, server={"database": database})
    readings, zone, ids = unruly(random, accumulation), random.choice(ZONES), COUNTERS[:3]
    at_once, in_order, shuffled = ids
    await update(rig, *ids, accumulation=accumulation, factor="1.0003")

    await give(rig, at_once, readings)
    times = sorted(readings)
    cuts = sorted({0, *random.sample(range(len(times)), 25), len(times)})
    parts = [times[low:high] for low, high in pairwise(cuts)]
    for id, arrivals in ((in_order, parts), (shuffled, random.sample(parts, len(parts)))):
        for part in arrivals:
            if id == shuffled:
                await give(rig, id, {random.choice(part): 123})  # It is corrected next.
            await give(rig, id, {at: readings[at] for at in part})
            await used(rig, id, "2025-01-01", "2025-01-02")

    hours, days, months = [
        await used(rig, at_once, *RANGE, by, zone) for by in ("HOUR", "DAY", "MONTH")
    ]
    for wholes, pieces in ((days, hours), (months, days)):
        for whole in wholes:
            own = [one for one in pieces if whole["start"] <= one["start"] < whole["end"]]
            assert total(own) == total([whole]), whole
    assert total(months) > 100
    assert min(one["value"] or 0 for one in hours) == 0
    assert await used(rig, at_once, "2024-10-02", "2024-10-04", "DAY", zone) == days[14:16]
    for id in (in_order, shuffled):
        assert await used(rig, id, *RANGE, "HOUR", zone) == hours

    elsewhere = await used(rig, at_once, *RANGE, "DAY", "Asia/Kolkata")
    rig.document["retention"] = {"readings_days": 1 / DAY}
    await rig.restart()
    await becomes(lambda: values(rig, at_once), [])
    assert await used(rig, at_once, *RANGE, "DAY", zone) == days
    assert await used(rig, at_once, *RANGE, "DAY", "Asia/Kolkata") == elsewhere
