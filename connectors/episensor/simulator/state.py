"""The simulated nodes. Points are made when somebody looks, so an idle fleet costs nothing."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

POINTS_KEPT = 96
CALIBRATION_SECONDS = 5

Point = tuple[float, float]
"""Seconds since the epoch, and a value."""


@dataclass(kw_only=True, eq=False)
class Sensor:
    id: int
    name: str = "Temperature T1"
    units: str = "C"
    interval: int = 15
    mode: str = "SNAP_TO_CLOCK"
    delta: float = 0
    export_enabled: bool = False
    export_id: str | None = None
    thresholds: dict[str, float] | None = None
    writable: bool = False
    value: float | None = 20.0
    """What it reported a minute ago. None if it never has."""
    signal: Callable[[float], float] | None = None
    """Its value at any time. With one, it reports by itself."""
    offset: float = 0
    """What setting its value has added to the signal."""
    points: deque[Point] = field(default_factory=lambda: deque(maxlen=POINTS_KEPT))
    last: Point | None = None
    calibration: list[Point] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.signal is None and self.value is not None:
            self.report(self.value, time.time() - 60)

    def report(self, value: float, at: float | None = None) -> None:
        """By default now, or a second after its last point if that is later.

        Whatever its time, it is then the last point. A value may be NaN.
        """
        if at is None:
            at = max(time.time(), self.last[0] + 1 if self.last else 0)
        self.last = (int(at), value)
        self.points.append(self.last)

    def correct(self, value: float, at: float) -> None:
        """Another value for a time that it has reported already."""
        for place, (time_of, _) in enumerate(self.points):
            if time_of == int(at):
                self.points[place] = time_of, value
        if self.last and self.last[0] == int(at):
            self.last = self.last[0], value

    def measure(self, at: float) -> float:
        if self.signal is None:
            return self.last[1] if self.last else 0
        return round(self.signal(at) + self.offset, 2)

    def set_value(self, value: float) -> None:
        if self.signal:
            self.offset = value - self.signal(time.time())
        self.report(value)

    def advance(self, now: float) -> None:
        if self.signal is None or self.mode == "OFF":
            return
        step = 1 if self.mode == "LIVE_STREAM" else self.interval * 60
        newest = int(now // step)
        reported = int(self.last[0] // step) if self.last else 0
        for beat in range(max(reported, newest - POINTS_KEPT) + 1, newest + 1):
            self.report(self.measure(beat * step), beat * step)


@dataclass(frozen=True, slots=True)
class Link:
    serial: str
    lqi: int = 255
    in_cost: int = 1
    out_cost: int = 1
    aging_periods: int = 1


@dataclass(frozen=True, slots=True)
class Message:
    """Something on its way to a node by radio."""

    posted_at: float
    sensor: Sensor | None
    body: dict[str, Any]
    deliver: Callable[[], None]


@dataclass(kw_only=True, eq=False)
class Node:
    serial: str
    name: str | None = None
    description: str = ""
    product_code: str = "HTS-10"
    firmware_version: str = "3.02"
    online: bool = True
    asleep: bool = False
    """The gateway counts it as active, and yet nothing reaches it."""
    ignores: bool = False
    """It acknowledges what it is sent, and does nothing."""
    sync_seconds: float = 0.1
    has_power_amp: bool = False
    properties: dict[str, Any] = field(default_factory=dict)
    """As on the wire: `radio_power`, `zdr_properties` and the like."""
    sensors: list[Sensor] = field(default_factory=lambda: [Sensor(id=350)])
    parent: str | None = None
    neighbours: list[Link] = field(default_factory=list)
    queue: list[Message] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    """Those that it has carried out."""
    calibrated_until: float | None = None
    """In calibration mode, the time of its last calibration point."""

    def sensor(self, id: int) -> Sensor:
        return next(sensor for sensor in self.sensors if sensor.id == id)

    def receive(self, now: float) -> None:
        while self.queue and self.online and not self.asleep:
            if self.queue[0].posted_at + self.sync_seconds > now:
                return
            message = self.queue.pop(0)
            if not self.ignores:
                message.deliver()

    def advance(self, now: float) -> None:
        if not self.online:
            return
        for sensor in self.sensors:
            sensor.advance(now)
        while (at := (self.calibrated_until or math.inf) + CALIBRATION_SECONDS) <= now:
            self.calibrated_until = at
            for sensor in self.sensors:
                sensor.calibration = [
                    *sensor.calibration[1 - POINTS_KEPT :],
                    (at, sensor.measure(at)),
                ]

    def carry_out(self, command: str) -> None:
        self.commands.append(command)
        if command == "startCalibration":
            self.calibrated_until = int(time.time()) - CALIBRATION_SECONDS
        elif command == "stopCalibration":
            self.calibrated_until = None
        for sensor in self.sensors:
            if command == "deleteCalibration":
                sensor.calibration = []
            elif command in ("exportAll", "exportNone"):
                sensor.export_enabled = command == "exportAll"
            elif command == "optOut" and sensor.id in (26, 27):
                sensor.set_value(0)
            elif command == "factoryReset":
                sensor.interval, sensor.mode, sensor.delta = 15, "SNAP_TO_CLOCK", 0
