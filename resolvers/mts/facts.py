"""What tests reveal about meters. MTS keeps no register of them. These are stored formats."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from connectors.mts.models import Findings, Outcome, Summary
from resolvers.services.history import Reading


class Origin(StrEnum):
    REGISTER = "REGISTER"
    SURVEY = "SURVEY"


@dataclass(frozen=True, slots=True)
class Quantity:
    origin: Origin
    name: str
    unit: str | None
    category: str | None = None

    @property
    def key(self) -> tuple[str, ...]:
        return (self.origin, self.name, self.unit or "", self.category or "")


@dataclass(frozen=True, slots=True)
class Verdict:
    number: str
    at: datetime
    outcome: Outcome
    error: str | None
    clock_offset: int | None


@dataclass(slots=True, kw_only=True)
class MeterFacts:
    seen_at: datetime
    is_presumed: bool = False
    """Known only from rows of a search, which do not say whether it has an outstation address."""
    meter_type: str | None = None
    reference: str | None = None
    serial_number: str | None = None
    quantities: list[Quantity] = field(default_factory=list)
    newest: Verdict | None = None

    def learn(self, summary: Summary, findings: Findings | None) -> None:
        """Tests pass through in any order, and an older one must not overrule a newer."""
        at = time_of(summary, findings) or self.seen_at
        newest = self.newest
        if newest and (at, int(summary.number)) < (newest.at, int(newest.number)):
            return
        self.meter_type = summary.meter_type or self.meter_type
        self.reference = summary.reference or self.reference
        if findings:
            self.serial_number = findings.serial_number or self.serial_number
            self.newest = Verdict(
                summary.number, at, summary.outcome, findings.error, findings.clock_offset
            )


Line = dict[str, MeterFacts]
"""The meters at one remote address, by outstation address, which may be empty."""


def time_of(summary: Summary, findings: Findings | None) -> datetime | None:
    read_at = findings and (findings.disconnected_at or findings.started_at)
    return summary.ended_at or read_at or summary.received_at


def readings_in(summary: Summary, findings: Findings) -> Iterator[tuple[Quantity, list[Reading]]]:
    if summary.outcome is Outcome.ERROR and findings.serial_number_error:
        return  # Another meter may have answered.
    for register in findings.registers or ():
        at = register.at or time_of(summary, findings)
        if at and (exact := register.exact) is not None:
            quantity = Quantity(Origin.REGISTER, register.name, register.unit, register.category)
            yield quantity, [Reading(at, exact)]
    for survey in findings.surveys or ():
        readings = [Reading(one.at, one.exact) for one in survey.readings]
        yield Quantity(Origin.SURVEY, survey.name, survey.unit), readings
