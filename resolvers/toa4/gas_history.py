"""Keeps the stored history of each gas equal to TOA4's samples, corrections and deletions too."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from connectors.store import Database
from connectors.store.records import Records
from connectors.toa4.models import EquipmentKey
from resolvers.base.ids import read_id
from resolvers.base.policy import DAY
from resolvers.services.feed import Feed
from resolvers.services.history import History, Reading
from resolvers.services.recording import Description
from resolvers.toa4.archive import Archive
from resolvers.toa4.devices import Tank
from resolvers.toa4.sample_index import SampleIndex

SAMPLES_PER_TRANSACTION = 50
READINGS_PER_STATEMENT = 500
BACKFILL_SECONDS = 2.0
"""How much of each round may go on storing the past."""


@dataclass(frozen=True, slots=True)
class _Stored:
    digest: str
    asked_at: float
    """When TOA4 was asked, so that a replica with an older answer leaves it alone."""


class GasHistory:
    """The past is stored slowly and without events. A tank that is read does not wait its turn."""

    def __init__(
        self,
        source: str,
        database: Database,
        history: History,
        archive: Feed[Archive],
        make_tank: Callable[[EquipmentKey, str], Tank],
    ) -> None:
        self._database = database
        self._history = history
        self._archive = archive
        self._make_tank = make_tank
        self._source = source
        self._records = Records(source, "gas history", _Stored)
        self._turn = asyncio.Lock()
        self._at_start: dict[str, str] | None = None
        self._current: dict[str, str] = {}
        self._compared: SampleIndex | None = None
        self._news: list[str] = []
        self._past: list[str] = []

    def notice(self, archive: Archive) -> None:
        if self._at_start is None:
            self._at_start = {id: held.digest for id, held in archive.index.by_tank.items()}

    async def catch_up(self, tank_id: str) -> None:
        archive = await self._archive.load()
        async with self._turn:
            is_behind = self._current.get(tank_id) != _digest(archive, tank_id)
            if is_behind and not self._has_left(archive, tank_id):
                await self._store(archive, [tank_id])

    async def keep_up(self, archive: Archive) -> None:
        if archive.index is not self._compared:
            await self._compare(archive)
        give_up = time.monotonic() + BACKFILL_SECONDS
        while queue := self._news or (self._past if time.monotonic() < give_up else None):
            began, count, samples = time.monotonic(), 0, 0
            while count < len(queue) and samples < SAMPLES_PER_TRANSACTION:
                samples += len(archive.index.in_tank(queue[count])) + 1
                count += 1
            async with self._turn:
                await self._store(archive, queue[:count])
            del queue[:count]
            await asyncio.sleep(time.monotonic() - began)  # Commands get half of the database.

    async def _compare(self, archive: Archive) -> None:
        async with self._database.read() as connection:
            stored = {id: one.digest for id, one in (await self._records.all(connection)).items()}
        self._news, self._past = [], []
        for id in stored.keys() | archive.index.by_tank.keys():
            if stored.get(id, "") != _digest(archive, id) and not self._has_left(archive, id):
                is_past = id not in stored and self._is_past(archive, id)
                (self._past if is_past else self._news).append(id)
        self._compared = archive.index

    def _has_left(self, archive: Archive, tank_id: str) -> bool:
        """Whether it went with its equipment. Its history stays then."""
        is_listed = tank_id in archive.index.by_tank
        return not is_listed and self._tank(tank_id).equipment_id not in archive.register.by_id

    def _is_past(self, archive: Archive, tank_id: str) -> bool:
        return (self._at_start or {}).get(tank_id) == _digest(archive, tank_id)

    async def _store(self, archive: Archive, tank_ids: Sequence[str]) -> None:
        async with self._database.write() as transaction:
            stored = await self._records.get_many(transaction.connection, tank_ids)
            tanks: dict[bool, list[str]] = {False: [], True: []}
            written = {}
            for id in tank_ids:
                before, digest = stored.get(id), _digest(archive, id)
                if before and (
                    before.digest == digest or archive.asked_at < before.asked_at <= transaction.now
                ):
                    continue
                written[id] = _Stored(digest, archive.asked_at)
                tanks[before is not None or not self._is_past(archive, id)].append(id)
            for is_news, ids in tanks.items():
                for series, about in self._portions(archive, ids):
                    await self._history.replace_in(
                        transaction,
                        self._source,
                        series,
                        announce=is_news,
                        about=about,
                        ahead_seconds=DAY,
                    )
            await self._records.put(transaction, written)
        self._current |= {id: _digest(archive, id) for id in tank_ids}

    def _portions(
        self, archive: Archive, tank_ids: Sequence[str]
    ) -> Iterator[tuple[dict[str, list[Reading]], dict[str, Description]]]:
        """Whole channels, but few at once: the event loop prepares each statement's rows."""
        series, about = dict[str, list[Reading]](), dict[str, Description]()
        for id in tank_ids:
            for gas in self._tank(id).channels:
                series[gas.id] = list(gas.readings_in(archive.index.in_tank(id)))
                about[gas.id] = gas.description
                if sum(map(len, series.values())) >= READINGS_PER_STATEMENT:
                    yield series, about
                    series, about = {}, {}
        if series:
            yield series, about

    def _tank(self, id: str) -> Tank:
        """From its id alone, since it may have been deleted."""
        identity = read_id(id)
        assert identity is not None
        *owner, name = identity.key
        return self._make_tank(EquipmentKey(*owner), name)


def _digest(archive: Archive, tank_id: str) -> str:
    held = archive.index.by_tank.get(tank_id)
    return held.digest if held else ""
