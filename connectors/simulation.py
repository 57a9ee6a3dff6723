"""What every simulator has in common: a loopback server, a record of calls, and misbehaviour."""

import asyncio
import socket
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

from aiohttp import web
from aiohttp.typedefs import Handler

from connectors.simulated_use import Past

DEMO_SITES = ("Alder Quay", "Brindle Works", "Corran Heights", "Dunlin Substation")
"""The invented places among which each vendor's demo fleet is spread."""


@dataclass(frozen=True, slots=True)
class Place:
    site: str
    name: str | None = None
    """What a user would call the device, where the vendor keeps no name."""
    past: Past | None = None
    is_sub_meter: bool = False
    """Another meter at the site counts its use too."""


@dataclass(frozen=True, slots=True)
class Call:
    method: str
    path: str
    query: Mapping[str, str]
    body: bytes


@dataclass(frozen=True, slots=True, kw_only=True)
class Fault:
    path: str = ""
    """Applies to calls whose path holds this."""
    method: str | None = None
    times: int | None = 1
    """None for as long as the simulator is not told to behave."""
    delay: float = 0
    """Seconds before anything else happens."""
    act: bool = False
    """Whether the call is carried out before it is dropped or answered wrongly."""
    drop: bool = False
    status: int | None = None
    body: str = ""


class Simulator(ABC):
    """Speaks a vendor's protocol. It imports nothing from the client beside it."""

    tick_seconds = 0.02

    def __init__(self) -> None:
        self.port = 0
        self.calls: deque[Call] = deque(maxlen=10_000)
        self.places: dict[str, Place] = {}
        """In a demo fleet, where each device is, by the vendor's number for it."""
        self._faults: list[Fault] = []
        self._runner: web.AppRunner | None = None
        self._placeholder: socket.socket | None = None

    @abstractmethod
    def routes(self) -> list[web.RouteDef]: ...

    @abstractmethod
    def source_table(self) -> dict[str, object]:
        """The `[sources.*]` table that reaches this simulator."""

    async def tick(self) -> None:  # noqa: B027 (a vendor may do nothing by itself)
        """Whatever the vendor does by itself as time passes. Runs during outages too."""

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def misbehave(self, fault: Fault) -> None:
        self._faults.append(fault)

    def behave(self) -> None:
        self._faults.clear()

    def count(self, path: str = "", method: str | None = None) -> int:
        return sum(path in call.path and method in (None, call.method) for call in self.calls)

    async def go_up(self) -> None:
        """Starts listening; after an outage, on the same port."""
        app = web.Application(middlewares=[self._meddle], client_max_size=2**28)
        app.add_routes(self.routes())
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.05)
        await self._runner.setup()
        self._free_port()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()
        self.port = self._runner.addresses[0][1]

    async def go_down(self) -> None:
        if self._runner:
            runner, self._runner = self._runner, None
            await runner.cleanup()
            # It refuses connections, and keeps the port from being given to another socket.
            self._placeholder = socket.socket()
            self._placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            with suppress(OSError):
                self._placeholder.bind(("127.0.0.1", self.port))

    async def __aenter__(self) -> Self:
        await self.go_up()
        self._clock = asyncio.create_task(self._keep_ticking())
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        self._clock.cancel()
        await self.go_down()
        self._free_port()
        with suppress(asyncio.CancelledError):
            await self._clock

    def _free_port(self) -> None:
        if self._placeholder:
            self._placeholder.close()

    async def _keep_ticking(self) -> None:
        while True:
            await self.tick()
            await asyncio.sleep(self.tick_seconds)

    def _take_fault(self, request: web.Request) -> Fault | None:
        for index, fault in enumerate(self._faults):
            if fault.path in request.path and fault.method in (None, request.method):
                if fault.times == 1:
                    del self._faults[index]
                elif fault.times is not None:
                    self._faults[index] = replace(fault, times=fault.times - 1)
                return fault
        return None

    @web.middleware
    async def _meddle(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            body = await request.read()
        except ConnectionError:
            return web.Response(status=400)
        self.calls.append(Call(request.method, request.path, dict(request.query), body))
        fault = self._take_fault(request)
        if fault is None:
            return await handler(request)
        await asyncio.sleep(fault.delay)
        if not fault.drop and fault.status is None:
            return await handler(request)
        if fault.act:
            with suppress(web.HTTPException):
                await handler(request)
        if fault.drop and request.transport:
            request.transport.abort()
        return web.Response(status=fault.status or 500, text=fault.body)
