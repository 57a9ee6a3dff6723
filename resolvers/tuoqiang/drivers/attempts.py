"""What is known of each `opr_id` that a task has used. No I/O."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from connectors.errors import SourceError
from connectors.tuoqiang.models import OrderReport, Word
from resolvers.operations import Document, Task

REMEMBERED_SECONDS = 3600
"""How long the vendor is trusted to remember an id. Nobody knows how long it does."""
OVERRUN_SECONDS = 600
"""How long past its `time_out` an order may be live, if the vendor last said that it was."""
NUMBER_DIGITS = 8
NOT_ON_RECORD = -1
"""As `sends_before`: for an id that may have been sent before the database was restored."""


class End(StrEnum):
    DONE = "done"
    NOT_DONE = "not done"
    IN_DOUBT = "in doubt"
    UNPROVEN = "unproven"
    """Not done, provided that the collector's link did not change meanwhile."""


# An order goes back to the queue if the link drops, even after the meter obeyed. There it can be
# canceled or time out, or be delivered again and refused.
_ENDS: dict[str, End] = {
    Word.SUCCESS: End.DONE,
    Word.NOTSUPPORT: End.NOT_DONE,
    Word.FAIL: End.UNPROVEN,
    Word.CANCELED: End.UNPROVEN,
    Word.RESPONSE_FAIL: End.UNPROVEN,
    Word.TIMEOUT: End.UNPROVEN,
    Word.RESPONSE_TIMEOUT: End.IN_DOUBT,
}


@dataclass(kw_only=True)
class Attempt:
    """Its fields are a stored format."""

    number: int
    sends_before: int
    """The task's sends before this began. While it has had no more, this has not left."""
    first_sent_at: float
    """The earliest that the vendor can have got it."""
    vendor_first_sent_at: float | None = None
    """The same moment by the vendor's clock."""
    live_until: float = 0
    quiet_from: float | None = None
    """A time by which all its sends had ended, and since which the vendor has not shown it."""
    vendor_quiet_from: float | None = None
    """The same moment by the vendor's clock."""
    faults: int = 0
    """How many of its sends the vendor answered with a fault. Those are not still on their way."""
    confirmed: bool = False
    """Whether the vendor has ever said that it has this id."""
    gone: bool = False
    """The vendor does not know it, and no send can still be on its way."""
    forgotten: bool = False
    """It was sent again after the vendor may have carried it out and forgotten it."""
    word: str | None = None
    message: str | None = None
    echo: int | None = None
    """The recharge count that the vendor last showed with it."""
    refused: bool = False
    """A resend was refused, which says nothing of the send before it."""
    ran: bool = False
    end: str | None = None
    success: Document | None = None

    @property
    def is_unheard(self) -> bool:
        return not (self.confirmed or self.refused or self.end)

    def is_remembered(self, now: float) -> bool:
        """Whether to trust NOTFOUND, and to trust that a resend would be known for one."""
        return not self.confirmed and now < self.first_sent_at + REMEMBERED_SECONDS

    def leave(self, now: float, live_until: float) -> None:
        self.forgotten |= not self.is_remembered(now)
        self.word = self.quiet_from = self.vendor_quiet_from = None
        self.live_until, self.gone = live_until, False

    def shift(self, seconds: float) -> None:
        self.first_sent_at += seconds
        self.live_until += seconds
        self.quiet_from = self.quiet_from and self.quiet_from + seconds

    def learn(self, report: OrderReport, deadline: float, now: float) -> None:
        """Reports come late, twice and in any order, so an end gives way only to another end."""
        word, end = report.status, _ENDS.get(report.status)
        if self.end and (self.end == End.DONE or end is None or word == self.word):
            return
        self.word = word
        if word == Word.NOTFOUND:
            return
        self.confirmed, self.message, self.end, self.gone = True, report.message, end, False
        self.quiet_from = self.vendor_quiet_from = None
        self.echo = self.echo if report.echoed_count is None else report.echoed_count
        self.ran |= word == Word.PROCESSING
        self.live_until = max(deadline, now) + OVERRUN_SECONDS
        if end is End.DONE:
            self.success = report.model_dump(mode="json", exclude_none=True)
            self.success.setdefault("resolved_at", now)

    def report(self) -> OrderReport:
        return OrderReport.model_validate(self.success)


def attempts_of(task: Task) -> list[Attempt]:
    """Those that may have left."""
    stored = task.state.get("attempts", ())
    return [_attempt(one) for one in stored if one["sends_before"] < task.sends]


def _attempt(stored: Document) -> Attempt:
    if "times_out_at" in stored:  # Release 0.1.0 kept two more times.
        stored = {name: stored[name] for name in stored.keys() - {"times_out_at", "last_sent_at"}}
    return Attempt(**stored)


def keep(task: Task, attempts: Sequence[Attempt]) -> None:
    task.state["attempts"] = [vars(attempt) for attempt in attempts]


def id_of(task: Task, number: int) -> str:
    """32 hex digits that start with the task's key, so that a callback finds it with no table."""
    return f"{task.key}{number:0{NUMBER_DIGITS}x}"


def task_key_in(id: str) -> str:
    return id[:-NUMBER_DIGITS]


News = Sequence[tuple[Task, Attempt, OrderReport]]


class Batch:
    """The attempts of some tasks. A change to one is a change to its task's `state`."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.attempts = {task: attempts_of(task) for task in tasks}
        self.by_id: dict[str, tuple[Task, Attempt]] = {}
        self.spare: dict[str, Task] = {}
        """Ids that are not on record, and that the vendor may know all the same."""
        self.failure: SourceError | None = None
        """Why the ends that are UNPROVEN could not be decided."""
        for task, attempts in self.attempts.items():
            keep(task, attempts)
            self.by_id |= {id_of(task, attempt.number): (task, attempt) for attempt in attempts}

    def add(self, task: Task, earliest: float) -> Attempt:
        """The task's next id, which no send on record has used."""
        attempts = self.attempts[task]
        attempt = Attempt(number=len(attempts), sends_before=NOT_ON_RECORD, first_sent_at=earliest)
        attempts.append(attempt)
        keep(task, attempts)
        self.by_id[id_of(task, attempt.number)] = task, attempt
        return attempt

    def ids(self, wanted: Callable[[Attempt], bool]) -> list[str]:
        return [id for id, (_, attempt) in self.by_id.items() if wanted(attempt)]

    def match(self, reports: Iterable[OrderReport]) -> News:
        news = []
        for report in reports:
            if report.status != Word.NOTFOUND and (task := self.spare.pop(report.id, None)):
                self.add(task, task.starts_at)
            if report.id in self.by_id:
                news.append((*self.by_id[report.id], report))
        return news

    def learn(self, reports: Iterable[OrderReport], now: float) -> News:
        news = self.match(reports)
        for task, attempt, report in news:
            attempt.learn(report, task.deadline, now)
        return news
