"""What can be wrong. An alert is open for exactly as long as its condition holds."""

from dataclasses import dataclass
from enum import StrEnum


class AlertKind(StrEnum):
    """Those that any source can have. A vendor adds its own in `Source.alert_kinds`."""

    SOURCE_UNREACHABLE = "SOURCE_UNREACHABLE"
    DEVICE_OFFLINE = "DEVICE_OFFLINE"
    OPERATION_UNCERTAIN = "OPERATION_UNCERTAIN"
    STATUS_CONTRADICTED = "STATUS_CONTRADICTED"


MEANINGS: dict[str, str] = {
    AlertKind.SOURCE_UNREACHABLE: "A source keeps failing. Its devices raise nothing meanwhile.",
    AlertKind.DEVICE_OFFLINE: "The vendor says that a device is offline.",
    AlertKind.OPERATION_UNCERTAIN: "An operation may or may not have been carried out.",
    AlertKind.STATUS_CONTRADICTED: "A vendor contradicted a settled operation. "
    "It stays for a week.",
}

RULE_BROKEN = "RULE_BROKEN"
DESTINATION_FAILING = "DESTINATION_FAILING"
UNREVIEWED = {
    RULE_BROKEN: "A channel breaks one of the `alertRules`.",
    DESTINATION_FAILING: "Nothing reaches one of the `destinations`.",
}
"""These are apart from the others, which each source's review raises and clears."""


class Severity(StrEnum):
    WARNING = "WARNING"
    CRITICAL = "CRITICAL"


@dataclass(frozen=True, slots=True)
class Condition:
    kind: str
    message: str
    """Says what is wrong, without naming the device."""
    device_id: str | None = None
    severity: Severity = Severity.WARNING
    operation_key: str | None = None

    @property
    def subject(self) -> str:
        """A source has one alert of a kind for each subject."""
        return self.operation_key or self.device_id or ""
