"""The process's event loop, and the signals that stop it."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from contextlib import AbstractAsyncContextManager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

from gateway.memory import settle_collector, share_one_heap

if TYPE_CHECKING:
    from gateway.server import Gateway

T = TypeVar("T")


def run(work: Coroutine[Any, Any, T]) -> T:
    if sys.platform == "win32":
        return asyncio.run(work)
    import uvloop

    return uvloop.run(work)


async def until_stopped(service: AbstractAsyncContextManager["Gateway"]) -> None:
    """SIGINT or SIGTERM ends it in good order, even while it is still starting."""
    share_one_heap()
    stop, starting = asyncio.Event(), asyncio.current_task()

    def on_signal() -> None:
        if starting and not stop.is_set():
            starting.cancel()
        stop.set()

    with suppress(NotImplementedError):  # On Windows, Ctrl+C arrives as KeyboardInterrupt.
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, on_signal)
    try:
        async with service as gateway:
            starting = None
            settle_collector()
            print(f"GraphQL and GraphiQL: {gateway.url}/graphql", flush=True)
            print(f"Live monitor:         {gateway.url}/monitor", flush=True)
            await stop.wait()
    except asyncio.CancelledError:
        if not (starting and stop.is_set()):
            raise
