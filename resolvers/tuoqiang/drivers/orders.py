"""What all commands to meters share: the vendor queues them, and reports on each by its id."""

import time
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from connectors.errors import ServerFault, SourceError
from connectors.store import Transaction
from connectors.tuoqiang.client import time_out
from connectors.tuoqiang.models import Action, Order, OrderReport, Word
from resolvers.chunks import in_chunks
from resolvers.operations import Driver, FailureCode, Job, Report, Reports, Status, Task
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.drivers.attempts import Attempt, End, attempts_of, id_of, keep

if TYPE_CHECKING:
    from resolvers.tuoqiang.source import TuoqiangSource  # noqa: F401

IDS_PER_CALL = 1000
PROMPT_SECONDS = 5
"""A fault that takes longer may be a proxy's, which gave up on a vendor that is still at work."""

_FAILURES: dict[str | None, tuple[FailureCode, str]] = {
    Word.FAIL: (FailureCode.REJECTED, "The vendor refused it"),
    Word.NOTSUPPORT: (FailureCode.NOT_SUPPORTED, "This model of meter cannot do that"),
    Word.RESPONSE_FAIL: (FailureCode.DEVICE_FAILED, "The meter refused it"),
    Word.TIMEOUT: (FailureCode.DEVICE_TIMEOUT, "Its time ran out at the vendor"),
    Word.RESPONSE_TIMEOUT: (FailureCode.DEVICE_TIMEOUT, "The meter did not answer"),
    Word.CANCELED: (FailureCode.REJECTED, "It was canceled at the vendor"),
    Word.NOTFOUND: (FailureCode.DEVICE_TIMEOUT, "The vendor has no trace of it"),
}


