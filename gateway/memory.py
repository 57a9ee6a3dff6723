"""Sets the allocator and the cycle collector for a long run with large, short-lived answers."""

import ctypes
import gc
import platform

YOUNG_OBJECTS = 10_000
"""A large answer makes thousands of containers, which are freed before there are this many."""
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
