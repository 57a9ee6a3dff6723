"""The states of an operation, and how the states of parts add up."""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum

from resolvers.base.access import without_vendors_words


class Status(StrEnum):
    QUEUED = "QUEUED"
    ACCEPTED = "ACCEPTED"
    RUNNING = "RUNNING"
    SUCCEEDED = "SUCCEEDED"
    PARTIALLY_SUCCEEDED = "PARTIALLY_SUCCEEDED"
    FAILED = "FAILED"
    CANCELED = "CANCELED"
    EXPIRED = "EXPIRED"
    UNCERTAIN = "UNCERTAIN"

    @property
    def done(self) -> bool:
        return self not in OPEN

    @property
    def settled(self) -> bool:
        return self not in OPEN and self is not Status.UNCERTAIN


OPEN = (Status.QUEUED, Status.ACCEPTED, Status.RUNNING)
CARRIED_OUT = (Status.SUCCEEDED, Status.PARTIALLY_SUCCEEDED)
NOT_CARRIED_OUT = (Status.FAILED, Status.CANCELED, Status.EXPIRED)


class FailureCode(StrEnum):
    REJECTED = "REJECTED"
    ACCESS_DENIED = "ACCESS_DENIED"
    NOT_SUPPORTED = "NOT_SUPPORTED"
    DEVICE_TIMEOUT = "DEVICE_TIMEOUT"
    DEVICE_FAILED = "DEVICE_FAILED"
    NOT_APPLIED = "NOT_APPLIED"
    SKIPPED = "SKIPPED"
    DEADLINE_PASSED = "DEADLINE_PASSED"
    OUTCOME_UNKNOWN = "OUTCOME_UNKNOWN"
    NOT_CARRIED_OUT = "NOT_CARRIED_OUT"
    INCOMPLETE = "INCOMPLETE"


@dataclass(frozen=True, slots=True)
class Failure:
    code: FailureCode
    message: str

    def for_the_confined(self) -> "Failure":
        return Failure(self.code, without_vendors_words(self.message))


@dataclass(frozen=True, slots=True)
class Progress:
    total: int
    done: int = 0
    failed: int = 0
    uncertain: int = 0


Tally = Counter[Status]


def progress_of(tally: Tally) -> Progress:
    return Progress(
        total=tally.total(),
        done=sum(count for status, count in tally.items() if status.done),
        failed=sum(tally[status] for status in NOT_CARRIED_OUT),
        uncertain=tally[Status.UNCERTAIN],
    )


def status_of(tally: Tally) -> Status:
    present = {status for status, count in tally.items() if count}
    if len(present) == 1:
        return present.pop()
    if present.intersection(OPEN):
        return Status.ACCEPTED if present == {Status.QUEUED, Status.ACCEPTED} else Status.RUNNING
    if Status.UNCERTAIN in present:
        return Status.UNCERTAIN
    return Status.PARTIALLY_SUCCEEDED if present.intersection(CARRIED_OUT) else Status.FAILED


def failure_of(tally: Tally) -> Failure | None:
    status = status_of(tally)
    if not status.done or status in (Status.SUCCEEDED, Status.CANCELED):
        return None
    counts = ", ".join(f"{tally[one]} {one}" for one in Status if tally[one])
    return Failure(FailureCode.INCOMPLETE, f"Not every part succeeded: {counts}. See `parts`.")
