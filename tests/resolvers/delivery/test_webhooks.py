import json
import re
from base64 import b64encode

import pytest
from standardwebhooks import Webhook

from gateway.config import ConfigError
from gateway.config_file import read_config
from tests.gateway.test_observability import scrape, total
from tests.gateway.test_reload import reload
from tests.harness import Client, eventually, source
from tests.plant import ASLEEP, NODES, UPDATE, key, plant_of, sensor_ids, serial
from tests.process import started
from tests.resolvers.delivery.receivers import (
    DESTINATIONS,
    HUSH,
    SECRET,
    Receiver,
    failing,
    state_of,
)
from tests.resolvers.test_alert_rules import ACKNOWLEDGE, CHANGE, DROP, make
from tests.resolvers.test_sites import CREATE, MOVE
from tests.resolvers.tuoqiang.estate import Estate, simulator
from tests.resolvers.watching import alert_kinds, becomes

EVERYTHING = ("alert.raised", "alert.cleared", "operation.done", "in_sync.changed")


def types(events):
    return [event["type"] for event in events]


async def break_a_rule(client, **rule):
    return await make(client, channelIds=await sensor_ids(client), above=8, **rule)


async def test_each_kind_of_event_arrives_signed_and_in_order(run, gateway):
    receiver, plant = await run(Receiver()), await run(plant_of(sync_seconds=ASLEEP))
    former = "whsec_" + b64encode(b"the key from before the change").decode()
    hook = receiver.webhook("all", *EVERYTHING, "alert.acknowledged", previous_secret=former)
    rig = await gateway({"plant": plant}, webhooks=[hook])
    (node,) = (await rig.one(NODES))["nodes"]
    await rig.one(MOVE, ids=[node["id"]], site=(await rig.one(CREATE, name="Quay"))["site"]["id"])

    rule = await break_a_rule(rig)
    (raised,) = await receiver.has(1)
    await rig.one(ACKNOWLEDGE, id=raised["data"]["id"], note="On my way")
    await rig.one(DROP, id=rule)
    id = await rig.start(UPDATE, ids=await sensor_ids(rig), key="k1")
    await eventually(lambda: "in_sync.changed" in types(receiver.events))
    plant.nodes[serial(0)].sync_seconds = 0
    await eventually(lambda: "operation.done" in types(receiver.events))

    events = receiver.events
    assert types(events[:3]) == ["alert.raised", "alert.acknowledged", "alert.cleared"]
    places = [event["sequence"] for event in events]
    assert places == sorted(set(places))
    assert raised["data"].items() >= {
        ("kind", "RULE_BROKEN"),
        ("ruleId", rule),
        ("ruleName", "Too warm"),
        ("deviceName", node["name"]),
        ("siteName", "Quay"),
        ("url", f"{rig.url}/monitor#device={node['id']}"),
    }
    assert (events[3]["data"]["inSync"], events[3]["data"]["deviceId"]) == (False, node["id"])
    (done,) = (event["data"] for event in events if event["type"] == "operation.done")
    assert (done["id"], done["status"], done["idempotencyKey"]) == (id, "SUCCEEDED", "k1")
    first = receiver.requests[0]
    assert Webhook(former).verify(first.body, first.headers) == raised
    assert first.target == f"/{HUSH}?code={HUSH}"


async def test_a_bulk_read_is_one_event_and_scheduled_reads_are_none_unless_asked_for(run, gateway):
    wholes, parts, own, payments = [await run(Receiver()) for _ in range(4)]
    vendor = await run(simulator())
    hooks = [
        wholes.webhook("wholes", "operation.done"),
        parts.webhook("parts", "operation.done", parts=True, operation_kinds=["meterRead"]),
        own.webhook("own", "operation.done", own_reads=True),
        payments.webhook(
            "payments",
            "operation.done",
            operation_kinds=["meterRecharge"],
            operation_statuses=["SUCCEEDED"],
        ),
    ]
    rig = await gateway({"prepaid": source(vendor, read_every_seconds=3600)}, webhooks=hooks)
    here = await Estate(rig, vendor).list_meters()
    assert (await own.has(1))[0]["data"]["requestedBy"] == "scheduled reads"

    meters = json.dumps(list(here.ids.values())[:2])
    await here.finish(f"meterRead(meterIds: {meters}, quantities: [BALANCE])")
    await here.adopt()
    payment = await here.recharge()

    assert [event["data"]["id"] for event in await payments.has(1)] == [payment]
    read, paid = (event["data"] for event in await wholes.has(2))
    assert (read["progress"]["done"], paid["id"]) == (2, payment)
    assert [event["data"]["parentId"] for event in await parts.has(3)] == [read["id"]] * 2 + [None]


