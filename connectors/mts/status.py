"""Reads a test-status reply of any generation, and takes the meter's password out of it."""

import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from connectors.health import Health
from connectors.mts.models import (
    Findings,
    FullStatus,
    MeterProperty,
    Outcome,
    Register,
    Summary,
    Survey,
    SurveyReading,
)
from connectors.wire import listed, read_one, report_left_out

M = TypeVar("M", bound=BaseModel)

_ERROR = re.compile(r"\s*ERROR\b:?\s*(.*)", re.I | re.S)
_OFFSET = re.compile(r"(?:\s|\[)([+-]?)\s*([0-9]{1,15})\s*s\]?\s*$")
_TIMES = ("testStartTime", "connectionStartTime", "connectionEndTime")
_WITHHELD = "MTS's words are not shown, as they may quote the meter's password"


def read_status(
    body: dict[str, Any], hide: Callable[[str], str], health: Health, *, withhold_errors: bool
) -> FullStatus:
    """`hide` is for free text only: a password such as 0000 must not spoil a reading."""
    summary, problems = read_one(Summary, body, "test status"), list[str]()

    def each(model: type[M], records: object) -> list[M] | None:
        if records is None:
            return None
        good = []
        for record in listed(records):
            try:
                good.append(model.model_validate(record))
            except ValidationError:
                problems.append(f"test {summary.number}, an unreadable {model.__name__}")
        return good

    def texts(key: str) -> list[str] | None:
        return None if body.get(key) is None else [hide(str(one)) for one in listed(body[key])]

    def reason(text: str) -> str:
        return _WITHHELD if withhold_errors else hide(text)

    def value_or_error(value: object) -> tuple[str | None, str | None]:
        if value is None:
            return None, None
        failed = _ERROR.match(str(value))
        return (None, reason(failed[1]) or "MTS gives no reason") if failed else (str(value), None)

    def with_readings(survey: object) -> object:
        if not isinstance(survey, dict):
            return survey
        return survey | {"readings": each(SurveyReading, survey.get("readings"))}

    error = None
    if summary.outcome is Outcome.ERROR:
        result = body.get("resultSummary") or body.get("result")
        error = value_or_error(result)[1] or reason(str(result))
    serial, serial_error = value_or_error(body.get("serialNumber"))
    clock, clock_error = value_or_error(body.get("meterTime"))
    offset = _OFFSET.search(clock or "")
    registers, surveys = body.get("registers") or body.get("registerValues"), body.get("surveyData")
    properties = each(MeterProperty, body.get("meterProperties"))
    findings = {key: body.get(key) for key in _TIMES} | {
        "error": error,
        # While a test is pending, this is only the serial number that the request expects.
        "serial_number": serial if summary.finished else None,
        "serial_number_error": serial_error,
        "meter_time": clock[: offset.start()].strip() if clock and offset else clock,
        "meter_time_error": clock_error,
        "clock_offset": int(offset[1] + offset[2]) if offset else None,
        "status_events": texts("statusEvents"),
        "properties": properties
        and [one.model_copy(update={"value": hide(one.value)}) for one in properties],
        "profiled_registers": texts("profileConfiguration"),
        "registers": each(Register, registers and list(_ungrouped(registers))),
        "surveys": each(Survey, surveys and list(map(with_readings, listed(surveys)))),
    }
    if problems:
        report_left_out("test results", problems, health)
    return FullStatus(summary=summary, findings=read_one(Findings, findings, "test status"))


def _ungrouped(registers: object) -> Iterator[object]:
    for item in listed(registers):
        if isinstance(item, dict) and "registerValues" in item:
            for one in listed(item["registerValues"] or []):
                yield {"category": item.get("category")} | one if isinstance(one, dict) else one
        else:
            yield item
