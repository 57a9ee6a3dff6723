"""What the outcome of a step makes of a task, in the transaction that stores it."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

import structlog

from connectors.errors import BadReply, SourceError
from connectors.store import StoreUnavailable, Transaction
from resolvers.engine import transitions
from resolvers.engine.driver import NEVER, Driver, Report, Reports
from resolvers.engine.status import Status
from resolvers.engine.task import Step, Task
from resolvers.services.alerts import raise_alerts
from resolvers.services.conditions import AlertKind, Condition, Severity

log = structlog.get_logger()

Outcome = Report | SourceError | None
Weigh = Callable[[Task, Task, Outcome], tuple[Outcome, bool]]
"""Amends a task as it is now, given how it was when a step began and what came of the step.

It returns the outcome to apply, and whether the next step is due at once.
"""


async def reports_of(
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


def as_it_is(task: Task, _seen: Task, outcome: Outcome) -> tuple[Outcome, bool]:
    return outcome, bool(task.inbox) or task.cancel is not None


def after_sending(
    before: Mapping[str, transitions.SendMarks], task: Task, seen: Task, outcome: Outcome
) -> tuple[Outcome, bool]:
    if isinstance(outcome, SourceError) and not outcome.may_have_acted:
        transitions.unmark_sent(task, before[task.key])
        outcome = transitions.refusal_of(task, outcome) or outcome
    return as_it_is(task, seen, outcome)


def after_callbacks(task: Task, seen: Task, outcome: Outcome) -> tuple[Outcome, bool]:
    if isinstance(outcome, SourceError):
        return outcome, False
    task.inbox = (task.inbox or [])[len(seen.inbox or ()) :] or None
    return as_it_is(task, seen, outcome)


def after_canceling(
    driver: Driver[Any], task: Task, seen: Task, outcome: Outcome
) -> tuple[Outcome, bool]:
    if seen.cancel is None:  # It was a withdrawal, which nobody had asked for.
        return as_it_is(task, seen, outcome)
    if isinstance(outcome, Report):
        refused = outcome.status is not Status.CANCELED and not outcome.absent
    else:
        refused = outcome is None and not driver.can_cancel
    if refused:
        task.cancel = None
    return outcome, bool(task.inbox)


async def release(
    transaction: Transaction,
    driver: Driver[Any],
    task: Task,
    now: float,
    outcome: Outcome,
    at_once: bool = False,
) -> None:
    """Applies the outcome, gives up the lease, and sets when the next step is due."""
    pause = None
    if task.status.settled:
        pause = await _review(transaction, driver, task, outcome)
    elif isinstance(outcome, SourceError):
        pause = transitions.apply_error(task, outcome, driver, now)
    elif outcome is not None:
        pause = transitions.apply_report(task, outcome, driver, now)
    if task.status.done:
        task.step = Step.ASK
    task.lease = None
    task.due_at = now if at_once else transitions.next_due(task, driver, pause, now)


async def _review(
    transaction: Transaction, driver: Driver[Any], task: Task, outcome: Outcome
) -> float | None:
    """A person has settled this task. Its status stands, whatever the vendor says now."""
    if not isinstance(outcome, Report):
        return None
    if task.resolution and transitions.contradicts(task, outcome):
        task.resolution = task.resolution | {"contradicted": True}
        await contradict(transaction, driver, task, outcome)
    return NEVER if outcome.absent or (outcome.status and outcome.status.settled) else outcome.wait


async def contradict(
    transaction: Transaction, driver: Driver[Any], task: Task, report: Report
) -> None:
    """A settled status never changes, so the books are corrected and a person is told."""
    task.contradicted = True
    await driver.contradict(transaction, task, report)
    settled = "was resolved as" if task.resolution else "is"
    truth = "was not" if task.status is Status.SUCCEEDED else "was"
    message = f"A {task.kind} {settled} {task.status}, but the vendor says it {truth} carried out."
    alert = Condition(
        AlertKind.STATUS_CONTRADICTED, message, task.device_id, Severity.CRITICAL, task.key
    )
    await raise_alerts(transaction, driver.source.name, [alert])