async def test_filters_pick_by_severity_site_source_and_kind(run, gateway):
    critical, quay, offline = [await run(Receiver()) for _ in range(3)]
    plant = await run(plant_of(2))
    hooks = [
        critical.webhook("critical", severity="CRITICAL"),
        quay.webhook("quay", sites=["quay", "Dock"]),
        offline.webhook("offline", sources=["plant"], alert_kinds=["DEVICE_OFFLINE"]),
    ]
    rig = await gateway(
        {"plant": plant, "other": await run(plant_of(online=False))}, webhooks=hooks
    )
    ours = (await rig.one(NODES))["nodes"][1]["id"]
    await rig.one(MOVE, ids=[ours], site=(await rig.one(CREATE, name="Quay"))["site"]["id"])

    rule = await make(rig, channels={"deviceId": ours}, above=8)
    for severity in ("CRITICAL", "WARNING"):
        await rig.one(CHANGE, id=rule, changes={"severity": severity})
    await rig.one(DROP, id=rule)
    plant.nodes[serial(1)].online = False

    assert [one["data"]["vendorNumber"] for one in await offline.has(1)] == [serial(1)]
    assert [(one["type"], one["data"]["severity"]) for one in await critical.has(2)] == [
        ("alert.raised", "CRITICAL"),
        ("alert.cleared", "WARNING"),
    ]
    assert {one["data"]["deviceId"] for one in await quay.has(3)} == {ours}
    assert (await state_of(rig, "quay"))["warnings"] == ['no site is named "Dock"']


async def test_a_dead_receiver_shows_holds_up_no_other_and_then_gets_all(run, gateway, logs):
    dead, well, elsewhere = [await run(Receiver()) for _ in range(3)]
    dead.status, dead.text = 307, HUSH
    dead.headers = {"Location": f"http://{elsewhere.address}/{HUSH}"}
    keys = [key("owner", "read", "operate"), key("plant", "read", sources=["plant"])]
    rig = await gateway(
        {"plant": await run(plant_of(3))},
        webhooks=[dead.webhook("dead"), well.webhook("well")],
        alerts={"destination_failing_seconds": 0.4},
        api_keys=keys,
    )
    owner = rig.using(keys[0]["key"])
    await break_a_rule(owner)

    kinds = [event["data"]["kind"] for event in await well.has(4)]
    assert kinds == ["RULE_BROKEN"] * 3 + ["DESTINATION_FAILING"]
    state, (_, metrics) = await failing(owner, "dead"), await scrape(owner)
    assert state["failure"].startswith("it redirects (HTTP 307)")
    assert state["waitingSince"]
    for name, value in (("dead", 1), ("well", 0)):
        assert total(metrics, "intertie_destination_failing", destination=name) == value
    assert len({one.headers["webhook-id"] for one in dead.requests}) == 1 < len(dead.requests)
    refused = await rig.using(keys[1]["key"]).post(DESTINATIONS)
    assert refused["errors"][0]["extensions"]["code"] == "FORBIDDEN"

    dead.status = 200
    assert await dead.has(5) == await well.has(5)
    assert (await state_of(owner, "dead"))["failure"] is None
    assert elsewhere.requests == []
    shown = json.dumps([logs, state, metrics, well.events], default=str)
    assert [one for one in (HUSH, SECRET[6:], dead.address) if one in shown] == []
    assert [entry["event"] for entry in logs if entry.get("destination")] == [
        "destination failing",
        "destination recovered",
    ]


async def test_pruning_waits_for_a_slow_receiver_and_tells_a_dead_one_its_loss(
    database, run, gateway
):
    dead, slow = await run(Receiver()), await run(Receiver())
    dead.status = 503
    slow.open.clear()
    rig = await gateway(
        {"plant": await run(plant_of(3))},
        server={"database": database},
        webhooks=[dead.webhook("dead"), slow.webhook("slow", timeout_seconds=60)],
        retention={"events_days": 0.3 / 86400},
    )
    rule = await break_a_rule(rig)
    await eventually(lambda: len(dead.requests) >= 2)
    assert (await state_of(rig, "dead"))["missedCount"] == 0
    slow.open.set()

    async def missed():
        return [one["missedCount"] for one in await rig.one(DESTINATIONS)]

    await becomes(missed, [3, 0])
    assert total((await scrape(rig))[1], "intertie_destination_missed_events_total") == 3
    dead.status = 200
    assert [(one["type"], one["data"]) for one in await dead.has(1)] == [
        ("events.missed", {"count": 3})
    ]
    await becomes(lambda: _failure(rig), None)
    await rig.one(DROP, id=rule)
    assert types(await dead.has(4))[1:] == types(await slow.has(6))[3:] == ["alert.cleared"] * 3


