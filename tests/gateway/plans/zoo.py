"""A schema with every kind of type and resolver, over models that misbehave by a seed."""

import asyncio
import dataclasses
import enum
import functools
import random
from datetime import date
from typing import Annotated, Generic, NewType, TypeVar

import strawberry
from graphql import GraphQLError, Undefined
from strawberry.extensions import FieldExtension
from strawberry.scalars import JSON
from strawberry.schema.config import StrawberryConfig

T = TypeVar("T")
Even = NewType("Even", int)


@strawberry.enum
class Mood(enum.Enum):
    CALM = "calm"
    WILD = "wild"


class World:
    """One execution's context. What happens at a place depends only on the seed and the place."""

    def __init__(self, seed, faults, cold):
        self.seed, self.faults, self.cold = seed, faults, cold
        self.calls = []
        self.awaitables = 0
        self.finished = 0

    def produce(self, place, make):
        self.calls.append(place)
        dice = random.Random(f"{self.seed} {place}")
        value = self.spoil(dice, place, make)
        if dice.random() < self.cold:
            return self.delay(dice, value)
        if isinstance(value, Exception) and dice.random() < 0.7:
            raise value
        return value

    def spoil(self, dice, place, make):
        if dice.random() >= self.faults:
            return make(self, dice, place)
        return dice.choice(
            [
                *(None, None, None, Undefined, ValueError(place), KeyError(place)),
                GraphQLError(place, extensions={"code": "BROKEN"}),
                *("text", "7", "calm", 1, 2**31, 0.5, float("inf"), float("nan"), True, [3], {}),
                *(Mood.WILD, CatModel(self, place), Stray(self, place)),
            ]
        )

    def delay(self, dice, value):
        turns = dice.randrange(4)
        self.awaitables += 1

        async def later():
            for _ in range(turns):
                await asyncio.sleep(0)
            self.finished += 1
            if isinstance(value, Exception):
                raise value
            return value

        return later() if dice.random() < 0.6 else asyncio.ensure_future(later())


def one_of(*values):
    return lambda world, dice, place: dice.choice(values)


def model_of(*classes):
    return lambda world, dice, place: dice.choice(classes)(world, place)


def list_of(make):
    def make_list(world, dice, place):
        items = []
        for index in range(dice.randrange(4)):
            item = world.spoil(dice, f"{place}[{index}]", make)
            items.append(world.delay(dice, item) if dice.random() < world.cold / 2 else item)
        return dice.choice([list, list, list, tuple, Bag])(items)

    return make_list


class Bag(list):
    """A list that compiled code does not know."""

    def __repr__(self):
        return "Bag"


class Model:
    def __init__(self, world, place):
        self.world, self.place = world, place

    def __getattr__(self, name):
        if name not in ATTRIBUTES:
            raise AttributeError(name)
        return self.ask(name, ATTRIBUTES[name])

    def __repr__(self):
        return f"<{type(self).__name__} at {self.place}>"

    def ask(self, question, make):
        return self.world.produce(f"{self.place}.{question}", make)


class CatModel(Model): ...


class KittenModel(CatModel): ...


class DogModel(Model): ...


class KeeperModel(Model): ...


class Stray(Model): ...


CATS = model_of(CatModel, KittenModel)
PETS = model_of(CatModel, KittenModel, DogModel)
ANYONE = model_of(CatModel, DogModel, KeeperModel)
ATTRIBUTES = {
    "id": one_of("a", 7),
    "name": one_of("Tom", ""),
    "age": one_of(0, 3, -(2**31), 2**31 - 1),
    "weight": one_of(0.0, 2.5, 4, float("nan")),
    "is_tame": one_of(True, False),
    "mood": one_of(*Mood),
    "born": one_of(date(2020, 1, 2)),
    "legs": one_of(4, 4, 4, "four", 3),
    "notes": one_of({"a": [1]}, "b"),
    "shouted": one_of("hey"),
    "grid": list_of(list_of(one_of(1, 2, 3, 4, 2**31))),
    "keeper": model_of(KeeperModel),
    "mother": CATS,
    "friend": PETS,
    "nodes": list_of(CATS),
    "pets": list_of(PETS),
    "met": list_of(ANYONE),
    "litter": model_of(Model),
}


def instance_of(model):
    def is_type_of(value, _info):
        return isinstance(value, model)

    is_type_of.model = model
    return staticmethod(is_type_of)


