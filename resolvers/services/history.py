"""Every reading that passes through the gateway, stored once."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import orjson

from connectors.store import Database, Transaction, events, readings
from connectors.store.readings import Point
from resolvers.base.chunks import in_chunks
from resolvers.base.policy import DAY, Retention

TOPIC = "reading"
READINGS_PER_EVENT = 100
READINGS_PER_TRANSACTION = 2000
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)


@dataclass(slots=True)
class Reading:
    at: datetime
    exact: Decimal
    value: float = field(init=False)
    at_text: str = field(init=False)
    """In UTC, by RFC 3339. Dashboards show the same thousands of times again and again."""

    def __post_init__(self) -> None:
        self.value = float(self.exact)
        self.at_text = orjson.dumps(self.at.astimezone(UTC), None, orjson.OPT_UTC_Z)[1:-1].decode()


Series = Mapping[str, Iterable[Reading]]
"""Readings by channel id."""


class History:
    def __init__(self, database: Database, retention: Retention) -> None:
        self._database = database
        self._retention = retention

    async def record(self, source: str, series: Series, *, keep: bool = False) -> None:
        """Stores and announces what is new, in transactions short enough to let commands by.

        `keep` exempts a channel from retention: for sparse ones, whose old readings matter.
        """
        flat = ((id, reading) for id, found in series.items() for reading in found)
        for chunk in in_chunks(flat, READINGS_PER_TRANSACTION):
            part: dict[str, list[Reading]] = {}
            for id, reading in chunk:
                part.setdefault(id, []).append(reading)
            async with self._database.write() as transaction:
                await self.record_in(transaction, source, part, keep=keep)

    async def record_in(
        self, transaction: Transaction, source: str, series: Series, *, keep: bool = False
    ) -> None:
        horizon = None if keep else time.time() - self._retention.readings_days * DAY
        if points := {id: kept for id, found in series.items() if (kept := [*map(_point, found)])}:
            new = await readings.add(transaction, source, points, horizon)
            await events.append(
                transaction,
                TOPIC,
                (
                    {"channel": id, "points": chunk}
                    for id, stored in new.items()
                    for chunk in in_chunks(stored, READINGS_PER_EVENT)
                ),
            )

    async def replace_in(
        self, transaction: Transaction, source: str, series: Series, *, announce: bool
    ) -> None:
        """Makes these channels hold just these readings, for good: for a vendor that keeps the
        whole history itself, and may correct it. A corrected reading is announced as a new one."""
        points = {id: list(map(_point, found)) for id, found in series.items()}
        await readings.remove_others(transaction, points)
        if announce:
            await self.record_in(transaction, source, series, keep=True)
        elif points := {id: found for id, found in points.items() if found}:
            await readings.add(transaction, source, points, horizon=None)

    async def latest(self, channel_ids: Sequence[str]) -> dict[str, Reading]:
        async with self._database.read() as connection:
            found = await readings.latest(connection, channel_ids)
        return {id: reading_at(point) for id, point in found.items()}


def milliseconds(moment: datetime) -> int:
    return (moment - EPOCH) // MILLISECOND


def _point(reading: Reading) -> Point:
    return milliseconds(reading.at), str(reading.exact)


def reading_at(point: Point) -> Reading:
    return Reading(EPOCH + point[0] * MILLISECOND, Decimal(point[1]))
