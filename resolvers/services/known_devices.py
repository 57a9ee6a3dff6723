"""Lets a device keep its id when its vendor moves or renumbers it."""

import asyncio
import sys
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from connectors.store import Database, Transaction, operations, sites
from connectors.store.records import Records
from resolvers.base.background import Background
from resolvers.base.chunks import in_chunks
from resolvers.base.pace import paced
from resolvers.services.sites import Sites

BATCH = 1000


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
        self.by_mark: dict[str, Known] = {}
        self.revision = 0
        """Rises with each change."""
        self._database = database
        self._sites = placed
        self._records = Records(source, "known device", Known)
        self._turn = asyncio.Lock()
        self._places: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._background = background
        self._just_written: set[str] = set()
        if database.shared:
            self._records.follow(database, self._hear)

    def _hear(self, marks: list[str] | None) -> None:
        """What this process writes need not be read back. A second word of a mark is heeded."""
        others = marks and [mark for mark in marks if mark not in self._just_written]
        self._just_written.difference_update(marks or ())
        if others is None or others:
            self._background.start(self.load(others))

    @cached_property
    def by_id(self) -> Mapping[str, Known]:
        return {one.id: one for one in self._oldest_first()}

    @cached_property
    def by_place(self) -> Mapping[tuple[str, ...], Known]:
        return {one.place: one for one in self._oldest_first()}

    async def load(self, marks: Collection[str] | None = None) -> None:
        """These, or all."""
        async with self._turn:
            if marks is not None:
                async with self._database.read() as connection:
                    found = await self._records.get_many(connection, marks)
                self._hold({mark: found.get(mark) for mark in marks})
                return
            gone = set(self.by_mark)
            async for page in self._records.pages(self._database):
                gone.difference_update(page)
                self._hold(page)
            self._hold(dict.fromkeys(gone))

    def is_newer(self, known: Known | None, asked_at: float) -> bool:
        """Whether a list that was asked for then may overrule this."""
        return known is None or not asked_at < known.since <= self._database.now()

    async def revise(self, revision: Revision, lasting_id: Callable[[str], str]) -> None:
        """What is stored under another id of a device follows it."""
        if not revision(self.by_mark):
            return

        async def changes(transaction: Transaction) -> Mapping[str, Known | None]:
            stored = await self._records.all(transaction.connection)
            self._hold(dict.fromkeys(self.by_mark.keys() - stored) | stored)
            return revision(stored)

        async with self._turn:
            ids = {id async for page in self._ids_in_use() for id in page}
            await self._store(changes, ids, lasting_id)

    async def revise_each(
        self,
        marks: Collection[str],
        revision: Callable[[str, Known | None], Known | None],
        mark_in: Callable[[str], str | None],
        lasting_id: Callable[[str], str],
    ) -> None:
        """As `revise`, in short transactions, for devices that do not depend on each other.

        `revision` gives None for no change, and `mark_in` the mark that an id names.
        """
        async with self._turn:
            ids = defaultdict(set)
            # A device that is known keeps its id, so nothing of it has to follow.
            if any(mark not in self.by_mark for mark in marks):
                known = {one.id async for some in paced(self.by_mark.values()) for one in some}
                async for page in self._ids_in_use():
                    for id in page:
                        if id not in known and (mark := mark_in(id)) in marks:
                            ids[mark].add(id)
            for chunk in in_chunks(marks, BATCH):

                async def changes(
                    transaction: Transaction, chunk: list[str] = chunk
                ) -> dict[str, Known | None]:
                    stored = await self._records.get_many(transaction.connection, chunk)
                    self._hold(stored)
                    revised = ((mark, revision(mark, stored.get(mark))) for mark in chunk)
                    return {mark: one for mark, one in revised if one}

                theirs = [id for mark in chunk for id in ids.get(mark, ())]
                await self._store(changes, theirs, lasting_id)

    async def _ids_in_use(self) -> AsyncIterator[Sequence[str]]:
        async with self._database.read() as connection:
            ids = await operations.device_ids(connection)
        async for some in paced(ids):
            yield some
        after = ""
        while True:
            async with self._database.read() as connection:
                page = await sites.device_ids(connection, after, BATCH)
            yield page
            if len(page) < BATCH:
                return
            after = page[-1]

    async def _store(
        self,
        changes_in: Callable[[Transaction], Awaitable[Mapping[str, Known | None]]],
        ids: Collection[str],
        lasting_id: Callable[[str], str],
    ) -> None:
        before: dict[str, Known | None] = {}
        try:
            async with self._database.write(patient=True) as transaction:
                await self._records.update(transaction, changes := await changes_in(transaction))
                before = {mark: self.by_mark.get(mark) for mark in changes}
                self._hold(changes)
                self._just_written = set(changes)
                former = [id for id in sorted(ids) if lasting_id(id) != id]
                for id in former:
                    await operations.reassign(transaction, id, lasting_id(id))
                    await sites.merge(transaction, id, lasting_id(id))
        except BaseException:
            self._hold(before)
            raise
        finally:
            self._just_written = set()
        if former:
            await self._sites.reload()

    def _hold(self, changes: Mapping[str, Known | None]) -> None:
        changed = {mark: one for mark, one in changes.items() if one != self.by_mark.get(mark)}
        for mark, one in changed.items():
            if one is None:
                del self.by_mark[mark]
            else:  # Many devices are in one place, and share one copy of it.
                place = self._places.setdefault(one.place, one.place)
                self.by_mark[sys.intern(mark)] = Known(sys.intern(one.id), place, one.since)
        if changed:
            self.revision += 1
            for derived in ("by_id", "by_place"):
                vars(self).pop(derived, None)

    def _oldest_first(self) -> list[Known]:
        return sorted(self.by_mark.values(), key=lambda one: one.since)
