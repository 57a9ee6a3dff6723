"""Commits changes to tasks together with all that follows: books, lanes, parents and events."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import asdict
from operator import attrgetter
from typing import Any

import structlog

from connectors.store import Database, Transaction, events, operations
from connectors.store.records import Records
from resolvers.engine import turns
from resolvers.engine.announcements import TOPIC, announcement, operation_id
from resolvers.engine.driver import Driver
from resolvers.engine.lookups import read_tasks, tasks_in_lane
from resolvers.engine.round_events import is_announced, is_unseen
from resolvers.engine.status import (
    Failure,
    FailureCode,
    Status,
    Tally,
    failure_of,
    progress_of,
    status_of,
)
from resolvers.engine.task import Document, Task, changed_columns
from resolvers.engine.transitions import finish

log = structlog.get_logger()

WHOLES_KEPT = 64
BEAT_SECONDS = 1.0
"""How closely the stored time follows the clock while operations are being written."""
_beats = Records("", "clock", float)


class Ledger:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.drivers: dict[tuple[str | None, str | None], Driver[Any]] = {}
        """By source and name. A task whose source has left the configuration has none."""
        self.has_erased = False
        self._beat_at = 0.0
        self._devices: dict[str, frozenset[str | None]] = {}
        self._asking = asyncio.Lock()

    @asynccontextmanager
    async def write(self, *, patient: bool = False) -> AsyncIterator[Transaction]:
        """A transaction in which no task's times are from before the clock was put back."""
        async with self.database.write(patient=patient) as transaction:
            is_beat = abs(transaction.now - self._beat_at) > BEAT_SECONDS
            if is_beat:
                await self.beat(transaction)
            yield transaction
        if is_beat:
            self._beat_at = transaction.now

    @property
    def clock_went_back(self) -> bool:
        return self.database.now() < self._beat_at - BEAT_SECONDS

    async def beat(self, transaction: Transaction) -> float:
        """Stores the time, and returns the time that was stored before.

        If that is later, the clock was put back. Unfinished tasks go back with it, so that each
        wait lasts as long as it was meant to.
        """
        before = await _beats.get(transaction.connection, "") or 0
        await _beats.put(transaction, {"": transaction.now})
        if (step := before - transaction.now) > BEAT_SECONDS:
            log.warning("clock put back", seconds=round(step))
            sent = [Task.from_row(row) for row in await operations.turn_back(transaction, step)]
            for task in sent:
                if driver := self.driver_of(task):
                    driver.shift(task, -step)
            await operations.change(transaction, ["state"], map(attrgetter("seq", "state"), sent))
        return min(before, transaction.now)

    def driver_of(self, task: Task) -> Driver[Any] | None:
        return self.drivers.get((task.source, task.driver))

    async def by_keys(self, keys: Sequence[str]) -> dict[str, Task]:
        async with self.database.read() as connection:
            return await read_tasks(connection, keys)

    async def devices_of_parts(self, key: str) -> frozenset[str | None]:
        """Remembered, since every confined subscriber asks at each of its events."""
        async with self._asking:
            if key not in self._devices:
                async with self.database.read() as connection:
                    self._devices[key] = await operations.devices_of_parts(connection, key)
                if len(self._devices) > WHOLES_KEPT:
                    del self._devices[next(iter(self._devices))]
            return self._devices[key]

    async def inputs_of_wholes(self, keys: Sequence[str]) -> dict[str, Document]:
        async with self.database.read() as connection:
            return await operations.inputs_of_wholes(connection, keys)

    async def save(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        if not tasks:
            return
        tasks = [*tasks, *await self._skipped_after(transaction, tasks)]
        await self._keep_books(transaction, tasks)
        freed = {lane for task in tasks if (lane := self._leave_lane(task))}
        parents = await _roll_up(transaction, tasks)
        changed = [task for task in (*tasks, *parents) if is_announced(task)]
        for task in changed:
            task.revision += 1
        ended = [task.seq for task in tasks if task.status.done and not task.stored_status.done]

        spent = {task.seq for task in tasks if task.status.done and is_unseen(task)}
        await operations.remove(transaction, spent)
        for alike in filter(None, ([task for task in tasks if task.seq not in spent], parents)):
            names = changed_columns(alike)
            await operations.change(transaction, names, map(attrgetter("seq", *names), alike))
        if await operations.erase_payloads(transaction, set(ended) - spent):
            self.has_erased = True
        await turns.advance(transaction, freed, ended)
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

    async def _skipped_after(self, transaction: Transaction, tasks: Sequence[Task]) -> list[Task]:
        connection, now = transaction.connection, transaction.now
        skipped, seen = [], {task.key for task in tasks}
        for task in tasks:
            driver = self.driver_of(task)
            failed = (
                task.status in (Status.FAILED, Status.UNCERTAIN) and not task.stored_status.done
            )
            if not (
                failed and task.lane and task.parent_key and driver and driver.skips_after_failure
            ):
                continue
            for later in await tasks_in_lane(connection, task.lane):
                if (
                    later.parent_key == task.parent_key
                    and later.key not in seen
                    and not later.maybe_sent
                ):
                    message = (
                        "Not sent, because an earlier part for the same device did not succeed."
                    )
                    finish(later, Status.FAILED, Failure(FailureCode.SKIPPED, message), now)
                    skipped.append(later)
                    seen.add(later.key)
        return skipped


def wake(task: Task, now: float) -> None:
    """Whoever holds a lease looks for news before giving it back."""
    if task.lease is None:
        task.due_at = now


async def _roll_up(transaction: Transaction, tasks: Sequence[Task]) -> list[Task]:
    """A parent keeps a tally, so that a change costs the same however many parts there are."""
    parts = [task for task in tasks if task.parent_key and task.is_news]
    keys = (part.parent_key or "" for part in parts)
    parents = list((await read_tasks(transaction.connection, keys)).values())
    for parent in parents:
        own = [part for part in parts if part.parent_key == parent.key]
        tally = Tally({Status(name): count for name, count in parent.state["tally"].items()})
        for part in own:
            tally[part.stored_status] -= part.stands_for
            tally[part.status] += part.stands_for
        parent.state["tally"] = {status.value: count for status, count in tally.items() if count}
        parent.progress = asdict(progress_of(tally))
        parent.status = status_of(tally)
        parent.contradicted |= any(part.contradicted for part in own)
        if tally.total() == 1:
            (only,) = own
            parent.vendor_status, parent.error = only.vendor_status, only.error
            parent.result, parent.resolution = only.result, only.resolution
        else:
            parent.error = asdict(failure) if (failure := failure_of(tally)) else None
        if parent.status.done:
            parent.done_at = parent.done_at or transaction.now
    return parents
