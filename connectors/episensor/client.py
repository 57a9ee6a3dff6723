"""The calls of EpiSensor's gateway API."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import TypeVar
from urllib.parse import quote
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from connectors.client import Client
from connectors.episensor import properties
from connectors.episensor.clock import Clock
from connectors.episensor.models import (
    Configurable,
    GatewayCommand,
    GatewayStatus,
    LastData,
    LoosePoint,
    NodeCommand,
    NodeDetail,
    NodeRecord,
    Point,
    SensorRecord,
)
from connectors.episensor.properties import Values, write_properties
from connectors.episensor.replies import raise_for_status, read_json, read_page, read_receipt
from connectors.episensor.settings import EpiSensorSettings
from connectors.errors import BadReply, Rejected
from connectors.reply import Reply
from connectors.request import Request
from connectors.transport import Transport
from connectors.wire import read_many, read_one, report_left_out

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)
C = TypeVar("C", bound=Configurable)

Path = tuple[str | int, ...]
ROOTS = ("/api/v1/", "/api/")
"""An address with no version follows the newest API, so it is only for a gateway with no other."""


class EpiSensorClient(Client[EpiSensorSettings]):
    settings_model = EpiSensorSettings

    def __init__(self, settings: EpiSensorSettings, transport: Transport) -> None:
        super().__init__(settings, transport)
        self._clock = Clock(ZoneInfo(settings.time_zone)) if settings.time_zone else None
        self._first_status = asyncio.Lock()
        self._software: str | None = None
        self._lacking: set[str] = set()
        self._roots: Sequence[str] = ROOTS

    async def ping(self) -> None:
        await self.status()

    async def check(self) -> str:
        status = await self.status()
        return f"gateway {status.serial}, software {status.software_version or 'unknown'}"

    async def warm_up(self) -> None:
        """The first request after a reboot starts the API, which can take a minute."""
        async with self._first_status:
            await self._learn_zone(
                max(self.settings.warm_up_seconds, self.settings.timeout_seconds)
            )

    async def clock(self) -> Clock:
        while self._clock is None:
            async with self._first_status:
                if self._clock is None:
                    await self._learn_zone()
        return self._clock

    async def status(self, timeout_seconds: float | None = None) -> GatewayStatus:
        status = await self._one(GatewayStatus, ("status",), "status", timeout_seconds)
        self._set_clock(status.time_zone, status.current_time)
        if status.software_version != self._software:
            self._roots = self._roots if self._software is None else ROOTS
            self._software, self._lacking = status.software_version, set()
        return (await self.clock()).in_utc(status)

    async def nodes(self) -> list[NodeRecord]:
        clock = await self.clock()
        return list(map(clock.in_utc, await self._list(NodeRecord, ("nodes",), "node list")))

    async def node(self, serial: str) -> NodeDetail:
        clock, what = await self.clock(), f"node {serial}"
        return self._noted(clock.in_utc(await self._one(NodeDetail, ("nodes", serial), what)), what)

    async def sensors(self, serial: str) -> list[SensorRecord]:
        clock, path = await self.clock(), ("nodes", serial, "sensors")
        records = await self._list(SensorRecord, path, f"sensor list of {serial}")
        return [
            self._noted(clock.in_utc(record), f"sensor {number} of {serial}")
            for number, record in {record.number: record for record in records}.items()
        ]

    async def sensor(self, serial: str, number: int) -> SensorRecord:
        clock, what = await self.clock(), f"sensor {number} of {serial}"
        record = await self._one(SensorRecord, _sensor(serial, number), what)
        return self._noted(clock.in_utc(record), what)

    async def data(
        self, serial: str, number: int, count: int | None = None, known: datetime | None = None
    ) -> list[Point]:
        """In order of arrival. Software before V04.01.00.01 takes no `count`, and gives all."""
        path, what = (*_sensor(serial, number), "data"), f"data of sensor {number} of {serial}"
        whole = partial(self._series, path, what, known)
        if count is None:
            return await whole()
        return await self._or_else(
            "count", partial(self._series, (*path, count), what, known), whole
        )

    async def last_data(self, serial: str) -> dict[int, Point]:
        """By sensor. Software before V04.01.00.01 lacks the call; its sensor list says the same."""
        clock = await self.clock()

        async def direct() -> dict[int, Point]:
            path = ("nodes", serial, "sensors", "lastData")
            found = await self._list(LastData, path, f"last data of {serial}")
            return {one.number: clock.in_utc(one.point) for one in found if one.point}

        async def from_sensors() -> dict[int, Point]:
            return {
                sensor.number: Point(at=sensor.last_data_at, value=sensor.last_value)
                for sensor in await self.sensors(serial)
                if sensor.last_data_at and sensor.last_value is not None
            }

        return await self._or_else("last data", direct, from_sensors)

    async def calibration_data(self, serial: str, number: int) -> list[Point]:
        path = (*_sensor(serial, number), "calibration", "data")
        return await self._series(path, f"calibration data of sensor {number} of {serial}", None)

    async def change_node(self, node: NodeDetail, values: Values) -> int:
        """Like every write, returns the status that `read_receipt` explains."""
        body = write_properties(properties.NODE, values, node.group_of)
        return await self._call("POST", ("nodes", node.serial), read_receipt, body=body)

    async def change_sensor(self, serial: str, number: int, values: Values) -> int:
        table = properties.SENSOR
        body = write_properties(table, values, lambda name: table[name].group)
        return await self._call("POST", _sensor(serial, number), read_receipt, body=body)

    async def set_value(self, serial: str, number: int, value: float) -> int:
        body = {"sensor_value": value}
        return await self._call("POST", _sensor(serial, number), read_receipt, body=body)

    async def command_node(self, serial: str, command: NodeCommand) -> int:
        return await self._call("POST", ("nodes", serial, "command", command.value), read_receipt)

    async def command_gateway(self, command: GatewayCommand, parameters: Values) -> int:
        body = {"command": command.value, **({"parameters": parameters} if parameters else {})}
        return await self._call("POST", ("command",), read_receipt, body=body)

    async def _learn_zone(self, timeout_seconds: float | None = None) -> None:
        try:
            await self.status(timeout_seconds)
        except Rejected:
            self._set_clock(None, None)

    def _set_clock(self, zone: str | None, current_time: datetime | None) -> None:
        if self.settings.time_zone:
            self._clock = Clock.as_told(ZoneInfo(self.settings.time_zone), current_time)
        else:
            self._clock = Clock.of(zone, current_time)
        self.transport.health.note("time zone", self._clock.warning)

    def _noted(self, record: C, what: str) -> C:
        problems = (f"{key} cannot be read" for key in record.unreadable)
        report_left_out(f"settings of {what}", problems, self.transport.health)
        return record

    async def _or_else(
        self, feature: str, newer: Callable[[], Awaitable[T]], older: Callable[[], Awaitable[T]]
    ) -> T:
        if feature not in self._lacking:
            with suppress(Rejected):
                return await newer()
        found = await older()
        self._lacking.add(feature)  # Only now: an unknown node is refused in the same way.
        return found

    async def _series(self, path: Path, what: str, known: datetime | None) -> list[Point]:
        clock = await self.clock()
        points = await self._list(LoosePoint, path, what)
        times = clock.series([point.at for point in points], known)
        placed = zip(times, (point.value for point in points), strict=True)
        return [Point(at=at, value=value) for at, value in placed if value is not None]

    async def _one(
        self, model: type[M], path: Path, what: str, timeout_seconds: float | None = None
    ) -> M:
        return await self._call(
            "GET",
            path,
            lambda reply: read_one(model, read_json(reply), what),
            timeout_seconds=timeout_seconds,
        )

    async def _list(self, model: type[M], path: Path, what: str) -> list[M]:
        def read(what: str, reply: Reply) -> tuple[list[M], int]:
            records, pages = read_page(read_json(reply))
            return read_many(model, records, what, self.transport.health), pages

        found, pages = await self._call("GET", path, partial(read, what))
        for page in range(2, pages + 1):
            more, _ = await self._call(
                "GET", path, partial(read, f"{what}, page {page}"), params={"page": str(page)}
            )
            found += more
        return found

    async def _call(
        self,
        method: str,
        path: Path,
        read: Callable[[Reply], T],
        *,
        body: object = None,
        params: Mapping[str, str] | None = None,
        timeout_seconds: float | None = None,
    ) -> T:
        def checked(reply: Reply) -> T:
            raise_for_status(reply)
            return read(reply)

        # A serial comes from a client's id, and a segment of dots would lead to another resource.
        if any(not str(part).strip(".") for part in path):
            raise self.transport.own(Rejected("no node has that serial number", status=406))
        request = Request(
            method=method,
            path="/".join(quote(str(part), safe="") for part in path),
            repeatable=method == "GET",
            narrow=len(path) > 1,
            params=params,
            headers={
                "Authorization": self.settings.authorization,
                **({"Content-Type": "application/json"} if method == "POST" else {}),
            },
            json=body,
            timeout_seconds=timeout_seconds,
        )
        for root in (roots := self._roots):
            try:
                found = await self.transport.call(
                    replace(request, path=root + request.path), checked
                )
            except (Rejected, BadReply) as refusal:
                # An address that it does not know may also get its web page, or a redirect.
                if root == roots[-1] or not (method == "GET" or refusal.status in (404, 406)):
                    raise
            else:
                self._roots = [root] if self._roots is roots else self._roots
                break
        return found


def _sensor(serial: str, number: int) -> Path:
    return ("nodes", serial, "sensors", number)
