"""Takes one claimed batch of tasks to the vendor, and stores what comes of it."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import structlog

from connectors.errors import BadReply, SourceError
from connectors.store import StoreUnavailable, Transaction, operations
from connectors.transport import not_after
from resolvers.alerts.conditions import AlertKind, Condition, Severity
from resolvers.alerts.review import raise_alerts
from resolvers.operations import transitions
from resolvers.operations.driver import NEVER, Driver, Report, Reports
from resolvers.operations.ledger import Ledger
from resolvers.operations.status import Status
from resolvers.operations.task import CHANGING, Step, Task

log = structlog.get_logger()

STORE_TRIES = 20

Outcome = Report | SourceError | None
Weigh = Callable[[Task, Task, Outcome], tuple[Outcome, bool]]
"""Amends a task as it is now, given how it was when a step began and what came of the step.

It returns the outcome to apply, and whether the next step is due at once.
"""


@dataclass(slots=True, eq=False)
class Lease:
    token: str
    until: float

    def is_held(self) -> bool:
        """Once it has run out, another replica may have sent this task, and the ones after it."""
        return time.time() < self.until


class Worker:
    """While a task is leased, others only add to its inbox, ask to cancel it, or end it.

    So every write starts from the row as it is now, and is dropped if the lease has gone.
    """

    def __init__(
        self, ledger: Ledger, driver: Driver[Any], lease: Lease, stopping: Callable[[], bool]
    ) -> None:
        self._ledger = ledger
        self._driver = driver
        self._lease = lease
        self._stopping = stopping

    async def run(self, tasks: Sequence[Task]) -> None:
        now = time.time()
        to_hear, to_cancel, to_ask = list[Task](), list[Task](), list[Task]()
        to_send: dict[Hashable, list[Task]] = {}
        for task in tasks:
            withdrawing = not task.status.done and now >= transitions.withdrawal_time(
                task, self._driver
            )
            if task.inbox:
                to_hear.append(task)
            elif task.exposed and (task.cancel is not None or withdrawing):
                to_cancel.append(task)
            elif task.exposed and (task.step == Step.ASK or now >= task.deadline):
                to_ask.append(task)
            else:
                key = self._driver.merge_key(task)
                to_send.setdefault(task if key is None else key, []).append(task)

        if to_hear:
            await self._store(to_hear, await _reports(self._driver.hear, to_hear), _after_hearing)
        if to_cancel:
            reports = await _reports(self._driver.cancel, to_cancel)
            await self._store(to_cancel, reports, partial(_after_canceling, self._driver))
        if to_ask:
            await self._store(to_ask, await _reports(self._driver.ask, to_ask), _as_it_is)
        groups = list(to_send.values())
        for index, group in enumerate(groups):
            # While the source is known to be down, nothing is marked "may have been sent".
            refusal = self._driver.source.client.transport.refusal()
            if refusal or self._stopping() or not self._lease.is_held():
                rest = [task for later in groups[index:] for task in later]
                await self._store(rest, dict.fromkeys(rest, refusal or Report(wait=0)), _as_it_is)
                return
            await self._driver.look_ahead(group)
            await self._send(group)

    async def _send(self, group: Sequence[Task]) -> None:
        before: dict[str, transitions.Exposure] = {}
        async with self._ledger.database.write() as transaction:
            now = time.time()
            tasks = await self._still_held(transaction, group)
            ready = [
                t for t in tasks if not t.status.done and t.cancel is None and now < t.deadline
            ]
            held_back = await self._driver.prepare(transaction, ready) if ready else {}
            sending = [task for task in ready if task not in held_back]
            for task in sending:
                before[task.key] = transitions.expose(task, self._driver, now)
            for task in tasks:
                if task.key not in before:
                    await self._release(transaction, task, held_back.get(task, Report(wait=0)), now)
            await self._ledger.save(transaction, tasks)
        if sending:
            with not_after(min(task.deadline for task in sending), self._lease.is_held):
                reports = await _reports(self._driver.send, sending)
            await self._store(sending, reports, partial(_after_sending, before))

    async def _store(self, tasks: Sequence[Task], reports: Reports, weigh: Weigh) -> None:
        """Tries for a while: what was just learnt may be impossible to learn again."""
        mine = {task.key: task for task in tasks}
        for tries_left in reversed(range(STORE_TRIES)):
            try:
                async with self._ledger.database.write() as transaction:
                    now = time.time()
                    current = await self._still_held(transaction, tasks)
                    for task in current:
                        seen = mine[task.key]
                        outcome, at_once = weigh(task, seen, reports.get(seen))
                        await self._release(transaction, task, outcome, now, at_once=at_once)
                    await self._ledger.save(transaction, current)
                return
            except StoreUnavailable:
                if not tries_left:
                    raise
                await asyncio.sleep(0.5)

    async def _still_held(self, transaction: Transaction, tasks: Sequence[Task]) -> list[Task]:
        seqs = (task.seq for task in tasks)
        rows = await operations.leased(transaction.connection, seqs, self._lease.token, CHANGING)
        return [task.with_columns(rows[task.seq]) for task in tasks if task.seq in rows]

    async def _release(
        self,
        transaction: Transaction,
        task: Task,
        outcome: Outcome,
        now: float,
        *,
        at_once: bool = False,
    ) -> None:
        pause = None
        if task.status.settled:
            pause = await self._review(transaction, task, outcome)
        elif isinstance(outcome, SourceError):
            pause = transitions.apply_error(task, outcome, now)
        elif outcome is not None:
            pause = transitions.apply_report(task, outcome, self._driver, now)
        if task.status.done:
            task.step = Step.ASK
        task.lease = None
        task.due_at = now if at_once else transitions.next_due(task, self._driver, pause, now)

    async def _review(self, transaction: Transaction, task: Task, outcome: Outcome) -> float | None:
        """A person has settled this task. Its status stands, whatever the vendor says now."""
        if not isinstance(outcome, Report):
            return None
        if task.resolution and transitions.contradicts(task, outcome):
            task.resolution = task.resolution | {"contradicted": True}
            await self._driver.contradict(transaction, task, outcome)
            await raise_alerts(transaction, self._driver.source.name, [_contradiction(task)])
        return (
            NEVER if outcome.absent or (outcome.status and outcome.status.settled) else outcome.wait
        )


def _as_it_is(task: Task, _seen: Task, outcome: Outcome) -> tuple[Outcome, bool]:
    return outcome, bool(task.inbox) or task.cancel is not None


def _after_sending(
    before: Mapping[str, transitions.Exposure], task: Task, seen: Task, outcome: Outcome
) -> tuple[Outcome, bool]:
    if isinstance(outcome, SourceError) and not outcome.may_have_acted:
        transitions.unexpose(task, before[task.key])
        outcome = transitions.refusal_of(task, outcome) or outcome
    return _as_it_is(task, seen, outcome)


def _after_hearing(task: Task, seen: Task, outcome: Outcome) -> tuple[Outcome, bool]:
    if isinstance(outcome, SourceError):
        return outcome, False
    task.inbox = (task.inbox or [])[len(seen.inbox or ()) :] or None
    return _as_it_is(task, seen, outcome)


def _after_canceling(
    driver: Driver[Any], task: Task, seen: Task, outcome: Outcome
) -> tuple[Outcome, bool]:
    if seen.cancel is None:  # It was a withdrawal, which nobody had asked for.
        return _as_it_is(task, seen, outcome)
    if isinstance(outcome, Report):
        refused = outcome.status is not Status.CANCELED and not outcome.absent
    else:
        refused = outcome is None and not driver.can_cancel
    if refused:
        task.cancel = None
    return outcome, bool(task.inbox)


def _contradiction(task: Task) -> Condition:
    verdict, word = (
        ("carried out", "was not")
        if task.status is Status.SUCCEEDED
        else ("not carried out", "was")
    )
    message = f"A {task.kind} was resolved as {verdict}, but the vendor says that it {word}."
    return Condition(
        AlertKind.RESOLUTION_CONTRADICTED, message, task.device_id, Severity.CRITICAL, task.key
    )


async def _reports(
    call: Callable[[Sequence[Task]], Awaitable[Reports]], tasks: Sequence[Task]
) -> Reports:
    try:
        return await call(tasks)
    except SourceError as error:
        return dict.fromkeys(tasks, error)
    except Exception as error:
        if not isinstance(error, StoreUnavailable):  # An outage is logged where it is noticed.
            log.exception("driver failed", source=tasks[0].source, driver=tasks[0].driver)
        # Nobody knows how far the driver got, which is just what a bad reply means.
        reason = "the gateway could not handle its reply"
        return dict.fromkeys(tasks, BadReply(reason, source=tasks[0].source or ""))
