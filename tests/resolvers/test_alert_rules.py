import time

import pytest

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.store.readings import IMPORTED
from connectors.toa4.simulator import Toa4Simulator
from resolvers.base.ids import make_id
from resolvers.services.history import reading_at
from tests.gateway.confinement.building import iso
from tests.harness import eventually
from tests.plant import NODES, key, sensor_ids, serial
from tests.resolvers.consumption.test_sites import REPLACE
from tests.resolvers.test_sites import CREATE, MOVE
from tests.resolvers.toa4.lab import item, sample
from tests.resolvers.watching import DELETE, becomes, history

RULE = "rule { id name unit above below severity } warnings userErrors { code field message }"
MAKE = f"mutation($rule: AlertRuleInput!) {{ alertRuleCreate(rule: $rule) {{ {RULE} }} }}"
CHANGE = f"""mutation($id: ID!, $changes: AlertRuleChanges!) {{
  alertRuleUpdate(ruleId: $id, changes: $changes) {{ {RULE} }} }}"""
DROP = "mutation($id: ID!) { alertRuleDelete(ruleId: $id) { deletedId userErrors { code } } }"
ACKNOWLEDGE = """mutation($id: ID!, $note: String) { alertAcknowledge(alertId: $id, note: $note) {
  alert { acknowledgedBy acknowledgementNote clearedAt } userErrors { code } } }"""
ALERTS = """query($filter: AlertFilter) { alerts(filter: $filter) { nodes {
  id message severity beganAt acknowledgedAt rule { name } channel { id } } } }"""
RULES = "{ alertRules { nodes { name channels { measure siteId } } } }"
THERMOMETERS = {"measure": "TEMPERATURE"}
START = int(time.time()) - 6 * 3600


def thermometer(number, value, unit="C", **node):
    sensor = Sensor(id=350, name="Air", units=unit)
    sensor.points.clear()
    sensor.report(value, START)
    return Node(serial=serial(number), sensors=[sensor], **node)


class ColdStore:
    def __init__(self, rig, plant, ids):
        self.rig, self.plant, self.ids = rig, plant, ids

    async def report(self, minute, value, number=0):
        """Returns once the reading is stored, and so judged."""
        at = START + 60 * minute
        self.plant.nodes[serial(number)].sensor(350).report(value, at)

        async def is_stored():
            return (at, value) in (await history(self.rig, self.ids[number]))[0]

        await eventually(is_stored)


@pytest.fixture
def cold_store(run, gateway):
    async def start(*nodes, **tables):
        plant = await run(EpiSensorSimulator(nodes))
        rig = await gateway({"plant": plant}, **tables)
        rig.headers = rig.using(tables.get("api_keys", [{}])[0].get("key")).headers
        ids = await sensor_ids(rig)
        for id in ids:
            await history(rig, id)
        return ColdStore(rig, plant, ids)

    return start


async def make(client, name="Too warm", **rule):
    made = await client.one(MAKE, rule={"name": name} | rule)
    assert made["userErrors"] == []
    return made["rule"]["id"]


async def broken(client, **filter):
    return (await client.one(ALERTS, filter={"kinds": ["RULE_BROKEN"]} | filter))["nodes"]


async def messages(client, **filter):
    return sorted(one["message"] for one in await broken(client, **filter))


async def test_a_rule_waits_its_time_across_a_restart_and_does_not_flap(database, cold_store):
    here = await cold_store(thermometer(0, 4), server={"database": database})
    rig = here.rig
    await make(rig, channelIds=here.ids, above=8, forSeconds=600, clearMargin=1)

    for minute, value in ((5, 9), (10, 8), (15, 9), (20, 9.5)):
        await here.report(minute, value)
    await rig.restart()
    assert await broken(rig) == []
    await here.report(25, 10)
    (alert,) = await broken(rig)
    assert alert["message"] == "Air went above 8 C: it read 10 C."
    assert alert["beganAt"] == iso(START + 15 * 60).replace("+00:00", "Z")
    assert (alert["rule"], alert["channel"]) == ({"name": "Too warm"}, {"id": here.ids[0]})

    for minute, value in ((30, 7.5), (35, 8.5), (22, 2)):
        await here.report(minute, value)
    assert await broken(rig) == [alert]
    await here.report(40, 7)
    assert (await broken(rig), await broken(rig, state="ANY")) == ([], [alert])


async def test_a_late_or_imported_reading_raises_nothing_and_a_deleted_one_clears(cold_store):
    here = await cold_store(thermometer(0, 4))
    rig, (id,) = here.rig, here.ids
    rule = await make(rig, channels=THERMOMETERS, above=8)
    await here.report(20, 5)
    await here.report(10, 30)
    hub = rig.running.hub
    async with hub.database.write() as transaction:
        imported = {id: [reading_at(((START + 1800) * 1000, "31"))]}
        await hub.history.record_in(transaction, "plant", imported, rank=IMPORTED)
    await rig.one(CHANGE, id=rule, changes={"channels": {"source": "plant"}})
    assert await broken(rig, state="ANY") == []

    await here.report(50, 5)
    await here.report(60, 999)
    assert len(await broken(rig)) == 1
    await rig.one(DELETE, id=id, **{"from": iso(START + 3600)})
    assert await broken(rig) == []


