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


@dataclass(frozen=True, slots=True)
class Clock:
    zone: tzinfo
    warning: str | None = None

    @classmethod
    def of(cls, name: str | None, current_time: datetime | None) -> Self:
        """By the zone's name or else, with a warning, by how far its clock is from ours."""
        if name and (zone := _named(name.strip())):
            return cls(zone)
        problem = f'its time zone "{name[:60]}" is unknown' if name else "it names no time zone"
        zone, basis = UTC, "for want of anything better"
        if current_time is not None:
            ahead = current_time.replace(tzinfo=UTC) - datetime.now(UTC)
            if abs(offset := round(ahead / QUARTER_HOUR) * QUARTER_HOUR) <= LARGEST_OFFSET:
                zone, basis = timezone(offset), "going by its clock"
        return cls(zone, f"{problem}, so its times are read as {zone}, {basis}; set `time_zone`")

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


def _has_come(moment: datetime) -> bool:
    return moment <= datetime.now(UTC) + CLOCK_ERROR


def _named(name: str) -> tzinfo | None:
    if match := _JAVA_OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(name)
    return None
