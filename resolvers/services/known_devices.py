"""Lets a device keep its id when its vendor moves or renumbers it."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from connectors.store import Database, Transaction, operations, sites
from connectors.store.records import Records
from resolvers.base.background import Background
from resolvers.services.sites import Sites


@dataclass(frozen=True, slots=True)
class Known:
    """Its fields are a stored format."""

    id: str
    """The one that it had when it was first listed."""
    place: tuple[str, ...]
    """Where its vendor last listed it, in the source's own terms."""
    since: float
    """When the list that showed this was asked for."""


Revision = Callable[[Mapping[str, Known]], Mapping[str, Known | None]]
"""Takes all that are known, and gives those that change. None forgets one."""


class KnownDevices:
    """One source's, each by a mark that outlasts its moves. All are held in memory."""

    def __init__(
        self, source: str, database: Database, background: Background, placed: Sites
    ) -> None:
        self.by_mark: Mapping[str, Known] = {}
        self.by_id: Mapping[str, Known] = {}
        self.by_place: Mapping[tuple[str, ...], Known] = {}
        self._database = database
        self._sites = placed
        self._records = Records(source, "known device", Known)
        self._signal = f"known devices {source}"
        self._turn = asyncio.Lock()
        self._background = background
        if database.shared:
            database.listen(self._signal, self._reload)

    def _reload(self, _detail: str | None) -> None:
        self._background.start(self.load())

    async def load(self) -> None:
        async with self._turn, self._database.read() as connection:
            self._hold(await self._records.all(connection))

    def is_newer(self, known: Known | None, asked_at: float) -> bool:
        """Whether a list that was asked for then may overrule this."""
        return known is None or not asked_at < known.since <= self._database.now()

    async def revise(self, revision: Revision, lasting_id: Callable[[str], str]) -> None:
        """What is stored under another id of a device follows it."""
        if not revision(self.by_mark):
            return
        async with self._turn:
            async with self._database.read() as connection:
                ids = {*await operations.device_ids(connection)}
                ids.update(row.device_id for row in await sites.all_placements(connection))
            before = self.by_mark
            try:
                async with self._database.write() as transaction:
                    await self._store(transaction, revision)
                    former = [id for id in sorted(ids) if lasting_id(id) != id]
                    for id in former:
                        await operations.reassign(transaction, id, lasting_id(id))
                        await sites.merge(transaction, id, lasting_id(id))
            except BaseException:
                self._hold(before)
                raise
        if former:
            await self._sites.reload()

    async def _store(self, transaction: Transaction, revision: Revision) -> None:
        stored = await self._records.all(transaction.connection)
        await self._records.update(transaction, changes := revision(stored))
        transaction.signal(self._signal)
        self._hold({mark: one for mark, one in {**stored, **changes}.items() if one})

    def _hold(self, known: Mapping[str, Known]) -> None:
        oldest_first = sorted(known.values(), key=lambda one: one.since)
        self.by_mark, self.by_id = known, {one.id: one for one in oldest_first}
        self.by_place = {one.place: one for one in oldest_first}