async def test_a_filter_covers_what_comes_later_in_any_unit_and_follows_moves(cold_store):
    here = await cold_store(thermometer(0, 4), thermometer(1, -3, name="Chiller"))
    rig = here.rig
    await make(rig, channels=THERMOMETERS, above=8)
    for number, value in ((2, 46.4), (3, 50)):
        here.plant.nodes[serial(number)] = thermometer(number, value, "F")
    await becomes(lambda: messages(rig), ["Air went above 8 C: it read 10 C."])

    site = (await rig.one(CREATE, name="Quay"))["site"]["id"]
    frost = await make(
        rig, "Frost", channels={"siteId": site, "search": "chill"}, below=32, unit="°F"
    )
    chiller = [one["id"] for one in (await rig.one(NODES))["nodes"] if one["name"] == "Chiller"]
    await rig.one(MOVE, ids=chiller, site=site)
    await becomes(lambda: messages(rig, ruleId=frost), ["Air went below 32 °F: it read 26.6 °F."])
    await rig.one(MOVE, ids=chiller, site=None)
    await becomes(lambda: messages(rig, ruleId=frost), [])


async def test_silence_raises_until_a_reading_comes(cold_store):
    mute = thermometer(1, 0)
    mute.sensors[0].points.clear()
    mute.sensors[0].last = None
    here = await cold_store(thermometer(0, 4), mute)
    rig = here.rig
    rule = await make(rig, channels={"source": "plant"}, silentSeconds=1)
    since = iso(START)[:16].replace("T", " ")
    both = [f"Air has had no reading since {since} UTC.", "Air has never had a reading."]
    await becomes(lambda: messages(rig), both)

    await rig.one(CHANGE, id=rule, changes={"silentSeconds": 3600})
    assert await messages(rig) == both[:1]
    await here.report(355, 4)
    assert await messages(rig) == []


async def test_a_device_that_has_gone_keeps_no_alert(cold_store):
    here = await cold_store(thermometer(0, 12), thermometer(1, 13), alerts={"list_loss_seconds": 0})
    await make(here.rig, channels=THERMOMETERS, above=8)
    assert len(await broken(here.rig)) == 2

    await here.rig.shut_down()
    del here.plant.nodes[serial(1)]
    await here.rig.start_up()

    await becomes(lambda: messages(here.rig), ["Air went above 8 C: it read 12 C."])


async def test_a_rule_holds_for_another_vendors_channels(run, gateway):
    lab = Toa4Simulator([item("T1", sample("2023-01-01", h2=900), sample("2024-01-01", h2=150))])
    rig = await gateway({"lab": await run(lab)})
    await make(rig, channels={"measure": "HYDROGEN"}, above=100)

    await eventually(lambda: broken(rig))
    (message,) = await messages(rig, state="ANY")
    assert message.endswith("went above 100 ppm: it read 150 ppm.")


async def test_changing_acknowledging_and_deleting_show_on_a_filtered_stream(database, cold_store):
    here = await cold_store(thermometer(0, 12), server={"database": database})
    rig = here.rig
    follow = "subscription { alerts(filter: {severity: CRITICAL}) { change alert { id } } }"
    async with rig.subscribe(follow) as stream:
        rule = await make(rig, channels=THERMOMETERS, above=8)
        (alert,) = await broken(rig, severity="WARNING", acknowledged=False)
        taken = await rig.one(ACKNOWLEDGE, id=alert["id"], note="Door open")
        assert taken["alert"] == {
            "acknowledgedBy": "anonymous",
            "acknowledgementNote": "Door open",
            "clearedAt": None,
        }
        assert await rig.one(ACKNOWLEDGE, id=alert["id"]) == taken
        for id, code in ((alert["id"], "WRONG_STATE"), (rule, "NOT_FOUND")):
            assert (await rig.one(ACKNOWLEDGE, id=id, note="No"))["userErrors"] == [{"code": code}]
        assert await broken(rig, acknowledged=False) == await broken(rig, severity="CRITICAL") == []

        await rig.one(CHANGE, id=rule, changes={"above": 10, "severity": "CRITICAL"})
        assert await broken(rig) == [
            alert | {"severity": "CRITICAL", "message": "Air went above 10 C: it read 12 C."}
        ]
        await rig.one(CHANGE, id=rule, changes={"severity": None})
        assert (await rig.one(DROP, id=rule))["deletedId"] == rule
        events = await stream.until(lambda event: event["change"] == "CLEARED")

    assert [one["change"] for one in events] == ["SEVERITY_CHANGED"] * 2 + ["CLEARED"]
    await here.report(5, 13)
    assert (await broken(rig), await rig.one(RULES)) == ([], {"nodes": []})


