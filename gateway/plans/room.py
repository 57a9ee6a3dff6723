"""Counts an answer's values while it is built, and stops one that grows too large.

A huge answer is nearly always a small graph that is walked many times: each meter leads to its
collector, and that to all its meters. So once an answer is large, its big parts are remembered.
One that comes round again is counted at once, and is reused, or else built after all the rest has
been counted. A refusal then takes about as long as the graph is big, whatever the limit.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from graphql import GraphQLError

from gateway.plans.keeper import Keeper
from resolvers.base.errors import AnswerTooLarge as AnswerTooLarge

Pack: TypeAlias = Callable[[Any], tuple[Any, int]]
"""Encodes a finished part of an answer, and says how many bytes that took."""

SMALL_ANSWER = 25_000
"""Up to here values are only counted."""
BIG_PART = 200
BYTES_PER_VALUE = 32
# What these cost in time and memory, as a number of plain values.
AWAITED = 40
FAILED = 200


@dataclass(slots=True)
class Part:
    """What one selection makes of some objects."""

    key: Hashable
    objects: Sequence[object]
    """Held so that no other object can take the ids in `key`."""
    left: int
    unfinished: int
    reused: int
    size: int = 0
    """Set once it is known to repeat."""
    output: Any = None
    """None if it had errors or awaited values, which belong to one place in the answer."""


def weight_of(key: str) -> int:
    return 1 + len(key) // BYTES_PER_VALUE


def size_of(values: int, length: int) -> int:
    """What a finished part of that many bytes counts for, as `Room.end` would have it."""
    return values if values < BIG_PART else max(values, length // BYTES_PER_VALUE)


class Room:
    """For one execution. Subtract from `left`, and if that is then negative, `check` or `begin`."""

    __slots__ = (
        *("_least", "_limit", "_maximum", "_pack", "_parts", "_reused", "_seen"),
        *("keeper", "left", "rights", "unfinished"),
    )

    def __init__(
        self,
        maximum: int = 2**62,
        limit: str = "answer_values",
        pack: Pack = lambda part: (part, 0),
        keeper: Keeper | None = None,
        rights: Hashable = None,
    ) -> None:
        self.keeper = keeper
        self.rights = rights
        """The caller's. It is served only the encodings that were kept under the same."""
        self.left = maximum if maximum < SMALL_ANSWER else SMALL_ANSWER
        self.unfinished = 0
        """Counts errors and awaited values. What was built while this stood still is finished."""
        self._maximum = maximum
        self._least = self.left - maximum
        self._limit = limit
        self._pack = pack
        self._reused = 0
        self._seen: set[int] | None = None
        self._parts: dict[Hashable, Part] | None = None

    @property
    def used(self) -> int:
        return min(self._maximum, SMALL_ANSWER) - self.left

    def check(self) -> None:
        if self.left < self._least:
            raise AnswerTooLarge(self._limit, self._maximum)

    def spend(self, values: int) -> None:
        self.left -= values
        if self.left < 0:
            self.check()

    def refund(self, values: int) -> None:
        """For a part that was counted ahead, just before it is built."""
        self.check()
        self.left += values

    def awaits(self) -> None:
        self.unfinished += 1
        self.left -= AWAITED

    def fails(self, error: GraphQLError) -> None:
        """An error repeats its path, and each of its locations is found by reading the document."""
        self.unfinished += 1
        text = len(error.message) + sum(len(str(key)) for key in error.path or ())
        self.spend(FAILED + (text + sum(error.positions or ())) // BYTES_PER_VALUE)

    def weigh(self, value: object) -> None:
        """For a scalar that can be of any size."""
        self.spend(self._pack(value)[1] // BYTES_PER_VALUE)

    def came_to(self, length: int) -> None:
        """For the whole answer's bytes, since a few values can be very long texts."""
        self.left -= max(0, length // BYTES_PER_VALUE - self.used)

    def begin(self, selection: object, objects: Sequence[object], counted: int) -> Part:
        """Returns a part with a `size` if it repeats, and has then counted that. Else `end` it."""
        key = (id(selection), *map(id, objects))
        if self._parts and (known := self._parts.get(key)):
            self._reused += 1
            self.spend(known.size - counted)
            return known
        self.check()
        return Part(key, objects, self.left + counted, self.unfinished, self._reused)

    def end(self, part: Part, output: Any, *, pending: bool = False) -> Any:
        """Returns what takes the output's place."""
        if part.left - self.left < BIG_PART:
            return output
        finished = not pending and part.unfinished == self.unfinished
        # Encoding would write out each reused part, for an answer that may yet be refused.
        if finished and part.reused == self._reused:
            output, length = self._pack(output)
            self.spend(max(0, length // BYTES_PER_VALUE - (part.left - self.left)))
        if self._seen is None or self._parts is None:
            self._seen, self._parts = set(), {}
        # Most parts never come again, so nothing of one is held until it has.
        if hash(part.key) in self._seen:
            part.size, part.output = part.left - self.left, output if finished else None
            self._parts[part.key] = part
        self._seen.add(hash(part.key))
        return output
