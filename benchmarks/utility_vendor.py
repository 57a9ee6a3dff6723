"""A utility's Tuoqiang account, simulated in a process of its own so that it delays no probe."""

import asyncio
import sys
from decimal import Decimal

from aiohttp import web
from aiohttp.typedefs import Handler

from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator

METERS_EACH = 100
SLOW_SECONDS = 2


def address(number: int) -> str:
    """Neighbours in the list are behind different collectors, and unlike in their last digits."""
    return f"{2400_0000_000 + number * 7919 % 1_000_003:012}"


def account(number: int) -> str:
    return str(70_000_000 + number * 13)


def balance(number: int) -> Decimal:
    """One in twenty is under the default threshold of 10."""
    return Decimal(number * 7907 % 20_000) / 100


class Utility(TuoqiangSimulator):
    def __init__(self, size: int) -> None:
        meters = [
            ElectricityMeter(
                address=address(one),
                account_id=account(one),
                count=4,
                balance=balance(one),
                used=Decimal(1000 + one % 997),
            )
            for one in range(size)
        ]
        super().__init__(
            Collector(f"{19_000_000_000 + first}", meters[first : first + METERS_EACH])
            for first in range(0, size, METERS_EACH)
        )
        self.remembers = 20_000
        self._is_slow = False
        self._calls = self._most_calls = self._lists = 0

    def routes(self) -> list[web.RouteDef]:
        own = [web.get("/readyz", self._tell), web.post("/pace/{pace}", self._set_pace)]
        return own + [web.post(one.path, self._paced(one.handler)) for one in super().routes()]

    def _paced(self, answer: Handler) -> Handler:
        async def handle(request: web.Request) -> web.StreamResponse:
            self.calls.clear()
            self._lists += request.path.endswith("ele_meter/query")
            self._calls += 1
            self._most_calls = max(self._most_calls, self._calls)
            try:
                await asyncio.sleep(SLOW_SECONDS * self._is_slow)
                return await answer(request)
            finally:
                self._calls -= 1

        return handle

    async def _set_pace(self, request: web.Request) -> web.Response:
        self._is_slow, self._most_calls = request.match_info["pace"] == "slow", 0
        return web.Response()

    async def _tell(self, _request: web.Request) -> web.Response:
        return web.json_response({"most_calls": self._most_calls, "lists": self._lists})


async def serve(size: int, port: int) -> None:
    vendor = Utility(size)
    vendor.port = port
    async with vendor:
        await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(*map(int, sys.argv[1:])))
