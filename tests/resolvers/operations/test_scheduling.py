"""Commands for a set time, with every vendor."""

import time
from datetime import UTC, datetime

from connectors.mts.simulator import MtsSimulator
from connectors.toa4.simulator import Toa4Simulator
from tests.clocks import set_database_clock
from tests.harness import PAYLOAD
from tests.plant import CANCEL, UPDATE, plant_of, sensor_ids, serial
from tests.resolvers.mts import desk
from tests.resolvers.toa4.lab import item

DAY = 86400
TO_COME = "{ operations(filter: {scheduled: true, statuses: [QUEUED]}) { nodes { id } } }"
ANALYZE = f"""mutation($options: CommandOptions) {{
  oilSamplesAnalyze(source: "lab", options: $options) {{ {PAYLOAD} }} }}"""


def after(seconds, **more):
    return {"notBefore": datetime.fromtimestamp(time.time() + seconds, UTC).isoformat(), **more}


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


async def test_it_waits_through_a_restart_holds_nothing_up_and_lives_from_its_time(
    run, gateway, skip_ahead
):
    plant, mts, lab = plant_of(), MtsSimulator(desk.meters()), Toa4Simulator([item("T1")])
    rig = await gateway({"plant": await run(plant), "tests": await run(mts), "lab": await run(lab)})
    ids, test = await sensor_ids(rig), desk.order(immediate=True)

    async def commands(options, minutes):
        return [
            await rig.start(UPDATE, ids=ids, minutes=minutes, options=options),
            await rig.start(desk.REQUEST, test=test, options=options),
            await rig.start(ANALYZE, options=options),
        ]

    later = await commands(after(30 * DAY, expiresInSeconds=600), 7)
    canceled = await commands(after(DAY), 9)
    for id in await commands(after(-5), 5):
        assert (await rig.reaches(id, "SUCCEEDED", fields="notBefore"))["notBefore"] is None
    for id in canceled:
        assert (await rig.one(CANCEL, id=id))["operation"]["status"] == "CANCELED"
    skip_ahead(29 * DAY)
    await rig.restart()

    assert [one["id"] for one in (await rig.one(TO_COME))["nodes"]] == later[::-1]
    waiting = await rig.operation(later[0], "notBefore expiresAt waitReason")
    assert round(seconds(waiting["expiresAt"]) - seconds(waiting["notBefore"])) == 600
    assert "It is set for" in waiting["waitReason"]
    sensor = plant.nodes[serial(0)].sensor(350)
    assert (sensor.interval, len(mts.tests), lab.count(method="POST")) == (5, 1, 1)

    skip_ahead(DAY)
    assert {(await rig.reaches(id))["status"] for id in later} == {"SUCCEEDED"}
    assert (sensor.interval, len(mts.tests), lab.count(method="POST")) == (7, 2, 2)


async def test_it_takes_its_place_in_line_at_its_time(database, run, gateway, skip_ahead):
    await set_database_clock(database)
    plant = await run(plant_of(asleep=True))
    rig = await gateway({"plant": plant}, server={"database": database})
    ids, third = await sensor_ids(rig), after(900)

    await rig.start(UPDATE, ids=ids, minutes=3, options=third)
    await rig.start(UPDATE, ids=ids, minutes=2, options=after(800))
    await rig.start(UPDATE, ids=ids, minutes=1)
    skip_ahead(900)
    await set_database_clock(database)
    last = await rig.start(UPDATE, ids=ids, minutes=4)
    plant.nodes[serial(0)].asleep = False

    await rig.reaches(last, "SUCCEEDED")
    posted = [call.body.decode() for call in plant.calls if call.method == "POST"]
    assert ["".join(filter(str.isdigit, body)) for body in posted] == ["1", "2", "3", "4"]


async def test_a_time_too_far_ahead_is_refused_and_a_repeat_keeps_the_first(run, gateway):
    rig = await gateway({"plant": await run(plant_of())})
    ids = await sensor_ids(rig)

    (error,) = (await rig.one(UPDATE, ids=ids, options=after(401 * DAY)))["userErrors"]
    first = await rig.start(UPDATE, ids=ids, key="k", options=after(399 * DAY))
    again = await rig.one(UPDATE, ids=ids, key="k")

    assert (error["field"], "400 days" in error["message"]) == (["options", "notBefore"], True)
    assert (again["operation"]["id"], "time stays" in again["warnings"][0]) == (first, True)
