"""The simulated gateway's API."""

import time
from base64 import b64encode
from collections.abc import Iterable

from aiohttp import web

from connectors.episensor.simulator.state import Node
from connectors.simulation import Simulator


class EpiSensorSimulator(Simulator):
    password = "simulated-gateway-password"

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        super().__init__()
        self.nodes = {node.serial: node for node in nodes}

    def source_table(self) -> dict[str, object]:
        return {
            "vendor": "episensor",
            "url": self.url,
            "username": "Administrator",
            "password": self.password,
        }

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/status", self._status),
            web.get("/api/nodes", self._nodes),
            web.get("/api/nodes/{serial}/sensors", self._sensors),
            web.post("/api/nodes/{serial}/sensors/{id}", self._change_sensor),
        ]

    async def tick(self) -> None:
        for node in self.nodes.values():
            for sensor in node.sensors:
                while node.online and sensor.pending and sensor.pending[0][0] <= time.time():
                    sensor.interval = sensor.pending.pop(0)[1]

    def _admit(self, request: web.Request) -> None:
        if (
            request.headers.get("Authorization")
            != "Basic " + b64encode(f"Administrator:{self.password}".encode()).decode()
        ):
            raise web.HTTPUnauthorized

    def _node(self, request: web.Request) -> Node:
        self._admit(request)
        if node := self.nodes.get(request.match_info["serial"]):
            return node
        raise web.HTTPNotAcceptable

    async def _status(self, request: web.Request) -> web.Response:
        self._admit(request)
        return web.json_response(
            {"serial_number": "000D6F00AAAA0000", "software_version": "V04.01.00.03"}
        )

    async def _nodes(self, request: web.Request) -> web.Response:
        self._admit(request)
        return web.json_response(
            [
                {
                    "serial_number": node.serial,
                    "name": node.name or node.serial,
                    "product_code": node.product_code,
                    "status": node.online,
                    "in_sync": not any(sensor.pending for sensor in node.sensors),
                }
                for node in self.nodes.values()
            ]
        )

    async def _sensors(self, request: web.Request) -> web.Response:
        return web.json_response(
            [
                {
                    "id": s.id,
                    "name": s.name,
                    "units": s.units,
                    "in_sync": not s.pending,
                    "reporting_interval": s.interval,
                }
                for s in self._node(request).sensors
            ]
        )

    async def _change_sensor(self, request: web.Request) -> web.Response:
        node = self._node(request)
        sensor = next((s for s in node.sensors if str(s.id) == request.match_info["id"]), None)
        if sensor is None:
            raise web.HTTPNotAcceptable
        interval = (await request.json())["reporting_interval"]
        if interval == sensor.interval and not sensor.pending:
            return web.Response(status=304)
        sensor.pending.append((time.time() + node.sync_seconds, interval))
        return web.json_response(
            {"status": 202, "reason": "Accepted", "message": "Queued"}, status=202
        )
