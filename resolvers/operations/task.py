"""An operation's row, as the engine and the drivers work on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Self

from resolvers.operations.status import Status

Document = dict[str, Any]


class Step(StrEnum):
    SEND = "send"
    ASK = "ask"


_WRITTEN = (
    *("revision", "status", "vendor_status", "error", "result", "progress", "resolution"),
    *("done_at", "state", "inbox", "cancel", "lane", "step", "exposed", "sends", "failures"),
    *("first_sent_at", "last_sent_at", "due_at", "lease"),
)


@dataclass(slots=True, kw_only=True, eq=False)
class Task:
    """A driver may change `state`, which is stored with its report. The rest it only reads."""

    seq: int = 0
    key: str
    """24 random hex digits: a driver can build the vendor's own ids from it."""
    parent_key: str | None = None
    kind: str
    source: str | None
    driver: str | None = None
    device_id: str | None = None
    target_id: str | None = None
    requested_by: str
    scope: str
    idempotency_key: str | None = None
    keep: bool
    input: Document
    payload: Document | None = field(default=None, repr=False)
    """Secrets and files. Given to `send`, `ask` and `cancel`, and erased once it is done."""
    created_at: float
    deadline: float

    revision: int = 0
    status: Status = Status.QUEUED
    vendor_status: str | None = None
    error: Document | None = None
    result: Document | None = None
    progress: Document | None = None
    resolution: Document | None = None
    done_at: float | None = None

    state: Document = field(default_factory=dict)
    inbox: list[Document] | None = None
    """What callbacks have said, and the driver has not heard yet."""
    cancel: Document | None = None
    """The options of a request to cancel, for as long as that has had no answer."""
    lane: str | None = None
    step: str | None = None
    exposed: bool = False
    """Whether the vendor may have it. True from just before a send, until that is disproved."""
    sends: int = 0
    """How many sends may have reached the vendor, the one under way included."""
    failures: int = 0
    first_sent_at: float | None = None
    last_sent_at: float | None = None
    due_at: float | None = None
    lease: str | None = None

    stored: tuple[Any, ...] = ()
    """`shown`, as the database has it."""

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> Self:
        task = cls(**row)
        task.status = Status(task.status)
        task.stored = task.shown
        return task

    @property
    def shown(self) -> tuple[Any, ...]:
        """What clients see of its state. A change in this is an event."""
        return (
            self.status,
            self.vendor_status,
            self.error,
            self.result,
            self.progress,
            self.resolution,
        )

    @property
    def stored_status(self) -> Status:
        status: Status = self.stored[0]
        return status

    def changes(self) -> Document:
        return {"row": self.seq, **{name: getattr(self, name) for name in _WRITTEN}}

    def new_row(self) -> Document:
        return {
            name: getattr(self, name) for name in self.__slots__ if name not in ("seq", "stored")
        }
