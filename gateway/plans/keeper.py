"""Keeps the JSON of lists that have not changed, within a bound."""

from collections import deque
from collections.abc import Callable, Hashable
from typing import Any
from weakref import ref

from orjson import Fragment

from resolvers.base.watched import WatchedList

OVERHEAD_BYTES = 1_000
"""For the key, which holds the caller's rights, and for the records of one encoding."""


class Keeper:
    """Bounds the encodings of all lists. The oldest goes first.

    One that has gone with its list counts until its turn comes, so the true size is less.
    """

    def __init__(self, most_bytes: int, encode: Callable[[Any], bytes]) -> None:
        self.encode = encode
        self.most_bytes = most_bytes
        self._bytes = 0
        self._kept: deque[tuple[ref[WatchedList[Any]], Hashable, int]] = deque()

    def keep(self, items: WatchedList[Any], key: Hashable, encoded: bytes, values: int) -> None:
        """`values` is what it adds to the size of an answer."""
        if (size := len(encoded) + OVERHEAD_BYTES) > self.most_bytes:
            return
        # orjson's own bytes have spare room at their end.
        items.encodings[key] = Fragment(bytes(memoryview(encoded))), values
        self._kept.append((ref(items), key, size))
        self._bytes += size
        self.resize(self.most_bytes)

    def resize(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        while self._bytes > most_bytes:
            owner, key, size = self._kept.popleft()
            self._bytes -= size
            if (oldest := owner()) is not None:
                oldest.encodings.pop(key, None)