class Batch:
    """The attempts of some tasks. A change to one is a change to its task's `state`."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.attempts = {task: attempts_of(task) for task in tasks}
        self.by_id: dict[str, tuple[Task, Attempt]] = {}
        now = time.time()
        for task, attempts in self.attempts.items():
            for attempt in attempts:
                # The lease is ours, so a send that a crash cut short has left by now, if ever.
                attempt.left_by(min(attempt.last_sent_at, now))
            keep(task, attempts)
            self.by_id |= {id_of(task, attempt): (task, attempt) for attempt in attempts}

    def ids(self, wanted: Callable[[Attempt], bool]) -> list[str]:
        return [id for id, (_, attempt) in self.by_id.items() if wanted(attempt)]

    def match(self, reports: Iterable[OrderReport]) -> list[tuple[Task, Attempt, OrderReport]]:
        return [(*self.by_id[report.id], report) for report in reports if report.id in self.by_id]


class OrderDriver(Driver["TuoqiangSource"]):
    deadline_seconds = 600
    send_batch = 250
    can_cancel = True
    withdraw_seconds = 5

    def order(self, meter: Target, action: Action, lane: str | None, **details: object) -> Job:
        given = {
            "action": action,
            "medium": meter.medium,
            "collector": meter.collector,
            "address": meter.address,
        }
        return Job(self, given | details, device_id=meter.id, lane=lane)

    @abstractmethod
    def to_begin(self, task: Task, attempts: Sequence[Attempt], now: float) -> int:
        """How many new ids to send it under."""

    @abstractmethod
    def content(self, task: Task, attempt: Attempt) -> tuple[int | None, dict[str, str] | None]:
        """The type id and the parameters."""

    @abstractmethod
    def conclude(self, task: Task, attempts: Sequence[Attempt], now: float) -> Report | None:
        """How it ended, or None if it has not."""

    async def weigh(self, news: Sequence[tuple[Task, Attempt, OrderReport]]) -> None:
        now = time.time()
        for _, attempt, report in news:
            attempt.learn(report, now)

    def merge_key(self, task: Task) -> Hashable:
        return str(task.input["action"])

    def resend_is_safe(self, task: Task) -> bool:
        """Once. If that too goes unanswered, asking is the better way to find out."""
        return task.sends == attempts_of(task)[-1].sends_before + 1

    def may_be_live(self, task: Task) -> bool:
        return any(not one.end and time.time() < one.live_until for one in attempts_of(task))

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        now, settings, held_back = time.time(), self.source.settings, {}
        for task in tasks:
            attempts = attempts_of(task)
            attempts += [
                Attempt(number=len(attempts) + more, sends_before=task.sends, first_sent_at=now)
                for more in range(self.to_begin(task, attempts, now))
            ]
            leaving = [attempt for attempt in attempts if attempt.may_resend(now)]
            for attempt in leaving:
                attempt.word, attempt.last_sent_at = None, now
                attempt.times_out_at = now + time_out(task.deadline - now)
                attempt.live_until = (
                    attempt.times_out_at + settings.timeout_seconds + settings.in_transit_seconds
                )
                # After a crash, nothing would say how long it had queued.
                attempt.left_by(task.deadline)
            if not leaving:
                held_back[task] = self._report(task, attempts)
            keep(task, attempts)
        return held_back

    async def send(self, tasks: Sequence[Task]) -> Reports:
        batch, now, orders = Batch(tasks), time.time(), []
        for id in batch.ids(lambda attempt: attempt.is_unheard):
            task, attempt = batch.by_id[id]
            type_id, params = self.content(task, attempt)
            orders.append(
                Order(
                    id=id,
                    collector=task.input["collector"],
                    address=task.input["address"],
                    seconds_left=task.deadline - now,
                    type_id=type_id,
                    params=params,
                )
            )
        action = Action(tasks[0].input["action"])
        notify_url = self.source.hub.links.callback_url(self.source.name)
        try:
            answers = await self.source.client.send(action, orders, notify_url)
        except SourceError as error:
            failed_at = time.time()
            is_fault = isinstance(error, ServerFault) and error.status in (500, 503)
            for order in orders if error.may_have_acted else ():
                _, attempt = batch.by_id[order.id]
                attempt.left_by(max(now, failed_at - self.source.settings.timeout_seconds))
                if is_fault and failed_at < now + PROMPT_SECONDS:
                    attempt.faults += 1
            raise
        for task, attempt, report in batch.match(answers):
            if report.status == Word.FAIL and task.sends > attempt.sends_before + 1:
                attempt.refused, attempt.message = True, report.message
            elif report.status == Word.RESPONSE_FAIL:
                attempt.confirmed = True  # `weigh` may call the vendor, and a send must not.
            else:
                attempt.learn(report, now)
        return self._reports(batch)

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        batch = Batch(tasks)
        await self._look_up(batch)
        return self._reports(batch)

    async def hear(self, tasks: Sequence[Task]) -> Reports:
        batch = Batch(tasks)
        notices = (notice for task in tasks for notice in task.inbox or ())
        await self.weigh(batch.match(map(OrderReport.model_validate, notices)))
        return self._reports(batch)

    async def cancel(self, tasks: Sequence[Task]) -> Reports:
        batch, failure = Batch(tasks), None
        try:
            for ids in in_chunks(batch.ids(lambda attempt: not attempt.end), IDS_PER_CALL):
                await self.weigh(batch.match(await self.source.client.cancel(ids)))
        except SourceError as error:
            failure = error  # It may have ended all the same, and this is the last look.
        await self._look_up(batch)
        reports: dict[Task, Report | SourceError] = {}
        for task, report in self._reports(batch).items():
            if report.absent or (report.status and report.status.done):
                reports[task] = report
            elif failure:
                reports[task] = failure
            elif all(attempt.confirmed or attempt.end for attempt in batch.attempts[task]):
                reports[task] = report
        return reports

    async def _look_up(self, batch: Batch) -> None:
        # What ended in doubt is still asked after: the meter's late answer may yet replace that.
        unsure = batch.ids(lambda attempt: attempt.end in (None, End.IN_DOUBT))
        for ids in in_chunks(unsure, IDS_PER_CALL):
            asked_at = time.time()
            news = batch.match(await self.source.client.statuses(ids))
            await self.weigh(news)
            for task, attempt, report in news:
                if report.status == Word.NOTFOUND and self._never_arrived(task, attempt, asked_at):
                    attempt.end = End.NOT_DONE
                    attempt.word = Word.FAIL if attempt.refused else Word.NOTFOUND

    def _never_arrived(self, task: Task, attempt: Attempt, now: float) -> bool:
        """Whether NOTFOUND is final: no send is on its way, and none is to follow."""
        settings = self.source.settings
        arrives_by = attempt.last_sent_at + settings.timeout_seconds + settings.in_transit_seconds
        quiet = now > arrives_by or attempt.faults == task.sends - attempt.sends_before
        return quiet and attempt.is_remembered(now) and (attempt.refused or is_closing(task, now))

    def _reports(self, batch: Batch) -> dict[Task, Report]:
        return {task: self._report(task, attempts) for task, attempts in batch.attempts.items()}

    def _report(self, task: Task, attempts: Sequence[Attempt]) -> Report:
        now = time.time()
        if ending := self.conclude(task, attempts, now):
            return ending
        pending = [attempt for attempt in attempts if not attempt.end]
        word = pending[0].word
        if any(one.word == Word.NOTFOUND and one.may_resend(now) for one in pending):
            return Report(vendor_status=Word.NOTFOUND.value, send_again=True)
        if any(attempt.ran or attempt.end for attempt in attempts):
            return Report(Status.RUNNING, word)
        return Report(Status.ACCEPTED if pending[0].confirmed else Status.QUEUED, word)


def is_closing(task: Task, now: float) -> bool:
    """Whether nothing more will be sent for it."""
    return task.cancel is not None or task.status.done or now >= task.deadline


def explain(attempt: Attempt) -> str:
    said = f" ({attempt.message})" if attempt.message else ""
    return f"{_FAILURES[attempt.word][1]}{said}."


def unsuccessful(attempt: Attempt) -> Report:
    """For an attempt that ended with no effect."""
    if attempt.word == Word.CANCELED:
        report = Report(Status.CANCELED)
    elif attempt.word == Word.NOTFOUND:
        report = Report(absent=True)
    else:
        report = Report.failed(_FAILURES[attempt.word][0], explain(attempt))
    return replace(report, vendor_status=attempt.word)
