"""The history, the alerts and the commands stay true when TOA4 does not behave."""

from datetime import UTC, datetime, timedelta

from connectors.simulation import Fault
from tests.harness import eventually
from tests.resolvers.toa4.lab import HEADER, file, imported, item, listed, sample
from tests.resolvers.watching import (
    DELETE,
    alert_kinds,
    becomes,
    history,
    values,
    warnings,
    warns_of,
)

ROW = HEADER + "T1,TRN,2024-05-01,7\n"


async def hydrogen_ids(rig):
    return [one["channels"][0]["id"] for one in await listed(rig, "equipment", "channels { id }")]


async def test_a_short_list_takes_no_alerts_and_no_history_and_a_lasting_one_no_history(
    start, skip_ahead
):
    items = [item(f"T{n}", sample("2024-01-01", h2=5, dga_result=4)) for n in range(6)]
    lab, rig = await start(*items, cache_seconds=0.1)
    id = (await hydrogen_ids(rig))[0]
    await becomes(lambda: alert_kinds(rig), ["ABNORMAL_OIL"] * 6)
    assert await values(rig, id) == [5]

    for one in items[:5]:
        lab.database.remove(one)
    await warns_of(rig, "it lists 1 of its 6")
    assert (await values(rig, id), await alert_kinds(rig, "CLEARED")) == ([5], [])

    skip_ahead(601)
    await becomes(lambda: alert_kinds(rig), ["ABNORMAL_OIL"])
    assert await values(rig, id) == [5]


async def test_a_sample_from_the_future_is_not_the_latest_and_decides_no_alert(start):
    ahead = str(datetime.now(UTC).date() + timedelta(days=400))
    samples = sample("2024-01-01", h2=900, dga_result=4), sample(ahead, h2=5, dga_result=1)
    _, rig = await start(item("T1", *samples))
    (id,) = await hydrogen_ids(rig)

    assert (await history(rig, id))[1][1] == 900
    await becomes(lambda: alert_kinds(rig), ["ABNORMAL_OIL"])
    assert "check its clock" in await warnings(rig)
    refused = await rig.one(DELETE, id=id, **{"from": f"{ahead}T00:00:00Z"})
    assert refused["userErrors"] == [{"code": "NOT_SUPPORTED", "field": ["channelId"]}]


async def test_a_greeting_that_fails_is_not_tried_again_for_minutes(start):
    lab, rig = await start(item("T1"), cache_seconds=0.1)
    lab.misbehave(Fault(path="timestamp", times=None, status=500))

    for _ in range(5):
        assert "errors" in await rig.post('{ oilDatabase(source: "lab") { clockOffsetSeconds } }')

    assert (lab.count("timestamp"), lab.count("welcome") <= 1) == (1, True)
    assert await listed(rig, "equipment", "vendorNumber") == [{"vendorNumber": "T1"}]


async def test_a_reply_that_cannot_be_understood_is_checked_and_not_sent_again(start):
    lab, rig = await start(item("T1"))
    strange = {"method": "POST", "status": 200, "body": "All done, thanks"}

    lab.misbehave(Fault(act=True, **strange))
    assert (await imported(rig, file=file(ROW)))["status"] == "SUCCEEDED"
    lab.misbehave(Fault(**strange))
    lost = await imported(rig, file=file(ROW.replace("05-01", "06-01")))

    assert (lost["status"], lost["result"]["unconfirmed"]) == ("UNCERTAIN", 1)
    assert lost["vendorStatus"].count("All done, thanks") == 1
    assert lab.count(method="POST") == 2


async def test_a_command_that_keeps_failing_says_why_it_waits_and_then_lets_others_by(start):
    lab, rig = await start(item("T1"))
    lab.misbehave(Fault(method="POST", times=5, status=500, body="Traceback"))
    first = (await imported(rig, options="", file=file(ROW)))["id"]
    second = (await imported(rig, options="", file=file(ROW.replace("05-01", "06-01"))))["id"]

    async def reasons():
        found = [(await rig.operation(id, "waitReason"))["waitReason"] for id in (first, second)]
        return "500" in str(found[0]) and found

    assert first in (await eventually(reasons))[1]
    assert (await rig.reaches(second))["status"] == "SUCCEEDED"
    ended = await rig.operation(first, "waitReason")
    assert (ended["status"], ended["waitReason"]) == ("UNCERTAIN", None)
    assert lab.count(method="POST") == 6
