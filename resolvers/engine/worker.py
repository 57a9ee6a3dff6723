"""Takes one claimed batch of tasks to the vendor, and stores what comes of it."""

import asyncio
import secrets
import time
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from connectors.store import StoreUnavailable, Transaction, operations
from connectors.transport import not_after
from resolvers.engine import transitions
from resolvers.engine.driver import Driver, Report, Reports
from resolvers.engine.ledger import Ledger
from resolvers.engine.outcomes import (
    Weigh,
    after_callbacks,
    after_canceling,
    after_sending,
    as_it_is,
    release,
    reports_of,
)
from resolvers.engine.task import CHANGING, Step, Task

STORE_TRIES = 20
STORE_PAUSE_SECONDS = 0.5


class Lease:
    def __init__(self, now: Callable[[], float]) -> None:
        self.token = secrets.token_hex(8)
        self._now = now
        self._until = self._steady_until = 0.0

    def last_until(self, until: float) -> None:
        self._until, self._steady_until = until, time.monotonic() + until - self._now()

    def is_held(self) -> bool:
        """Once it has run out, another replica may have sent this task, and the ones after it.

        The database's clock says when that is. If it is put back, the lease lasts no longer.
        """
        return self._now() < self._until and time.monotonic() < self._steady_until


class Worker:
    """While a task is leased, others only add to its inbox, ask to cancel it, or end it.

    So every write starts from the row as it is now, and is dropped if the lease has gone.
    """

    def __init__(
        self,
        ledger: Ledger,
        driver: Driver[Any],
        lease: Lease,
        stopping: Callable[[], bool],
        *,
        patient: bool = False,
    ) -> None:
        self._write = partial(ledger.write, patient=patient)
        self._ledger = ledger
        self._driver = driver
        self._lease = lease
        self._stopping = stopping

    async def run(self, tasks: Sequence[Task]) -> None:
        now = self._ledger.database.now()
        with_callbacks, to_cancel, to_ask = list[Task](), list[Task](), list[Task]()
        to_send: dict[Hashable, list[Task]] = {}
        for task in tasks:
            withdrawing = not task.status.done and now >= transitions.withdrawal_time(
                task, self._driver
            )
            if task.inbox:
                with_callbacks.append(task)
            elif task.maybe_sent and (task.cancel is not None or withdrawing):
                to_cancel.append(task)
            elif task.maybe_sent and (task.step == Step.ASK or now >= task.deadline):
                to_ask.append(task)
            else:
                key = self._driver.merge_key(task)
                to_send.setdefault(task if key is None else key, []).append(task)

        if with_callbacks:
            await self._store(
                with_callbacks,
                await reports_of(self._driver.read_callbacks, with_callbacks),
                after_callbacks,
            )
        if to_cancel:
            reports = await reports_of(self._driver.cancel, to_cancel)
            await self._store(to_cancel, reports, partial(after_canceling, self._driver))
        if to_ask:
            await self._store(to_ask, await reports_of(self._driver.ask, to_ask), as_it_is)
        groups = list(to_send.values())
        for index, group in enumerate(groups):
            # While the source is known to be down, nothing is marked "may have been sent".
            refusal = self._driver.source.client.transport.refusal()
            if refusal or self._stopping() or not self._lease.is_held():
                rest = [task for later in groups[index:] for task in later]
                await self._store(rest, dict.fromkeys(rest, refusal or Report(wait=0)), as_it_is)
                return
            if answered := await self._driver.look_ahead(group):
                await self._store(list(answered), answered, as_it_is)
                group = [task for task in group if task not in answered]
            if group:
                await self._send(group)

    async def _send(self, group: Sequence[Task]) -> None:
        before: dict[str, transitions.SendMarks] = {}
        async with self._write() as transaction:
            now = transaction.now
            tasks = await self._still_held(transaction, group)
            ready = [
                t for t in tasks if not t.status.done and t.cancel is None and now < t.deadline
            ]
            early = await self._out_of_turn(transaction, ready)
            ready = [task for task in ready if task not in early]
            held_back = await self._driver.prepare(transaction, ready) if ready else {}
            sending = [task for task in ready if task not in held_back]
            for task in sending:
                before[task.key] = transitions.mark_sent(task, self._driver, now)
            for task in tasks:
                if task in early:
                    transitions.wait_for_turn(task, self._driver, now)
                elif task.key not in before:
                    report = held_back.get(task, Report(wait=0))
                    await release(transaction, self._driver, task, now, report)
            await self._ledger.save(transaction, tasks)
        if sending:
            left = min(task.deadline for task in sending) - self._ledger.database.now()
            with not_after(time.time() + left, self._lease.is_held):
                reports = await reports_of(self._driver.send, sending)
            await self._store(sending, reports, partial(after_sending, before))

    async def _out_of_turn(self, transaction: Transaction, tasks: Sequence[Task]) -> set[Task]:
        """Those that are not first in their lanes, and fell due only to be looked up."""
        if not self._driver.distrusts_store:
            return set()
        lanes = {task.lane for task in tasks if task.lane}
        firsts = set(await operations.first_in_lanes(transaction.connection, lanes))
        return {task for task in tasks if task.lane and task.seq not in firsts}

    async def _store(self, tasks: Sequence[Task], reports: Reports, weigh: Weigh) -> None:
        """Tries for a while: what was just learnt may be impossible to learn again."""
        for _ in range(STORE_TRIES - 1):
            with suppress(StoreUnavailable):
                return await self._commit(tasks, reports, weigh)
            await asyncio.sleep(STORE_PAUSE_SECONDS)
        return await self._commit(tasks, reports, weigh)

    async def _commit(self, tasks: Sequence[Task], reports: Reports, weigh: Weigh) -> None:
        as_seen = {task.key: task for task in tasks}
        async with self._write() as transaction:
            current = await self._still_held(transaction, tasks)
            for task in current:
                seen = as_seen[task.key]
                weighed = weigh(task, seen, reports.get(seen))
                await release(transaction, self._driver, task, transaction.now, *weighed)
            await self._ledger.save(transaction, current)

    async def _still_held(self, transaction: Transaction, tasks: Sequence[Task]) -> list[Task]:
        seqs = (task.seq for task in tasks)
        rows = await operations.leased(transaction.connection, seqs, self._lease.token, CHANGING)
        held = []
        for seen in (task for task in tasks if task.seq in rows):
            held.append(task := seen.with_columns(rows[seen.seq]))
            if task.deadline != seen.deadline:  # The clock was put back meanwhile.
                self._driver.shift(task, task.deadline - seen.deadline)
        return held
