"""Keeps long loops on the event loop from holding up other requests."""

import asyncio
import heapq
import time
from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any, TypeVar

from resolvers.base.chunks import in_chunks

T = TypeVar("T")

WORK_SECONDS = 0.004
PAUSE_SECONDS = 0.001
"""A real pause, and not just a turn of the loop: SQLite's threads need the GIL for every row."""
RUN = 8000


async def paced(values: Iterable[T], size: int = 500) -> AsyncIterator[list[T]]:
    """The values in chunks, with a pause whenever the work on them has taken a few milliseconds."""
    began = time.monotonic()
    for chunk in in_chunks(values, size):
        if time.monotonic() > began + WORK_SECONDS:
            await asyncio.sleep(PAUSE_SECONDS)
            began = time.monotonic()
        yield chunk


async def in_order(values: Iterable[T], key: Callable[[T], Any]) -> list[T]:
    """As `sorted`."""
    runs = [sorted(run, key=key) async for run in paced(values, RUN)]
    return [one async for some in paced(heapq.merge(*runs, key=key)) for one in some]
