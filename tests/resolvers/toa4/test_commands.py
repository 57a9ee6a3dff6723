import pytest

from connectors.simulation import Fault
from tests.harness import PAYLOAD
from tests.resolvers.toa4.lab import WAITING, item, listed, sample, stub, table

DELETES = ["equipmentDelete", "oilSamplesDelete"]
ANALYZE = f"""mutation($new: Boolean!) {{
  oilSamplesAnalyze(source: "lab", onlyNew: $new, {WAITING}) {{ operation {{ status
    result {{ ... on OilAnalysisReport {{ analyzed equipmentSkipped }} }} }} }} }}"""


async def delete(rig, mutation, before=lambda: None):
    """Deletes the first item."""
    id = (await listed(rig, "equipment", "id oilSamples { totalCount }"))[0]["id"]
    before()
    document = (
        f"mutation($id: ID!) {{ {mutation}(equipmentIds: [$id], {WAITING}) {{ {PAYLOAD} }} }}"
    )
    return await rig.one(document, id=id)


@pytest.mark.parametrize("reply_is_lost", [False, True])
@pytest.mark.parametrize(("mutation", "left"), [(DELETES[0], [1]), (DELETES[1], [0, 1])])
async def test_a_deletion_takes_only_its_target_and_shows_at_once(
    start, mutation, left, reply_is_lost
):
    lab, rig = await start(
        item("1", sample("2026-01-01"), apprtype="LTC"), item("1", sample("2026-01-01"))
    )
    if reply_is_lost:
        lab.misbehave(Fault(method="POST", act=True, drop=True))

    payload = await delete(rig, mutation)

    assert payload["operation"]["status"] == "SUCCEEDED"
    found = await listed(rig, "equipment", "oilSamples { totalCount }")
    assert [one["oilSamples"]["totalCount"] for one in found] == left


async def test_not_found_at_the_first_send_is_a_failure(start):
    lab, rig = await start(item("1"))

    payload = await delete(rig, DELETES[0], lambda: lab.database.remove(lab.database.items[0]))

    assert (payload["operation"]["status"], lab.count(method="POST")) == ("FAILED", 1)


@pytest.mark.parametrize("mutation", DELETES)
async def test_a_wildcard_in_a_deletion_is_refused(start, mutation):
    lab, rig = await start(item("1*"), item("12"))

    (error,) = (await delete(rig, mutation))["userErrors"]

    assert (error["field"], lab.count(method="POST")) == (["equipmentIds", "0"], 0)


@pytest.mark.parametrize(
    ("words", "acts", "status"),
    [("Done.", True, "SUCCEEDED"), ("Locked", False, "FAILED"), ("Not deleted", False, "FAILED")],
)
async def test_a_deletion_in_unknown_words_is_checked(run, gateway, words, acts, status):
    rows = ["equipnum,apprtype\n", "1,TRN\n"]

    def answer(request):
        del rows[2 - acts :]
        return words

    server = await run(
        stub(export_eqp=lambda _: "".join(rows), export_test_data="", delete_eqp=answer)
    )
    rig = await gateway({"lab": table(server)})

    assert (await delete(rig, DELETES[0]))["operation"]["status"] == status


@pytest.mark.parametrize("mutation", DELETES)
async def test_deleting_needs_the_admin_scope(start, mutation):
    key = {"name": "lab", "key": "k" * 32, "scopes": ["read", "operate"]}
    lab, rig = await start(item("1"), tables={"api_keys": [key]})

    reply = await rig.using(key["key"]).post(
        f'mutation {{ {mutation}(equipmentIds: ["x"]) {{ warnings }} }}'
    )

    assert reply["errors"][0]["extensions"]["code"] == "FORBIDDEN"
    assert lab.count(method="POST") == 0


async def test_analysis_gives_verdicts_and_counts_what_it_could_not_analyze(start):
    rows = sample("2026-01-01", h2=2000), sample("2025-01-01", otstatus="REVIEWED")
    _, rig = await start(item("1", *rows), item("2", sample("2024-01-01"), norm_name=""))
    await listed(rig, "oilSamples", "id")

    new = (await rig.one(ANALYZE, new=True))["operation"]
    levels = await listed(rig, "oilSamples", "assessment { level }")
    nothing_new = (await rig.one(ANALYZE, new=True))["operation"]
    again = (await rig.one(ANALYZE, new=False))["operation"]

    assert new == {
        "status": "PARTIALLY_SUCCEEDED",
        "result": {"analyzed": 1, "equipmentSkipped": 1},
    }
    assert [one["assessment"] for one in levels] == [{"level": "ALARM"}, None, None]
    assert nothing_new["status"] == "FAILED"
    assert again == {"status": "SUCCEEDED", "result": {"analyzed": 1, "equipmentSkipped": 0}}
