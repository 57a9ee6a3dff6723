"""The awaitables that a response is waiting for."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from inspect import iscoroutine
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Gaps(Generic[T]):
    """Awaits many values at once, with no task for a future or for a lone coroutine."""

    def __init__(self) -> None:
        self.fresh: list[tuple[Awaitable[Any], T]] = []
        self._tasks: set[asyncio.Future[Any]] = set()
        self._arrived: list[tuple[asyncio.Future[Any], T]] = []
        self._waiting = 0
        self._wake = asyncio.Event()

    async def close(self, fill: Callable[[T, Any], None]) -> None:
        """Pass each value, or its exception, to `fill`, which may open more gaps."""
        try:
            while self.fresh or self._waiting:
                if self._waiting or len(self.fresh) > 1 or asyncio.isfuture(self.fresh[0][0]):
                    self._start()
                    await self._wake.wait()
                    self._wake.clear()
                    # All that came together is filled together, so the next loads form one batch.
                    arrived, self._arrived = self._arrived, []
                    self._waiting -= len(arrived)
                    for future, gap in arrived:
                        fill(gap, _outcome(future))
                else:
                    awaitable, gap = self.fresh.pop()
                    try:
                        value = await awaitable
                    except Exception as error:
                        value = error
                    fill(gap, value)
        except asyncio.CancelledError:
            await self._cancel()
            raise
        except Exception:
            self.abandon()
            await self._cancel()
            raise

    def abandon(self) -> None:
        """Leave unstarted what has not been started."""
        for awaitable, _ in self.fresh:
            if iscoroutine(awaitable):
                awaitable.close()
            elif asyncio.isfuture(awaitable):
                awaitable.add_done_callback(_look_at)
        self.fresh.clear()

    def _start(self) -> None:
        for awaitable, gap in self.fresh:
            future = asyncio.ensure_future(awaitable)
            if future is not awaitable:
                self._tasks.add(future)
            future.add_done_callback(partial(self._arrive, gap))
        self._waiting += len(self.fresh)
        self.fresh.clear()

    def _arrive(self, gap: T, future: asyncio.Future[Any]) -> None:
        _look_at(future)
        self._tasks.discard(future)  # It holds its value, which may be a page of rows.
        self._arrived.append((future, gap))
        self._wake.set()

    async def _cancel(self) -> None:
        self._start()
        if running := [task for task in self._tasks if not task.done()]:
            for task in running:
                task.cancel()
            await asyncio.wait(running)


def _look_at(future: asyncio.Future[Any]) -> None:
    if not future.cancelled():
        future.exception()  # Or asyncio would log it, if the execution has ended.


def _outcome(future: asyncio.Future[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        return error
