"""Gives the first request after a reboot its minute, without making any reader wait that long."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import ParamSpec, TypeVar

from connectors.episensor import EpiSensorClient
from connectors.errors import ConnectionLost, NotSent, SourceError, TimedOut
from resolvers.base.background import Background

P = ParamSpec("P")
T = TypeVar("T")

HEAD_START_SECONDS = 1.0


class WarmUp:
    def __init__(self, client: EpiSensorClient, background: Background) -> None:
        self._client = client
        self._background = background
        self._task: asyncio.Task[None] | None = None
        self._needed = True
        self._hung = False

    def _begin(self) -> None:
        """Starts the long request, if the gateway may have rebooted since it last answered."""
        idle = self._task is None or self._task.done()
        if self._needed and idle and not self._client.transport.refusal():
            self._needed = False
            self._task = self._background.start(self._warm_up())

    async def _warm_up(self) -> None:
        """Makes the call only once it runs, so a task that is canceled first leaves none behind."""
        await self._watched(self._client.warm_up())

    def expect_reboot(self) -> None:
        self._needed = True

    def guarding(self, read: Callable[P, Awaitable[T]]) -> Callable[P, Awaitable[T]]:
        """The same read, which lets a warm-up go first and still ends within its own timeout."""

        async def guarded(*arguments: P.args, **options: P.kwargs) -> T:
            self._begin()
            if self._task is None or self._task.done():
                return await self._watched(read(*arguments, **options))
            transport, seconds = self._client.transport, self._client.settings.timeout_seconds
            try:
                async with asyncio.timeout(seconds):
                    # The warm-up may be hanging on a gateway that answers other requests again.
                    await asyncio.wait([self._task], timeout=min(HEAD_START_SECONDS, seconds / 2))
                    return await self._watched(read(*arguments, **options))
            except TimeoutError:
                error = transport.own(
                    TimedOut(f"no answer within {seconds:g} s; it may be starting")
                )
                transport.health.record(error)
                raise error from None

        return guarded

    async def _watched(self, call: Awaitable[T]) -> T:
        left_alone = self._client.transport.refusal() is not None
        try:
            answer = await call
        except SourceError as error:
            # A gateway that stays hung gets one long request, and not one after another.
            if isinstance(error, TimedOut) and not self._hung:
                self._needed = self._hung = True
            elif isinstance(error, NotSent | ConnectionLost) and not left_alone:
                self._needed = True
            raise
        self._needed = self._hung = False
        return answer
