"""What all commands to meters share: the vendor queues them, and reports on each by its id."""

import time
from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from connectors.errors import ServerFault, SourceError
from connectors.store import Transaction
from connectors.tuoqiang import TuoqiangClient, TuoqiangSettings
from connectors.tuoqiang.client import time_out
from connectors.tuoqiang.models import Action, Order, OrderReport, Word
from resolvers.base.chunks import in_chunks
from resolvers.operations import (
    Driver,
    Failure,
    FailureCode,
    Job,
    Load,
    Priority,
    Report,
    Reports,
    SourceAccess,
    Status,
    Task,
)
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.drivers.attempts import Attempt, Batch, End, attempts_of, keep
from resolvers.tuoqiang.hardware import Hardware, collector_of
from resolvers.tuoqiang.whereabouts import Whereabouts

IDS_PER_CALL = 1000
PROMPT_SECONDS = 5
"""A fault that takes longer may be a proxy's, which gave up on a vendor that is still at work."""
BRISK_POLL_SECONDS, BRISK_FOR_SECONDS = 1, 15
"""With no callbacks, a collector would stand idle from one poll to the next."""

_FAILURES: dict[str | None, tuple[FailureCode, str]] = {
    Word.FAIL: (FailureCode.REJECTED, "The vendor refused it"),
    Word.NOTSUPPORT: (FailureCode.NOT_SUPPORTED, "This model of meter cannot do that"),
    Word.RESPONSE_FAIL: (FailureCode.DEVICE_FAILED, "The meter refused it"),
    Word.TIMEOUT: (FailureCode.DEVICE_TIMEOUT, "Its time ran out at the vendor"),
    Word.RESPONSE_TIMEOUT: (FailureCode.DEVICE_TIMEOUT, "The meter did not answer"),
    Word.CANCELED: (FailureCode.REJECTED, "It was canceled at the vendor"),
    Word.NOTFOUND: (FailureCode.DEVICE_TIMEOUT, "The vendor has no trace of it"),
}


Access = SourceAccess[TuoqiangClient, TuoqiangSettings]