async def _failure(rig):
    return (await state_of(rig, "dead"))["failure"]


async def test_a_gateway_that_is_killed_before_a_delivery_makes_it_when_it_is_back(
    run, session, tmp_path
):
    receiver, plant = await run(Receiver()), await run(plant_of(3))
    receiver.open.clear()
    tables = {
        "[server]": {"port": 0, "database": f"sqlite:///{tmp_path}/killed.db"},
        "[sources.plant]": source(plant),
        "[[webhooks]]": receiver.webhook(),
    }
    (file := tmp_path / "intertie.toml").write_text(
        "\n".join(
            line
            for name, table in tables.items()
            for line in (name, *(f"{key} = {json.dumps(one)}" for key, one in table.items()))
        )
    )
    async with started("serve", "--config", file) as first:
        await break_a_rule(Client(first.url, session))
        await receiver.has(1)
        first.process.kill()
        await first.process.wait()

    receiver.open.set()
    async with started("serve", "--config", file):
        events = await receiver.has(4)

    ids = [one.headers["webhook-id"] for one in receiver.requests]
    assert (len(ids), len(set(ids)), ids[0]) == (4, 3, ids[1])
    assert {one["data"]["vendorNumber"] for one in events[1:]} == plant.nodes.keys()
    assert [one["sequence"] for one in events] == sorted(one["sequence"] for one in events)


async def test_replicas_send_each_event_once_and_miss_no_reading_in_a_takeover(
    postgres, run, gateway
):
    receiver, plant = await run(Receiver()), await run(plant_of(3))
    first, second = [
        await gateway(
            {"plant": plant}, server={"database": postgres}, webhooks=[receiver.webhook()]
        )
        for _ in range(2)
    ]
    await make(second, channels={"measure": "TEMPERATURE"}, above=30)
    for node in plant.nodes.values():
        node.sensor(350).report(31)

    async def delivered():
        return (await state_of(second, "hook"))["deliveredCount"]

    await becomes(delivered, 3)
    await first.shut_down()
    for node in plant.nodes.values():
        node.sensor(350).report(29)

    assert types(await receiver.has(6)) == ["alert.raised"] * 3 + ["alert.cleared"] * 3
    assert await alert_kinds(second) == []


async def test_a_reload_adds_mends_and_removes_destinations(run, gateway):
    old, mended, added, proxy = [await run(Receiver()) for _ in range(4)]
    old.status = 410
    rig = await gateway({"plant": await run(plant_of())}, webhooks=[old.webhook()])
    rule = await break_a_rule(rig)
    await failing(rig, "hook")

    through = added.webhook("added", proxy=f"http://{proxy.address}")
    await reload(rig, webhooks=[mended.webhook(), through])
    await rig.one(DROP, id=rule)

    assert types(await mended.has(2)) == ["alert.raised", "alert.cleared"]
    assert types(await proxy.has(1)) == ["alert.cleared"]
    assert (len(old.requests), added.requests) == (1, [])
    await reload(rig, webhooks=[])
    assert await rig.one(DESTINATIONS) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"url": f"ftp://{HUSH}"}, "webhooks[1].url: write a whole address"),
        ({"secret": f"{HUSH}!"}, 'webhooks[1].secret: write "whsec_"'),
        ({"events": []}, "nothing would be sent"),
        ({"events": ["alert.raise"]}, 'did you mean "alert.raised"?'),
        ({"alert_kinds": ["OFFLINE"]}, 'did you mean "DEVICE_OFFLINE"?'),
        ({"operation_kinds": ["meterRecharges"]}, 'did you mean "meterRecharge"?'),
        ({"operation_statuses": ["QUEUED"]}, 'unknown final status "QUEUED"'),
        ({"sources": ["plant"]}, 'unknown source "plant"'),
        ({"name": "twin"}, 'another destination is named "twin"'),
    ],
)
def test_a_mistake_in_a_webhook_is_named_and_no_secret_is_shown(changes, words):
    good = {
        "name": "twin",
        "url": "http://127.0.0.1/",
        "secret": SECRET,
        "events": list(EVERYTHING),
    }

    with pytest.raises(ConfigError, match=re.escape(words)) as refusal:
        read_config({"webhooks": [good | {"name": "first"} | changes, good]})

    assert HUSH not in str(refusal.value)
