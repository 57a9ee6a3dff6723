"""The simulated gateway's API."""

import asyncio
import math
import time
from base64 import b64encode
from collections.abc import Awaitable, Callable, Iterable
from http import HTTPStatus
from typing import Any
from zoneinfo import ZoneInfo

from aiohttp import web

from connectors.episensor.simulator import changes, rules
from connectors.episensor.simulator.changes import Refused
from connectors.episensor.simulator.state import Node, Sensor
from connectors.episensor.simulator.views import Record, Views
from connectors.simulation import Simulator

Answer = Callable[[web.Request, Any], object]
"""Given a request and its JSON: the body of a GET's reply, or the status of a POST's."""


class EpiSensorSimulator(Simulator):
    username = "Administrator"
    password = "simulated-gateway-password"
    serial = "000D6F00AAAA0000"

    def __init__(
        self,
        nodes: Iterable[Node] = (),
        *,
        zone: str = "UTC",
        software_version: str = "V04.01.00.03",
        page_size: int | None = None,
        warm_up_seconds: float = 0,
    ) -> None:
        super().__init__()
        self.nodes = {node.serial: node for node in nodes}
        self.views = Views(zone=ZoneInfo(zone))
        self.zone_name = zone
        self.software_version = software_version
        self.page_size = page_size
        self.warm_up_seconds = warm_up_seconds
        self.name = "EpiSensor Gateway"
        self.description = ""
        self.started_at = time.time() - 86400
        self.join_until = 0.0
        self.restarts = 0
        self.has_versions = True
        """Without, it answers only at addresses that name none."""
        self.unlisted: set[str] = set()
        """The serials that its list of nodes leaves out."""
        self._ready_at: float | None = None
        self._busy: set[Node] = set()

    def source_table(self) -> dict[str, object]:
        return {
            "vendor": "episensor",
            "url": self.url,
            "username": self.username,
            "password": self.password,
            "settle_seconds": self.views.stale_seconds + 0.2,
        }

    def routes(self) -> list[web.RouteDef]:
        node, sensor = "/nodes/{serial}", "/nodes/{serial}/sensors/{id}"
        answers: list[tuple[str, str, Answer]] = [
            ("GET", "/status", self._status),
            ("POST", "/command", self._command),
            ("GET", "/nodes", self._nodes),
            ("GET", node, self._detail),
            ("POST", node, self._change_node),
            ("POST", node + "/command/{command}", self._command_node),
            ("GET", node + "/sensors", self._sensors),
            ("GET", node + "/sensors/lastData", self._last_data),
            ("GET", sensor, lambda request, _: self.views.sensor(*self._sensor(request))),
            ("POST", sensor, self._change_sensor),
            ("GET", sensor + "/data", self._data),
            ("GET", sensor + r"/data/{count:\d+}", self._data),
            ("GET", sensor + "/calibration/data", self._calibration),
        ]
        return [
            web.route(method, root + path, self._handler(answer))
            for root in ("/api", "/api/v1")
            for method, path, answer in answers
        ]

    async def tick(self) -> None:
        for node in self._busy:
            node.receive(time.time())
        self._busy = {node for node in self._busy if node.queue}

    def reboot(self) -> None:
        """Points and queued messages are in memory, and the API starts with its next request."""
        self.restarts += 1
        self.started_at = max(time.time(), self.started_at + 1)
        self._ready_at = None
        for node in self.nodes.values():
            node.queue.clear()
            for sensor in node.sensors:
                sensor.points.clear()

    def _handler(self, answer: Answer) -> Callable[[web.Request], Awaitable[web.Response]]:
        async def handle(request: web.Request) -> web.Response:
            self._ready_at = self._ready_at or time.time() + self.warm_up_seconds
            await asyncio.sleep(self._ready_at - time.time())
            login = b64encode(f"{self.username}:{self.password}".encode()).decode()
            try:
                if request.headers.get("Authorization") != f"Basic {login}":
                    raise Refused(401, "Wrong user name or password")
                if request.path.startswith("/api/v1/") and not self.has_versions:
                    raise Refused(404, "No such resource")
                found = answer(request, await _json(request))
            except Refused as refusal:
                return _receipt(refusal.status, str(refusal))
            return _receipt(found, "Done") if isinstance(found, int) else web.json_response(found)

        return handle

    def _node(self, request: web.Request) -> Node:
        node = self.nodes.get(request.match_info["serial"])
        if node is None:
            raise Refused(406, "No such node")
        node.advance(time.time())
        if request.method == "POST":
            self._busy.add(node)
        return node

    def _sensor(self, request: web.Request) -> tuple[Node, Sensor]:
        node = self._node(request)
        for sensor in node.sensors:
            if str(sensor.id) == request.match_info["id"]:
                return node, sensor
        raise Refused(406, "No such sensor")

    def _paged(self, request: web.Request, name: str, records: list[Record]) -> object:
        if not (size := self.page_size):
            return records
        page = int(request.query.get("page", 1))
        return {
            "page": page,
            "total_pages": math.ceil(len(records) / size),
            name: records[(page - 1) * size : page * size],
        }

    def _need_recent_software(self, status: int) -> None:
        if self.software_version < "V04.01.00.01":
            raise Refused(status, "No such resource")

    def _status(self, request: web.Request, _: object) -> Record:
        now, nodes = time.time(), self.nodes.values()
        sensors = [sensor for node in nodes for sensor in node.sensors]
        minutes, seconds = divmod(max(int(now - self.started_at), 0), 60)
        return {
            "serial_number": self.serial,
            "name": self.name,
            "status": "OK",
            "software_version": self.software_version,
            "current_time": self.views.time(now),
            "time_zone": self.zone_name,
            "start_time": self.views.time(self.started_at),
            "up_time": f" {minutes // 60} hours, {minutes % 60} minutes and {seconds} seconds",
            "logging_level": "INFO",
            "start_up_progress": "Started",
            "zap_connection": "SOCKET",
            "number_of_nodes": len(nodes),
            "number_of_active_nodes": sum(node.online for node in nodes),
            "number_of_reporting_sensors": sum(sensor.mode != "OFF" for sensor in sensors),
            "number_of_exporting_sensors": sum(sensor.export_enabled for sensor in sensors),
            "allow_join_enabled": now < self.join_until,
            "export_type": "EpiSensor JSON stored locally",
            "last_export": self.views.time(now // 1800 * 1800),
            "export_interval": 30,
            "network_connection": "Ethernet",
            "internal_ip": "192.0.2.10",
            "external_ip": "198.51.100.24",
        }

    def _command(self, request: web.Request, body: Any) -> int:
        needed = (
            rules.GATEWAY_COMMANDS.get(str(body.get("command"))) if isinstance(body, dict) else None
        )
        if needed is None:
            raise Refused(400, "No such command")
        changes.check(given := body.get("parameters", {}), needed)
        if given.keys() != needed.keys():
            raise Refused(400, "A parameter is missing")
        self.name = given.get("name", self.name)
        self.description = given.get("description", self.description)
        if (interval := given.get("interval")) is not None:
            self.join_until = math.inf if interval == 65535 else time.time() + interval
        if body["command"] == "restart_hardware" and request.transport:
            self.reboot()
            request.transport.abort()
        return 200

    def _nodes(self, request: web.Request, _: object) -> object:
        now = time.time()
        for node in self.nodes.values():
            node.advance(now)
        listed = (node for serial, node in self.nodes.items() if serial not in self.unlisted)
        return self._paged(request, "nodes", list(map(self.views.listed, listed)))

    def _detail(self, request: web.Request, _: object) -> Record:
        return self.views.detail(self._node(request), self.nodes, self.started_at)

    def _sensors(self, request: web.Request, _: object) -> object:
        node = self._node(request)
        return self._paged(request, "sensors", [self.views.sensor(node, s) for s in node.sensors])

    def _last_data(self, request: web.Request, _: object) -> list[Record]:
        self._need_recent_software(406)
        return [
            {"id": sensor.id, "lastData": self.views.points([sensor.points[-1]])[0]}
            for sensor in self._node(request).sensors
            if sensor.points
        ]

    def _data(self, request: web.Request, _: object) -> Record:
        points = list(self._sensor(request)[1].points)
        if count := request.match_info.get("count"):
            self._need_recent_software(404)
            points = points[max(len(points) - int(count), 0) :]
        return {"data": self.views.points(points)}

    def _calibration(self, request: web.Request, _: object) -> Record:
        return {"calibrationData": self.views.points(self._sensor(request)[1].calibration)}

    def _change_node(self, request: web.Request, body: Any) -> int:
        return changes.change_node(self.views, self._node(request), body)

    def _change_sensor(self, request: web.Request, body: Any) -> int:
        return changes.change_sensor(self.views, *self._sensor(request), body)

    def _command_node(self, request: web.Request, body: object) -> int:
        if body is not None:
            raise Refused(400, "The body must be empty")
        return changes.command_node(self._node(request), request.match_info["command"])


async def _json(request: web.Request) -> Any:
    try:
        return await request.json() if await request.read() else None
    except ValueError:
        raise Refused(400, "Malformed JSON") from None


def _receipt(status: int, message: str) -> web.Response:
    if status == 304:
        return web.Response(status=304)
    body = {"status": status, "reason": HTTPStatus(status).phrase, "message": message}
    return web.json_response(body, status=status)
