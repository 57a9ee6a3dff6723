"""Records that are held in memory too, and follow every change on any replica."""

import asyncio
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, Generic, Protocol, TypeVar
from weakref import WeakSet

from connectors.store import Database, StoreUnavailable
from connectors.store.records import PAGE, Records
from resolvers.base.background import Background
from resolvers.base.chunks import in_chunks
from resolvers.base.eventual import Eventual
from resolvers.base.pace import paced

T = TypeVar("T")
V = TypeVar("V")


class Watcher(Protocol):
    def changed(self, keys: Collection[str]) -> None: ...


class Mirror(Generic[V]):
    """It reads all once, when it is first asked, and from then on only those that were written."""

    def __init__(
        self,
        records: Records[T],
        database: Database,
        background: Background,
        keep: Callable[[T], V | None],
    ) -> None:
        """`keep` gives what to hold of a record, or None for nothing."""
        self.values: dict[str, V] = {}
        self.revision = 0
        """Rises whenever `values` changes."""
        self.watchers: WeakSet[Watcher] = WeakSet()
        self._records: Records[Any] = records
        self._keep: Callable[[Any], V | None] = keep
        self._database = database
        self._background = background
        self._turn = asyncio.Lock()
        self._is_wanted = self._was_read = self._is_following = False
        self._written: set[str] | None = None
        """The keys to read again, or None for all."""
        records.follow(database, self._note)

    def current(self) -> Eventual[Mapping[str, V]]:
        """With all that this process has written. While the database is away, as they last were."""
        is_behind = self._written is None or self._written or self._turn.locked()
        return self._catch_up() if is_behind else self.values

    def _note(self, keys: Collection[str] | None) -> None:
        if keys is None:
            self._written = None
        elif self._written is not None:
            self._written.update(keys)
        if self._is_wanted and not self._is_following:
            self._is_following = True
            self._background.start(self._follow())

    async def _follow(self) -> None:
        try:
            while self._written is None or self._written:
                await self._read()
        finally:
            self._is_following = False

    async def _catch_up(self) -> Mapping[str, V]:
        self._is_wanted = True
        with suppress(*[StoreUnavailable] * self._was_read):
            # A reader who leaves must not cut short the work that others wait for.
            await asyncio.shield(self._background.spawn(self._read()))
        return self.values

    async def _read(self) -> None:
        async with self._turn:
            keys, self._written = self._written, set()
            try:
                await (self._read_all() if keys is None else self._read_some(keys))
            except BaseException:
                since = self._written
                self._written = None if keys is None or since is None else keys | since
                raise
            self._was_read = True

    async def _read_all(self) -> None:
        gone = set(self.values)
        async for page in self._records.pages(self._database):
            gone.difference_update(page)
            self._hold(page, page)
        async for keys in paced(gone):
            self._hold(keys, {})

    async def _read_some(self, written: Collection[str]) -> None:
        for keys in in_chunks(written, PAGE):
            async with self._database.read() as connection:
                found = await self._records.get_many(connection, keys)
            self._hold(keys, found)

    def _hold(self, keys: Collection[str], found: Mapping[str, Any]) -> None:
        changed = []
        for key in keys:
            value = self._keep(found[key]) if key in found else None
            if value != self.values.get(key):
                changed.append(key)
                if value is None:
                    del self.values[key]
                else:
                    self.values[sys.intern(key)] = value
        if changed:
            self.revision += 1
            for watcher in self.watchers:
                watcher.changed(changed)
