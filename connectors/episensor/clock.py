"""A gateway's timestamps have no offset. This makes UTC of them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import groupby, pairwise
from typing import Self, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel

M = TypeVar("M", bound=BaseModel)

_JAVA_OFFSET = re.compile(r"(?:GMT|UTC)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?")
QUARTER_HOUR = timedelta(minutes=15)
LARGEST_OFFSET = timedelta(hours=14)
CLOCK_ERROR = timedelta(minutes=2)
WRONG_CLOCK = timedelta(minutes=5)
OTHER_ZONE = timedelta(minutes=25)
"""A clock that is less far off than this has drifted, and does not keep another zone's time."""
_REGIONS = {
    name: region
    for region, names in {
        "America/New_York": "EST EDT",
        "America/Chicago": "CST CDT",
        "America/Denver": "MST MDT",
        "America/Los_Angeles": "PST PDT",
        "Europe/London": "GMT BST IST",
        "Australia/Sydney": "AEST AEDT AET",
    }.items()
    for name in names.split()
}


@dataclass(frozen=True, slots=True)
class Clock:
    zone: tzinfo
    warning: str | None = None

    @classmethod
    def of(cls, name: str | None, current_time: datetime | None) -> Self:
        """By the zone's name if its clock agrees, or else, with a warning, by that clock."""
        named = _named(name.strip()) if name else None
        offset = _offset_of(current_time)
        if named is None:
            problem = f'its time zone "{name[:60]}" is unknown' if name else "it names no time zone"
        elif offset is None or abs(_lead(named, current_time)) < OTHER_ZONE:
            return cls.as_told(named, current_time)
        else:
            problem = f'its clock does not show the time of its zone "{name}"'
        zone: tzinfo = UTC if offset is None else timezone(offset)
        # A region also knows the offset of the points from before the clocks changed.
        region = _REGIONS.get((name or "").strip().upper())
        if region and offset is not None and datetime.now(ZoneInfo(region)).utcoffset() == offset:
            zone = ZoneInfo(region)
        basis = "for want of anything better" if offset is None else "going by its clock"
        return cls(zone, f"{problem}, so its times are read as {zone}, {basis}; set `time_zone`")

    @classmethod
    def as_told(cls, zone: tzinfo, current_time: datetime | None) -> Self:
        if abs(lead := _lead(zone, current_time)) <= WRONG_CLOCK:
            return cls(zone)
        side = "ahead of" if lead > timedelta(0) else "behind"
        hours = abs(lead) / timedelta(hours=1)
        return cls(zone, f"its clock is {hours:.1f} hours {side} the time in {zone}")

    def in_utc(self, record: M) -> M:
        times = {name: self.moment(value) for name, value in record if isinstance(value, datetime)}
        return record.model_copy(update=times)

    def moment(self, local: datetime) -> datetime:
        """A time of the repeated hour, by itself, is its latest meaning that has come."""
        early, late = self._meanings(local)
        return late if early == late or _has_come(late) else early

    def twin(self, moment: datetime) -> datetime:
        """The other time that has the same timestamp. Outside the repeated hour, itself."""
        early, late = self._meanings(moment.astimezone(self.zone).replace(tzinfo=None))
        return early if moment == late else late

    def series(self, times: Sequence[datetime], known: datetime | None = None) -> list[datetime]:
        """The times of points that are oldest first. `known` is the newest one seen before."""
        meanings = [self._meanings(local) for local in times]
        found: list[datetime] = []
        for repeated, group in groupby(meanings, key=lambda pair: pair[0] != pair[1]):
            run = list(group)
            following = [early for early, _ in meanings[len(found) + len(run) :]]
            turn = _turn(run, found, following, known) if repeated else 0
            found += [pair[index >= turn] for index, pair in enumerate(run)]
        return found

    def _meanings(self, local: datetime) -> tuple[datetime, datetime]:
        if local.tzinfo is not None:
            return local.astimezone(UTC), local.astimezone(UTC)
        early, late = (local.replace(tzinfo=self.zone, fold=n).astimezone(UTC) for n in (0, 1))
        return early, max(early, late)  # In the hour that spring skips, the two are reversed.


def _turn(
    run: Sequence[tuple[datetime, datetime]],
    before: Sequence[datetime],
    after: Sequence[datetime],
    known: datetime | None,
) -> int:
    """How many points of a run in the repeated hour came before the clocks went back."""
    steps = [later[0] - earlier[0] for earlier, later in pairwise(run)]
    if steps and min(steps) < timedelta(0):
        return steps.index(min(steps)) + 1
    if steps == [timedelta(0)]:  # A sensor that reports hourly.
        return 1
    early, late = run[-1]
    if not _has_come(late) or (known == early and not after):
        return len(run)
    if before and (after or known is None or known < early):
        # No step back shows, so the run lies where it keeps the rhythm of the points before it.
        rhythm = before[-1] - before[-2] if len(before) > 1 else timedelta(0)
        misses = [abs(meaning - before[-1] - rhythm) for meaning in run[0]]
        return len(run) if misses[0] <= misses[1] else 0
    return 0


def _offset_of(current_time: datetime | None) -> timedelta | None:
    """That of the zone whose time its clock shows, if any zone's does."""
    offset = round(_lead(UTC, current_time) / QUARTER_HOUR) * QUARTER_HOUR
    return offset if current_time and abs(offset) <= LARGEST_OFFSET else None


def _lead(zone: tzinfo, current_time: datetime | None) -> timedelta:
    if current_time is None:
        return timedelta(0)
    now = datetime.now(zone)
    return current_time - (now if current_time.tzinfo else now.replace(tzinfo=None))


def _has_come(moment: datetime) -> bool:
    return moment <= datetime.now(UTC) + CLOCK_ERROR


def _named(name: str) -> tzinfo | None:
    if match := _JAVA_OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(name)
    return None
