"""A request for a test, as a task holds it, and the reports that can be made of it.

A task's `state` has, as they become known: `floor`, the highest test number before the send;
`batch`; `number`; `looked_at`; `cancel_taken_at`, when MTS said yes to a cancel; and the flags
`had_password`, `alone`, `started`, `cancel_sent`, `cancel_refused` and `gone`.
"""

from collections.abc import Sequence
from datetime import UTC, datetime

from connectors.mts import MtsClient, MtsSettings
from connectors.mts.client import Dialing
from connectors.mts.models import Order, Outcome, Summary
from resolvers.mts.results import RequestedTest
from resolvers.operations import FailureCode, Report, SourceAccess, Status, Task

Access = SourceAccess[MtsClient, MtsSettings]


def order_of(task: Task) -> Order:
    return Order.model_validate(task.input)


def password_of(task: Task) -> str | None:
    return (task.payload or {}).get("password")


def had_password(task: Task | None) -> bool:
    """The password itself is erased once the task is done, and UNCERTAIN is done."""
    return task is not None and "had_password" in task.state


def dialing_of(task: Task) -> Dialing:
    asked = task.input
    return Dialing(order_of(task), asked["immediate"], asked["serial_number"], password_of(task))


def sent_at(task: Task) -> datetime:
    return datetime.fromtimestamp(task.last_sent_at or task.starts_at, UTC)


def as_requested(task: Task, number: str, received_at: datetime | None = None) -> Summary:
    return Summary(
        **order_of(task).model_dump(),
        number=number,
        outcome=Outcome.PENDING,
        batch_number=task.state.get("batch"),
        received_at=received_at or sent_at(task).replace(microsecond=0),
    )


def by_batch(tasks: Sequence[Task]) -> dict[str, list[Task]]:
    batches: dict[str, list[Task]] = {}
    for task in tasks:
        if batch := task.state.get("batch"):
            batches.setdefault(batch, []).append(task)
    return batches


def waiting(source: str, task: Task, wait: float, *, started: bool = False) -> Report:
    return Report(
        Status.RUNNING if started else Status.ACCEPTED,
        vendor_status=Outcome.PENDING.value,
        result=RequestedTest(source, as_requested(task, task.state["number"])),
        wait=wait,
    )


def ended(source: str, summary: Summary, error: str | None) -> Report:
    result, word = RequestedTest(source, summary), summary.outcome.value
    if summary.outcome is Outcome.ERROR:
        message = f"The test failed: {error}"
        return Report.failed(
            FailureCode.DEVICE_FAILED, message, vendor_status=f"{word}: {error}", result=result
        )
    whole = summary.outcome is Outcome.SUCCESS
    status = Status.SUCCEEDED if whole else Status.PARTIALLY_SUCCEEDED
    return Report(status, vendor_status=word, result=result)
