"""What is known of whether the database takes writes, and how much room it has."""

from datetime import UTC, datetime
from enum import StrEnum

import structlog

log = structlog.get_logger()


class DatabaseProblem(StrEnum):
    FULL = "FULL"
    DAMAGED = "DAMAGED"
    UNAVAILABLE = "UNAVAILABLE"


_MESSAGES = {
    DatabaseProblem.FULL: "the database's disk is full",
    DatabaseProblem.DAMAGED: "the database is damaged",
    DatabaseProblem.UNAVAILABLE: "the database is unavailable",
}


class DatabaseHealth:
    """Anyone may read it. A failure's cause can name hosts and files, so it is only logged."""

    def __init__(self) -> None:
        self.problem: DatabaseProblem | None = None
        self.failing_since: datetime | None = None
        self.failures = 0
        self.size_bytes: int | None = None
        self.free_bytes: int | None = None

    @property
    def writable(self) -> bool:
        return self.problem is None

    @property
    def message(self) -> str | None:
        return self.problem and _MESSAGES[self.problem]

    def fail(self, problem: DatabaseProblem, cause: str) -> None:
        """A named problem stands, since it also causes failures that name none."""
        self.failures += 1
        if self.problem in (problem, DatabaseProblem.DAMAGED):
            return
        if self.problem is None or problem is not DatabaseProblem.UNAVAILABLE:
            self.problem = problem
            self.failing_since = self.failing_since or datetime.now(UTC)
            log.error("database failing", problem=problem.value, cause=cause)

    def recover(self) -> None:
        """Not from damage: a write that misses the damaged pages proves nothing."""
        if self.problem not in (None, DatabaseProblem.DAMAGED):
            self.problem = self.failing_since = None
            log.info("database recovered")
