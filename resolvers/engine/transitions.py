"""The state machine: what a report, an error or the clock makes of a task. No I/O."""

import math
from dataclasses import asdict
from typing import Any

from connectors.backoff import doubled
from connectors.errors import AccessDenied, RateLimited, SourceError
from resolvers.engine.driver import Driver, Report
from resolvers.engine.results import store_result
from resolvers.engine.status import CARRIED_OUT, OPEN, Failure, FailureCode, Status
from resolvers.engine.task import Step, Task

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 30.0
GRACE_SECONDS = 3.0
"""How long past its deadline a task that was sent may wait for a last answer."""
ASK_UNCERTAIN_FOR_SECONDS = 7 * 86400
LONGEST_ASK_INTERVAL_SECONDS = 3600.0

SendMarks = tuple[bool, int, float | None, float | None]
"""What `mark_sent` changes, as it was before."""


def finish(task: Task, status: Status, error: Failure | None, now: float) -> None:
    task.status, task.error = status, asdict(error) if error else None
    task.done_at = task.done_at or now
    task.step = Step.ASK
    if status.settled:
        task.cancel = None


def expire(task: Task, now: float) -> None:
    if task.maybe_sent:
        message = "The deadline passed with no word on whether it was carried out."
        finish(task, Status.UNCERTAIN, Failure(FailureCode.OUTCOME_UNKNOWN, message), now)
    else:
        _end_unsent(task, now)


def _end_unsent(task: Task, now: float) -> None:
    if task.cancel is not None:
        finish(task, Status.CANCELED, None, now)
        return
    message = "The deadline passed before it was carried out."
    if cause := task.state.get("waits_for") or task.state.get("last_error"):
        message += f" {cause}"
    finish(task, Status.EXPIRED, Failure(FailureCode.DEADLINE_PASSED, message), now)


def mark_sent(task: Task, driver: Driver[Any], now: float) -> SendMarks:
    """Marks "may have been sent", with what to do next if nothing more is ever learnt."""
    before = task.maybe_sent, task.sends, task.first_sent_at, task.last_sent_at
    task.maybe_sent, task.sends = True, task.sends + 1
    task.first_sent_at, task.last_sent_at = task.first_sent_at or now, now
    task.step = Step.SEND if driver.resend_is_safe(task) else Step.ASK
    return before


def unmark_sent(task: Task, before: SendMarks) -> None:
    """Takes back `mark_sent`, for a send that provably did nothing."""
    task.maybe_sent, task.sends, task.first_sent_at, task.last_sent_at = before
    task.step = Step.SEND


def wait_for_turn(task: Task, driver: Driver[Any], now: float) -> None:
    """Gives up its lease. It falls due when its lane is free, and may be asked after until then."""
    task.lease = None
    task.step = Step.ASK if task.maybe_sent else Step.SEND
    is_asked_after = task.maybe_sent or driver.needs_a_look(task)
    task.due_at = next_due(task, driver, None, now) if is_asked_after else None


def refusal_of(task: Task, error: SourceError) -> Report | None:
    """What a failed send says for good, once it has been taken back. None: try again later."""
    if error.transient:
        return None
    if task.maybe_sent:
        return Report.uncertain(f"An earlier send may have been carried out. Then: {error}")
    denied = isinstance(error, AccessDenied)
    return Report.failed(FailureCode.ACCESS_DENIED if denied else FailureCode.REJECTED, str(error))


def apply_error(task: Task, error: SourceError, driver: Driver[Any], now: float) -> float:
    """Returns the pause before the next try."""
    task.failures += 1
    task.state["last_error"] = str(error)
    if not task.maybe_sent and (
        task.cancel is not None or task.status.done or now >= task.deadline
    ):
        _end_unsent(task, now)
    elif task.maybe_sent and not task.status.done:
        silent = now - task.state.setdefault("failing_since", now)
        if silent > driver.silence_seconds:
            message = f"It may have been sent, and {silent / 60:.0f} minutes brought no answer."
            message += f" {error}"
            finish(task, Status.UNCERTAIN, Failure(FailureCode.OUTCOME_UNKNOWN, message), now)
    pause = _pause(task.failures - 1)
    return max(pause, error.retry_after) if isinstance(error, RateLimited) else pause


def apply_report(task: Task, report: Report, driver: Driver[Any], now: float) -> float | None:
    """Returns the pause before the next step, if there is a reason for a particular one."""
    if report.status or report.vendor_status:
        task.state.pop("failing_since", None)
    if report.status is not None:
        task.failures = 0
        task.state.pop("last_error", None)
    task.vendor_status = report.vendor_status or task.vendor_status
    if report.result is not None:
        task.result = store_result(report.result)
    if report.progress is not None:
        task.progress = asdict(report.progress)
    if report.absent:
        task.maybe_sent = False
        task.first_sent_at = task.first_sent_at if task.sends else None
    task.maybe_sent |= report.found

    status = report.status
    if status is Status.CANCELED and task.cancel is None and now >= withdrawal_time(task, driver):
        _end_unsent(task, now)
    elif status is not None and status.done:
        finish(task, status, report.error, now)
    elif not task.maybe_sent and (
        task.cancel is not None or task.status.done or now >= task.deadline
    ):
        _end_unsent(task, now)
    elif not task.status.done:
        if status is not None:
            task.status = max(task.status, status, key=OPEN.index)
        if report.absent or report.send_again:
            task.step = Step.SEND
            return _pause(task.sends - 1) if report.wait is None else report.wait
        if task.maybe_sent and status is not None:
            task.step = Step.ASK
    return report.wait


def contradicts(task: Task, report: Report) -> bool:
    """Whether a late report proves a person's verdict wrong."""
    verdict = task.resolution
    if not verdict or verdict["contradicted"]:
        return False
    if report.absent or (report.status is not None and report.status.settled):
        return bool(verdict["carried_out"] != (report.status in CARRIED_OUT))
    return False


def withdrawal_time(task: Task, driver: Driver[Any]) -> float:
    if not driver.withdraw_seconds:
        return math.inf
    return task.deadline - min(driver.withdraw_seconds, (task.deadline - task.starts_at) / 4)


def next_due(task: Task, driver: Driver[Any], pause: float | None, now: float) -> float | None:
    interval = driver.source.settings.poll_seconds
    if task.done_at is not None:
        age = now - task.done_at
        final = task.status.settled and not task.resolution
        if final or pause == math.inf or age > ASK_UNCERTAIN_FOR_SECONDS:
            return None
        if task.cancel is not None:
            return now + (pause or interval)
        return _on_the_beat(
            now, interval, min(max(age / 4, 2 * interval, pause or 0), LONGEST_ASK_INTERVAL_SECONDS)
        )
    interval = driver.poll_seconds(task)
    due = _on_the_beat(now, interval, interval / 2) if pause is None else now + pause
    last_looks = (withdrawal_time(task, driver), task.deadline, task.deadline + GRACE_SECONDS / 2)
    return min(due, *(moment for moment in last_looks if moment > now), now + 30 * 86400)


def _on_the_beat(now: float, interval: float, at_least: float) -> float:
    """Questions fall due together, so that one call to the vendor answers many."""
    return math.ceil((now + at_least) / interval) * interval


def _pause(failures: int) -> float:
    return doubled(FIRST_PAUSE_SECONDS, failures, LONGEST_PAUSE_SECONDS)
