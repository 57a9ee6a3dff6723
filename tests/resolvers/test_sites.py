import pytest

from tests.plant import NODES, key, plant_of, serial

ERRORS = "userErrors { code field }"
CREATE = f"mutation($name: String!) {{ siteCreate(name: $name) {{ site {{ id name }} {ERRORS} }} }}"
RENAME = f"""mutation($id: ID!, $name: String!) {{
  siteRename(siteId: $id, name: $name) {{ site {{ name }} {ERRORS} }}
}}"""
DELETE = f"mutation($id: ID!) {{ siteDelete(siteId: $id) {{ deletedId {ERRORS} }} }}"
MOVE = f"""mutation($ids: [ID!]!, $site: ID) {{
  deviceMove(deviceIds: $ids, siteId: $site) {{ devices {{ site {{ name }} }} {ERRORS} }}
}}"""
NAME = f"""mutation($id: ID!, $name: String) {{
  deviceRename(deviceId: $id, name: $name) {{ device {{ name }} {ERRORS} }}
}}"""
SITES = "{ sites { nodes { name devices { nodes { name } } } } }"


async def node_ids(client):
    return [node["id"] for node in (await client.one(NODES))["nodes"]]


async def test_sites_and_names_outlive_a_restart_and_deleting_a_site_keeps_its_devices(
    database, run, gateway
):
    rig = await gateway({"plant": await run(plant_of(2))}, server={"database": database})
    first, _ = await node_ids(rig)
    site = (await rig.one(CREATE, name=" Quay "))["site"]["id"]

    assert (await rig.one(MOVE, ids=[first], site=site))["devices"] == [{"site": {"name": "Quay"}}]
    await rig.one(NAME, id=first, name="<b>Boiler</b> '; --")
    await rig.one(RENAME, id=site, name="Alder Quay")
    await rig.restart()

    assert (await rig.one(SITES))["nodes"] == [
        {"name": "Alder Quay", "devices": {"nodes": [{"name": "<b>Boiler</b> '; --"}]}}
    ]
    found = await rig.one(
        'query($site: ID) { devices(filter: {siteId: $site, search: "BOILER"}) { totalCount } }',
        site=site,
    )
    assert found == {"totalCount": 1}

    assert (await rig.one(DELETE, id=site))["deletedId"] == site
    assert (await rig.one(NAME, id=first, name=None))["device"] == {"name": serial(0)}
    assert await rig.one("{ sensorNodes { nodes { site { id } } } }") == {
        "nodes": [{"site": None}] * 2
    }


async def test_a_site_or_a_name_that_is_left_out_is_taken_away(run, gateway):
    rig = await gateway({"plant": await run(plant_of())})
    (id,) = await node_ids(rig)
    await rig.one(MOVE, ids=[id], site=(await rig.one(CREATE, name="Quay"))["site"]["id"])
    await rig.one(NAME, id=id, name="Boiler")

    assert (await rig.one(MOVE, ids=[id]))["devices"] == [{"site": None}]
    assert (await rig.one(NAME, id=id))["device"] == {"name": serial(0)}


async def test_sites_are_searched_by_words_as_devices_are(gateway):
    rig = await gateway({})
    for name in ("Alder Quay", "Brindle Quay"):
        await rig.one(CREATE, name=name)

    found = await rig.one('{ sites(filter: {search: "quay ALD"}) { nodes { name } } }')

    assert found["nodes"] == [{"name": "Alder Quay"}]


@pytest.mark.parametrize("name", ["", "  ", "x" * 201, "a\0b", "QUAY"])
async def test_a_bad_or_taken_name_is_refused(gateway, name):
    rig = await gateway({})
    await rig.one(CREATE, name="Quay")

    assert await rig.one(CREATE, name=name) == {
        "site": None,
        "userErrors": [{"code": "INVALID", "field": ["name"]}],
    }
    assert await rig.one("{ sites { totalCount } }") == {"totalCount": 1}


async def test_one_unknown_device_moves_none(run, gateway):
    rig = await gateway({"plant": await run(plant_of())})
    site = (await rig.one(CREATE, name="Quay"))["site"]["id"]

    payload = await rig.one(MOVE, ids=[*await node_ids(rig), site], site=site)

    assert payload["userErrors"] == [{"code": "NOT_FOUND", "field": ["deviceIds", "1"]}]
    assert (await rig.one(SITES))["nodes"][0]["devices"]["nodes"] == []


async def test_a_confined_key_neither_sees_nor_deletes_what_others_have_at_a_site(run, gateway):
    keys = [key("all", "read", "operate"), key("east", "read", "operate", sources=["east"])]
    rig = await gateway(
        {"east": await run(plant_of()), "west": await run(plant_of())}, api_keys=keys
    )
    everyone, east = (rig.using(one["key"]) for one in keys)
    ours, theirs = await node_ids(everyone)
    site = (await everyone.one(CREATE, name="Quay"))["site"]["id"]

    await everyone.one(MOVE, ids=[theirs], site=site)
    assert (await east.one(SITES))["nodes"] == []

    await everyone.one(MOVE, ids=[ours], site=site)
    assert len((await east.one(SITES))["nodes"][0]["devices"]["nodes"]) == 1
    assert (await east.post(DELETE, id=site))["errors"][0]["extensions"]["code"] == "FORBIDDEN"
    assert len((await everyone.one(SITES))["nodes"][0]["devices"]["nodes"]) == 2


async def test_a_stream_tells_of_each_move_and_name_that_its_caller_can_see(run, gateway):
    keys = [key("desk", "read", "operate"), key("tenant", "read") | {"sites": ["Quay"]}]
    rig = await gateway({"plant": await run(plant_of(2))}, api_keys=keys)
    desk, tenant = (rig.using(one["key"]) for one in keys)
    first, second = await node_ids(desk)
    site = (await desk.one(CREATE, name="Quay"))["site"]["id"]
    watch = "subscription { placements { sites { name devices { nodes { name } } } } }"

    async def told(stream):
        sites = (await stream.next())["sites"]
        return {one["name"]: [d["name"] for d in one["devices"]["nodes"]] for one in sites}

    async with desk.subscribe(watch) as everything, tenant.subscribe(watch) as own:
        assert await told(everything) == await told(own) == {"Quay": []}
        await desk.one(CREATE, name="Mill")
        assert await told(everything) == {"Mill": [], "Quay": []}
        await desk.one(NAME, id=second, name="Not the tenant's")
        await told(everything)
        await desk.one(MOVE, ids=[first], site=site)
        assert await told(own) == {"Quay": [serial(0)]}
        await desk.one(NAME, id=first, name="Boiler")
        assert await told(own) == {"Quay": ["Boiler"]}
