"""Plans that keep encodings against the stock executor, with changes between the requests."""

import json
import random
import time
from dataclasses import dataclass
from inspect import isawaitable
from types import SimpleNamespace
from typing import Final

import pytest
import strawberry
from graphql import execute, parse
from strawberry.scalars import JSON

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from gateway.endpoint.encoding import encode, pack, seal
from gateway.plans import AnswerTooLarge, Keeper, Room, compile_plan
from gateway.plans.keeper import OVERHEAD_BYTES
from resolvers.base.access import ANYONE
from resolvers.base.ids import make_id
from resolvers.base.watched import Watched, WatchedList
from resolvers.context import Context
from schema import build_schema
from tests.harness import eventually
from tests.plant import key, serial


@dataclass(slots=True)
class Stamp:
    final: Final[int]
    loose: int = 0


class Lamp(Watched):
    __slots__ = ("_watcher", "json", "name", "notes", "stamp", "tags", "watts", "world")

    def __init__(self, world, name):
        self.world, self.name, self.watts, self.stamp = world, name, 40, Stamp(0)
        self.notes, self.tags, self.json = SimpleNamespace(final=0, loose=0), [], {}

    @property
    def clock(self):
        return self.world.clock


class Dimmer(Lamp):
    """What is a slot in its base class is computed here."""

    __slots__ = ()
    watts = property(lambda self: self.world.clock, lambda self, value: None)


@strawberry.type(name="Stamp")
class StampType:
    final: int
    loose: int


@strawberry.type(name="Lamp")
class LampType:
    name: str
    watts: int | None
    stamp: StampType | None
    notes: StampType
    tags: list[int]
    json: JSON
    clock: int

    @strawberry.field
    def caller(self, info: strawberry.Info) -> str:
        return info.context


@strawberry.type
class Hall:
    number: int
    lamps: list[LampType] | None


@strawberry.type
class Query:
    halls: list[Hall]


SCHEMA = strawberry.Schema(Query)._schema
STILL = ["__typename", "name", "watts", "w: watts", "stamp { final }"]
MOVING = ["stamp { loose }", "notes { final }", "tags", "json", "clock", "caller"]


class Building:
    def __init__(self, halls=4, lamps=3):
        self.clock = 0
        self.halls = [SimpleNamespace(number=n, lamps=self.lamps(lamps)) for n in range(halls)]

    def lamps(self, count, kind=Lamp):
        return WatchedList(kind(self, f"{self.clock}.{n}") for n in range(count))

    def change(self, dice):
        now = self.clock = self.clock + 1
        hall = dice.choice(self.halls)
        lamp = dice.choice(hall.lamps)
        dice.choice(
            [
                lambda: setattr(hall, "number", now),
                lambda: setattr(hall, "lamps", self.lamps(dice.randint(1, 3))),
                lambda: setattr(hall, "lamps", self.lamps(2, Dimmer)),
                lambda: setattr(lamp, "name", dice.choice([str(now), "\ud800", "ü", None])),
                lambda: setattr(lamp, "watts", dice.choice([now, None, "no number"])),
                lambda: setattr(lamp, "stamp", dice.choice([Stamp(now), None])),
                lambda: lamp.stamp and setattr(lamp.stamp, "loose", now),
                lambda: setattr(lamp.notes, "final", now),
                lambda: lamp.tags.append(now),
                lambda: lamp.json.update(now=now),
                lambda: self.halls.reverse(),
            ]
        )()

    def kept(self):
        return [fragment for hall in self.halls for fragment, _ in hall.lamps.encodings.values()]


class Asker:
    def __init__(self, *fields):
        self.document = parse(f"{{ halls {{ number lamps {{ {' '.join(fields)} }} }} }}")
        self.plan = compile_plan(SCHEMA, self.document, None, seal)

    def ask(self, building, keeper, caller="ann", most=2**62):
        room = Room(most, "cost", pack, keeper, rights=caller)
        return self.plan.execute(building, caller, None, room), room.used


def shown(result):
    return json.loads(encode([result.data, [error.formatted for error in result.errors or ()]]))


class Counting(Keeper):
    made = 0

    def keep(self, *arguments):
        self.made += 1
        super().keep(*arguments)


@pytest.mark.parametrize("most_bytes", [1_000_000, 8_000])
def test_every_answer_is_the_stock_one_whatever_has_changed(most_bytes):
    dice, building, keeper = random.Random(1), Building(), Counting(most_bytes, encode)
    askers = [Asker(*STILL), Asker("name"), *(Asker("name", one) for one in STILL + MOVING)]
    for _ in range(250):
        building.change(dice)
        for asker in [*askers[:2], *dice.sample(askers, 4)]:
            caller = dice.choice(["ann", "bob"])
            actual, size = asker.ask(building, keeper, caller)
            assert shown(actual) == shown(execute(SCHEMA, asker.document, building, caller))
            assert size == asker.ask(building, None, caller)[1]
        assert sum(len(encode(one)) + OVERHEAD_BYTES for one in building.kept()) <= most_bytes
    assert keeper.made > 250