class OrderDriver(Driver[Access]):
    deadline_seconds = 600
    send_batch = 250
    can_cancel = True
    withdraw_seconds = 5

    def __init__(self, source: Access, notify_url: str | None, places: Whereabouts) -> None:
        super().__init__(source)
        self._notify_url = notify_url
        self.places = places
        self._started_at = self.now()

    def order(
        self, meter: Target, action: Action, lane: str | None, weight: int = 1, **details: object
    ) -> Job:
        """`weight` is how many orders it makes. A collector works through them one at a time."""
        collector = self.places.route(meter.hardware, meter.collector)
        given = {
            "action": action,
            "medium": meter.medium,
            "collector": collector,
            "address": meter.address,
        }
        load = Load(f"{self.source.name} {collector}", weight)
        return Job(self, given | details, device_id=meter.id, lane=lane, load=load)

    @abstractmethod
    def to_begin(self, task: Task, attempts: Sequence[Attempt], now: float) -> int:
        """How many new ids to send it under."""

    @abstractmethod
    def content(self, task: Task, attempt: Attempt) -> tuple[int | None, dict[str, str] | None]:
        """The type id and the parameters."""

    @abstractmethod
    def conclude(self, task: Task, attempts: Sequence[Attempt], now: float) -> Report | None:
        """How it ended, or None if it has not."""

    @abstractmethod
    def may_repeat(self, task: Task) -> bool:
        """Whether it does no harm to send it to a meter that has already obeyed it."""

    @abstractmethod
    async def weigh(self, batch: Batch) -> None:
        """Decides the ends that are UNPROVEN, as far as it can just now."""

    def batch_of(self, tasks: Sequence[Task]) -> Batch:
        return Batch(tasks)

    def merge_key(self, task: Task) -> Hashable:
        return str(task.input["action"])

    def resend_is_safe(self, task: Task) -> bool:
        """Once. If that too goes unanswered, asking is the better way to find out."""
        return task.sends == attempts_of(task)[-1].sends_before + 1

    def may_be_live(self, task: Task) -> bool:
        now = self.now()
        return any(
            now < one.live_until or (one.word == Word.NOTFOUND and one.is_remembered(now))
            for one in self.batch_of([task]).attempts[task]
            if not (one.end or one.gone)
        )

    def why_waiting(self, task: Task) -> str | None:
        if task.vendor_status == Word.NOTFOUND or (task.maybe_sent and not task.sends):
            return "The vendor is being asked whether it has it."
        if task.vendor_status != Word.QUEUE:
            return super().why_waiting(task)
        if (link := task.state.get("link")) and not link[0]:
            return "It is queued at the vendor. Its collector was offline when it was sent."
        return "It is queued at the vendor, until its collector is online and free."

    def poll_seconds(self, task: Task) -> float:
        usual = super().poll_seconds(task)
        is_brisk = (
            task.priority != Priority.URGENT
            and self.now() < (task.last_sent_at or 0) + BRISK_FOR_SECONDS
            and not self._notify_url
        )
        return min(usual, BRISK_POLL_SECONDS) if is_brisk else usual

    def shift(self, task: Task, seconds: float) -> None:
        super().shift(task, seconds)
        for attempt in Batch([task]).attempts[task]:
            attempt.shift(seconds)

    async def look_ahead(self, tasks: Sequence[Task]) -> Reports:
        """An order stays with the collector that it was first sent to."""
        for task in (task for task in tasks if not task.sends):
            task.state["collector"] = self.places.route(Hardware.of(task), task.input["collector"])
        return {}

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        now, theirs, held_back = transaction.now, self.source.client.vendor_time(), {}
        for task, attempts in self.batch_of(tasks).attempts.items():
            attempts += [
                Attempt(
                    number=len(attempts) + more,
                    sends_before=task.sends,
                    first_sent_at=now,
                    vendor_first_sent_at=theirs,
                )
                for more in range(self.to_begin(task, attempts, now))
            ]
            keep(task, attempts)
            leaving = [attempt for attempt in attempts if self.may_send(task, attempt, now)]
            for attempt in leaving:
                attempt.leave(now, self.live_until(task, now))
            if not leaving:
                held_back[task] = self.report(task, attempts)
        return held_back

    async def send(self, tasks: Sequence[Task]) -> Reports:
        batch, now, orders = Batch(tasks), self.now(), []
        for id in batch.ids(lambda attempt: attempt.is_unheard):
            task, attempt = batch.by_id[id]
            type_id, params = self.content(task, attempt)
            orders.append(
                Order(
                    id=id,
                    collector=collector_of(task),
                    address=task.input["address"],
                    seconds_left=task.deadline - now,
                    type_id=type_id,
                    params=params,
                )
            )
        action, began = Action(tasks[0].input["action"]), time.monotonic()
        try:
            answers = await self.source.client.send(action, orders, self._notify_url)
        except SourceError as error:
            is_fault = isinstance(error, ServerFault) and error.status in (500, 503)
            is_prompt = time.monotonic() < began + PROMPT_SECONDS
            for order in orders if error.may_have_acted else ():
                _, attempt = batch.by_id[order.id]
                self._note_quiet(attempt, self.now())
                attempt.faults += is_fault and is_prompt
            raise
        for task, attempt, report in batch.match(answers):
            self.answered(task, attempt, report)
        return self.reports(batch)

    def answered(self, task: Task, attempt: Attempt, report: OrderReport) -> None:
        """Takes in what the reply to a send says of one order."""
        if report.status != Word.FAIL:
            attempt.learn(report, task.deadline, self.now())
        elif task.sends > attempt.sends_before + 1:
            attempt.refused, attempt.message = True, report.message
        else:  # It was never taken in.
            attempt.word, attempt.message, attempt.end = Word.FAIL, report.message, End.NOT_DONE

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        batch = self.batch_of(tasks)
        await self.look_up(batch)
        return self.reports(batch)

    async def read_callbacks(self, tasks: Sequence[Task]) -> Reports:
        batch = self.batch_of(tasks)
        notices = (notice for task in tasks for notice in task.inbox or ())
        batch.learn(map(OrderReport.model_validate, notices), self.now())
        await self.weigh(batch)
        return self.reports(batch)

    async def cancel(self, tasks: Sequence[Task]) -> Reports:
        batch, failure = self.batch_of(tasks), None
        try:
            for ids in in_chunks(batch.ids(lambda attempt: not attempt.end), IDS_PER_CALL):
                batch.learn(await self.source.client.cancel(ids), self.now())
        except SourceError as error:
            failure = error  # It may have ended all the same, and this is the last look.
        await self.look_up(batch)
        reports: dict[Task, Report | SourceError] = {}
        for task, report in self.reports(batch).items():
            if (
                isinstance(report, SourceError)
                or report.absent
                or (report.status and report.status.done)
            ):
                reports[task] = report
            elif failure:
                reports[task] = failure
            elif all(attempt.confirmed or attempt.end for attempt in batch.attempts[task]):
                reports[task] = report
        return reports

    async def look_up(self, batch: Batch) -> None:
        # What ended in doubt is still asked after: the meter's late answer may yet replace that.
        unsure = batch.ids(lambda attempt: attempt.end in (None, End.IN_DOUBT))
        for task, attempt in map(batch.by_id.__getitem__, unsure):
            if not attempt.confirmed:
                # The lease is ours, so a send that a crash cut short has left by now, if ever.
                self._note_quiet(attempt, min(self.now(), task.deadline))
        client = self.source.client
        for ids in in_chunks([*unsure, *batch.spare], IDS_PER_CALL):
            asked_at, vendor_asked_at = self.now(), client.vendor_time()
            for task, attempt, report in batch.learn(await client.statuses(ids), self.now()):
                if report.status == Word.NOTFOUND and not attempt.end:
                    self._not_found(task, attempt, asked_at, vendor_asked_at)
        await self.weigh(batch)

    def may_send(self, task: Task, attempt: Attempt, now: float) -> bool:
        return attempt.is_unheard and (attempt.is_remembered(now) or self.may_repeat(task))

    def is_lost(self, task: Task, attempt: Attempt, now: float) -> bool:
        """Whether NOTFOUND is the last word on it, and yet proves nothing."""
        if attempt.end or attempt.word != Word.NOTFOUND:
            return False
        if attempt.confirmed:
            return attempt.gone
        is_trusted = attempt.is_remembered(now) and not attempt.forgotten
        return not is_trusted and (is_closing(task, now) or not self.may_send(task, attempt, now))

    def live_until(self, task: Task, now: float) -> float:
        """A send may wait for a connection up to its deadline, and its time starts on arrival."""
        return task.deadline + self._transit_seconds + time_out(task.deadline - now)

    def reports(self, batch: Batch) -> Reports:
        return {
            task: batch.failure
            if batch.failure and any(one.end == End.UNPROVEN for one in attempts)
            else self.report(task, attempts)
            for task, attempts in batch.attempts.items()
        }

    def report(self, task: Task, attempts: Sequence[Attempt]) -> Report:
        now = self.now()
        if any(attempt.end == End.UNPROVEN for attempt in attempts):
            return Report(Status.ACCEPTED, wait=min(self.poll_seconds(task), BRISK_POLL_SECONDS))
        if ending := self.conclude(task, attempts, now):
            return ending
        pending = [attempt for attempt in attempts if not attempt.end]
        word = pending[0].word
        if any(one.word == Word.NOTFOUND and self.may_send(task, one, now) for one in pending):
            return Report(vendor_status=Word.NOTFOUND.value, send_again=True)
        if any(attempt.ran or attempt.end for attempt in attempts):
            return Report(Status.RUNNING, word)
        return Report(Status.ACCEPTED if pending[0].confirmed else Status.QUEUED, word)

    @property
    def _transit_seconds(self) -> float:
        return self.source.settings.timeout_seconds + self.source.settings.in_transit_seconds

    def _note_quiet(self, attempt: Attempt, since: float) -> None:
        attempt.quiet_from = since = attempt.quiet_from or since
        if attempt.vendor_quiet_from is None and (theirs := self.source.client.vendor_time()):
            attempt.vendor_quiet_from = theirs - (self.now() - since)

    def _not_found(
        self, task: Task, attempt: Attempt, asked_at: float, vendor_asked_at: float | None
    ) -> None:
        self._note_quiet(attempt, asked_at)
        # Either clock may have jumped, so both must say that enough time has gone by.
        waited = asked_at - (attempt.quiet_from or asked_at)
        if attempt.vendor_quiet_from is not None:
            waited = min(waited, (vendor_asked_at or 0) - attempt.vendor_quiet_from)
        all_faulted = not attempt.confirmed and attempt.faults == task.sends - attempt.sends_before
        attempt.gone |= waited > self._transit_seconds or (
            all_faulted and task.starts_at > self._started_at
        )
        # And if either says that the vendor may have forgotten it by now, then it may have.
        if attempt.vendor_first_sent_at and (theirs := self.source.client.vendor_time()):
            age = theirs - attempt.vendor_first_sent_at
            attempt.first_sent_at = min(attempt.first_sent_at, asked_at - age)
        if attempt.is_remembered(asked_at) and not attempt.forgotten:
            attempt.first_sent_at, attempt.vendor_first_sent_at = asked_at, vendor_asked_at
            if attempt.gone and (attempt.refused or is_closing(task, asked_at) or not task.sends):
                attempt.end = End.NOT_DONE
                attempt.word = Word.FAIL if attempt.refused else Word.NOTFOUND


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
    elif attempt.word == Word.TIMEOUT and attempt.end == End.NOT_DONE:
        message = "Its time ran out while its collector was offline."
        report = Report(Status.EXPIRED, error=Failure(FailureCode.DEADLINE_PASSED, message))
    else:
        report = Report.failed(_FAILURES[attempt.word][0], explain(attempt))
    return replace(report, vendor_status=attempt.word)
