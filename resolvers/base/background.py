"""Tasks that outlive a request."""

import asyncio
import contextvars
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from contextlib import suppress
from typing import Any, Self, TypeVar

import structlog

from connectors.errors import SourceError
from connectors.precedence import Rank, ranked
from connectors.store import StoreUnavailable

log = structlog.get_logger()

T = TypeVar("T")


class Background:
    """Owns tasks, so that none is collected early and all end with the gateway."""

    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[Any]] = set()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        while self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks, timeout=1)

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Starts work for a request that may leave before it ends. Its caller sees its error."""
        return self._own(asyncio.create_task(work))

    def start(self, work: Coroutine[Any, Any, object]) -> asyncio.Task[None]:
        """Starts work that nobody waits for, and that belongs to no request."""
        task = asyncio.create_task(_in_the_background(work), context=contextvars.Context())
        task.add_done_callback(lambda _: work.close())  # In case it was canceled before it began.
        return self._own(task)

    def _own(self, task: asyncio.Task[T]) -> asyncio.Task[T]:
        self._tasks.add(task)
        task.add_done_callback(self._forget)
        return task

    def _forget(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        if not task.cancelled():
            task.exception()


async def _in_the_background(work: Awaitable[object]) -> None:
    with ranked(Rank.BACKGROUND):
        await survive(work)


async def survive(work: Awaitable[object]) -> None:
    try:
        await work
    except (SourceError, StoreUnavailable):
        pass  # An outage is logged once where it is noticed, and so is its end.
    except Exception:
        log.exception("background work failed")
    # A library may turn a cancellation into an error of its own, and a loop must still end.
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


async def repeat(seconds: float, work: Callable[[], Awaitable[object]]) -> None:
    while True:
        await survive(work())
        await asyncio.sleep(seconds)


async def together(*work: Coroutine[Any, Any, None]) -> None:
    """Unlike `gather`, it does not return from a cancellation until all have ended."""
    async with asyncio.TaskGroup() as group:
        for one in work:
            group.create_task(one)


class WakeSignal:
    """Wakes one loop. It stays set until the loop next waits."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def set(self, _detail: object = None) -> None:
        self._event.set()

    async def wait(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._event.wait()
        self._event.clear()


class Broadcast:
    """Wakes all who wait. A few get a head start, so that the rest find what those load."""

    FIRST = 25
    HEAD_START_SECONDS = 0.02
    """The rest are woken sooner, once the first have all come back to wait."""

    def __init__(self) -> None:
        self._waiting: dict[asyncio.Future[None], None] = {}
        self._held: list[asyncio.Future[None]] = []
        self._timer: asyncio.TimerHandle | None = None

    async def wait(self) -> None:
        turn = asyncio.get_running_loop().create_future()
        self._waiting[turn] = None
        if self._held and len(self._waiting) >= self.FIRST:
            self._release()
        try:
            await turn
        except asyncio.CancelledError:
            self._waiting.pop(turn, None)
            raise

    def wake_all(self) -> None:
        if self._waiting:
            crowd, self._waiting = list(self._waiting), {}
            _wake(crowd[: self.FIRST])
            self._held += crowd[self.FIRST :]
            if self._held and self._timer is None:
                loop = asyncio.get_running_loop()
                self._timer = loop.call_later(self.HEAD_START_SECONDS, self._release)

    def _release(self) -> None:
        if self._timer:
            self._timer.cancel()
        held, self._held, self._timer = self._held, [], None
        _wake(held)


def _wake(turns: Iterable[asyncio.Future[None]]) -> None:
    for turn in turns:
        if not turn.cancelled():
            turn.set_result(None)
