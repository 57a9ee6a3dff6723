"""Commits changes to tasks together with all that follows: books, lanes, parents and events."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from operator import attrgetter
from typing import Any

import structlog
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import Database, Transaction, events, operations
from resolvers.operations.driver import Driver
from resolvers.operations.operation import TOPIC, announcement, operation_id
from resolvers.operations.status import (
    Failure,
    FailureCode,
    Status,
    Tally,
    failure_of,
    progress_of,
    status_of,
)
from resolvers.operations.task import Document, Task, changed_columns
from resolvers.operations.transitions import finish

log = structlog.get_logger()


class Ledger:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.drivers: dict[tuple[str | None, str | None], Driver[Any]] = {}
        """By source and name. A task whose source has left the configuration has none."""
        self.has_erased = False

    def driver_of(self, task: Task) -> Driver[Any] | None:
        return self.drivers.get((task.source, task.driver))

    async def by_keys(self, keys: Sequence[str]) -> dict[str, Task]:
        async with self.database.read() as connection:
            return await read_tasks(connection, keys)

    async def inputs_of_wholes(self, keys: Sequence[str]) -> dict[str, Document]:
        async with self.database.read() as connection:
            return await operations.inputs_of_wholes(connection, keys)

    async def save(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        if not tasks:
            return
        tasks = [*tasks, *await self._skipped_after(transaction.connection, tasks)]
        await self._keep_books(transaction, tasks)
        freed = {lane for task in tasks if (lane := self._leave_lane(task))}
        parents = await _roll_up(transaction.connection, tasks)
        changed = [task for task in (*tasks, *parents) if task.is_news]
        for task in changed:
            task.revision += 1
        ended = [task for task in tasks if task.status.done and not task.stored_status.done]

        for alike in filter(None, (tasks, parents)):
            names = changed_columns(alike)
            await operations.change(transaction, names, map(attrgetter("seq", *names), alike))
        if await operations.erase_payloads(transaction, [task.seq for task in ended]):
            self.has_erased = True
        await operations.advance_lanes(transaction, freed, time.time())
        await events.append(transaction, TOPIC, map(announcement, changed))
        transaction.signal(operations.DUE_SIGNAL)
        for task in changed:
            if task.parent_key is None and task.status is not task.stored_status:
                log.info(
                    "operation",
                    operation_id=operation_id(task.key),
                    kind=task.kind,
                    status=task.status.value,
                )
        for task in tasks:
            task.mark_stored()

    async def _keep_books(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        newly_settled: defaultdict[Driver[Any], list[Task]] = defaultdict(list)
        for task in tasks:
            if task.status.settled and not task.stored_status.settled:
                if not task.resolution:
                    task.due_at = task.lease = task.inbox = None
                if driver := self.driver_of(task):
                    newly_settled[driver].append(task)
        for driver, theirs in newly_settled.items():
            await driver.settle(transaction, theirs)

    def _leave_lane(self, task: Task) -> str | None:
        driver = self.driver_of(task)
        if not task.status.settled and (driver is None or driver.holds_lane(task)):
            return None
        lane, task.lane = task.lane, None
        return lane

    async def _skipped_after(
        self, connection: AsyncConnection, tasks: Sequence[Task]
    ) -> list[Task]:
        skipped, seen, now = [], {task.key for task in tasks}, time.time()
        for task in tasks:
            driver = self.driver_of(task)
            failed = (
                task.status in (Status.FAILED, Status.UNCERTAIN) and not task.stored_status.done
            )
            if not (
                failed and task.lane and task.parent_key and driver and driver.skips_after_failure
            ):
                continue
            for later in map(Task.from_row, await operations.in_lane(connection, task.lane)):
                if (
                    later.parent_key == task.parent_key
                    and later.key not in seen
                    and not later.exposed
                ):
                    message = (
                        "Not sent, because an earlier part for the same device did not succeed."
                    )
                    finish(later, Status.FAILED, Failure(FailureCode.SKIPPED, message), now)
                    skipped.append(later)
                    seen.add(later.key)
        return skipped


async def read_tasks(connection: AsyncConnection, keys: Iterable[str]) -> dict[str, Task]:
    return {
        row["key"]: Task.from_row(row) for row in await operations.by_keys(connection, set(keys))
    }


def wake(task: Task) -> None:
    """Whoever holds a lease looks for news before giving it back."""
    if task.lease is None:
        task.due_at = time.time()


async def _roll_up(connection: AsyncConnection, tasks: Sequence[Task]) -> list[Task]:
    """A parent keeps a tally, so that a change costs the same however many parts there are."""
    parts = [task for task in tasks if task.parent_key and task.is_news]
    parents = list((await read_tasks(connection, (p.parent_key or "" for p in parts))).values())
    for parent in parents:
        own = [part for part in parts if part.parent_key == parent.key]
        tally = Tally({Status(name): count for name, count in parent.state["tally"].items()})
        tally.subtract(part.stored_status for part in own)
        tally.update(part.status for part in own)
        parent.state["tally"] = {status.value: count for status, count in tally.items() if count}
        parent.progress = asdict(progress_of(tally))
        parent.status = status_of(tally)
        if tally.total() == 1:
            (only,) = own
            parent.vendor_status, parent.error = only.vendor_status, only.error
            parent.result, parent.resolution = only.result, only.resolution
        else:
            parent.error = asdict(failure) if (failure := failure_of(tally)) else None
        if parent.status.done:
            parent.done_at = parent.done_at or time.time()
    return parents
