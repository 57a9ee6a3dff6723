"""CSV files that the gateway gives out: what they share, their text, and the links to them."""

import csv
import io
import re
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, Self
from urllib.parse import urlencode

from pydantic import AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from resolvers.base.access import Scope
from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.ids import key_in, read_id
from resolvers.base.periods import FIRST_DAY, LAST_DAY, unknown_zone, zone_named
from resolvers.context import Context
from resolvers.services.links import DOWNLOAD_SECONDS, SignedExport

ROWS_PER_PAGE = 1000
MOST_IDS = 100
"""More would not fit into an address."""

_DAY = re.compile(r"\d{4}-\d\d-\d\d")
# A spreadsheet that expects another separator begins a cell after that one, quoted or not.
_FORMULA = {
    delimiter: re.compile(rf"""(^|[{other}\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")
    for delimiter, other in (",;", ";,")
}


def _items(given: Any) -> Any:
    return given.split(",") if isinstance(given, str) else given


Listed = BeforeValidator(_items)
Ids = Annotated[Annotated[list[str], Field(min_length=1, max_length=MOST_IDS)] | None, Listed]
Days = Annotated[int | None, Field(ge=1, le=36500)]
Cell = str | Decimal | int | bool | None
"""Text is guarded, so a number must not be given as text."""
Rows = Sequence[Sequence[Cell]]


@dataclass(frozen=True, slots=True)
class CsvLink:
    url: str
    expires_at: datetime
    standing_url: str


class Export(BaseModel, ABC):
    """One file. Its fields are the parameters of its address."""

    model_config = ConfigDict(extra="forbid", frozen=True, alias_generator=to_camel)

    file_name: ClassVar[str]
    columns: ClassVar[Sequence[str]]

    time_zone: str | None = None
    decimal_mark: Literal["POINT", "COMMA"] = "POINT"

    @classmethod
    def asked_by(cls, parameters: Mapping[str, Any]) -> Self:
        try:
            export = cls.model_validate(parameters)
        except ValidationError as failure:
            error = failure.errors()[0]
            name = str(error["loc"][0])[:100]
            known = ", ".join(one.alias or "" for one in cls.model_fields.values())
            is_extra = error["type"] == "extra_forbidden"
            problem = f"is not a parameter. Try: {known}" if is_extra else error["msg"]
            raise bad_parameter(name, problem.removeprefix("Value error, ")) from None
        if export.time_zone is not None and zone_named(export.time_zone) is None:
            raise bad_parameter("timeZone", unknown_zone(export.time_zone).rstrip("."))
        # Or a slip in typing would give an empty file.
        if "siteId" in parameters and not key_in(parameters["siteId"], "Site"):
            raise bad_parameter("siteId", "is not the id of a site")
        if "deviceId" in parameters and not read_id(parameters["deviceId"]):
            raise bad_parameter("deviceId", "is not the id of a device")
        return export

    @abstractmethod
    async def open(self, context: Context) -> AsyncIterator[Rows]:
        """Checks what is asked for, and gives its rows a page at a time."""

    @property
    def zone(self) -> tzinfo:
        return zone_named(self.time_zone or "UTC") or UTC

    def text_of(self, rows: Iterable[Sequence[Cell]]) -> str:
        point, delimiter = (",", ";") if self.decimal_mark == "COMMA" else (".", ",")
        guard = _FORMULA[delimiter].sub

        def written(cell: Cell) -> object:
            if isinstance(cell, str):
                return guard(r"\1'", cell)
            if isinstance(cell, Decimal):
                return f"{cell:f}".replace(".", point)
            return str(cell).lower() if isinstance(cell, bool) else cell

        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(map(written, row) for row in rows)
        return text.getvalue()


def _time_or_day(given: Any) -> Any:
    """A day stays text until the file's zone is known."""
    if not isinstance(given, str):
        return given
    try:
        # In an address, an unescaped + arrives as a space.
        moment = datetime.fromisoformat(re.sub(r" (?=\d\d:\d\d$)", "+", given.upper()))
    except ValueError:
        moment = None
    if moment is None or not (moment.tzinfo or _DAY.fullmatch(given)):
        raise ValueError("write a day, or a time with its offset, like 2026-03-01T12:00:00Z")
    if not FIRST_DAY <= moment.date() <= LAST_DAY:
        raise ValueError(f"must be from {FIRST_DAY} to {LAST_DAY}")
    return moment if moment.tzinfo else given


TimeOrDay = Annotated[
    str | AwareDatetime | None, Field(union_mode="left_to_right"), BeforeValidator(_time_or_day)
]


class TimedExport(Export, ABC):
    start: TimeOrDay = Field(None, alias="from")
    end: TimeOrDay = Field(None, alias="to")
    days: Days = None
    """Today and the days before it, for an address that stays current."""

    def span(self) -> tuple[datetime | None, datetime | None]:
        start, end = (
            datetime.fromisoformat(one).replace(tzinfo=self.zone) if isinstance(one, str) else one
            for one in (self.start, self.end)
        )
        if self.days:
            if start or end:
                raise bad_parameter("days", "cannot be given with `from` or `to`")
            today = datetime.now(self.zone).replace(hour=0, minute=0, second=0, microsecond=0)
            start = today - timedelta(self.days - 1)
        if start and end and start > end:
            raise bad_parameter("from", "is later than `to`")
        return start, end


def bad_parameter(name: str, problem: str) -> ClientError:
    return ClientError(ErrorCode.BAD_ARGUMENT, f"`{name}`: {problem}.")


def utc_text(moment: datetime | None) -> str | None:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z") if moment else None


def local_text(moment: datetime, zone: tzinfo) -> str:
    """In the one form that every spreadsheet reads as a time."""
    return moment.astimezone(zone).isoformat(" ", "seconds")[:19]


def site_name(context: Context, key: str | None) -> str | None:
    site = context.hub.sites.find(context.caller, key) if key else None
    return site.name if site else None


async def link_to(context: Context, kind: type[Export], given: Mapping[str, Any]) -> CsvLink:
    """`given` has the parameters by their names in Python. Mistakes in them show now."""
    hub, caller = context.hub, context.caller
    parameters = {
        kind.model_fields[name].alias or name: _parameter(value)
        for name, value in given.items()
        if value is not None and value is not False
    }
    caller.require(Scope.READ)
    await kind.asked_by(parameters).open(context)
    grant = hub.access_tokens.grant(caller, caller.name, time.time() + DOWNLOAD_SECONDS)
    signed = SignedExport(kind.file_name, parameters, grant, caller.allowance)
    address = hub.links.export_url(kind.file_name)
    return CsvLink(
        f"{address}?link={hub.links.sign_export(signed)}",
        datetime.fromtimestamp(grant.expires_at, UTC),
        f"{address}?{urlencode(parameters, safe=',:/')}".rstrip("?"),
    )


def _parameter(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_parameter, value))
    if isinstance(value, datetime):
        return utc_text(value) or ""
    return "true" if value is True else str(value)
