"""Commands that change a meter. Only a steady link shows that the meter did not obey."""

from collections.abc import Sequence
from dataclasses import astuple

from connectors.errors import SourceError
from connectors.tuoqiang.models import Link, OrderReport, Word
from resolvers.operations import Document, Report, Reports, Status, Task
from resolvers.tuoqiang.drivers.attempts import REMEMBERED_SECONDS, Attempt, Batch, End
from resolvers.tuoqiang.drivers.orders import OrderDriver, explain, unsuccessful
from resolvers.tuoqiang.hardware import collector_of
from resolvers.tuoqiang.results import MeterAnswer, MeterReadout

SECOND_LOOKS, SECOND_LOOK_SECONDS = 4, 0.3


class ChangeDriver(OrderDriver):
    """A task's `state` has `link`: its collector's, from before the vendor had the order."""

    name = "changes"
    silence_seconds = REMEMBERED_SECONDS

    def to_begin(self, task: Task, attempts: Sequence[Attempt], now: float) -> int:
        return 0 if attempts else 1

    def content(self, task: Task, attempt: Attempt) -> tuple[int | None, dict[str, str] | None]:
        params = {f"p{place}": value for place, value in enumerate(task.input["values"], 1)}
        return task.input["type_id"], params or None

    def may_repeat(self, task: Task) -> bool:
        return False

    async def look_ahead(self, tasks: Sequence[Task]) -> Reports:
        return reports_among(await self.note_links(tasks))

    async def note_links(self, tasks: Sequence[Task]) -> Reports:
        """For those that have not been sent yet. One that gets a report should wait a moment."""
        if not (unsent := [task for task in tasks if not task.sends]):
            return {}
        await self.places.confirm(unsent)
        await super().look_ahead(unsent)
        try:
            links, at = await self.source.client.links({collector_of(task) for task in unsent})
        except SourceError as error:
            return dict.fromkeys(unsent, error)
        held = {}
        for task in unsent:
            link = links.get(collector_of(task))
            if link and link.since == at:
                # Its times are whole seconds, so another change within this one would not show.
                link, task.state["looks"] = None, task.state.get("looks", 0) + 1
                if task.state["looks"] <= SECOND_LOOKS:
                    held[task] = Report(wait=SECOND_LOOK_SECONDS)
            task.state["link"] = link and astuple(link)
        return held

    def link_before(self, task: Task) -> Link | None:
        if link := task.state.get("link"):
            return Link(*link)
        since = task.state.get("connected_at")  # As release 0.1.0 stored it.
        return Link(True, since) if since else None

    async def weigh(self, batch: Batch) -> None:
        hopeful = []
        for id in batch.ids(lambda attempt: attempt.end == End.UNPROVEN):
            task, attempt = batch.by_id[id]
            if (before := self.link_before(task)) and _would_prove(before, attempt):
                hopeful.append((collector_of(task), before, attempt))
            else:
                attempt.end = End.IN_DOUBT
        if not hopeful:
            return
        try:
            links, _ = await self.source.client.links({number for number, _, _ in hopeful})
        except SourceError as error:
            batch.failure = error  # They are weighed again later, and other news need not wait.
            return
        for number, before, attempt in hopeful:
            attempt.end = End.NOT_DONE if links.get(number) == before else End.IN_DOUBT

    def conclude(self, task: Task, attempts: Sequence[Attempt], now: float) -> Report | None:
        if done := next((one for one in attempts if one.end == End.DONE), None):
            result = self.result(task, done.report())
            return Report(Status.SUCCEEDED, Word.SUCCESS.value, result=result)
        last = attempts[-1]
        if not (last.end or self.is_lost(task, last, now)):
            return None
        doubtful = next((one for one in attempts if one.end != End.NOT_DONE or one.forgotten), None)
        if doubtful is None:
            return unsuccessful(last)
        if self.to_begin(task, attempts, now):
            return Report(Status.RUNNING, last.word, send_again=True, wait=0)
        message = f"{explain(doubtful)} It may have been carried out all the same{_why(doubtful)}."
        second = "" if last is doubtful else f" A second try proved nothing: {explain(last)}"
        return Report.uncertain(message + second, vendor_status=last.word)

    def late_success(self, task: Task, notices: Sequence[Document]) -> Report | None:
        batch, now = self.batch_of([task]), self.now()
        attempts = batch.attempts[task]
        if not any(attempt.end == End.DONE for attempt in attempts):
            reports = map(OrderReport.model_validate, notices)
            if batch.learn((one for one in reports if one.status == Word.SUCCESS), now):
                return self.conclude(task, attempts, now)
        return None

    def result(self, task: Task, report: OrderReport) -> object:
        answers = [MeterAnswer(one.type_id, one.values, one.text) for one in report.entries]
        return MeterReadout([], answers) if answers else None

    def holds_lane(self, task: Task) -> bool:
        """The vendor keeps the order of what it has, but not of a send that is still on its way."""
        if not task.status.done:
            return True
        return self.may_be_live(task) and not Batch([task]).attempts[task][-1].confirmed


def reports_among(outcomes: Reports) -> dict[Task, Report]:
    """A look that failed costs a proof later on, which is no reason to hold a command back."""
    return {task: one for task, one in outcomes.items() if isinstance(one, Report)}


def _would_prove(link: Link, attempt: Attempt) -> bool:
    """Whether its end shows that the meter did not obey, if the link has stayed like this."""
    if attempt.forgotten:
        return False
    if not link.online:
        return not attempt.ran and attempt.word != Word.RESPONSE_FAIL
    # On a link that stays up, an order that a collector has taken never returns to the queue.
    return not attempt.ran if attempt.word == Word.CANCELED else attempt.word != Word.TIMEOUT


def _why(attempt: Attempt) -> str:
    if attempt.forgotten or attempt.word == Word.NOTFOUND:
        return ", since the vendor forgets an order after a while"
    if attempt.word in (Word.RESPONSE_FAIL, Word.CANCELED, Word.FAIL):
        return ", since its collector's link may have dropped just after the meter obeyed"
    return ""
