"""Sets the allocator and the cycle collector for a long run with large, short-lived answers."""

import ctypes
import gc
import platform
import sys
import time

YOUNG_OBJECTS = 10_000
"""A large answer makes thousands of containers, which are freed before there are this many."""
SLOW_PASS_SECONDS = 0.02
MOST_GROWTH = 1.5
M_ARENA_MAX = -8
"""From glibc's malloc.h."""


def share_one_heap() -> None:
    """Call it before any thread starts.

    glibc gives each thread a heap of its own, which keeps the most that it ever held. Each SQLite
    connection has a thread, so memory would creep up for as long as one of them set a new record.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)


def settle_collector() -> None:
    """Call it once all that lasts has been made: modules, the schema and the sources."""
    gc.collect()
    gc.freeze()
    gc.collect()  # Or the frozen objects would count in deciding whether a full pass is worth it.
    # The middle generation comes round sooner, so that closed connections do not linger.
    gc.set_threshold(YOUNG_OBJECTS, 2, 10)
    gc.callbacks.append(_Freezer())


class _Freezer:
    """A full pass over a large fleet stops everything, so what survives a slow one is frozen too.

    A frozen object is still freed, unless it is in a cycle. To bound those, all are looked at again
    once memory has grown by half.
    """

    def __init__(self) -> None:
        self._began = 0.0
        self._most_blocks: float | None = None

    def __call__(self, phase: str, details: dict[str, int]) -> None:
        if details["generation"] < 2:
            return
        if phase == "start":
            self._began = time.thread_time()
            if self._most_blocks and sys.getallocatedblocks() > self._most_blocks:
                gc.unfreeze()
                self._most_blocks = None
        elif time.thread_time() > self._began + SLOW_PASS_SECONDS:
            gc.freeze()
            self._most_blocks = self._most_blocks or sys.getallocatedblocks() * MOST_GROWTH
