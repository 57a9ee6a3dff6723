"""The event log as subscribers read it: in order, with no gap, from any cursor."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable
from functools import lru_cache
from typing import TypeVar

from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import Database, StoreUnavailable, events
from connectors.store.events import Event
from resolvers.base.background import Broadcast, WakeSignal, survive
from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.ids import make_cursor, read_cursor

T = TypeVar("T")

RECENT_EVENTS = 1000
BATCH = 200
TICK_SECONDS = 1.0
REPLAYS_AT_ONCE = 2
"""Reads of older events take turns, or a few streams with old cursors would crowd out requests."""

_shared_cursor = lru_cache(maxsize=BATCH)(make_cursor)  # Every subscriber asks for the same ones.


class _Topic:
    """The newest events, shared by all subscribers. Whoever is further behind reads the store."""

    def __init__(self, floor: int) -> None:
        self.recent: deque[Event] = deque()
        self.floor = floor
        """Every event after this one is in `recent`."""
        self.grown = Broadcast()

    def add(self, event: Event) -> None:
        self.recent.append(event)
        if len(self.recent) > RECENT_EVENTS:
            self.floor = self.recent.popleft().seq
        self.grown.wake_all()

    def after(self, seq: int) -> list[Event]:
        newer = []
        for event in reversed(self.recent):
            if event.seq <= seq:
                break
            newer.append(event)
        return newer[: -BATCH - 1 : -1]


class EventLog:
    """One reader per process follows the table, however many subscribe."""

    def __init__(self, database: Database, identity: str, head: int) -> None:
        self.position = head
        """The newest event that this process has seen."""
        self._database = database
        self._cursor_kind = f"events {identity}"
        self._first = head
        self._topics: dict[str, _Topic] = {}
        self._replays = asyncio.Semaphore(REPLAYS_AT_ONCE)
        self._wake = WakeSignal()
        database.listen(events.SIGNAL, self._wake.set)

    async def run(self) -> None:
        while True:
            await self._wake.wait(TICK_SECONDS)
            await survive(self._catch_up())

    def cursor(self, seq: int, item: int = 0) -> str:
        """`item` tells apart the things that one event, or one snapshot, is delivered as."""
        return _shared_cursor(self._cursor_kind, seq, item)

    async def place_of(self, cursor: str | None) -> tuple[int, int]:
        """The `seq` and `item` of a client's cursor; with none, the present."""
        if cursor is None:
            return self.position, 0
        seq, item = map(int, read_cursor(cursor, self._cursor_kind, int, int))

        async def check(connection: AsyncConnection) -> None:
            if not 0 <= seq <= await events.head(connection):
                raise ClientError(
                    ErrorCode.BAD_CURSOR, "That cursor is not from this gateway's event log."
                )
            _check_kept(seq, await events.pruned_through(connection))

        await self._patiently(check)
        return seq, item

    async def follow(self, name: str, seq: int) -> AsyncGenerator[Event]:
        """Every event of the topic after `seq`, without end."""
        topic = self._topic(name)
        while True:
            if seq >= topic.floor:
                batch = topic.after(seq)
                if not batch:
                    await topic.grown.wait()
            else:
                floor = topic.floor
                batch = await self._read(name, seq)
                if not batch:
                    seq = floor
            for event in batch:
                yield event
                seq = event.seq
            if len(batch) == BATCH:
                await asyncio.sleep(0)  # A long replay lets other work through.

    def _topic(self, name: str) -> _Topic:
        return self._topics.get(name) or self._topics.setdefault(name, _Topic(self._first))

    async def _read(self, name: str, seq: int) -> list[Event]:
        async def read(connection: AsyncConnection) -> list[Event]:
            batch = await events.after(connection, seq, BATCH, name)
            # Checked afterwards, so that pruning in between cannot go unnoticed.
            _check_kept(seq, await events.pruned_through(connection))
            return batch

        async with self._replays:
            return await self._patiently(read)

    async def _patiently(self, read: Callable[[AsyncConnection], Awaitable[T]]) -> T:
        while True:
            try:
                async with self._database.read() as connection:
                    return await read(connection)
            except StoreUnavailable:
                await asyncio.sleep(TICK_SECONDS)

    async def _catch_up(self) -> None:
        async with self._database.read() as connection:
            batch = await events.after(connection, self.position, RECENT_EVENTS)
        for event in batch:
            self._topic(event.topic).add(event)
            self.position = event.seq
        if len(batch) == RECENT_EVENTS:
            self._wake.set()


def _check_kept(seq: int, pruned_through: int) -> None:
    if seq < pruned_through:
        raise ClientError(
            ErrorCode.CURSOR_EXPIRED,
            "That cursor is older than the event retention. "
            "Query the current state, and subscribe without `after`.",
        )
