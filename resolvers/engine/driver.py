"""What a vendor supplies to the operations engine."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

from connectors.client import Client
from connectors.errors import SourceError
from connectors.health import Health
from connectors.renamed import keeps_old_members
from connectors.settings import SourceSettings
from connectors.store import Transaction
from resolvers.engine.status import Failure, FailureCode, Progress, Status
from resolvers.engine.task import Document, Task

C = TypeVar("C", bound=Client[Any])
T = TypeVar("T", bound=SourceSettings)


class Destination(Protocol):
    """What the engine needs of a driver's source. A whole `Source` will do."""

    @property
    def name(self) -> str: ...
    @property
    def settings(self) -> SourceSettings: ...
    @property
    def client(self) -> Client[Any]: ...
    @property
    def now(self) -> Callable[[], float]: ...


@dataclass(frozen=True, slots=True)
class SourceAccess(Generic[C, T]):
    """The way to one source's vendor, for a driver or a helper that needs no more of the source."""

    name: str
    settings: T
    client: C
    health: Health
    now: Callable[[], float]
    """The time by the database's clock."""


S = TypeVar("S", bound=Destination)

NEVER = math.inf


@dataclass(frozen=True, slots=True)
class Report:
    """What a driver has learnt about a task. It reports what it knows, and never a guess."""

    status: Status | None = None
    """None for no change."""
    vendor_status: str | None = None
    error: Failure | None = None
    result: object = None
    """An instance of a `result_type`."""
    progress: Progress | None = None
    wait: float | None = None
    """Seconds until the next step, or NEVER. By default the engine chooses."""
    send_again: bool = False
    """Sending is safe, and needed. Earlier sends still count as possibly carried out."""
    absent: bool = False
    """Proof that no send has had or will have any effect. A send that timed out a moment ago
    may still be on its way, so "not found" alone is no proof."""
    found: bool = False
    """The vendor has it, or had it, whether or not a send of ours is on record."""

    @classmethod
    def failed(cls, code: FailureCode, message: str, **details: Any) -> Self:
        return cls(Status.FAILED, error=Failure(code, message), **details)

    @classmethod
    def uncertain(cls, message: str, **details: Any) -> Self:
        return cls(Status.UNCERTAIN, error=Failure(FailureCode.OUTCOME_UNKNOWN, message), **details)


Reports = Mapping[Task, Report | SourceError]
"""Of a task that is left out, nothing was learnt."""


@keeps_old_members
class Driver(ABC, Generic[S]):
    """Carries one family of commands to one source.

    The engine owns durability, order, pauses, deadlines and events. One replica at a time holds a
    task, so a driver needs no locks. A `SourceError` that it raises applies to all the tasks given.
    """

    name: ClassVar[str]
    """Stored with each task, so it never changes."""
    deadline_seconds: ClassVar[int]
    send_batch: ClassVar[int] = 100
    ask_batch: ClassVar[int] = 500
    in_parallel: ClassVar[bool] = False
    """Whether a slow vendor gets several batches at once, up to the source's `max_concurrency`."""
    can_cancel: ClassVar[bool] = False
    reads_callbacks_at_once: ClassVar[bool] = False
    """Whether `read_callbacks` does no I/O, and so can run in a callback's own transaction."""
    withdraw_seconds: ClassVar[float] = 0
    """If set, `cancel` is tried this long before the deadline, and its success is EXPIRED."""
    skips_after_failure: ClassVar[bool] = False
    """Whether a part that fails takes the later parts of its operation in its lane with it."""
    distrusts_store: ClassVar[bool] = False
    """Whether the vendor may have a task that the database shows as unsent, as after a restore.
    Then `look_ahead` gets each new task at once, even out of its turn, and a task that is open
    when the gateway starts counts as "may have been sent" until a report says `absent`."""
    silence_seconds: ClassVar[float] = NEVER
    """How long every step for a sent task may fail before that is UNCERTAIN, deadline or not."""
    times: ClassVar[Sequence[str]] = ()
    """The keys of `state` that hold times. They follow the clock if that is put back."""

    def __init__(self, source: S) -> None:
        self.source = source

    def now(self) -> float:
        """The time by which tasks' times are kept."""
        return self.source.now()

    def poll_seconds(self, task: Task) -> float:
        """How often to ask after it while it is open."""
        return self.source.settings.poll_seconds

    def shift(self, task: Task, seconds: float) -> None:
        """Adds to the times in its `state`."""
        for name in ("failing_since", *self.times):
            if task.state.get(name):
                task.state[name] += seconds

    def merge_key(self, task: Task) -> Hashable | None:
        """Tasks with the same key go to `send` together, in order. With None, each goes alone."""
        return None

    def resend_is_safe(self, task: Task) -> bool:
        """Whether to send again, and not to `ask`, when the outcome of a send is unknown."""
        return False

    async def look_ahead(self, tasks: Sequence[Task]) -> Reports | None:
        """Notes in `state` how things stand at the vendor, just before `prepare`.

        It must change nothing there, and it deals with its own `SourceError`s. A task that gets a
        report or an error here is not sent this time.
        """
        return None

    def needs_a_look(self, task: Task) -> bool:
        """With `distrusts_store`: whether `look_ahead` must get it again before its turn."""
        return False

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        """Fills in `state` in the transaction that stores "may have been sent".

        A task that gets a report here is not sent this time.
        """
        return {}

    @abstractmethod
    async def send(self, tasks: Sequence[Task]) -> Reports:
        """An error here is taken to be that of the write itself, by its `may_have_acted`."""

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        """Asks after tasks that the vendor has or may have, UNCERTAIN ones included."""
        return {}

    async def read_callbacks(self, tasks: Sequence[Task]) -> Reports:
        """Makes sense of each task's `inbox`. After an error, it is read again."""
        return {}

    async def cancel(self, tasks: Sequence[Task]) -> Reports:
        """CANCELED only with proof; with no report, it is tried again.

        Any other report is a refusal. It stands in for `ask`, so it gives the task's real state.
        """
        return {}

    def why_waiting(self, task: Task) -> str | None:
        """A sentence for a person, if the driver knows what an open task is waiting for.

        One that is kept in `state` as `waits_for` is also given if the task expires unsent.
        """
        return task.state.get("waits_for")

    def holds_lane(self, task: Task) -> bool:
        """Whether the next in its lane must go on waiting. A settled task never holds it."""
        return not task.status.done

    def may_be_live(self, task: Task) -> bool:
        """Whether an UNCERTAIN task could yet be carried out, so that nobody may resolve it."""
        return False

    def result_by_verdict(self, task: Task) -> object:
        """The result of an UNCERTAIN task that a person says was carried out, if it has one."""
        return None

    async def settle(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        """Keeps the books, in the transaction that gives these tasks their final status."""

    def late_success(self, task: Task, notices: Sequence[Document]) -> Report | None:
        """For a task that was settled as not carried out: a report, if these first show it was."""
        return None

    async def contradict(self, transaction: Transaction, task: Task, report: Report) -> None:
        """Corrects the books when the vendor's late word is not what was settled."""
