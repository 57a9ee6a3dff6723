import aiohttp
from aiohttp import web

from connectors.gauges.simulator.state import gauge
from connectors.simulation import Simulator


class GaugesSimulator(Simulator):
    def __init__(self, gauges):
        super().__init__()
        self.gauges, self.fills = gauges, []

    def source_table(self):
        return {"vendor": "gauges", "url": self.url, "token": "t", "poll_seconds": 0.25}

    def routes(self):
        return [web.get("/gauges", self._list), web.post("/fills", self._fill)]

    async def tick(self):
        while self.fills:
            fill = self.fills.pop()
            self.gauges[fill["no"]] = gauge(fill["no"], self.gauges[fill["no"]]["l"] + fill["l"])
            async with aiohttp.request("POST", fill["callback"], data=fill["order"]):
                pass

    async def _list(self, request):
        return web.json_response(list(self.gauges.values()))

    async def _fill(self, request):
        self.fills.append(await request.json())
        return web.json_response({})
