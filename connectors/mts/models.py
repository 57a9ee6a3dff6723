"""MTS's records. None has a place for a meter's password, so none can pass it on."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    AliasChoices,
    BeforeValidator,
    Field,
)

from connectors.wire import Lenient, WireModel, WireTime

A1700, A1700_ON_COOKIE_SERVERS = "ELSTERA1700", "ELSTER_A1700"

_NUMERAL = re.compile(r"[+-]?(\d{1,3}(,\d{3}){1,9}|\d{1,30})(\.\d{1,30})?([eE][+-]?\d\d?)?", re.A)


class Outcome(StrEnum):
    PENDING = "PENDING"
    SUCCESS = "SUCCESS"
    PARTIAL_SUCCESS = "PARTIAL SUCCESS"
    ERROR = "ERROR"


def usual_spelling(meter_type: str) -> str:
    """One type was renamed. Others do have underscores, so there is no general rule."""
    return A1700 if meter_type == A1700_ON_COOKIE_SERVERS else meter_type


def is_number(text: str) -> bool:
    """Whether MTS could have given a test or a batch this number."""
    return re.fullmatch(r"[0-9]{1,19}", text) is not None


def _number(text: str) -> str:
    if not is_number(text):
        raise ValueError("it is not a whole number")
    return text


def decimal_in(text: str) -> Decimal | None:
    return Decimal(text.replace(",", "")) if _NUMERAL.fullmatch(text.strip()) else None


def _outcome(result: object) -> object:
    """The words after ERROR may quote the password, which only test-status lets us recognise."""
    word = str(result).strip().upper().replace("_", " ")
    return Outcome.ERROR if word.startswith(Outcome.ERROR) else word


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _named(*names: str) -> Any:
    return Field(None, validation_alias=AliasChoices(*names))


Number = Annotated[str, AfterValidator(_number)]
Time = Annotated[WireTime, AfterValidator(_in_utc)]
MaybeTime = Annotated[Time | None, Lenient]
MeterType = Annotated[str, AfterValidator(usual_spelling)]


class ServiceStatus(WireModel):
    version: str | None = _named("serviceVersion")
    status: str


class Receipt(WireModel):
    number: Number = Field(validation_alias=AliasChoices("testId", "testid"))


class BatchReceipt(WireModel):
    number: Number = Field(alias="batchId")


class Order(WireModel):
    """What a test is asked to do, as test-status repeats it."""

    reference: str | None = _named("requestReference")
    meter_type: MeterType | None = _named("meterType")
    remote_address: str | None = _named("remoteAddress")
    coms_settings: str | None = _named("comsSettings")
    outstation_address: str | None = _named("outstationAddress")
    survey_days: Annotated[int | None, Lenient] = _named("surveyDays")
    survey_date: Annotated[date | None, Lenient] = _named("surveyDate")


class Summary(Order, Receipt):
    """A test without its findings. A row of a search or a batch has only part of the order."""

    outcome: Annotated[Outcome, BeforeValidator(_outcome)] = Field(
        validation_alias=AliasChoices("resultSummary", "result")
    )
    batch_number: str | None = _named("batchId")
    received_at: MaybeTime = _named("receivedTimestamp", "testRequestTime")
    ended_at: MaybeTime = _named("completedTimestamp", "testEndTime")

    @property
    def finished(self) -> bool:
        return self.outcome is not Outcome.PENDING


class Register(WireModel):
    name: str
    text: str = Field("", alias="value")
    unit: str | None = _named("units")
    category: str | None = None
    at: MaybeTime = _named("timestamp")

    @property
    def exact(self) -> Decimal | None:
        return decimal_in(self.text)

    @property
    def value(self) -> float | None:
        return None if (exact := self.exact) is None else float(exact)


class SurveyReading(WireModel):
    at: Time = Field(alias="timestamp")
    exact: Annotated[Decimal, BeforeValidator(lambda value: decimal_in(str(value)))] = Field(
        alias="value"
    )
    status_flags: str | None = _named("statusFlags")

    @property
    def value(self) -> float:
        return float(self.exact)


class Survey(WireModel):
    name: str
    unit: str | None = _named("units")
    readings: list[SurveyReading] = Field(default_factory=list)


class MeterProperty(WireModel):
    name: str
    value: str = ""


class Findings(WireModel):
    """What only test-status tells. `read_status` makes it."""

    error: str | None = None
    started_at: MaybeTime = _named("testStartTime")
    connected_at: MaybeTime = _named("connectionStartTime")
    disconnected_at: MaybeTime = _named("connectionEndTime")
    serial_number: str | None = None
    serial_number_error: str | None = None
    meter_time: str | None = None
    meter_time_error: str | None = None
    clock_offset: int | None = None
    status_events: list[str] | None = None
    properties: list[MeterProperty] | None = None
    profiled_registers: list[str] | None = None
    registers: list[Register] | None = None
    surveys: list[Survey] | None = None


class FullStatus(WireModel):
    summary: Summary
    findings: Findings


class Search(WireModel):
    """With no `start`, a search reaches back as far as the server allows."""

    start: datetime | None = None
    end: datetime | None = None
    reference: str | None = None
    meter_type: MeterType | None = None
    remote_address: str | None = None
    finished: bool | None = None


class SearchPage(WireModel):
    rows: list[Summary]
    size: int
    """How many rows the server sent, unreadable ones included."""
    total: Annotated[int | None, Lenient] = None


class BatchStatus(WireModel):
    rows: list[Summary]
    is_whole: bool
    """Whether a test that is not among the rows is certainly not in the batch."""
