"""A user's rule, as it is stored."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from resolvers.base.access import Caller, Fence
from resolvers.base.ids import make_id
from resolvers.base.measures import Measure
from resolvers.base.units import convert
from resolvers.services.conditions import Severity
from resolvers.services.view import View

KIND = "AlertRule"


class Side(StrEnum):
    """The ways to break a rule. Each has an alert of its own. The values are stored."""

    ABOVE = "above"
    BELOW = "below"
    SILENT = "silent"


@dataclass(frozen=True, slots=True)
class ChannelSelection:
    """Its fields are a stored format."""

    measure: Measure | None = None
    source: str | None = None
    site_id: str | None = None
    device_id: str | None = None
    search: str | None = None

    def is_seen_in(self, _view: View) -> bool:
        """It is part of a rule, which has been judged."""
        return True


@dataclass(frozen=True, slots=True)
class Confinement:
    """That of the caller who made a rule. Its fields are a stored format."""

    sources: frozenset[str] | None
    fences: tuple[Fence, ...]
    since: float | None

    @classmethod
    def of(cls, caller: Caller) -> "Confinement | None":
        return None if caller.sees_everything else cls(caller.sources, caller.fences, caller.since)

    @property
    def caller(self) -> Caller:
        return Caller("", frozenset(), self.sources, fences=self.fences, since=self.since)


@dataclass(frozen=True, slots=True, kw_only=True)
class Rule:
    """Its fields are a stored format."""

    key: str
    name: str
    created_by: str
    confinement: Confinement | None = None
    channel_ids: tuple[str, ...] | None = None
    channels: ChannelSelection | None = None
    above: float | None = None
    below: float | None = None
    unit: str | None = None
    silent_seconds: int | None = None
    for_seconds: int = 0
    clear_margin: float = 0
    severity: Severity = Severity.WARNING

    @property
    def id(self) -> str:
        return rule_id(self.key)

    @property
    def sort_key(self) -> str:
        return f"{self.name.casefold()}\x01{self.key}"

    @property
    def has_limits(self) -> bool:
        return self.above is not None or self.below is not None

    def is_for(self, caller: Caller) -> bool:
        """It goes by rights and not by name, since callers with equal rights share answers."""
        return caller.sees_everything or self.confinement == Confinement.of(caller)

    def is_seen_in(self, view: View) -> bool:
        return self.is_for(view.caller)

    def limits_in(self, unit: str | None) -> list["Limit"]:
        """None of them, if that unit measures something else."""
        found, margin = [], Decimal(repr(self.clear_margin))
        for side, given, sign in ((Side.ABOVE, self.above, 1), (Side.BELOW, self.below, -1)):
            if given is not None:
                exact = Decimal(repr(given))
                breaks, clears = (
                    convert(one, self.unit or "", unit or "")
                    for one in (exact, exact - sign * margin)
                )
                if breaks is not None and clears is not None:
                    name = breach_name(self.key, side)
                    found.append(Limit(name, self, sign, float(breaks), float(clears)))
        return found


class Limit(NamedTuple):
    """One of a rule's two, in a channel's unit."""

    name: str
    rule: Rule
    sign: int
    """1 for an upper limit, and -1 for a lower."""
    breaks: float
    clears: float


def rule_id(key: str) -> str:
    return make_id(KIND, "", key)


def breach_name(rule_key: str, side: Side) -> str:
    return f"{rule_key} {side}"


def read_breach_name(name: str) -> tuple[str, Side]:
    key, side = name.split()
    return key, Side(side)
