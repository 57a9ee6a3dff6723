"""Turns readings that each give the use in one interval into a rising curve. No I/O."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from resolvers.services.usage.marks import Mark

NEIGHBOURS = 5
"""On each side. Their spacing tells an interval's length where the next reading is missing."""
LONE_INTERVAL = 1_800_000


class Step(NamedTuple):
    start: int
    end: int
    use: int
    places: int


def steps_of(readings: Sequence[Mark], *, at_end: bool) -> Iterator[Step]:
    """A value below zero is no use, so its interval stays unknown."""
    spans = [later.at - one.at for one, later in pairwise(readings)]
    for n, (at, value, places, _) in enumerate(readings):
        near = sorted(spans[max(n - NEIGHBOURS, 0) : n + NEIGHBOURS])
        length = near[(len(near) - 1) // 2] if near else LONE_INTERVAL
        if 0 <= (own := n - at_end) < len(spans) and 2 * spans[own] <= 3 * length:
            length = spans[own]
        if value >= 0:
            yield Step(at - length * at_end, at + length * (not at_end), value, places)


def steps_in(marks: Sequence[Mark]) -> list[Step]:
    return [
        Step(one.at, later.at, later.value - one.value, max(one.places, later.places))
        for one, later in pairwise(marks)
        if later.linked
    ]


def merged(firm: Sequence[Step], others: Iterator[Step]) -> list[Step]:
    """In order. Where both have a step, the firm one counts."""
    starts = [step.start for step in firm]

    def is_free(step: Step) -> bool:
        place = bisect_right(starts, middle := (step.start + step.end) // 2)
        return not place or firm[place - 1].end <= middle

    return sorted([*firm, *filter(is_free, others)])


def marks_after(anchor: Mark | None, steps: Sequence[Step]) -> list[Mark]:
    marks = [anchor] if anchor else []
    for start, end, use, places in steps:
        last = marks[-1] if marks else Mark(start - 1, 0, 0)
        if end > last.at:
            if start > last.at:
                marks.append(last._replace(at=start, linked=False))
            marks.append(Mark(end, last.value + use, max(places, last.places)))
    return marks
