"""The calls of EpiSensor's gateway API."""

from collections.abc import Callable
from typing import TypeVar
from urllib.parse import quote

from connectors.client import Client, basic_authorization
from connectors.episensor.models import GatewayStatus, NodeRecord, SensorRecord
from connectors.episensor.settings import EpiSensorSettings
from connectors.reply import Reply
from connectors.transport import Request
from connectors.wire import read_many, read_one

T = TypeVar("T")


class EpiSensorClient(Client[EpiSensorSettings]):
    settings_model = EpiSensorSettings

    async def ping(self) -> None:
        await self.status()

    async def check(self) -> str:
        status = await self.status()
        return f"gateway {status.serial}, software {status.software_version}"

    async def status(self) -> GatewayStatus:
        return await self._call(
            "GET", ["status"], lambda reply: read_one(GatewayStatus, reply.json(), "status")
        )

    async def nodes(self) -> list[NodeRecord]:
        health = self.transport.health
        return await self._call(
            "GET", ["nodes"], lambda reply: read_many(NodeRecord, reply.json(), "node list", health)
        )

    async def sensors(self, serial: str) -> list[SensorRecord]:
        what, health = f"sensor list of {serial}", self.transport.health
        return await self._call(
            "GET",
            ["nodes", serial, "sensors"],
            lambda reply: read_many(SensorRecord, reply.json(), what, health),
        )

    async def set_reporting_interval(self, serial: str, number: int, minutes: int) -> int:
        """Returns the HTTP status: 202 means only "queued", and 304 that it was so already."""
        path = ["nodes", serial, "sensors", str(number)]
        return await self._call(
            "POST", path, lambda reply: reply.status, {"reporting_interval": minutes}
        )

    async def _call(
        self, method: str, path: list[str], read: Callable[[Reply], T], body: object = None
    ) -> T:
        def checked(reply: Reply) -> T:
            if reply.status >= 300:
                reply.raise_for_status(reply.json_object().get("message"))
            return read(reply)

        request = Request(
            method=method,
            path="/api/" + "/".join(quote(part, safe="") for part in path),
            repeatable=method == "GET",
            headers={
                "Authorization": basic_authorization(self.settings.username, self.settings.password)
            },
            json=body,
        )
        return await self.transport.call(request, checked)
