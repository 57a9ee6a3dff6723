"""What can be wrong. An alert is open for exactly as long as its condition holds."""

from dataclasses import dataclass
from enum import StrEnum


class AlertKind(StrEnum):
    SOURCE_UNREACHABLE = "SOURCE_UNREACHABLE"
    DEVICE_OFFLINE = "DEVICE_OFFLINE"
    OUT_OF_SYNC = "OUT_OF_SYNC"
    LOW_BATTERY = "LOW_BATTERY"
    LOW_BALANCE = "LOW_BALANCE"
    METER_TEST_FAILED = "METER_TEST_FAILED"
    CLOCK_DRIFT = "CLOCK_DRIFT"
    ABNORMAL_OIL = "ABNORMAL_OIL"
    RETEST_OVERDUE = "RETEST_OVERDUE"
    OPERATION_UNCERTAIN = "OPERATION_UNCERTAIN"
    STATUS_CONTRADICTED = "STATUS_CONTRADICTED"
    COUNT_MISMATCH = "COUNT_MISMATCH"
    SCHEDULE_NOT_KEPT = "SCHEDULE_NOT_KEPT"


class Severity(StrEnum):
    WARNING = "WARNING"
    CRITICAL = "CRITICAL"


@dataclass(frozen=True, slots=True)
class Condition:
    kind: AlertKind
    message: str
    """Says what is wrong, without naming the device."""
    device_id: str | None = None
    severity: Severity = Severity.WARNING
    operation_key: str | None = None

    @property
    def subject(self) -> str:
        """A source has one alert of a kind for each subject."""
        return self.operation_key or self.device_id or ""