class Shout(FieldExtension):
    def resolve(self, next_, source, info, **arguments):
        value = next_(source, info, **arguments)
        return value.upper() if isinstance(value, str) else value


@strawberry.input
class Filter:
    moods: list[Mood] | None = strawberry.UNSET
    min_age: int = 1
    name: str | None = None


@strawberry.type
class Page(Generic[T]):
    nodes: list[T]


@strawberry.interface
class Pet:
    id: strawberry.ID
    name: str | None
    friend: "Pet | None"


@strawberry.type
class Cat(Pet):
    is_type_of = instance_of(CatModel)
    age: int
    weight: float | None
    mood: Mood | None
    mother: "Cat | None"
    keeper: "Keeper"
    litter: "Page[Cat] | None"

    @strawberry.field
    def call(self, by_name: str | None = strawberry.UNSET, mood: Mood = Mood.CALM) -> str | None:
        return self.ask(f"call({by_name!r}, {mood})", one_of("purr"))


@strawberry.type
class Dog(Pet):
    is_type_of = instance_of((DogModel,))
    is_tame: bool
    born: date | None
    legs: Even | None
    grid: list[list[int] | None] | None

    @strawberry.field
    @staticmethod
    def where(dog: strawberry.Parent[Model], info: strawberry.Info) -> str | None:
        return dog.ask(f"where({info.field_name}, {info.path})", one_of("here"))


@strawberry.type
class Keeper:
    notes: JSON | None
    pets: list[Pet | None]
    met: "list[Anyone] | None"
    shouted: str | None = strawberry.field(extensions=[Shout()])

    @staticmethod
    def is_type_of(value, _info):
        """Depends on the value, and not only on its class."""
        return isinstance(value, KeeperModel) and len(value.place) % 7 != 0

    @strawberry.field
    async def favourite(root: Model, rank: int = 1) -> Cat | None:
        root.world.awaitables += 1
        root.world.finished += 1
        value = root.ask(f"favourite({rank})", CATS)
        return await value if hasattr(value, "__await__") else value


Anyone = Annotated[Cat | Dog | Keeper, strawberry.union("Anyone")]


@strawberry.type
class Query:
    @strawberry.field
    def pet(self, info: strawberry.Info, id: strawberry.ID) -> Pet | None:
        return info.context.produce(f"pet({id!r})", PETS)

    @strawberry.field
    def cats(self, info: strawberry.Info, where: Filter | None = None) -> Page[Cat]:
        asked = dataclasses.astuple(where) if where else None
        return info.context.produce(f"cats({asked})", model_of(Model))

    @strawberry.field
    def kittens(
        self,
        info: strawberry.Info,
        where: Filter = Filter(min_age=0),  # noqa: B008
        unless: Filter | None = strawberry.UNSET,
    ) -> Page[Cat] | None:
        return info.context.produce(f"kittens({where!r}, {unless!r})", model_of(Model))

    @strawberry.field
    def everyone(self, info: strawberry.Info, limit: int | None = 3) -> list[Anyone | None] | None:
        return info.context.produce(f"everyone({limit})", list_of(ANYONE))


@strawberry.type
class Mutation:
    @strawberry.mutation
    def adopt(self, info: strawberry.Info, tame: bool = True) -> Cat | None:
        return info.context.produce(f"adopt({tame})", CATS)

    @strawberry.mutation
    def feed(self, info: strawberry.Info, grams: list[float]) -> Dog:
        return info.context.produce(f"feed({grams})", model_of(DogModel))


def guarded(resolver, name):
    def guard(world):
        world.calls.append(f"guard {name}")
        if random.Random(f"{world.seed} {name}").random() < world.faults:
            raise PermissionError(name)

    @functools.wraps(resolver)
    def resolve(root, info, **arguments):
        guard(info.context)
        return resolver(root, info, **arguments)

    resolve.guard = guard
    return resolve


def write_even(number):
    return number if type(number) is str or number in (2, 4) else None


write_even.keeps = str


def build_zoo():
    even = strawberry.scalar(name="Even", serialize=write_even)
    config = StrawberryConfig(scalar_map={Even: even})
    schema = strawberry.Schema(Query, Mutation, types=[Cat, Dog], config=config)._schema
    for root in (schema.query_type, schema.mutation_type):
        for name, field in root.fields.items():
            field.resolve = guarded(field.resolve, name)
    return schema
