"""What operations on equipment and samples end with."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from resolvers.operations import NEVER, Failure, FailureCode, Progress, Report, Status, result_type

NO_LINE = -1


@result_type
@dataclass(frozen=True, slots=True)
class OilAnalysisReport:
    analyzed: int
    equipment_skipped: int


@dataclass(frozen=True, slots=True)
class RejectedRow:
    line: int | None
    index: int | None
    reason: str


@result_type
@dataclass(slots=True)
class ImportReport:
    """What has become of an import's rows so far."""

    total: int
    from_file: bool
    accepted: int = 0
    unconfirmed: int = 0
    tanks_created: int = 0
    rejected_count: int = 0
    lines_by_reason: dict[str, str] = field(default_factory=dict)
    """As text with spaces: this is stored again after each request, and may list every row."""

    def reject(self, rows: Iterable[tuple[int, str]]) -> None:
        lines: dict[str, list[str]] = {}
        for line, reason in rows:
            lines.setdefault(reason, []).append(f"{line} ")
            self.rejected_count += 1
        for reason, more in lines.items():
            self.lines_by_reason[reason] = self.lines_by_reason.get(reason, "") + "".join(more)

    @property
    def rejected(self) -> list[RejectedRow]:
        found = sorted(
            (int(line), reason)
            for reason, lines in self.lines_by_reason.items()
            for line in lines.split()
        )
        return [
            RejectedRow(
                line if self.from_file and line != NO_LINE else None,
                line if not self.from_file and line != NO_LINE else None,
                reason,
            )
            for line, reason in found
        ]

    @property
    def not_sent(self) -> int:
        return max(self.total - self.accepted - self.rejected_count - self.unconfirmed, 0)

    @property
    def progress(self) -> Progress:
        failed = min(self.rejected_count, self.total)
        return Progress(self.total, self.total - self.not_sent, failed, self.unconfirmed)

    def conclusion(self, said: str | None = None, why_stopped: str = "") -> Report:
        counts = (
            (self.accepted, "imported"),
            (self.rejected_count, "rejected"),
            (self.unconfirmed, "neither confirmed nor rejected by TOA4"),
            (self.not_sent, "not sent"),
        )
        message = ", ".join(f"{count} {what}" for count, what in counts if count)
        message = f"Of {self.total} rows: {message}. {why_stopped}".strip()
        if self.unconfirmed:
            status, error = Status.UNCERTAIN, Failure(FailureCode.OUTCOME_UNKNOWN, message)
        elif self.accepted == self.total:
            status, error = Status.SUCCEEDED, None
        elif self.accepted:
            status, error = Status.PARTIALLY_SUCCEEDED, Failure(FailureCode.INCOMPLETE, message)
        else:
            status, error = Status.FAILED, Failure(FailureCode.REJECTED, message)
        return Report(status, said, error, self, self.progress, NEVER)
