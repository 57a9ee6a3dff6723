"""Tells a counter's good readings from its dropouts, spikes, jitter and resets. No I/O.

A reading is judged by at most `REACH` good ones on each side. So a change can be worked in from a
good reading that lies twice as far before it.
"""

from collections.abc import Sequence
from itertools import pairwise

from resolvers.services.usage.marks import Mark

REACH = 100
SHORT_SPIKE = 3


def good_marks(readings: Sequence[Mark], *, anchored: bool) -> list[Mark]:
    """`anchored` says that the first of them is known to be good."""
    places = [n for n, one in enumerate(readings) if one.value or (anchored and not n)]
    after_zero = {k for k, n in enumerate(places) if n and not readings[n - 1].value}
    marks: list[Mark] = []
    for run in _Walk([readings[n].value for n in places], after_zero).runs():
        own = [readings[places[k]] for k in run]
        if run[0] in after_zero and _is_base(zero := readings[places[run[0]] - 1], own):
            own.insert(0, zero)
        marks += [own[0]._replace(linked=False), *own[1:]]
    return marks


def _is_base(zero: Mark, run: Sequence[Mark]) -> bool:
    """A new meter starts at 0. So does one that is not connected yet, and that then leaps."""
    rise, span = run[0].value, run[0].at - zero.at
    return rise > 0 and any(
        2 * (later.value - one.value) * span >= rise * (later.at - one.at)
        for one, later in pairwise(run[: REACH + 1])
    )


class _Walk:
    """Over the values that are not zero."""

    def __init__(self, values: Sequence[int], after_zero: set[int]) -> None:
        self._values = values
        self._after_zero = after_zero
        self._spikes: set[int] = set()

    def runs(self) -> list[list[int]]:
        """The places of the good ones. Each run rises, and a reset lies between two."""
        values, runs, place = self._values, [[0]] if self._values else [], 1
        while place < len(values):
            run, value = runs[-1], values[place]
            level = values[run[-1]]
            if place in self._spikes:
                place += 1
            elif value >= level:
                run.append(place)
                place += 1
            elif start := self._start_of_spike(run, value):
                self._spikes.update(run[start:])
                del run[start:]
                place = run[-1] + 1
            elif _is_jitter(level, value):
                place += 1
            else:
                place, is_reset = self._after_fall(place, level)
                if is_reset:
                    runs.append([place])
                    place += 1
        return runs

    def _start_of_spike(self, run: Sequence[int], value: int) -> int | None:
        """Where in the run the counter leapt up, if this value shows that it had not moved."""
        values, top = self._values, self._values[run[-1]]
        for start in range(len(run) - 1, max(len(run) - 1 - REACH, 0), -1):
            before, first = values[run[start - 1]], values[run[start]]
            if first <= value:
                return None
            leap = first - before
            is_back = _is_jitter(before, value) and 2 * (value - before) < leap
            if is_back and 10 * (top - first) < leap:
                return start
            is_absurd = first > 10 * before > 0 and 2 * value < first
            if is_absurd and len(run) - start <= SHORT_SPIKE:
                return start
        return None

    def _after_fall(self, place: int, level: int) -> tuple[int, bool]:
        """Where to go on, and whether the counter starts anew there."""
        values, floor, climbed = self._values, place, 0
        last = values[place]
        for later in range(place + 1, len(values)):
            if later in self._spikes:
                continue
            value, low = values[later], values[floor]
            fall, leap = level - low, value - last
            if 10 * (level - value) <= fall:
                is_near = not climbed or value - level <= fall
                if is_near and 2 * leap > fall and leap > 4 * (last - low):
                    return later, False
                climbed = REACH
            elif climbed or value > last:
                climbed += 1
            else:
                floor = later
            if climbed >= REACH:
                break
            last = value
        if not climbed:
            return len(values), False  # The rest is not known yet.
        from_zero = place in self._after_zero and values[place] == values[floor]
        return place if from_zero else floor, True


def _is_jitter(level: int, value: int) -> bool:
    """Whether it is at most a hundredth below."""
    return 100 * (level - value) <= abs(level)
