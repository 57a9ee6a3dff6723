import json

from connectors.simulation import Fault
from tests.harness import eventually, source
from tests.plant import ASLEEP, CANCEL, RESOLVE, UPDATE, plant_of, sensor_ids, serial

SOON = {"expiresInSeconds": 2}
PARTS = "parts { nodes { status } }"
ALERTS = (
    "query($kind: AlertKind!) { alerts(filter: {kinds: [$kind]}) { nodes { operation { id } } } }"
)


def intervals_posted(plant):
    return [
        json.loads(call.body)["reporting_interval"] for call in plant.calls if call.method == "POST"
    ]


async def alerts(rig, kind):
    return [alert["operation"]["id"] for alert in (await rig.one(ALERTS, kind=kind))["nodes"]]


async def test_a_command_waits_for_its_vendor_and_across_a_restart(database, run, gateway):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant}, server={"database": database})
    ids = await sensor_ids(rig)
    await plant.go_down()
    await rig.restart()

    id = await rig.start(UPDATE, ids=ids)
    await rig.restart()
    assert (await rig.operation(id))["status"] == "QUEUED"
    await plant.go_up()

    await rig.reaches(id, "SUCCEEDED")
    assert intervals_posted(plant) == [5]


async def test_what_never_left_expires_and_is_never_sent(database, run, gateway):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant}, server={"database": database})
    ids = await sensor_ids(rig)
    await plant.go_down()

    expired = await rig.reaches(await rig.start(UPDATE, ids=ids, options=SOON), "EXPIRED")
    await plant.go_up()
    await rig.reaches(await rig.start(UPDATE, ids=ids, minutes=6), "SUCCEEDED")

    assert expired["error"]["code"] == "DEADLINE_PASSED"
    assert intervals_posted(plant) == [6]


async def test_a_hung_send_is_uncertain_at_its_deadline_and_its_late_answer_settles_it(
    run, gateway
):
    plant = await run(plant_of())
    rig = await gateway({"plant": source(plant, timeout_seconds=60)})
    ids = await sensor_ids(rig)
    plant.misbehave(Fault(method="POST", delay=8))

    id = await rig.start(UPDATE, ids=ids, options=SOON)

    assert (await rig.reaches(id, "UNCERTAIN"))["done"]
    assert (await rig.reaches(id, "SUCCEEDED"))["error"] is None


async def test_a_retried_command_never_overtakes_the_next_for_its_device(database, run, gateway):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant}, server={"database": database})
    ids = await sensor_ids(rig)
    plant.misbehave(Fault(method="POST", status=503, times=2))

    started = [await rig.start(UPDATE, ids=ids, minutes=minutes) for minutes in (1, 2, 3)]

    for id in started:
        await rig.reaches(id, "SUCCEEDED")
    assert intervals_posted(plant) == [1, 1, 1, 2, 3]


async def test_parts_that_differ_add_up_and_a_verdict_settles_their_parent(database, run, gateway):
    plant = await run(plant_of(3))
    plant.nodes[serial(1)].sync_seconds = ASLEEP
    rig = await gateway({"plant": plant}, server={"database": database})

    id = await rig.start(UPDATE, ids=await sensor_ids(rig), options={"expiresInSeconds": 7})

    uncertain = await rig.reaches(id, "UNCERTAIN", fields=PARTS)
    assert [part["status"] for part in uncertain["parts"]["nodes"]] == [
        "SUCCEEDED",
        "UNCERTAIN",
        "SUCCEEDED",
    ]
    assert await eventually(lambda: alerts(rig, "OPERATION_UNCERTAIN")) == [id]

    resolved = (await rig.one(RESOLVE, id=id, carriedOut=False))["operation"]
    assert (resolved["status"], resolved["progress"]) == (
        "PARTIALLY_SUCCEEDED",
        {"total": 3, "done": 3, "failed": 1},
    )

    async def cleared():
        return not await alerts(rig, "OPERATION_UNCERTAIN")

    await eventually(cleared)
    again = await rig.one(RESOLVE, id=id, carriedOut=True)
    assert [error["code"] for error in again["userErrors"]] == ["WRONG_STATE"]
    assert (await rig.operation(id))["status"] == "PARTIALLY_SUCCEEDED"


async def test_a_late_report_against_a_verdict_raises_an_alert_and_changes_no_status(run, gateway):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant})
    id = await rig.start(UPDATE, ids=await sensor_ids(rig), options=SOON)
    plant.misbehave(Fault(method="GET", status=500, times=None))
    await eventually(lambda: plant.count(method="POST"))
    await rig.reaches(id, "UNCERTAIN")

    await rig.one(RESOLVE, id=id, carriedOut=False)
    plant.behave()

    await eventually(lambda: alerts(rig, "STATUS_CONTRADICTED"))
    operation = await rig.operation(id, "resolution { carriedOut note contradicted }")
    assert operation["status"] == "FAILED"
    assert operation["resolution"] == {
        "carriedOut": False,
        "note": "Seen on site",
        "contradicted": True,
    }


async def test_what_waits_its_turn_can_be_canceled_and_what_was_sent_cannot(database, run, gateway):
    plant = await run(plant_of(sync_seconds=ASLEEP))
    rig = await gateway({"plant": plant}, server={"database": database})
    ids = await sensor_ids(rig)
    sent, waiting = [await rig.start(UPDATE, ids=ids, minutes=minutes) for minutes in (1, 2)]
    await rig.reaches(sent, "ACCEPTED")

    refused, canceled, repeated = [await rig.one(CANCEL, id=id) for id in (sent, waiting, waiting)]

    assert [error["code"] for error in refused["userErrors"]] == ["NOT_SUPPORTED"]
    assert canceled["operation"]["status"] == repeated["operation"]["status"] == "CANCELED"
    assert (await rig.operation(sent))["status"] == "ACCEPTED"
    assert intervals_posted(plant) == [1]


async def test_a_refusal_after_a_lost_reply_is_not_called_a_failure(run, gateway):
    plant = await run(plant_of(sync_seconds=ASLEEP))
    rig = await gateway({"plant": plant})
    ids = await sensor_ids(rig)
    plant.misbehave(Fault(method="POST", act=True, drop=True))
    plant.misbehave(Fault(method="POST", status=401))

    operation = await rig.reaches(await rig.start(UPDATE, ids=ids, options={"expiresInSeconds": 5}))

    assert operation["status"] == "UNCERTAIN"


async def test_an_operation_whose_source_is_gone_still_ends_at_its_deadline(run, gateway):
    plant = await run(plant_of())
    rig = await gateway({"plant": plant})
    ids = await sensor_ids(rig)
    await plant.go_down()
    id = await rig.start(UPDATE, ids=ids, options=SOON)

    rig.document["sources"] = {}
    await rig.restart()

    assert (await rig.reaches(id, "EXPIRED", fields="source { name }"))["source"] is None
