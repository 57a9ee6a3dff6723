"""What a vendor's `inspect` asks through, and notes its findings in."""

from collections.abc import Awaitable, Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from email.utils import parsedate_to_datetime
from enum import StrEnum
from typing import Any, TypeVar

from pydantic import BaseModel

from connectors.errors import RateLimited, SourceError
from connectors.inspection.fields import filled, misread, wire_names
from connectors.inspection.masking import is_field_name
from connectors.inspection.transport import ReadOnlyTransport
from connectors.reply import Reply
from connectors.wire import listed

T = TypeVar("T")

MOST_NAMES = 20


class Topic(StrEnum):
    PATHS = "paths"
    PAGING = "paging"
    FILTERS = "filters"
    CLOCKS = "clocks"
    ZONES = "zones"
    FIELDS = "fields"
    SIGNING = "signing"
    COMMANDS = "commands"


class Verdict(StrEnum):
    HELD = "held"
    DIFFERS = "differs"
    """It does not hold, and the gateway copes or loses only a detail."""
    BROKEN = "BROKEN"
    UNTRIED = "untried"


@dataclass(frozen=True, slots=True)
class Finding:
    verdict: Verdict
    topic: Topic
    text: str
    """Our own words, with at most counts and fields' names of the vendor's. It is recorded."""
    said: str = ""
    """May quote the vendor, and so name a device or a person. It is never recorded."""


class Inspection:
    def __init__(self, transport: ReadOnlyTransport) -> None:
        self._transport = transport
        self._findings: list[Finding] = []
        self._answered: list[str] = []

    @property
    def findings(self) -> list[Finding]:
        found = list(dict.fromkeys(self._findings))
        if calls := ", ".join(dict.fromkeys(self._answered)):
            found.insert(0, Finding(Verdict.HELD, Topic.PATHS, f"These calls answer: {calls}."))
        return sorted(found, key=lambda finding: list(Topic).index(finding.topic))

    @property
    def reply(self) -> Reply:
        """The latest, as it came."""
        return self._transport.exchanges[-1].reply

    @property
    def path(self) -> str:
        """That of the latest reply."""
        return self._transport.exchanges[-1].request.path

    @property
    def date_header(self) -> datetime | None:
        """That of the latest reply."""
        try:
            date = parsedate_to_datetime(self.reply.headers.get("Date", ""))
        except (ValueError, OverflowError):
            return None
        return date if date.tzinfo else None

    async def ask(
        self,
        call: str,
        answer: Awaitable[T],
        otherwise: str = "",
        *,
        bearable: type[SourceError] | tuple[()] = (),
    ) -> T | None:
        """None if the call fails. `call` names it, and no device.

        The gateway can do without a call that fails in a `bearable` way.
        """
        try:
            found = await answer
        except RateLimited:
            self.untried(Topic.PATHS, f"{call} answers.", "The vendor asks for a pause.")
        except SourceError as error:
            vital = not isinstance(error, bearable)
            cause = f"HTTP {error.status}" if error.status else error.code
            otherwise = f"It fails with {cause}. {otherwise}"
            said = self._transport.redact(error.reason)
            self.expect(Topic.PATHS, f"{call} answers.", False, otherwise, vital=vital, said=said)
        else:
            self._answered.append(call)
            return found
        return None

    def expect(
        self,
        topic: Topic,
        assumption: str,
        holds: bool,
        otherwise: str,
        *,
        vital: bool = True,
        said: str = "",
    ) -> bool:
        """`otherwise` says what was found instead, and what follows from it."""
        if holds:
            self._findings.append(Finding(Verdict.HELD, topic, assumption))
        else:
            verdict = Verdict.BROKEN if vital else Verdict.DIFFERS
            text = f"Expected: {assumption} {otherwise}".strip()
            self._findings.append(Finding(verdict, topic, text, said))
        return holds

    def untried(self, topic: Topic, assumption: str, why: str) -> None:
        self._findings.append(Finding(Verdict.UNTRIED, topic, f"{assumption} {why}"))

    def clock(
        self, theirs: datetime, seconds: float, otherwise: str, *, vital: bool = True
    ) -> None:
        """`theirs` is from the latest reply, so the time that its call took is allowed for."""
        latest = self._transport.exchanges[-1]
        lead = (theirs - min(max(theirs, latest.asked_at), latest.answered_at)).total_seconds()
        self.expect(
            Topic.CLOCKS,
            f"Its clock is within {seconds:g} s of this machine's.",
            abs(lead) <= seconds,
            f"It is {abs(lead):.0f} s {'ahead' if lead > 0 else 'behind'}. {otherwise}",
            vital=vital,
        )

    def fields(
        self,
        what: str,
        records: object,
        model: type[BaseModel],
        *,
        also: Iterable[str] = (),
        usual: Iterable[str] = (),
    ) -> None:
        """`also` are known besides the model's. `usual` are not required, but should show."""
        found = list(records_in(records))
        if not found:
            self.untried(Topic.FIELDS, f"The fields of {what} are as we know them.", "None came.")
            return
        self.names(
            what,
            unknown={key.strip() for one in found for key in one} - wire_names(model) - {*also},
            missing={*usual}.difference(*map(filled, found)),
            unreadable=set(misread(model, found)),
        )

    def names(
        self,
        what: str,
        *,
        unknown: Collection[str] = (),
        missing: Collection[str] = (),
        unreadable: Collection[str] = (),
    ) -> None:
        odd = {"Absent or unreadable": unreadable, "Missing": missing, "New to us": unknown}
        self.expect(
            Topic.FIELDS,
            f"The fields of {what} are as we know them.",
            not any(odd.values()),
            " ".join(f"{how}: {_named(names)}." for how, names in odd.items() if names),
            vital=bool(unreadable),
        )


def records_in(value: object) -> Iterator[dict[str, Any]]:
    return (one for one in listed(value) if isinstance(one, dict))


def _named(names: Collection[str]) -> str:
    """A key may be data, such as a serial number."""
    shown = sorted(filter(is_field_name, names))[:MOST_NAMES]
    others = len(names) - len(shown)
    return ", ".join([*shown, *([f"{others} not shown"] if others else [])])
