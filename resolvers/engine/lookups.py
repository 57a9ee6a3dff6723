"""Finding tasks, for the engine and for drivers that must know of others than their own."""

from collections.abc import Collection, Iterable

from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import operations
from resolvers.engine.task import Task


async def read_tasks(connection: AsyncConnection, keys: Iterable[str]) -> dict[str, Task]:
    return {
        row["key"]: Task.from_row(row) for row in await operations.by_keys(connection, set(keys))
    }


async def parts_of(connection: AsyncConnection, key: str) -> list[Task]:
    return list(map(Task.from_row, await operations.parts_of(connection, key)))


async def tasks_in_lane(connection: AsyncConnection, lane: str) -> list[Task]:
    """In order. A task leaves its lane once it no longer holds it."""
    return list(map(Task.from_row, await operations.in_lane(connection, lane)))


async def open_tasks_for(connection: AsyncConnection, device_ids: Collection[str]) -> list[Task]:
    return list(map(Task.from_row, await operations.open_for(connection, device_ids)))


async def scheduled_tasks_for(
    connection: AsyncConnection, device_ids: Collection[str]
) -> list[Task]:
    """Those that still wait for their time, in the order in which they will go."""
    tasks = map(Task.from_row, await operations.scheduled_for(connection, device_ids))
    return sorted(tasks, key=lambda task: (task.starts_at, task.seq))


async def unsettled_tasks_mentioning(
    connection: AsyncConnection, source: str, kind: str, text: str
) -> list[Task]:
    rows = await operations.unsettled_mentioning(connection, source, kind, text)
    return list(map(Task.from_row, rows))


async def uncertain_tasks(connection: AsyncConnection, source: str) -> list[Task]:
    return list(map(Task.from_row, await operations.uncertain(connection, source)))


last_seq = operations.last_seq
outcomes_of_parts = operations.outcomes_of_parts
payment_totals = operations.totals
