"""Finding and listing operations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from connectors.store import operations
from connectors.store.operations import Selection
from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.eventual import Eventual
from resolvers.base.ids import key_in
from resolvers.base.paging import Page, Window, page_of_rows
from resolvers.context import Context
from resolvers.engine.announcements import KIND
from resolvers.engine.status import Status
from resolvers.engine.task import Task
from resolvers.operations.operation import Operation, find_operation


class OperationFilter(Protocol):
    @property
    def device_id(self) -> str | None: ...
    @property
    def statuses(self) -> Sequence[Status] | None: ...
    @property
    def kinds(self) -> Sequence[str] | None: ...
    @property
    def source(self) -> str | None: ...
    @property
    def idempotency_key(self) -> str | None: ...
    @property
    def part_of(self) -> str | None: ...
    @property
    def include_parts(self) -> bool | None: ...
    @property
    def scheduled(self) -> bool | None: ...


def get_operation(context: Context, id: str) -> Eventual[Operation | None]:
    return find_operation(context, key_in(id, KIND))


def selection_of(context: Context, filter: OperationFilter | None) -> Selection:
    if filter is None:
        return Selection(sources=context.caller.sources)
    if any("\0" in (text or "") for text in (filter.idempotency_key, *(filter.kinds or ()))):
        raise ClientError(ErrorCode.BAD_ARGUMENT, "A filter cannot hold a NUL character.")
    named = None if filter.source is None else [context.sources(filter.source)[0].name]
    leaves = filter.device_id is not None or filter.part_of is not None
    return Selection(
        sources=named or context.caller.sources,
        parent_key=None if filter.part_of is None else key_in(filter.part_of, KIND) or "",
        device_id=filter.device_id and context.device_id(filter.device_id),
        scheduled=filter.scheduled,
        statuses=filter.statuses,
        kinds=filter.kinds,
        idempotency_key=filter.idempotency_key,
        requested_by=None if filter.idempotency_key is None else context.caller.name,
        level="any" if filter.include_parts else "leaf" if leaves else "top",
    )


def as_seen(context: Context, selection: Selection) -> Selection:
    if (view := context.view) is None:
        return selection
    starts = [one for one in (selection.created_from, view.since) if one is not None]
    return replace(selection, within=view.device_ids, created_from=max(starts, default=None))


async def list_operations(
    context: Context, selection: Selection, window: Window, *, newest_first: bool = True
) -> Page[Operation]:
    database, after = context.hub.database, window.after_number(KIND)
    selection = as_seen(context, selection)

    async def count() -> int:
        async with database.read() as connection:
            return await operations.count(connection, selection)

    await context.expect_records(window, count)
    async with context.loading_rows() as connection:
        rows = await operations.page(
            connection, selection, after, window.size + 1, newest_first=newest_first
        )
    found = [Operation(Task.from_row(row)) for row in rows]
    return page_of_rows(found, window, KIND, lambda operation: operation.task.seq, count)


def list_parts(
    context: Context, operation: Operation, statuses: Sequence[Status] | None, window: Window
) -> Eventual[Page[Operation]]:
    if operation.task.driver is not None:
        return page_of_rows([], window, KIND, lambda part: 0, lambda: 0)
    selection = Selection(parent_key=operation.task.key, statuses=statuses, level="leaf")
    return list_operations(context, selection, window, newest_first=False)
