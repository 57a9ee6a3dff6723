"""Commands that change a meter. A timeout does not show that the meter did not obey."""

import time
from collections.abc import Sequence

from connectors.tuoqiang.models import OrderReport, Word
from resolvers.operations import Report, Status, Task
from resolvers.operations.task import Document
from resolvers.tuoqiang.drivers.attempts import Attempt, End, attempts_of
from resolvers.tuoqiang.drivers.orders import Batch, OrderDriver, explain, unsuccessful
from resolvers.tuoqiang.results import MeterAnswer, MeterReadout


class ChangeDriver(OrderDriver):
    name = "changes"

    def to_begin(self, task: Task, attempts: Sequence[Attempt], now: float) -> int:
        return 0 if attempts else 1

    def content(self, task: Task, attempt: Attempt) -> tuple[int | None, dict[str, str] | None]:
        params = {f"p{place}": value for place, value in enumerate(task.input["values"], 1)}
        return task.input["type_id"], params or None

    def conclude(self, task: Task, attempts: Sequence[Attempt], now: float) -> Report | None:
        if done := next((one for one in attempts if one.end == End.DONE), None):
            result = self.result(task, done.report())
            return Report(Status.SUCCEEDED, Word.SUCCESS.value, result=result)
        last = attempts[-1]
        if not last.end:
            return None
        doubtful = next((one for one in attempts if one.end == End.IN_DOUBT), None)
        if doubtful is None:
            return unsuccessful(last)
        if self.to_begin(task, attempts, now):
            return Report(Status.RUNNING, last.word, send_again=True, wait=0)
        message = f"{explain(doubtful)} It may have been carried out all the same"
        if doubtful.word in (Word.RESPONSE_FAIL, Word.CANCELED):
            message += ", since its collector may have reconnected meanwhile"
        second = "" if last is doubtful else f" A second try proved nothing: {explain(last)}"
        return Report.uncertain(f"{message}.{second}", vendor_status=last.word)

    def late_success(self, task: Task, notices: Sequence[Document]) -> Report | None:
        batch, now = Batch([task]), time.time()
        attempts = batch.attempts[task]
        if not any(attempt.end == End.DONE for attempt in attempts):
            for _, attempt, report in batch.match(map(OrderReport.model_validate, notices)):
                if report.status == Word.SUCCESS:
                    attempt.learn(report, now)
                    return self.conclude(task, attempts, now)
        return None

    def result(self, task: Task, report: OrderReport) -> object:
        answers = [MeterAnswer(one.type_id, one.values, one.text) for one in report.entries]
        return MeterReadout([], answers) if answers else None

    def holds_lane(self, task: Task) -> bool:
        """The vendor keeps the order of what it has, but not of a send that is still on its way."""
        if not task.status.done:
            return True
        return self.may_be_live(task) and not attempts_of(task)[-1].confirmed
