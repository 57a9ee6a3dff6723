"""Strawberry as its manual sets it up for speed: both caches, orjson, and the data in memory."""

import asyncio
import os
import sys
from collections.abc import AsyncGenerator
from datetime import datetime
from pathlib import Path
from typing import Generic, TypeVar

import orjson
import strawberry
import uvicorn
from pydantic import ConfigDict, TypeAdapter
from pydantic.alias_generators import to_camel
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute
from strawberry.asgi import GraphQL
from strawberry.extensions import ParserCache, ValidationCache
from strawberry.schema.config import StrawberryConfig

T = TypeVar("T")


@strawberry.interface
class Node:
    id: strawberry.ID


@strawberry.type
class Reading:
    at: datetime
    value: float


@strawberry.type
class Sensor(Node):
    name: str
    unit: str | None
    in_sync: bool
    latest: Reading | None


@strawberry.type
class SensorNode(Node):
    name: str
    product_code: str | None
    in_sync: bool
    online: bool | None
    sensors: list[Sensor] | None


@strawberry.type
class Meter(Node):
    name: str
    online: bool | None


@strawberry.type
class Collector(Meter):
    meters: list[Meter] | None


@strawberry.type
class MeterTest(Node):
    number: str
    outcome: str
    clock_offset_seconds: int | None


@strawberry.type
class Equipment(Node):
    name: str
    apparatus_type: str
    serial_number: str | None


@strawberry.type
class Operation(Node):
    kind: str
    status: str
    done: bool


@strawberry.type
class OperationEvent:
    cursor: str
    status: str
    operation: Operation


@strawberry.type
class Connection(Generic[T]):
    nodes: list[T]


def load(name: str, model: type[T]) -> list[T]:
    items = orjson.loads(Path(os.environ["FLEET"]).read_bytes()).get(name, [])
    config = ConfigDict(alias_generator=to_camel)
    return TypeAdapter(list[model], config=config).validate_python(items)  # type: ignore[valid-type]


SENSOR_NODES = load("sensorNodes", SensorNode)
COLLECTORS = load("collectors", Collector)
METER_TESTS = load("meterTests", MeterTest)
EQUIPMENT = load("equipment", Equipment)
BY_ID = {node.id: node for node in SENSOR_NODES}
QUEUES: set[asyncio.Queue[OperationEvent]] = set()


@strawberry.type
class Query:
    @strawberry.field
    def node(self, id: strawberry.ID) -> Node | None:
        return BY_ID.get(id)

    @strawberry.field
    def sensor_nodes(self, first: int) -> Connection[SensorNode]:
        return Connection(nodes=SENSOR_NODES[:first])

    @strawberry.field
    def collectors(self, first: int) -> Connection[Collector]:
        return Connection(nodes=COLLECTORS[:first])

    @strawberry.field
    def meter_tests(self, first: int) -> Connection[MeterTest]:
        return Connection(nodes=METER_TESTS[:first])

    @strawberry.field
    def equipment(self, first: int) -> Connection[Equipment]:
        return Connection(nodes=EQUIPMENT[:first])

    @strawberry.field
    def subscribers(self) -> int:
        return len(QUEUES)


@strawberry.type
class Mutation:
    @strawberry.mutation
    def publish(self, cursor: str, id: strawberry.ID) -> bool:
        operation = Operation(id=id, kind="meterRead", status="QUEUED", done=False)
        event = OperationEvent(cursor=cursor, status="QUEUED", operation=operation)
        for queue in QUEUES:
            queue.put_nowait(event)
        return True


@strawberry.type
class Subscription:
    @strawberry.subscription
    async def operation_events(self) -> AsyncGenerator[OperationEvent, None]:
        queue = asyncio.Queue[OperationEvent]()
        QUEUES.add(queue)
        try:
            while True:
                yield await queue.get()
        finally:
            QUEUES.discard(queue)


class View(GraphQL[None, None]):
    def encode_json(self, data: object) -> str:
        return orjson.dumps(data).decode()


async def take_readings(request: Request) -> Response:
    for place, readings in await request.json():
        for sensor, new in zip(SENSOR_NODES[place].sensors or (), readings, strict=True):
            sensor.latest = Reading(at=datetime.fromisoformat(new["at"]), value=new["value"])
    return Response()


def main() -> None:
    time = strawberry.scalar(name="DateTime", serialize=lambda at: at.isoformat()[:-6] + "Z")
    schema = strawberry.Schema(
        Query,
        Mutation,
        Subscription,
        extensions=[ParserCache, ValidationCache],
        config=StrawberryConfig(scalar_map={datetime: time}),
    )
    view = View(schema)
    routes = [
        Route("/graphql", view),
        WebSocketRoute("/graphql", view),
        Route("/readings", take_readings, methods=["POST"]),
        Route("/readyz", Response()),
    ]
    uvicorn.run(
        Starlette(routes=routes), host="127.0.0.1", port=int(sys.argv[1]), log_level="warning"
    )


if __name__ == "__main__":
    main()
