"""What is sent to TOA4, and what it answers apart from exports."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from pydantic import Field

from connectors.wire import WireModel

CLEAR = "$NULL$"
"""In an update or a write, this blanks a field."""
DEFAULT_TANK = "MAIN"
TIMESTAMP = "%Y%m%dT%H%M%SZ"


class ImportMode(StrEnum):
    APPEND = "append"
    UPDATE = "update"
    WRITE = "write"


class Dataset(StrEnum):
    """The values end the names of calls."""

    EQUIPMENT = "eqp"
    SAMPLES = "test_data"
    MONITOR_DATA = "monitor_data"


class EquipmentKey(NamedTuple):
    """The type and either number identify an item. The other may be empty."""

    apparatus_type: str
    equipment_number: str
    serial_number: str


@dataclass(frozen=True, slots=True)
class Rejection:
    reason: str
    cells: dict[str, str]
    """The row, as TOA4 echoes it."""


@dataclass(frozen=True, slots=True)
class Receipt:
    summary: str
    records: int
    tanks_created: int
    rejections: list[Rejection]


@dataclass(frozen=True, slots=True)
class Analysis:
    summary: str
    records: int
    equipment_skipped: int


class Deletion(StrEnum):
    DONE = "DONE"
    NOT_FOUND = "NOT_FOUND"
    UNCLEAR = "UNCLEAR"


class NormLimit(WireModel):
    column: str = Field(alias="variable")
    least_interpreted: float | None = Field(None, alias="min_interp")
    low_alert: float | None = None
    low_warning: float | None = Field(None, alias="low_warn")
    low_alarm: float | None = None
    high_alert: float | None = None
    high_warning: float | None = Field(None, alias="high_warn")
    high_alarm: float | None = None
    increase_alert: float | None = Field(None, alias="inc_alert")
    increase_warning: float | None = Field(None, alias="inc_warn")
    increase_alarm: float | None = Field(None, alias="inc_alarm")
    increase_is_relative: bool | None = Field(None, alias="inc_relative")
    rate_alert: float | None = None
    rate_warning: float | None = Field(None, alias="rate_warn")
    rate_alarm: float | None = None


class Norm(WireModel):
    name: str
    description: str | None = None
    rules: str | None = None
    fluid_type: str | None = Field(None, alias="fluidtype")
    normal_retest_days: int | None = Field(None, alias="normal_dga_interval")
    alert_retest_days: int | None = Field(None, alias="alert_dga_interval")
    warning_retest_days: int | None = Field(None, alias="warn_dga_interval")
    alarm_retest_days: int | None = Field(None, alias="alarm_dga_interval")
    oil_quality_retest_days: int | None = Field(None, alias="normal_fq_interval")
    baseline_days: int | None = Field(None, alias="baseline_interval")
    short_term_days: int | None = Field(None, alias="short_term_interval")
    limits: tuple[NormLimit, ...] = ()
