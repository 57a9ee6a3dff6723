"""Copies points from a gateway's short memory into the history, with as few calls as it can."""

import asyncio
import heapq
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from connectors.episensor.models import Point, SensorRecord
from connectors.errors import BadReply, Rejected, ServerFault
from resolvers.base.background import Background
from resolvers.episensor.backoff import Backoff
from resolvers.episensor.choices import SensorReportingMode
from resolvers.episensor.devices import Sensor, sensor_id
from resolvers.episensor.network import Access
from resolvers.episensor.warm_up import WarmUp
from resolvers.services.history import (
    WARNING_SECONDS,
    History,
    Reading,
    as_served,
    is_misdated,
    latest_of,
)

POINTS_KEPT = 96
SENSORS_PER_WRITE = 20
FAILURES_TO_GO_ON = 3
"""After so many, a sensor's latest value is stored without the points before it."""
HEAD_START_SECONDS = 600
"""How far a live stream, which overruns the gateway's memory soonest, jumps the queue."""
SLOW_SECONDS = 300
"""If a sensor has waited this long for its turn, the source's health says so."""
ON_THE_BEAT = (SensorReportingMode.INTERVAL, SensorReportingMode.SNAP_TO_CLOCK)


def is_live(sensor: Sensor) -> bool:
    return sensor.reporting_mode is SensorReportingMode.LIVE_STREAM


def readings_of(points: Sequence[Point]) -> list[Reading]:
    return [Reading(point.at, point.value) for point in points]


@dataclass(slots=True)
class _Copied:
    """How far a sensor's history is known to be whole."""

    up_to: datetime | None
    shown: object = None
    """What its record showed then."""
    unchecked: int = 0
    """How many reports have been stored since all its points were last compared."""


