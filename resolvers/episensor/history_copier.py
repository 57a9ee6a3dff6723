"""Copies points from a gateway's short memory into the history."""

import asyncio
import heapq
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from connectors.episensor.models import Point, SensorRecord
from connectors.errors import BadReply, Rejected, ServerFault
from resolvers.base.background import Background
from resolvers.episensor.backoff import Backoff
from resolvers.episensor.choices import SensorReportingMode
from resolvers.episensor.devices import Sensor, sensor_id
from resolvers.episensor.network import Access
from resolvers.episensor.warm_up import WarmUp
from resolvers.services.feed import Feed
from resolvers.services.history import History, Reading

POINTS_KEPT = 96
SENSORS_PER_WRITE = 20
FAILURES_TO_GO_ON = 3
"""After so many, a sensor's latest value is stored without the points before it."""
HEAD_START_SECONDS = 600
"""How far a live stream, which overruns the gateway's memory soonest, jumps the queue."""


def is_live(sensor: Sensor) -> bool:
    return sensor.reporting_mode is SensorReportingMode.LIVE_STREAM


def readings_of(points: Sequence[Point]) -> list[Reading]:
    return [Reading(point.at, point.value) for point in points]


class HistoryCopier:
    """Makes one call at a time, which leaves the gateway free for clients."""

    def __init__(
        self,
        source: Access,
        history: History,
        background: Background,
        warming: WarmUp,
        recent: Feed[list[Reading]],
    ) -> None:
        self._background = background
        self._recent = recent
        self._source = source
        self._history = history
        self._data = warming.guarding(source.client.data)
        self._collected: dict[str, datetime] = {}
        """By sensor id, the time of a `latest` up to which the history is known to be whole."""
        self._waiting: dict[str, Sensor] = {}
        self._turns: list[tuple[float, str]] = []
        self._backoff = Backoff(source.health, "data of sensor", source.settings.poll_seconds)
        self._owed: dict[str, Sensor] = {}
        """Those whose points did not come, until their next turn."""
        self._worker: asyncio.Task[None] | None = None

    async def notice(self, sensors: Sequence[Sensor]) -> None:
        """Queues those that show new data."""
        for sensor in await self._behind(sensors):
            self._queue(sensor, urgent=is_live(sensor))
        self.resume()

    def resume(self) -> None:
        for id, sensor in list(self._owed.items()):
            if not self._backoff.is_resting(sensor.key):
                del self._owed[id]
                self._queue(self._waiting.get(id, sensor), urgent=False)
        if self._waiting and (self._worker is None or self._worker.done()):
            self._worker = self._background.start(self._work())

    async def catch_up(self, sensor: Sensor) -> None:
        if sensor.latest is None:
            await self._recent.load(sensor.key)
        elif await self._behind([sensor]):
            found, since = list[Reading](), sensor.fetched_at.timestamp()
            if self._backoff.count(sensor.key) < FAILURES_TO_GO_ON:
                with suppress(Rejected):
                    found = await self._recent.refresh(sensor.key, since)
            await self._store({sensor: found[-1:]})

    async def fetch_recent(self, serial: str, number: int) -> list[Point]:
        """All that the gateway has of a sensor. Like all that passes through, it is stored."""
        points = await self._window(serial, number)
        id = sensor_id(self._source.name, serial, number)
        await self._history.record(self._source.name, {id: readings_of(points)})
        return points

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
        if ids := [sensor.id for sensor in sensors if self._is_behind(sensor)]:
            # Another replica, a reader, or this process before a restart may have been there.
            self._collected |= {id: one.at for id, one in (await self._history.latest(ids)).items()}
        return list(filter(self._is_behind, sensors))

    def _is_behind(self, sensor: Sensor) -> bool:
        return sensor.latest is not None and sensor.latest.at != self._collected.get(sensor.id)

    def _queue(self, sensor: Sensor, *, urgent: bool) -> None:
        if sensor.id not in self._waiting:
            turn = time.monotonic() - HEAD_START_SECONDS * urgent
            heapq.heappush(self._turns, (turn, sensor.id))
        self._waiting[sensor.id] = sensor

    async def _work(self) -> None:
        """Ends if the gateway is down, and leaves that sensor for a later poll."""
        while self._turns:
            batch: list[Sensor] = []
            found: dict[Sensor, list[Reading]] = {}
            try:
                try:
                    while self._turns and len(batch) < SENSORS_PER_WRITE:
                        batch.append(self._waiting.pop(heapq.heappop(self._turns)[1]))
                        if (readings := await self._try(batch[-1])) is not None:
                            found[batch[-1]] = readings
                finally:
                    await self._store(found)
            except Exception:
                for sensor in batch:
                    if self._is_behind(sensor) or self._backoff.count(sensor.key):
                        self._owed[sensor.id] = sensor
                raise

    async def _try(self, sensor: Sensor) -> list[Reading] | None:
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
        return None if self._backoff.count(sensor.key) < FAILURES_TO_GO_ON else []

    async def _fetch_new(self, sensor: Sensor) -> list[Reading]:
        serial, number, known = sensor.serial, sensor.number, self._collected.get(sensor.id)
        clock = await self._source.client.clock()
        try:
            # In the repeated hour, only the whole window shows the order.
            if known and sensor.latest and clock.twin(sensor.latest.at) == sensor.latest.at:
                step = 1 if is_live(sensor) else 60 * (sensor.reporting_interval_minutes or 1)
                count = int((sensor.latest.at - known).total_seconds() / step) + 3
                # After a setback, there may be a gap before what is known.
                if 0 < count < POINTS_KEPT and not self._backoff.count(sensor.key):
                    points = await self._data(serial, number, count, known)
                    # With no overlap there may be more, since a delta reports out of turn.
                    if len(points) != count or points[0].at <= known:
                        return readings_of(points)
            return readings_of(await self._data(serial, number, known=known))
        except Rejected:
            return []

    async def _store(self, found: dict[Sensor, list[Reading]]) -> None:
        series = {}
        for sensor, readings in found.items():
            # A reboot empties the gateway's memory, and may leave `latest` as the only copy.
            alone = sensor.latest and (not readings or readings[-1].at < sensor.latest.at)
            series[sensor.id] = [*readings, sensor.latest] if sensor.latest and alone else readings
        await self._history.record(self._source.name, series)
        self._collected |= {sensor.id: sensor.latest.at for sensor in found if sensor.latest}
