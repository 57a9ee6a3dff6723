"""What operations on sensor networks end with: what was asked for, beside what was read back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from connectors.episensor.properties import Value
from resolvers.operations import FailureCode, Report, Status, result_type

UNREADABLE = "The sensor gateway reported no fault, but the effect cannot be read back."


@dataclass(frozen=True, slots=True)
class ReadBack:
    name: str
    wanted: Value
    reported: Value | None

    @property
    def matches(self) -> bool | None:
        if self.reported is None:
            return None
        if isinstance(self.wanted, float) and isinstance(self.reported, float):
            # A node may keep a fraction in single precision.
            return math.isclose(self.wanted, self.reported, rel_tol=2e-7)
        return self.wanted == self.reported


@result_type
@dataclass(frozen=True, slots=True)
class SensorCommandReport:
    values: Sequence[ReadBack] = ()
    confirmed: bool = False
    note: str | None = None


def differs(values: Sequence[ReadBack]) -> bool:
    return any(value.matches is False for value in values)


def all_match(values: Sequence[ReadBack]) -> bool:
    return bool(values) and all(value.matches for value in values)


def succeeded(values: Sequence[ReadBack], unconfirmed: str = UNREADABLE) -> Report:
    note = None if all_match(values) else unconfirmed
    return Report(Status.SUCCEEDED, result=SensorCommandReport(values, note is None, note))


def not_applied(values: Sequence[ReadBack]) -> Report:
    found = "; ".join(
        f"{value.name} is {value.reported!r}, and not {value.wanted!r}"
        for value in values
        if value.matches is False
    )
    return Report.failed(
        FailureCode.NOT_APPLIED, f"It was not taken: {found}.", result=SensorCommandReport(values)
    )
