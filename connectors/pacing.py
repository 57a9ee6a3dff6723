"""Keeps long work in a thread from holding up the event loop."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_ITEMS_PER_TURN = 50


def politely(items: Iterable[T]) -> Iterator[T]:
    """For long loops in a thread. The event loop would wait 5 ms for the GIL after each I/O."""
    for count, item in enumerate(items, 1):
        if not count % _ITEMS_PER_TURN:
            time.sleep(0)
        yield item