def test_only_what_has_changed_is_encoded_again_and_only_the_same_rights_share_it():
    building, keeper, asker = Building(), Counting(1_000_000, encode), Asker(*STILL)

    def encoded_for(caller):
        before = keeper.made
        asker.ask(building, keeper, caller)
        return keeper.made - before

    assert [encoded_for(caller) for caller in ("ann", "ann", "bob", "ann")] == [4, 0, 4, 0]
    building.halls[0].lamps[2].watts = 60
    assert len(building.kept()) == 6
    assert [encoded_for(caller) for caller in ("ann", "ann")] == [1, 0]
    keeper.resize(0)
    assert (encoded_for("ann"), building.kept()) == (0, [])


def test_kept_encodings_count_towards_the_size_of_an_answer():
    building, keeper, asker = Building(halls=2, lamps=300), Keeper(1_000_000, encode), Asker("name")
    _, size = asker.ask(building, keeper)
    assert len(building.kept()) == 2

    assert asker.ask(building, keeper, most=size)[1] == size
    with pytest.raises(AnswerTooLarge):
        asker.ask(building, keeper, most=size - 1)


SENSORS = "id name unit inSync reportingIntervalMinutes reportingMode latest { at value exact }"
DOCUMENTS = [
    f"{{ sensorNodes {{ nodes {{ name online site {{ name }} sensors {{ {SENSORS} }} }} }} }}",
    "{ sensorNodes { nodes { channels { __typename name latest { value } } } } }",
    "{ sensorNodes { nodes { sensors { name inSiteTotals measure device { name } } } } }",
]


@pytest.mark.parametrize("most_bytes", [1_000_000, 0])
async def test_a_gateway_serves_nothing_stale_to_any_caller(run, gateway, most_bytes):
    start = int(time.time()) - 600
    sensors = [Sensor(id=350, value=None) for _ in range(2)]
    for sensor in sensors:
        sensor.report(20, start)
    nodes = [Node(serial=serial(n), sensors=[sensor]) for n, sensor in enumerate(sensors)]
    plant = await run(EpiSensorSimulator(nodes))
    keys = [key("all", "read", "operate", "admin", "delegate"), key("other", "read", sources=["b"])]
    rig = await gateway(
        {"plant": plant, "b": await run(EpiSensorSimulator([]))},
        limits={"kept_encoding_bytes": most_bytes},
        api_keys=keys,
    )
    owner, other = (rig.using(one["key"]) for one in keys)
    node, channel = (
        make_id("SensorNode", "plant", serial(0)),
        make_id("Sensor", "plant", serial(0), "350"),
    )
    hub = rig.running.hub

    async def change(mutation, fields=""):
        payload = await owner.one(f"mutation {{ {mutation} {{ userErrors {{ code }} {fields} }} }}")
        assert payload["userErrors"] == []
        return payload

    grant = f'{{name: "tenant", deviceIds: ["{node}"], since: "2999-01-01T00:00:00Z"}}'
    tenant = rig.using((await change(f"accessTokenCreate(grant: {grant})", "token"))["token"])

    async def stock(document):
        result = execute(build_schema()._schema, parse(document), None, Context(hub, ANYONE))
        return json.loads(encode((await result if isawaitable(result) else result).data))

    async def agree(text):
        """The gateway changes in the background, so its answer is one of the two around it."""
        answers = []
        for document in DOCUMENTS:
            before, answer = await stock(document), await owner.query(document)
            assert answer in (before, await stock(document))
            answers.append(answer)
        return text in encode(answers).decode()

    async def comes(text):
        await eventually(lambda: agree(text))
        assert await agree(text)
        assert await other.one(DOCUMENTS[0]) == {"nodes": []}
        (own,) = (await tenant.one(DOCUMENTS[0]))["nodes"]
        assert [sensor["latest"] for sensor in own["sensors"]] == [None]

    await comes('"value":20.0')
    assert bool(hub.sources["plant"].sensors.peek(serial(0)).encodings) is bool(most_bytes)
    sensors[0].report(21.5, start + 60)
    await comes('"value":21.5')
    # The vendor shows only its last point, which is no use. The one before comes with the history.
    sensors[0].report(22.5, start + 120)
    sensors[0].report(99, start + 10**8)
    await comes('"value":22.5')
    await change(f'deviceRename(deviceId: "{node}", name: "Boiler room")')
    assert await agree('"device":{"name":"Boiler room"}')
    await change(f'channelUpdate(channelIds: ["{channel}"], changes: {{inSiteTotals: false}})')
    assert await agree('"inSiteTotals":false')
    await change(
        f'sensorUpdate(sensorIds: ["{channel}"], changes: {{reportingIntervalMinutes: 7}})'
    )
    await comes('"reportingIntervalMinutes":7')
