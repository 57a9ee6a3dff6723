"""What tests reveal about meters. MTS keeps no register of them. These are stored formats."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from connectors.mts.models import Findings, Outcome, Summary
from resolvers.base.measures import Accumulation
from resolvers.base.units import conversion
from resolvers.services.history import Reading, is_misdated

_WRONG = re.compile(r"match|differ|(wrong|incorrect|unexpected) serial", re.I)
_CHECKED = re.compile(r"\bexpected|\bcheck|verif", re.I)
_UNREAD = re.compile(
    r"not (be )?(read|fetch|support|available|possible)|unable|could not|cannot|time[d ]*out"
    r"|no (answer|response|reply)|fail",
    re.I,
)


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

    def follows(self, other: "Verdict | None") -> bool:
        """By their times, unless one of those is still to come."""
        if other is None:
            return True
        if is_misdated(self.at) or is_misdated(other.at):
            return int(self.number) >= int(other.number)
        return (self.at, int(self.number)) >= (other.at, int(other.number))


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
    clock: Verdict | None = None
    """The newest test that measured its clock."""
    serial_check: Verdict | None = None
    """The newest test in which it gave its serial number. With an `error`, that was another's."""
    accumulations: dict[str, Accumulation] = field(default_factory=dict)
    """By a survey's name, what its readings have shown."""

    def learn(self, summary: Summary, findings: Findings | None) -> None:
        """Tests pass through in any order, and an older one must not overrule a newer."""
        at = time_of(summary, findings) or self.seen_at
        verdict = Verdict(summary.number, at, summary.outcome, None, None)
        is_newest = verdict.follows(self.newest)
        if is_newest:
            self.meter_type = summary.meter_type or self.meter_type
            self.reference = summary.reference or self.reference
        if findings is None:
            return
        mismatch = mismatch_in(findings)
        if (mismatch or findings.serial_number) and verdict.follows(self.serial_check):
            self.serial_check = replace(verdict, error=mismatch)
        offset = None if mismatch else findings.clock_offset
        self.clock = self.measured_clock
        verdict = replace(verdict, error=findings.error, clock_offset=offset)
        if offset is not None and verdict.follows(self.clock):
            self.clock = verdict
        if is_newest:
            self.serial_number, self.newest = findings.serial_number or self.serial_number, verdict

    @property
    def measured_clock(self) -> Verdict | None:
        """Release 0.1.0 stored the newest test alone."""
        has_clock = self.newest and self.newest.clock_offset is not None
        return self.clock or (self.newest if has_clock else None)

    def known_as(self, quantity: Quantity) -> Quantity:
        """The one that it has had before, if this is that in another unit. Else it is added."""
        for known in () if quantity in self.quantities else self.quantities:
            units = known.unit or "", quantity.unit or ""
            if replace(known, unit=quantity.unit) == quantity and conversion(*units):
                return known
        if quantity not in self.quantities:
            self.quantities.append(quantity)
        return quantity


Line = dict[str, MeterFacts]
"""The meters at one remote address, by outstation address, which may be empty."""


def time_of(summary: Summary, findings: Findings | None) -> datetime | None:
    read_at = findings and (findings.disconnected_at or findings.started_at)
    return summary.ended_at or read_at or summary.received_at


def mismatch_in(findings: Findings) -> str | None:
    """MTS has one field for a serial number that is wrong and for one that could not be read.

    Where a meter gave other data, it counts as wrong unless the words say otherwise.
    """
    said = findings.serial_number_error
    has_data = findings.registers or findings.surveys or findings.clock_offset is not None
    if not said or _WRONG.search(said):
        return said or None
    return said if has_data and (_CHECKED.search(said) or not _UNREAD.search(said)) else None


def readings_in(summary: Summary, findings: Findings) -> Iterator[tuple[Quantity, list[Reading]]]:
    if mismatch_in(findings) or (summary.outcome is Outcome.ERROR and findings.serial_number_error):
        return  # Another meter may have answered.
    for register in findings.registers or ():
        at = register.at or time_of(summary, findings)
        if at and (exact := register.exact) is not None:
            quantity = Quantity(Origin.REGISTER, register.name, register.unit, register.category)
            yield quantity, [Reading(at, exact)]
    for survey in findings.surveys or ():
        readings = [Reading(one.at, one.exact) for one in survey.readings]
        yield Quantity(Origin.SURVEY, survey.name, survey.unit), readings
