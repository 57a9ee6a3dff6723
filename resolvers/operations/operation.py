"""An operation as clients see it."""

import dataclasses
from collections.abc import Awaitable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from resolvers.base.eventual import Eventual, then
from resolvers.base.hints import Reference
from resolvers.context import Context
from resolvers.engine.announcements import TOPIC, operation_id, sources_of
from resolvers.engine.results import load_result
from resolvers.engine.status import Failure, FailureCode, Progress, Status, Tally, progress_of
from resolvers.engine.task import Document, Task
from resolvers.services.view import View


@dataclass(frozen=True, slots=True)
class Resolution:
    carried_out: bool
    note: str | None
    resolved_by: str
    resolved_at: datetime
    contradicted: bool


class Operation:
    def __init__(self, task: Task, warnings: Sequence[str] = ()) -> None:
        self.task = task
        self.id = operation_id(task.key)
        self.kind = task.kind
        self.status = task.status
        self.done = task.status.done
        self.vendor_status = task.vendor_status
        self.contradicted = task.contradicted
        self.requested_by = task.requested_by
        self.idempotency_key = task.idempotency_key
        self.warnings = warnings
        self.share_key: object = None
        self._result_is_unread = False

    def is_seen_in(self, view: View) -> Eventual[bool]:
        task = self.task
        if not view.has_time(task.created_at):
            return False
        return view.has_operation(task.key, task.device_id, has_parts=task.driver is None)

    def at(self, event: Document) -> "Operation":
        """This operation as it was at one of its events."""
        state = event["state"] | {"status": Status(event["state"]["status"]), "result": None}
        then_ = Operation(dataclasses.replace(self.task, **state))
        then_.share_key = (TOPIC, self.task.key, state["revision"])
        then_._result_is_unread = event["has_result"]
        return then_

    @property
    def created_at(self) -> datetime:
        return datetime.fromtimestamp(self.task.created_at, UTC)

    @property
    def not_before(self) -> datetime | None:
        return datetime.fromtimestamp(self.task.not_before, UTC) if self.task.not_before else None

    @property
    def expires_at(self) -> datetime:
        return datetime.fromtimestamp(self.task.deadline, UTC)

    @property
    def done_at(self) -> datetime | None:
        return None if self.task.done_at is None else datetime.fromtimestamp(self.task.done_at, UTC)

    @property
    def error(self) -> Failure | None:
        error = self.task.error
        return Failure(FailureCode(error["code"]), error["message"]) if error else None

    @property
    def progress(self) -> Progress:
        stored = self.task.progress
        return Progress(**stored) if stored else progress_of(Tally([self.status]))

    @property
    def resolution(self) -> Resolution | None:
        if not (stored := self.task.resolution):
            return None
        at = datetime.fromtimestamp(stored["at"], UTC)
        return Resolution(
            stored["carried_out"], stored["note"], stored["by"], at, stored["contradicted"]
        )

    def input(self, context: Context) -> Eventual[Document | None]:
        if self.task.input is not None:
            return self.task.input
        return context.load(context.hub.ledger.inputs_of_wholes, self.task.key)

    def result(self, context: Context) -> Eventual[Any]:
        if self._result_is_unread:
            return then(
                find_operation(context, self.task.key), lambda now: now and now.result(context)
            )
        if self.task.result is None:
            return None
        result = load_result(self.task.result)
        return result.bind(context) if isinstance(result, Reference) else result


def find_operation(context: Context, key: str | None) -> Eventual[Operation | None]:
    def if_visible(task: Task | None) -> Eventual[Operation | None]:
        if task is None or not all(map(context.caller.sees, sources_of(task))):
            return None
        return context.view.screen(Operation(task)) if context.view else Operation(task)

    if key is None:
        return None
    found: Awaitable[Task | None] = context.load(context.hub.ledger.by_keys, key)
    return then(found, if_visible)
