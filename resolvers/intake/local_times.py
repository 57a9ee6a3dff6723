"""Turns times with no offset into moments, also where the clocks change. No I/O."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import groupby, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from connectors.pacing import politely


class Resolved(NamedTuple):
    moments: list[datetime | None]
    """In UTC. None for a time that the clocks skipped."""
    guessed: list[int]
    """The places of those that came twice, where nothing shows which is meant."""


def resolved(times: Sequence[datetime], zone: ZoneInfo) -> Resolved:
    """In the hour that comes twice, the order of the rows says which is which."""
    moments: list[datetime | None] = []
    twice = []
    for place, one in enumerate(politely(times)):
        if one.tzinfo is None:
            one = one.replace(tzinfo=zone)
            first, second = zone.utcoffset(one), zone.utcoffset(one.replace(fold=1))
            if first is not None and second is not None and first != second:
                if first < second:
                    moments.append(None)
                    continue
                twice.append(place)
        moments.append(one.astimezone(UTC))
    known = list(filter(None, moments))
    if known and known[0] > known[-1]:
        twice.reverse()
    guessed: list[int] = []
    twice.sort(key=lambda place: times[place].date())
    for _, group in groupby(twice, key=lambda place: times[place].date()):
        places = list(group)
        later = _second_pass([times[place] for place in places])
        guessed += places if not later else ()
        for n in later:
            moments[places[n]] = times[places[n]].replace(tzinfo=zone, fold=1).astimezone(UTC)
    return Resolved(moments, sorted(guessed))


def _second_pass(times: Sequence[datetime]) -> Sequence[int]:
    turns = [n for n, (one, later) in enumerate(pairwise(times), 1) if later <= one]
    if len(turns) == 1:
        return range(turns[0], len(times))
    seen, repeats = Counter[datetime](), []  # The file was sorted by its times as written.
    for n, one in enumerate(times):
        seen[one] += 1
        repeats += [n] if seen[one] > 1 else []
    return repeats
