"""What is known of each `opr_id` that a task has used. No I/O."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from connectors.tuoqiang.models import OrderReport, Word
from resolvers.operations import Task
from resolvers.operations.task import Document

REMEMBERED_SECONDS = 3600
"""How long the vendor is trusted to remember an id. Nobody knows how long it does."""
OVERRUN_SECONDS = 600
"""How long past its `time_out` an order may be live, if the vendor last said that it was."""
NUMBER_DIGITS = 8


class End(StrEnum):
    DONE = "done"
    NOT_DONE = "not done"
    IN_DOUBT = "in doubt"


_ENDS: dict[str, End] = {
    Word.SUCCESS: End.DONE,
    Word.FAIL: End.NOT_DONE,
    Word.NOTSUPPORT: End.NOT_DONE,
    Word.CANCELED: End.NOT_DONE,
    Word.RESPONSE_FAIL: End.NOT_DONE,
    Word.TIMEOUT: End.IN_DOUBT,
    Word.RESPONSE_TIMEOUT: End.IN_DOUBT,
}


@dataclass(kw_only=True)
class Attempt:
    """Its fields are a stored format."""

    number: int
    sends_before: int
    """The task's sends before this began. While it has had no more, this has not left."""
    first_sent_at: float
    last_sent_at: float = 0
    """While a send is under way, the store has the latest time at which it may leave."""
    times_out_at: float = 0
    live_until: float = 0
    faults: int = 0
    """How many of its sends the vendor answered with a fault. Those are not still on their way."""
    confirmed: bool = False
    """Whether the vendor has ever said that it has this id."""
    word: str | None = None
    message: str | None = None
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

    def may_resend(self, now: float) -> bool:
        return self.is_unheard and self.is_remembered(now)

    def left_by(self, moment: float) -> None:
        """A send may wait long for a free connection, and its time at the vendor starts later."""
        shift = moment - self.last_sent_at
        self.last_sent_at = moment
        self.times_out_at += shift
        self.live_until += shift

    def learn(self, report: OrderReport, now: float) -> None:
        """Reports come late, twice and in any order, so an end gives way only to another end."""
        word, end = report.status, _ENDS.get(report.status)
        if self.end and (self.end == End.DONE or end is None or word == self.word):
            return
        self.word = word
        if word == Word.NOTFOUND:
            self.live_until = self.times_out_at if self.confirmed else self.live_until
            return
        self.confirmed, self.message = True, report.message
        self.ran |= word == Word.PROCESSING
        self.live_until = max(self.times_out_at, now) + OVERRUN_SECONDS
        # A collector that drops mid-command sends it back to the queue, where it can be canceled.
        self.end = End.IN_DOUBT if word == Word.CANCELED and self.ran else end
        if end is End.DONE:
            self.success = report.model_dump(mode="json", exclude_none=True)
            self.success.setdefault("resolved_at", now)

    def report(self) -> OrderReport:
        return OrderReport.model_validate(self.success)


def attempts_of(task: Task) -> list[Attempt]:
    """Those that may have left."""
    stored = task.state.get("attempts", ())
    return [Attempt(**one) for one in stored if one["sends_before"] < task.sends]


def keep(task: Task, attempts: Sequence[Attempt]) -> None:
    task.state["attempts"] = [vars(attempt) for attempt in attempts]


def id_of(task: Task, attempt: Attempt) -> str:
    """32 hex digits that start with the task's key, so that a callback finds it with no table."""
    return f"{task.key}{attempt.number:0{NUMBER_DIGITS}x}"


def task_key_in(id: str) -> str:
    return id[:-NUMBER_DIGITS]
