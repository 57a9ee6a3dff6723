"""A channel's marks as they are stored, and the use up to any time. No I/O.

A block is a stored format: the length of a JSON header in four bytes, the header, the times and the
values as little-endian offsets, and a byte of places for each mark if those differ. Each block ends
with the first mark of the next, so it answers by itself for all the time up to that.
"""

import sys
from array import array
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import orjson

from connectors.store.usage import FOR_EVER, BlockRow
from resolvers.services.usage.marks import PLACES, Mark

MARKS_PER_BLOCK = 512
GRAIN = 1000
"""A share of a step is rounded down to a multiple of this: six decimal places."""


def blocks_of(marks: Sequence[Mark]) -> Iterator[BlockRow]:
    for first in range(0, len(marks), MARKS_PER_BLOCK):
        own = marks[first : first + MARKS_PER_BLOCK + 1]
        until = own[-1].at if len(own) > MARKS_PER_BLOCK else FOR_EVER
        yield BlockRow(own[0].at, until, _encoded(own))


def _encoded(marks: Sequence[Mark]) -> bytes:
    times, values, places, links = zip(*marks, strict=True)
    scale, least = 10 ** (PLACES - max(places)), min(values)
    offsets = [(value - least) // scale for value in values]
    is_huge = max(offsets) >= 2**64
    arrays = [_packed([at - times[0] for at in times]), _packed([] if is_huge else offsets)]
    spans = sorted(later - at for at, later in pairwise(times))
    header = orjson.dumps(
        {
            "count": len(marks),
            "places": max(places),
            "least": str(least),
            "types": "".join(one.typecode for one in arrays),
            "huge": list(map(str, offsets)) if is_huge else None,
            "breaks": [n for n, is_linked in enumerate(links) if not is_linked],
            "usual": spans[(len(spans) - 1) // 2] if spans else 0,
        }
    )
    own_places = bytes(places) if min(places) < max(places) else b""
    return b"".join([len(header).to_bytes(4, "little"), header, *map(bytes, arrays), own_places])


def _packed(numbers: Sequence[int]) -> "array[int]":
    return _little_endian(array("I" if max(numbers, default=0) < 2**32 else "Q", numbers))


def _little_endian(numbers: "array[int]") -> "array[int]":
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


class Spot(NamedTuple):
    """Where a curve stands at one time. Only differences between two spots mean anything."""

    used: int
    covered: int
    """Milliseconds whose use is known."""
    step: int = 0
    """The length of the step that this time cuts, if anything was used in that."""
    usual_step: int = 0


class Block:
    __slots__ = (
        *("start", "until", "_times", "_values", "_places", "_least", "_scale", "_usual"),
        *("_breaks", "_leaps", "_holes"),
    )

    def __init__(self, row: BlockRow) -> None:
        self.start, self.until, data = row
        at = 4 + int.from_bytes(data[:4], "little")
        header = orjson.loads(data[4:at])
        parts: list[Sequence[int]] = []
        for code, given in zip(header["types"], (None, header["huge"]), strict=True):
            size = 0 if given else array(code).itemsize * header["count"]
            own = _little_endian(array(code, data[at : at + size]))
            parts.append(list(map(int, given)) if given else own)
            at += size
        times, values = self._times, self._values = parts
        self._places: bytes = data[at:] or bytes([header["places"]]) * header["count"]
        self._least, self._usual = int(header["least"]), header["usual"]
        self._scale: int = 10 ** (PLACES - header["places"])
        self._breaks: list[int] = header["breaks"]
        self._leaps = [0, *accumulate(n and values[n] - values[n - 1] for n in self._breaks)]
        self._holes = [0, *accumulate(n and times[n] - times[n - 1] for n in self._breaks)]

    def spot(self, at: int, used: int, covered: int) -> Spot:
        """`used` and `covered` are those at its start, which `at` is not before."""
        times, values, breaks = self._times, self._values, self._breaks
        n = bisect_right(times, at := at - self.start) - 1
        passed = bisect_right(breaks, n)
        used += (values[n] - values[0] - self._leaps[passed]) * self._scale
        covered += times[n] - self._holes[passed]
        into = at - times[n]
        if not into or n + 1 == len(times) or (passed < len(breaks) and breaks[passed] == n + 1):
            return Spot(used, covered)
        rise, step = (values[n + 1] - values[n]) * self._scale, times[n + 1] - times[n]
        used += rise * into // step // GRAIN * GRAIN
        return Spot(used, covered + into, step if rise else 0, self._usual)

    def mark(self, n: int) -> Mark:
        value = self._least + self._values[n] * self._scale
        return Mark(self.start + self._times[n], value, self._places[n], n not in self._breaks)

    def last_by(self, at: int) -> Mark:
        return self.mark(bisect_right(self._times, at - self.start) - 1)

    def marks(self) -> list[Mark]:
        """Its own, without the next block's first."""
        return list(map(self.mark, range(len(self._times) - (self.until != FOR_EVER))))


class Curve:
    """Some of a channel's blocks, in order and with none missing between them."""

    def __init__(self, rows: Sequence[BlockRow]) -> None:
        self._blocks = list(map(Block, rows))

    def spots(self, times: Sequence[int]) -> list[Spot]:
        """For times in ascending order."""
        found, blocks, used, covered = [], iter(self._blocks), 0, 0
        block = next(blocks, None)
        for at in times:
            while block and at >= block.until:
                used, covered, _, _ = block.spot(block.until, used, covered)
                block = next(blocks, None)
            is_within = block and at >= block.start
            found.append(
                block.spot(at, used, covered) if block and is_within else Spot(used, covered)
            )
        return found

    def last_by(self, at: int) -> Mark | None:
        place = bisect_right(self._blocks, at, key=lambda block: block.start)
        return self._blocks[place - 1].last_by(at) if place else None
