"""Watching operations."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from dataclasses import dataclass, field

from connectors.store import StoreUnavailable
from connectors.store.events import Event
from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.eventual import Eventual, settled
from resolvers.context import Context
from resolvers.engine.announcements import TOPIC, columns_in
from resolvers.engine.status import Status
from resolvers.engine.task import Document, Task
from resolvers.operations.operation import Operation
from resolvers.operations.queries import OperationFilter, get_operation, selection_of
from resolvers.services.events import EventLog
from resolvers.services.view import View


@dataclass(slots=True)
class OperationEvent:
    cursor: str
    status: Status
    key: str
    data: Document = field(default_factory=dict)

    def is_seen_in(self, view: View) -> Eventual[bool]:
        data = self.data
        if not view.has_time(data.get("created_at")):
            return False
        return view.has_operation(self.key, data["device_id"], has_parts=not data["is_leaf"])

    @property
    def share_key(self) -> str:
        return self.cursor


async def follow_operation(context: Context, id: str) -> AsyncGenerator[Operation]:
    log = context.hub.log
    position = log.position  # Before the read, so that no change can fall between the two.
    operation = await settled(get_operation(context, id))
    if operation is None:
        raise ClientError(ErrorCode.NOT_FOUND, "No operation has that id.")
    yield operation
    async with aclosing(_changes(log, operation, position)) as changes:
        while not operation.done:
            operation = await anext(changes)
            yield operation


async def follow_operations(
    context: Context, filter: OperationFilter | None, after: str | None
) -> AsyncGenerator[OperationEvent]:
    log = context.hub.log
    selection = selection_of(context, filter)
    position, _ = await log.place_of(after)
    async with aclosing(log.follow(TOPIC, position)) as stream:
        async for event in stream:
            columns, payload = event.derived.get(OperationEvent) or _derive(log, event)
            if selection.matches(columns):
                yield payload


def _derive(log: EventLog, event: Event) -> tuple[Document, OperationEvent]:
    data = event.data
    status = Status(data["state"]["status"])
    payload = OperationEvent(log.cursor(event.seq), status, data["key"], data)
    both = event.derived[OperationEvent] = columns_in(data), payload
    return both


async def wait_until_done(context: Context, task: Task, seconds: float) -> Operation:
    """The operation once it is done, or as it was last seen when time ran out."""
    hub, operation = context.hub, Operation(task)
    position = hub.log.position  # Before the read, so that no change can fall between the two.
    with suppress(TimeoutError, StoreUnavailable):
        stored = (await hub.ledger.by_keys([task.key]))[task.key]
        stored.input = task.input  # The reply must not need a database that has gone meanwhile.
        operation = Operation(stored)
        async with (
            asyncio.timeout(seconds),
            aclosing(_changes(hub.log, operation, position)) as each,
        ):
            while not operation.done:
                operation = await anext(each)
    return operation


async def _changes(log: EventLog, operation: Operation, position: int) -> AsyncGenerator[Operation]:
    task = operation.task
    async with aclosing(log.follow(TOPIC, position)) as stream:
        async for event in stream:
            if event.data["key"] == task.key and event.data["state"]["revision"] > task.revision:
                yield operation.at(event.data)