class HistoryCopier:
    """A report that comes on its beat is in the node's list of sensors, and needs no call.

    Points that arrive late or are corrected show only among all of a sensor's points. So those are
    compared too: for one sensor at each poll, and before half of them have been replaced.
    """

    def __init__(
        self, source: Access, history: History, background: Background, warming: WarmUp
    ) -> None:
        self._source = source
        self._history = history
        self._background = background
        self._data = warming.guarding(source.client.data)
        self._copied: dict[str, _Copied] = {}
        self._waiting: dict[str, tuple[Sensor, float]] = {}
        self._turns: list[tuple[float, str]] = []
        self._unchecked: dict[str, Sensor] = {}
        self._backoff = Backoff(source.health, "data of sensor", source.settings.poll_seconds)
        self._owed: dict[str, Sensor] = {}
        """Those whose points did not come, until their next turn."""
        self._workers: set[asyncio.Task[None]] = set()

    async def notice(self, sensors: Sequence[Sensor]) -> None:
        """Stores or queues those that show new data."""
        behind = await self._behind(sensors)
        on_the_beat = [sensor for sensor in behind if self._is_on_the_beat(sensor)]
        await self._store({sensor: [] for sensor in on_the_beat}, whole=False)
        for sensor in behind:
            if sensor not in on_the_beat:
                self._queue(sensor, urgent=is_live(sensor))
        self._start_workers()

    def resume(self) -> None:
        """For each poll."""
        for id, sensor in list(self._owed.items()):
            if not self._backoff.is_resting(sensor.key):
                self._queue(self._owed.pop(id), urgent=False, replacing=False)
        if self._unchecked and not self._waiting:
            self._queue(self._unchecked.pop(next(iter(self._unchecked))), urgent=False)
        waited = time.monotonic() - next((since for _, since in self._waiting.values()), math.inf)
        slow = f"history is copied late: {len(self._waiting)} sensors wait for their turn"
        self._source.health.note("slow copying", slow if waited > SLOW_SECONDS else None)
        self._start_workers()

    async def catch_up(self, sensor: Sensor) -> None:
        if not await self._behind([sensor]):
            return
        if self._is_on_the_beat(sensor) or self._backoff.count(sensor.key) >= FAILURES_TO_GO_ON:
            await self._store({sensor: []}, whole=False)
        else:
            await self._store({sensor: await self._all_points(sensor)}, whole=True)

    async def fetch_recent(self, sensor: Sensor) -> list[Point]:
        """All that the gateway has of a sensor. Like all that passes through, it is stored."""
        readings = readings_of(await self._window(sensor.serial, sensor.number))
        await self._record({sensor: readings})
        row = (await self._history.rows([sensor.id])).get(sensor.id)
        return [Point(at=one.at, value=one.exact) for one in as_served(row, sensor.unit, readings)]

    async def place(self, serial: str, number: int, at: datetime) -> datetime:
        """A lone time in the hour that autumn repeats is the one that the sensor's points say."""
        earlier = (await self._source.client.clock()).twin(at)
        if earlier >= at:
            return at
        try:
            times = [point.at for point in await self._window(serial, number)]
        except (Rejected, ServerFault, BadReply):
            times = []
        if not times and (known := await self._known(sensor_id(self._source.name, serial, number))):
            times = [known]
        return next((one for one in reversed(times) if one in (earlier, at)), at)

    async def placed(self, serial: str, record: SensorRecord) -> SensorRecord:
        if record.last_data_at is None:
            return record
        at = await self.place(serial, record.number, record.last_data_at)
        return (
            record if at == record.last_data_at else record.model_copy(update={"last_data_at": at})
        )

    async def _window(self, serial: str, number: int) -> list[Point]:
        known = await self._known(sensor_id(self._source.name, serial, number))
        return await self._data(serial, number, known=known)

    async def _known(self, id: str) -> datetime | None:
        newest = (await self._history.latest([id])).get(id)
        return newest.at if newest else None

    async def _behind(self, sensors: Sequence[Sensor]) -> list[Sensor]:
        if not (behind := list(filter(self._is_behind, sensors))):
            return []
        # Another replica, a reader, or this process before a restart may have been there.
        rows = await self._history.rows([sensor.id for sensor in behind])
        for sensor in behind:
            if (row := rows.get(sensor.id)) is None:
                continue
            if row.unit and sensor.unit and row.unit != sensor.unit:
                # Or another replica would show the converted history under the earlier unit.
                await sensor.source.sensors.evict(sensor.serial, here=False)
            stored, is_new = latest_of(row), sensor.id not in self._copied
            copied = self._copied.setdefault(sensor.id, _Copied(stored.at if stored else None))
            if stored and stored == sensor.reported and row.unit == sensor.unit:
                copied.up_to, copied.shown = stored.at, _shown(sensor)
                if is_new:  # What it owed before a restart is not known.
                    self._unchecked[sensor.id] = sensor
        return list(filter(self._is_behind, behind))

    def _is_behind(self, sensor: Sensor) -> bool:
        copied = self._copied.get(sensor.id)
        return bool(sensor.record.last_data_at) and not (copied and copied.shown == _shown(sensor))

    def _is_on_the_beat(self, sensor: Sensor) -> bool:
        copied, minutes = self._copied.get(sensor.id), sensor.reporting_interval_minutes
        if not (copied and copied.shown and copied.up_to and minutes and sensor.reported):
            return False
        step = (sensor.reported.at - copied.up_to) / timedelta(minutes=minutes)
        return (
            sensor.reporting_mode in ON_THE_BEAT
            and abs(step - 1) < 0.1
            and copied.unchecked < POINTS_KEPT // 2
            and not is_misdated(sensor.reported.at)
            and not self._backoff.count(sensor.key)
        )

    def _queue(self, sensor: Sensor, *, urgent: bool, replacing: bool = True) -> None:
        now = time.monotonic()
        if sensor.id not in self._waiting:
            heapq.heappush(self._turns, (now - HEAD_START_SECONDS * urgent, sensor.id))
            self._waiting[sensor.id] = sensor, now
        elif replacing:
            self._waiting[sensor.id] = sensor, self._waiting[sensor.id][1]

    def _start_workers(self) -> None:
        """Clients and commands still go first at the gateway, so all connections may be used."""
        self._workers = {worker for worker in self._workers if not worker.done()}
        wanted = min(self._source.settings.max_concurrency, len(self._workers) + len(self._turns))
        for _ in range(wanted - len(self._workers)):
            self._workers.add(self._background.start(self._work()))

    async def _work(self) -> None:
        """Ends if the gateway is down, and leaves that sensor for a later poll."""
        while self._turns:
            batch: list[Sensor] = []
            found: dict[bool, dict[Sensor, list[Reading]]] = {True: {}, False: {}}
            try:
                try:
                    while self._turns and len(batch) < SENSORS_PER_WRITE:
                        batch.append(self._waiting.pop(heapq.heappop(self._turns)[1])[0])
                        if fetched := await self._try(batch[-1]):
                            found[fetched[1]][batch[-1]] = fetched[0]
                finally:
                    for whole, theirs in found.items():
                        await self._store(theirs, whole=whole)
            except Exception:
                for sensor in batch:
                    if self._is_behind(sensor) or self._backoff.count(sensor.key):
                        self._owed[sensor.id] = sensor
                raise

    async def _try(self, sensor: Sensor) -> tuple[list[Reading], bool] | None:
        """None to store nothing yet, so that a passing fault leaves the readings in order."""
        if not self._backoff.is_resting(sensor.key):
            try:
                found = await self._fetch_new(sensor)
            except (ServerFault, BadReply) as error:
                self._backoff.add(sensor.key, error, live=is_live(sensor))
            else:
                self._backoff.clear(sensor.key)
                self._owed.pop(sensor.id, None)
                return found
        self._owed[sensor.id] = sensor
        return None if self._backoff.count(sensor.key) < FAILURES_TO_GO_ON else ([], False)

    async def _fetch_new(self, sensor: Sensor) -> tuple[list[Reading], bool]:
        """Its points, and whether those are all that the gateway has."""
        copied, last = self._copied.get(sensor.id), sensor.reported
        known, clock = copied and copied.up_to, await self._source.client.clock()
        # In the repeated hour only all points show the order. After a failure there may be a gap.
        if (
            copied
            and known
            and last
            and last.at > known
            and clock.twin(last.at) == last.at
            and copied.unchecked < POINTS_KEPT // 2
            and not self._backoff.count(sensor.key)
        ):
            step = 1 if is_live(sensor) else 60 * (sensor.reporting_interval_minutes or 1)
            if (count := int((last.at - known).total_seconds() / step) + 3) < POINTS_KEPT // 2:
                with suppress(Rejected):
                    points = await self._data(sensor.serial, sensor.number, count, known)
                    # With no overlap there may be more, since a delta reports out of turn.
                    if any(point.at == known for point in points):
                        return readings_of(points), len(points) > count
        readings = await self._all_points(sensor)
        if known and len(readings) >= POINTS_KEPT and min(one.at for one in readings) > known:
            lost = f"it forgot points of sensor {sensor.key} before they were copied"
            self._source.health.note("lost points", lost, WARNING_SECONDS)
        return readings, True

    async def _all_points(self, sensor: Sensor) -> list[Reading]:
        with suppress(Rejected):
            return readings_of(await self._window(sensor.serial, sensor.number))
        return []

    async def _store(self, found: dict[Sensor, list[Reading]], *, whole: bool) -> None:
        # A reboot empties the gateway's memory, and may leave the last report as the only copy.
        await self._record({one: [*filter(None, [one.reported]), *found[one]] for one in found})
        for sensor, readings in found.items():
            copied = self._copied.setdefault(sensor.id, _Copied(None))
            given = (one.at for one in (*_vouched(sensor, readings), sensor.latest) if one)
            times = [at for at in given if not is_misdated(at)]
            new = sum(at > copied.up_to for at in set(times)) if copied.up_to else 0
            copied.up_to = max(filter(None, (copied.up_to, *times)), default=None)
            copied.shown, copied.unchecked = _shown(sensor), 0 if whole else copied.unchecked + new
            if whole:
                self._unchecked.pop(sensor.id, None)
            else:
                self._unchecked[sensor.id] = sensor

    async def _record(self, found: dict[Sensor, list[Reading]]) -> None:
        series = {sensor.id: _vouched(sensor, readings) for sensor, readings in found.items()}
        about = {sensor.id: sensor.description for sensor in found}
        await self._history.record(self._source.name, series, about=about)
        # What it reported last was late, misdated or no number, and a better point has now come.
        overtaken = [
            sensor
            for sensor in found
            if any(_overtakes(one, sensor.latest) for one in series[sensor.id])
        ]
        rows = await self._history.rows([one.id for one in overtaken]) if overtaken else {}
        for sensor in overtaken:
            cached = sensor.source.sensors.peek(sensor.serial) or ()
            for one in {sensor, *(one for one in cached if one.id == sensor.id)}:
                one.weigh_against(replace(row) if (row := rows.get(sensor.id)) else None)


def _overtakes(reading: Reading, latest: Reading | None) -> bool:
    return (latest is None or reading.at > latest.at) and not is_misdated(reading.at)


def _shown(sensor: Sensor) -> object:
    return sensor.record.last_data_at, sensor.record.last_value, sensor.unit


def _vouched(sensor: Sensor, readings: Sequence[Reading]) -> list[Reading]:
    """A point that came after the sensor's record was read may be in a new unit, so it waits."""
    until = max(sensor.fetched_at, sensor.record.last_data_at or sensor.fetched_at)
    return [one for one in readings if one.at <= until or is_misdated(one.at)]
