"""The hours, days, weeks, months and years of a calendar in a time zone."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from enum import StrEnum
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple, Protocol
from zoneinfo import ZoneInfo, available_timezones

from resolvers.base.errors import ClientError, ErrorCode, over_limit

MOST_PERIODS = 10_000
FIRST_DAY, LAST_DAY = date(1980, 1, 1), date(2200, 1, 1)
HOUR = timedelta(hours=1)


class Period(StrEnum):
    HOUR = "HOUR"
    DAY = "DAY"
    WEEK = "WEEK"
    MONTH = "MONTH"
    YEAR = "YEAR"


class PeriodsAsked(Protocol):
    @property
    def start(self) -> date: ...
    @property
    def to(self) -> date: ...
    @property
    def by(self) -> Period: ...
    @property
    def time_zone(self) -> str | None: ...


class Periods(NamedTuple):
    """Each list has one more item than there are periods."""

    moments: list[datetime]
    edges: list[int]
    """In milliseconds since the epoch."""
    zone: ZoneInfo


_zone_names = cache(available_timezones)


def zone_named(name: str) -> ZoneInfo | None:
    return ZoneInfo(name) if name in _zone_names() else None


def unknown_zone(name: str) -> str:
    return f'"{name[:100]}" is not a time zone. Give an IANA name, such as Europe/Amsterdam.'


def periods_of(asked: PeriodsAsked, default_zone: str | None) -> Periods:
    name = default_zone or "UTC" if asked.time_zone is None else asked.time_zone
    return _periods(asked.start, asked.to, asked.by, name)


@lru_cache(maxsize=32)
def _periods(start: date, to: date, by: Period, zone_name: str) -> Periods:
    if (zone := zone_named(zone_name)) is None:
        raise ClientError(ErrorCode.BAD_ARGUMENT, f"`timeZone`: {unknown_zone(zone_name)}")
    if to <= start:
        message = "`to` must be later than `from`. It is the first day that is left out."
        raise ClientError(ErrorCode.BAD_ARGUMENT, message)
    if start < FIRST_DAY or to > LAST_DAY:
        message = f"`from` and `to` must be from {FIRST_DAY} to {LAST_DAY}."
        raise ClientError(ErrorCode.BAD_ARGUMENT, message)
    moments = list(islice(_starts(start, to, by, zone), MOST_PERIODS + 1))
    if len(moments) > MOST_PERIODS:
        message = f"That is over {MOST_PERIODS:,} periods. Shorten the range, or use a longer `by`."
        raise over_limit("periods", MOST_PERIODS, message)
    moments.append(_midnight(to, zone))
    return Periods(moments, [int(moment.timestamp()) * 1000 for moment in moments], zone)


def _starts(day: date, to: date, by: Period, zone: ZoneInfo) -> Iterator[datetime]:
    while day < to:
        following = min(_next_start(day, by), to)
        moment, end = _midnight(day, zone), _midnight(following, zone)
        while moment < end:  # A zone that crosses the date line skips a day.
            yield moment
            moment = moment + HOUR if by is Period.HOUR else end
        day = following


def _next_start(day: date, by: Period) -> date:
    match by:
        case Period.WEEK:
            return day + timedelta(days=7 - day.weekday())
        case Period.MONTH:
            return date(day.year + day.month // 12, day.month % 12 + 1, 1)
        case Period.YEAR:
            return date(day.year + 1, 1, 1)
    return day + timedelta(days=1)


def _midnight(day: date, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)
