"""Watching operations."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from connectors.store import StoreUnavailable
from connectors.store.operations import Selection
from resolvers.errors import ClientError, ErrorCode
from resolvers.events import EventLog
from resolvers.eventual import settled
from resolvers.ids import read_id
from resolvers.operations.operation import TOPIC, Operation
from resolvers.operations.queries import OperationFilter, get_operation, selection_of
from resolvers.operations.status import Status
from resolvers.operations.task import Document, Task

if TYPE_CHECKING:
    from resolvers.context import Context


@dataclass(slots=True)
class OperationEvent:
    cursor: str
    status: Status
    key: str

    @property
    def share_key(self) -> str:
        return self.cursor


async def follow_operation(context: "Context", id: str) -> AsyncGenerator[Operation]:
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
    context: "Context", filter: OperationFilter | None, after: str | None
) -> AsyncGenerator[OperationEvent]:
    log = context.hub.log
    selection = selection_of(context, filter)
    if selection.parent_key == "" or (
        selection.device_id is not None and not read_id(selection.device_id)
    ):
        raise ClientError(ErrorCode.NOT_FOUND, "`parentId` or `deviceId` is not the id of one.")
    position, _ = await log.place_of(after)
    async with aclosing(log.follow(TOPIC, position)) as stream:
        async for event in stream:
            if _matches(event.data, selection):
                status = Status(event.data["state"]["status"])
                yield OperationEvent(log.cursor(event.seq), status, event.data["key"])


async def wait_until_done(context: "Context", task: Task, seconds: float) -> Operation:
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


def _matches(event: Document, selection: Selection) -> bool:
    """The same test as `Selection.where` makes of a row."""
    return (
        selection.parent_key in (None, event["parent_key"])
        and selection.device_id in (None, event["device_id"])
        and selection.requested_by in (None, event["requested_by"])
        and selection.idempotency_key in (None, event["idempotency_key"])
        and (selection.level != "top" or event["parent_key"] is None)
        and (selection.level != "leaf" or event["is_leaf"])
        and (selection.statuses is None or event["state"]["status"] in selection.statuses)
        and (selection.kinds is None or event["kind"] in selection.kinds)
        and (
            selection.sources is None or all(name in selection.sources for name in event["sources"])
        )
    )
