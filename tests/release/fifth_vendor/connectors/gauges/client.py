from connectors.client import Client
from connectors.gauges.models import GaugeRecord
from connectors.gauges.settings import GaugesSettings
from connectors.request import Request
from connectors.wire import read_many


class GaugesClient(Client[GaugesSettings]):
    settings_model = GaugesSettings

    async def ping(self):
        await self.gauges()

    async def check(self):
        return f"{len(await self.gauges())} gauges"

    async def gauges(self):
        found = await self._call("GET", "/gauges")
        return read_many(GaugeRecord, found, "gauge list", self.transport.health)

    async def fill(self, number, order, litres, callback):
        body = {"no": number, "order": order, "l": litres, "callback": callback}
        await self._call("POST", "/fills", body)

    async def _call(self, method, path, body=None):
        def read(reply):
            reply.raise_for_status()
            return reply.json()

        headers = {"X-Token": self.settings.token.get_secret_value()}
        request = Request(
            method=method, path=path, repeatable=method == "GET", headers=headers, json=body
        )
        return await self.transport.call(request, read)