async def test_a_bad_rule_is_refused_with_its_cause(cold_store):
    nodes = thermometer(0, 4), thermometer(1, 40, "F"), thermometer(2, 230, "V")
    here = await cold_store(*nodes)
    one = {"channelIds": here.ids[:1]}
    for rule, field, words in [
        (one, [], "needs a condition"),
        ({"above": 1}, ["channelIds"], "at least one"),
        (one | {"above": 1, "channels": {}}, ["channels"], "not both"),
        (one | {"above": 2, "below": 8}, ["below"], "every reading"),
        (one | {"above": 8, "below": 2, "clearMargin": 7}, ["clearMargin"], "fit between"),
        (one | {"above": 8, "clearMargin": -1}, ["clearMargin"], "greater than"),
        (one | {"silentSeconds": 0}, ["silentSeconds"], "greater than"),
        (one | {"silentSeconds": 9, "forSeconds": 9}, ["forSeconds"], "neither"),
        (one | {"above": 1, "name": " "}, ["name"], "not blank"),
        (one | {"above": 1, "unit": "kWh"}, ["unit"], "cannot be converted"),
        ({"channelIds": here.ids[:2], "above": 1}, ["unit"], '"C", "F"'),
        ({"channels": {}, "above": 1, "unit": "C"}, ["unit"], '"V"'),
        ({"channels": {"search": "boiler"}, "above": 1}, ["unit"], "no channel"),
        ({"channelIds": ["x"], "above": 1}, ["channelIds", "0"], "No channel"),
        ({"channels": {"source": "plnt"}, "above": 1}, ["channels", "source"], "Try: plant"),
        (
            {"channels": {"siteId": make_id("Site", "", "x")}, "above": 1},
            ["channels", "siteId"],
            "No site",
        ),
    ]:
        (error,) = (await here.rig.one(MAKE, rule={"name": "Bad"} | rule))["userErrors"]
        assert (error["field"], words in error["message"]) == (["rule", *field], True), error
    assert await here.rig.one(RULES) == {"nodes": []}


async def test_a_confined_caller_has_rules_of_its_own_and_no_others(cold_store):
    keys = [
        key("owner", "read", "operate"),
        key("quay", "read", "operate", sites=["Quay"]),
        key("plant", "read", "operate", sources=["plant"]),
    ]
    here = await cold_store(thermometer(0, 12), thermometer(1, 13), api_keys=keys)
    owner, quay, plant = (here.rig.using(one["key"]) for one in keys)
    site = (await owner.one(CREATE, name="Quay"))["site"]["id"]
    ours = (await owner.one(NODES))["nodes"][0]["id"]
    await owner.one(MOVE, ids=[ours], site=site)
    theirs = await make(owner, "Secret", channels=THERMOMETERS, above=8)
    own = await make(quay, "Mine", channelIds=here.ids[:1], above=9)
    await make(quay, "Site", channels={"siteId": site}, above=90)

    assert [one["rule"] for one in await broken(quay)] == [{"name": "Mine"}, None]
    assert [one["name"] for one in (await quay.one(RULES))["nodes"]] == ["Mine", "Site"]
    for client in (quay, plant):
        assert await client.one("query($id: ID!) { node(id: $id) { id } }", id=theirs) is None
        assert await broken(client, ruleId=theirs) == []
    hidden = next(one for one in await broken(owner) if one["channel"]["id"] == here.ids[1])
    for refused in (
        await quay.one(DROP, id=theirs),
        await plant.one(DROP, id=own),
        await quay.one(CHANGE, id=theirs, changes={"above": 99}),
        await quay.one(CHANGE, id=own, changes={"channelIds": here.ids[1:]}),
        await quay.one(ACKNOWLEDGE, id=hidden["id"]),
    ):
        assert [error["code"] for error in refused["userErrors"]] == ["NOT_FOUND"]
    assert len(await broken(owner, acknowledged=False)) == 3

    await owner.one(MOVE, ids=[ours], site=None)
    await becomes(lambda: broken(owner, ruleId=own), [])


async def test_a_rule_that_would_watch_nothing_is_warned_of(cold_store):
    here = await cold_store(thermometer(0, 4), thermometer(1, 4))
    rig, later = here.rig, {"search": "boiler"}
    for unit, count in (("°C", 1), ("deg", 2)):
        made = await rig.one(MAKE, rule={"name": "x", "channels": later, "above": 1, "unit": unit})
        assert len(made["warnings"]) == count
    assert 'exactly "deg"' in made["warnings"][1]

    old, new = (one["id"] for one in (await rig.one(NODES))["nodes"])
    await make(rig, "By channel", channelIds=here.ids[:1], above=8)
    await make(rig, "By device", channels={"deviceId": old}, silentSeconds=86400)
    await make(rig, "The new one's", channelIds=here.ids[1:], above=8)
    await make(rig, "Everywhere", channels=THERMOMETERS, above=8)

    warnings = (await rig.one(REPLACE, old=old, new=new))["warnings"]

    assert [one.split('"')[1] for one in warnings] == ["By channel", "By device"]
