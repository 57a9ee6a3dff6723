"""The process's event loop, and the signals that stop it or reload its configuration."""

import asyncio
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import AbstractAsyncContextManager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

from gateway.memory import settle_collector, share_one_heap

if TYPE_CHECKING:
    from gateway.config import Config
    from gateway.server import Gateway

T = TypeVar("T")


def run(work: Coroutine[Any, Any, T]) -> T:
    if sys.platform == "win32":
        return asyncio.run(work)
    import uvloop

    return uvloop.run(work)


def survive_hangups() -> None:
    """For the seconds of imports, after which the file is read anyway."""
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)


async def until_stopped(
    service: AbstractAsyncContextManager["Gateway"], load: Callable[[], "Config"] | None = None
) -> None:
    """SIGINT or SIGTERM ends it in good order, even while it is still starting.

    With `load`, SIGHUP reloads its configuration, as soon as it has started.
    """
    from resolvers.base.background import survive  # Not above: `--help` loads this module.

    share_one_heap()
    stop, hangup, starting = asyncio.Event(), asyncio.Event(), asyncio.current_task()

    async def reload_at_each_hangup(gateway: "Gateway", load: Callable[[], "Config"]) -> None:
        while await hangup.wait():
            hangup.clear()
            await survive(gateway.reloader.reload(load))

    def on_signal() -> None:
        if starting and not stop.is_set():
            starting.cancel()
        stop.set()

    with suppress(NotImplementedError):  # On Windows, Ctrl+C arrives as KeyboardInterrupt.
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, on_signal)
        if load:
            asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hangup.set)
    try:
        async with service as gateway:
            starting = None
            if load:
                gateway.hub.background.start(reload_at_each_hangup(gateway, load))
            settle_collector()
            print(f"GraphQL and GraphiQL: {gateway.url}/graphql", flush=True)
            print(f"Live monitor:         {gateway.url}/monitor", flush=True)
            await stop.wait()
    except asyncio.CancelledError:
        if not (starting and stop.is_set()):
            raise
