"""The simulated meters, and the tests that dial them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

DAY = 86400
YEAR_2020 = 1_577_836_800


class Generation(StrEnum):
    COOKIE = "cookie"
    """Sign-in and `priority`; no search and no batches."""
    BATCH = "batch"
    """Tokens, `immediate`, search and batches."""
    NEWEST = "newest"
    """No batches any more; registers come in groups."""


@dataclass(kw_only=True)
class Meter:
    address: str
    outstation: str | None = None
    serial: str = "00451207"
    password: str | None = None
    kilowatts: float = 40
    clock_offset: int = -12
    answers: bool = True
    read_despite_mismatch: bool = False
    gives_survey: bool = True
    surveys_use: bool = False
    """Its survey holds the use in each half hour, and not totals."""
    events: tuple[str, ...] = ()
    counter: Callable[[float], float] | None = None
    """Its total at any time, in place of one that follows from `kilowatts`."""

    def energy(self, at: float) -> int:
        """Rises faster by day than by night."""
        if self.counter:
            return round(self.counter(at))
        hours = (at - YEAR_2020) / 3600
        return round(self.kilowatts * (hours - 2 * math.sin(hours * math.tau / 24)))

    def power(self, at: float) -> float:
        if self.counter:
            return 60 * (self.counter(at) - self.counter(at - 60))
        return self.kilowatts * (1 - math.tau / 12 * math.cos(at * math.tau / DAY))


@dataclass(kw_only=True)
class Trial:
    """One test. (pytest would collect a class named Test.)"""

    id: int
    request: dict[str, Any]
    received: float
    due: float
    batch: int | None = None
    running: bool = False
    """Being dialled, so that a cancel comes too late."""
    ended: float | None = None
    result: str = "PENDING"
    meter: Meter | None = None
    """The meter, if it was read."""

    def run(self, meter: Meter | None, now: float) -> None:
        self.ended, password = now, self.request.get("password")
        if meter is None or not meter.answers:
            self.result = "ERROR: No answer from the remote address"
        elif meter.password not in (None, password):
            self.result = f"ERROR: The meter refused the password {password or '(none)'}"
        elif self.request.get("serialNumber", meter.serial) != meter.serial:
            self.result = "ERROR: Serial number mismatch"
            if meter.read_despite_mismatch:
                self.meter, self.result = meter, "PARTIAL SUCCESS"
        else:
            whole = meter.gives_survey or not self.request.get("surveyDays")
            self.meter, self.result = meter, "SUCCESS" if whole else "PARTIAL SUCCESS"

    def summary(self) -> dict[str, Any]:
        echoed = ("requestReference", "meterType", "remoteAddress")
        row = {key: self.request[key] for key in echoed if key in self.request}
        return {"testId": self.id, **row, "resultSummary": self.result}

    def search_row(self) -> dict[str, Any]:
        row = self.summary() | {"receivedTimestamp": stamp(self.received)}
        row |= {"completedTimestamp": stamp(self.ended)} if self.ended else {}
        return row | ({"batchId": self.batch} if self.batch else {})

    def status(self, *, grouped: bool) -> dict[str, Any]:
        if self.ended is None:
            started = {"testStartTime": stamp(self.due)} if self.running else {}
            return {"testId": self.id, "resultSummary": self.result, **started}
        unechoed = ("priority", "immediate", "serialNumber")
        body = {key: value for key, value in self.request.items() if key not in unechoed}
        body |= self.summary() | {"testRequestTime": stamp(self.received)}
        seconds_before_end = {
            "testStart": 2,
            "connectionStart": 1,
            "connectionEnd": 0,
            "testEnd": 0,
        }
        for name, seconds in seconds_before_end.items():
            body[f"{name}Time"] = stamp(self.ended - seconds).removesuffix("Z")
        if self.meter is None:
            return body | {"serialNumber": self.result, "meterTime": "ERROR: Not read"}
        meter = self.meter
        is_expected = self.request.get("serialNumber", meter.serial) == meter.serial
        clock = stamp(self.ended + meter.clock_offset).removesuffix("Z")
        body |= {
            "serialNumber": meter.serial if is_expected else "ERROR: Serial number mismatch",
            "meterTime": f"{clock} {meter.clock_offset:+}s",
            "statusEvents": list(meter.events),
        }
        if meter.gives_survey and self.request.get("surveyDays"):
            readings = self._survey(meter, self.ended)
            body["surveyData"] = [{"name": "kWh Import", "units": "kWh", "readings": readings}]
        return body | (_grouped if grouped else _flat)(meter, self.ended)

    def _survey(self, meter: Meter, ended: float) -> list[dict[str, str]]:
        days = self.request["surveyDays"]
        start = (int(self.received) // DAY - days) * DAY
        if day := self.request.get("surveyDate"):
            start = int(datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp())
        times = range(start, min(start + days * DAY, int(ended)), 1800)
        values = (
            meter.energy(at + 1800) - meter.energy(at) if meter.surveys_use else meter.energy(at)
            for at in times
        )
        return [
            {"timestamp": stamp(at), "value": str(v)} for at, v in zip(times, values, strict=True)
        ]


def stamp(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _flat(meter: Meter, at: float) -> dict[str, Any]:
    values = [("kWh Import", meter.energy(at), "kWh"), ("kvarh Q1", meter.energy(at) // 4, "kvarh")]
    return {
        "registerValues": [
            {"name": name, "timestamp": stamp(at), "value": str(value), "units": units}
            for name, value, units in values
        ]
    }


def _grouped(meter: Meter, at: float) -> dict[str, Any]:
    values = [
        ("Energy", "Active Energy Import", f"{meter.energy(at):,}", "kWh"),
        ("Instantaneous", "Total Active Power", f"{meter.power(at):,.3f}", "kW"),
        ("Miscellaneous", "Firmware", "D07", ""),
    ]
    return {
        "meterProperties": [{"name": "CT\\VT ratios", "value": "CT: 400:5 VT: 1:1"}],
        "profileConfiguration": ["kWh Import"],
        "registers": [
            {"category": category, "registerValues": [{"name": name, "value": text, "units": unit}]}
            for category, name, text, unit in values
        ],
    }
