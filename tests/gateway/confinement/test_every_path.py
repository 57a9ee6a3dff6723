"""Walks the whole graph as a confined caller. A new field is walked with no change here."""

import json
import re
from collections import deque

from graphql import get_named_type, is_leaf_type, is_required_argument

from tests.gateway.confinement.building import (
    OURS,
    SECRETS,
    THEIRS,
    build,
    holder,
    now,
    token_for,
)
from tests.schema.documents import SCHEMA

LITERALS = {
    "PeriodsInput": '{from: "2026-01-01", to: "2030-01-01", by: YEAR}',
    "ChannelMeasure": "ACTIVE_ENERGY_IMPORT",
    "DateTime": '"2020-01-01T00:00:00Z"',
    "Int": "100000000",
}
CLOSED = {
    "meterTestBatch",
    "meterTestService",
    "oilMonitorReport",
    "oilNorms",
    "oilDatabase",
    "databaseHealth",
    "destinations",
}


def scalars(type_):
    """Of each type that a value of this one may have."""
    possible = [type_] if hasattr(type_, "is_type_of") else SCHEMA.get_possible_types(type_)
    return "__typename " + " ".join(
        f"... on {one} {{ __typename {' '.join(leaves(one))} }}" for one in possible
    )


def leaves(type_):
    for name, field in type_.fields.items():
        if is_leaf_type(get_named_type(field.type)) and not required(field):
            yield f"{type_}_{name}: {name}" if type_.interfaces else name


def required(field):
    return {name: one for name, one in field.args.items() if is_required_argument(one)}


def calls(name, field, ids):
    """A root that takes an id gets every one that is known, whoever's it is."""
    source = "tests" if name.startswith("meterTest") else "lab"
    words = {"source": [source], "number": ["1000", "1001", "1"], "monitorId": ["1"], "id": ids}
    found = [""]
    for argument, given in required(field).items():
        literal = LITERALS.get(get_named_type(given.type).name)
        values = [literal] if literal else map(json.dumps, words[argument])
        found = [f"{start} {argument}: {value}" for value in values for start in found]
    return [f"{name}({arguments})" if arguments else name for arguments in found]


def typenames(value):
    if isinstance(value, list):
        return {name for one in value for name in typenames(one)}
    if isinstance(value, dict):
        return typenames(value["it"]) if "it" in value else {value["__typename"]}
    return set()


async def walk(client, ids):
    """Asks every field of every type that it meets, once for each root that gives that type."""
    ways, met, text, closed = deque([("@", SCHEMA.query_type)]), set(), "", set()
    while ways:
        way, parent = ways.popleft()
        for name, field in parent.fields.items():
            type_ = get_named_type(field.type)
            for call in () if is_leaf_type(type_) else calls(name, field, ids):
                path = way.replace("@", f"... on {parent} {{ it: {call} {{ __typename @ }} }}")
                reply = await client.post("{" + path.replace("@", scalars(type_)) + "}")
                codes = {error["extensions"]["code"] for error in reply.get("errors", ())}
                assert codes <= {"FORBIDDEN", "SOURCE_REJECTED"}, (path, reply["errors"][0])
                closed |= {name} if "FORBIDDEN" in codes else set()
                text += json.dumps(reply, ensure_ascii=False)
                for found in typenames(reply["data"]) - {parent.name} if reply["data"] else ():
                    is_near = way == "@" or (name == "channels" and way.count("it:") == 1)
                    step = (found, path if is_near else None)
                    if step not in met:
                        met.add(step)
                        ways.append((path, SCHEMA.type_map[found]))
    return text, closed, {name for name, _ in met}


def ids_in(text):
    return set(re.findall(r'_?id": "([\w-]+)"', text))


async def test_nothing_of_a_neighbours_is_on_any_path(database, run, gateway):
    here = await build(run, gateway, database=database, compile_queries="sqlite" in database)
    agent = holder(here.rig, "agent")
    everything, _, types = await walk(here.owner, list(here.ids.values()))
    assert [secret for secret in SECRETS if secret not in everything] == []
    hidden = sorted(ids_in(everything) - ids_in((await walk(agent, []))[0]))
    their_devices = [here.ids[number] for number in THEIRS.values()]

    seen, closed, met = await walk(agent, [*here.ids.values(), *hidden])

    assert [one for one in (*SECRETS, *their_devices, here.sites[1]) if one in seen] == []
    assert [number for number in OURS.values() if number not in seen] == []
    assert closed == CLOSED
    assert types - met <= {
        "SensorGateway",
        "SensorPeer",
        "SensorNeighbour",
        "SensorGatewayEdge",
    } | {
        name
        for name in types
        if name.startswith(
            ("MeterTestBatch", "MeterTestService", "OilNorm", "OilLimit", "OilDatabase", "Database")
        )
    }


async def test_nothing_from_before_a_tenant_moved_in_is_on_any_path(run, gateway):
    here = await build(run, gateway)
    own = [here.ids[number] for number in OURS.values()]
    tenant = await token_for(here.owner, deviceIds=own, since=now())

    seen, _, met = await walk(tenant, list(here.ids.values()))

    assert [one for one in (*SECRETS, "Quay") if one in seen] == []
    past = {"Reading", "ReadingBucket", "MeterBalance", "Recharge", "RechargeTotal", "Operation"}
    assert (
        met & (past | {"Alert", "MeterTest", "OilSample", "NumberSetting", "ReportLink"}) == set()
    )
    assert {"ElectricityMeter", "Sensor", "RemoteMeterChannel", "OilTank", "Consumption"} <= met
    assert re.findall(r'"(?:exact|\w+_changePerDay)": [^n]', seen) == []
    assert set(re.findall(r'"__typename": "(\w+)Connection", "totalCount": [1-9]', seen)) <= {
        *("Device", "Meter", "Channel", "SensorNode", "Equipment")
    }
