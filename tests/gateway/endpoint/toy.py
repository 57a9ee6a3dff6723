"""A small schema with every kind of field that the endpoint has to serve."""

import asyncio
import datetime
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field

import strawberry
import structlog
from strawberry.scalars import Base64
from strawberry.schema.config import StrawberryConfig

from connectors.errors import TimedOut
from resolvers.base.access import Caller, Scope
from schema.scalars import SCALARS

INTERNAL_TEXT = "postgresql://admin:hunter2@db"


@dataclass
class World:
    """What the resolvers act on, for a test to look at and steer."""

    balance: int = 0
    listeners: set = field(default_factory=set)
    gate: asyncio.Event = field(default_factory=asyncio.Event)
    at_gate: int = 0
    produced: int = 0
    executions: int = 0
    times: list = field(default_factory=list)

    def publish(self, item):
        for queue in self.listeners:
            queue.put_nowait(item)

    async def pass_gate(self):
        self.at_gate += 1
        try:
            await self.gate.wait()
        finally:
            self.at_gate -= 1


@dataclass
class Context:
    world: World
    caller: Caller
    loaded_balance: int | None = None


def fail(how):
    if how == "source":
        raise TimedOut("no answer in 5 s", source="plant")
    if how == "cancel":
        raise asyncio.CancelledError
    raise RuntimeError(INTERNAL_TEXT)


@strawberry.type
class Item:
    id: int

    @strawberry.field
    def parent(self) -> "Item":
        return self

    @strawberry.field
    def siblings(self) -> list["Item"]:
        return [self]

    @strawberry.field
    def samples(self, first: int | None = None, last: int | None = None) -> "ItemConnection":
        return ItemConnection(nodes=[self], total_count=1)

    @strawberry.field
    def times(self, info: strawberry.Info) -> list[datetime.datetime | None]:
        return info.context.world.times


@strawberry.type
class ItemConnection:
    nodes: list[Item]
    total_count: int


@strawberry.type
class Event:
    number: int
    padding: str = ""
    share_key: strawberry.Private[object] = None

    @strawberry.field
    def balance(self, info: strawberry.Info) -> int:
        """Kept for the life of the context, as a loader would keep it."""
        info.context.world.executions += 1
        if info.context.loaded_balance is None:
            info.context.loaded_balance = info.context.world.balance
        return info.context.loaded_balance

    @strawberry.field
    async def gated(self, info: strawberry.Info) -> int:
        await info.context.world.pass_gate()
        return self.number

    @strawberry.field
    def rights(self, info: strawberry.Info, prefix: str = "") -> str:
        caller = info.context.caller
        return prefix + " ".join(sorted(caller.scopes) + sorted(caller.sources or ()))

    @strawberry.field
    def item(self) -> Item:
        return Item(id=self.number)

    @strawberry.field
    def broken(self) -> int | None:
        return fail("bug")


@strawberry.input
class Upload:
    count: int
    password: str | None = None
    file: Base64 | None = None
    at: datetime.datetime | None = None


@strawberry.type
class Query:
    @strawberry.field
    def echo(self, text: str = "hello") -> str:
        return text

    @strawberry.field
    def half_a_surrogate(self) -> str:
        return "\ud83d"

    @strawberry.field
    async def me(self, info: strawberry.Info) -> str:
        await asyncio.sleep(0)
        return info.context.caller.name

    @strawberry.field
    async def logged_as(self, info: strawberry.Info) -> str:
        await info.context.world.pass_gate()
        return structlog.contextvars.get_contextvars()["request_id"]

    @strawberry.field
    def secret(self, info: strawberry.Info) -> str | None:
        info.context.caller.require(Scope.ADMIN)
        return "for admins"

    @strawberry.field
    def broken(self, how: str = "bug") -> int | None:
        return fail(how)

    @strawberry.field
    def not_a_number(self) -> int | None:
        return INTERNAL_TEXT

    @strawberry.field
    def padding(self, info: strawberry.Info, size: int) -> str:
        info.context.world.produced += 1
        return "x" * size

    @strawberry.field
    def items(self, first: int | None = None) -> ItemConnection:
        return ItemConnection(nodes=[Item(id=1)], total_count=1)


@strawberry.type
class Mutation:
    @strawberry.mutation
    async def pay(self, info: strawberry.Info, gated: bool = False) -> int:
        info.context.caller.require(Scope.PAY)
        if gated:
            await info.context.world.pass_gate()
        info.context.world.balance += 1
        return info.context.world.balance

    @strawberry.mutation
    def upload(self, input: Upload) -> int:
        return len(input.file or b"")


@strawberry.type
class Subscription:
    @strawberry.subscription
    async def count(
        self, info: strawberry.Info, to: int, size: int = 0, then_fail: str | None = None
    ) -> AsyncGenerator[Event, None]:
        info.context.caller.require(Scope.READ)
        for number in range(to):
            info.context.world.produced += 1
            yield Event(number=number, padding="x" * size)
        if then_fail:
            fail(then_fail)

    @strawberry.subscription
    async def events(
        self, info: strawberry.Info, gated: bool = False
    ) -> AsyncGenerator[Event, None]:
        world, queue = info.context.world, asyncio.Queue()
        world.listeners.add(queue)
        try:
            if gated:
                await world.pass_gate()
            while event := await queue.get():
                yield event
        finally:
            world.listeners.remove(queue)


CONFIG = StrawberryConfig(scalar_map={datetime.datetime: SCALARS[datetime.datetime]})
SCHEMA = strawberry.Schema(Query, Mutation, Subscription, config=CONFIG)
