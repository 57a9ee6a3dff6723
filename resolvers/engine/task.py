"""An operation's row, as the engine and the drivers work on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum, StrEnum
from operator import attrgetter
from typing import Any, Self

import orjson

from connectors.renamed import keeps_old_members
from resolvers.engine.status import Status

Document = dict[str, Any]


class Step(StrEnum):
    SEND = "send"
    ASK = "ask"


class Priority(IntEnum):
    """The lowest goes first. The values are stored."""

    URGENT = 0
    """Money and switches."""
    NORMAL = 1
    """Whatever else a person asked for."""
    BACKGROUND = 2


_SHOWN = ("status", "vendor_status", "error", "result", "progress", "resolution", "contradicted")
CHANGING = (
    *_SHOWN,
    *("revision", "done_at", "inbox", "cancel", "lane", "step", "maybe_sent", "sends", "failures"),
    *("first_sent_at", "last_sent_at", "due_at", "lease", "deadline"),
)
"""The columns that change, but for `state`. Unlike that, each is replaced and never edited."""

_shown, _changing = attrgetter(*_SHOWN), attrgetter(*CHANGING)


@keeps_old_members
@dataclass(slots=True, kw_only=True, eq=False)
class Task:
    """A driver may change `state`, which is stored with its report. The rest it only reads."""

    seq: int = 0
    key: str
    """24 hex digits: a driver can build the vendor's own ids from it."""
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
    """Not read with an operation that has parts: see `Operation.input`."""
    payload: Document | None = field(default=None, repr=False)
    """Secrets and files. Given to `send`, `ask` and `cancel`, and erased once it is done."""
    created_at: float
    deadline: float
    """Like all its times, by the database's clock: compare it with `Driver.now()`."""
    priority: int = Priority.NORMAL.value
    site_key: str | None = None
    cents: int | None = None
    not_before: float | None = None
    scheduled: Document | None = None
    after_seq: int | None = None
    brief: bool = False
    """Whether it is a round or a part of one: see `rounds`."""

    revision: int = 0
    status: Status = Status.QUEUED
    vendor_status: str | None = None
    error: Document | None = None
    result: Document | None = None
    progress: Document | None = None
    resolution: Document | None = None
    contradicted: bool = False
    done_at: float | None = None

    state: Document = field(default_factory=dict)
    inbox: list[Document] | None = None
    """What callbacks have said, and the driver has not read yet."""
    cancel: Document | None = None
    """The options of a request to cancel, for as long as that has had no answer."""
    lane: str | None = None
    step: str | None = None
    maybe_sent: bool = False
    """Whether the vendor may have it. True from just before a send, until that is disproved."""
    sends: int = 0
    """How many sends may have reached the vendor, the one under way included. `maybe_sent` can
    be true with none: a restored database does not show those made after its backup."""
    failures: int = 0
    first_sent_at: float | None = None
    last_sent_at: float | None = None
    due_at: float | None = None
    lease: str | None = None

    stored: tuple[Any, ...] = ()
    """The `CHANGING` columns, as the database has them."""

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        task = cls(**row)
        task.status = Status(task.status)
        task.mark_stored()
        return task

    def with_columns(self, changing: Sequence[Any]) -> Self:
        """A copy with these `CHANGING` columns, which shares nothing that may be edited."""
        row = dict(zip(_COPIED, (*_fixed(self), *changing), strict=True))
        # A deep copy, as the store would give it back, and far quicker than `deepcopy`.
        row["state"] = orjson.loads(orjson.dumps(self.state))
        return self.from_row(row)

    @property
    def starts_at(self) -> float:
        """From when it could be sent."""
        return self.not_before or self.created_at

    @property
    def order(self) -> tuple[int, float, int]:
        """Tasks are carried out in this order. One with a set time takes its place at that time."""
        return self.after_seq or self.seq, self.not_before or 0, self.seq

    @property
    def stands_for(self) -> int:
        """How many parts it counts as: more than one for the rest of a round."""
        count: int = self.state.get("stands_for", 1) if self.brief else 1
        return count

    def mark_stored(self) -> None:
        self.stored = _changing(self)

    @property
    def is_news(self) -> bool:
        """Whether what clients see of it differs from what is stored. That makes an event."""
        return bool(_shown(self) != self.stored[: len(_SHOWN)])

    @property
    def stored_status(self) -> Status:
        status: Status = self.stored[0]
        return status

    @property
    def stored_progress(self) -> Document | None:
        progress: Document | None = self.stored[_SHOWN.index("progress")]
        return progress


NEW_COLUMNS = tuple(each.name for each in fields(Task) if each.name not in ("seq", "stored"))
_FIXED = ("seq", *(name for name in NEW_COLUMNS if name not in (*CHANGING, "state")))
_COPIED = (*_FIXED, *CHANGING)
_fixed = attrgetter(*_FIXED)


def changed_columns(tasks: Sequence[Task]) -> list[str]:
    """Those that any of the tasks has changed, or may have."""
    before = zip(*(task.stored for task in tasks), strict=True)
    after = zip(*map(_changing, tasks), strict=True)
    pairs = zip(CHANGING, before, after, strict=True)
    return ["state", *(name for name, old, new in pairs if old != new)]
