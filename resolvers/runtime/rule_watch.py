"""What no arriving reading shows: silence, channels that have gone, and changes to what is covered.

It runs on one replica. A channel is looked at when its silence could first be long enough, and all
channels are read only at the start and after a change to a rule, a site or a channel's settings.
"""

import asyncio
import heapq
import math
import time
from collections.abc import Iterable, Sequence

from connectors.errors import SourceError
from connectors.store import channels, sites
from connectors.store.channels import ChannelRow
from resolvers.base.access import ANYONE
from resolvers.base.background import survive
from resolvers.base.chunks import in_chunks
from resolvers.base.eventual import settled
from resolvers.context import Context, RequestServices
from resolvers.services import metering
from resolvers.services.rules.judge import CHANNELS_PER_TRANSACTION, heard_at

TICK_SECONDS = 1.0
CATCH_UP_SECONDS = 600.0
"""After a start or an outage, readings get this long to come, or a rule's own time if shorter."""
TIDY_SECONDS = 60.0
REST = 9
"""Reading all channels, again and again, takes at most a tenth of the time."""


class RuleWatch:
    def __init__(self, hub: RequestServices) -> None:
        self._hub = hub
        self._judge = hub.judge
        self._book = hub.judge.book
        self._moved = False
        self._due: list[tuple[float, str]] = []
        self._newest = 0
        self._well_since: dict[str, float] = {}
        for signal in (sites.SIGNAL, metering.SIGNAL):
            hub.database.listen(signal, self._note_move)

    def _note_move(self, _detail: object) -> None:
        self._moved = True

    async def run(self) -> None:
        self._edition: object = object()
        self._rest_until = self._tidy_at = 0.0
        self._well_since.clear()
        while True:
            await survive(self._tick())
            await asyncio.sleep(TICK_SECONDS)

    async def _tick(self) -> None:
        now = time.monotonic()
        for name, source in self._hub.sources.items():
            if not source.health.reachable:
                self._well_since.pop(name, None)
            elif name not in self._well_since:
                self._well_since[name] = self._tidy_at = now
        has_changed = self._edition != self._book.edition or (self._moved and self._book.rules)
        if has_changed and now >= self._rest_until:
            await self._read_all()
            self._rest_until = time.monotonic() + REST * (time.monotonic() - now)
        if any(rule.silent_seconds for rule in self._book.rules.values()):
            await self._read_on()
            await self._listen()
        if self._book.rules and now >= self._tidy_at:
            self._tidy_at = now + TIDY_SECONDS
            await self._tidy()

    async def _read_all(self) -> None:
        edition, self._edition = self._book.edition, object()
        if self._moved:
            self._moved = False
            await self._hub.sites.reload()
            await self._hub.metering.reload()
        await self._fetch_names()
        self._due, self._newest = [], 0
        if self._book.rules:
            await self._read_on()
        elif edition:
            await self._judge.reconsider(await self._in_breach())
        self._edition = edition

    async def _read_on(self) -> None:
        """Takes up the channels that it has not met."""
        while True:
            async with self._hub.database.read() as connection:
                rows = await channels.after(connection, self._newest, CHANNELS_PER_TRANSACTION)
                doubtful = await self._judge.in_doubt(connection, rows)
            await self._judge.reconsider(await self._still_there(doubtful))
            for row in rows:
                self._expect(row, 0)
                self._newest = row.number
            if len(rows) < CHANNELS_PER_TRANSACTION:
                return

    def _expect(self, row: ChannelRow, after: float) -> None:
        """Notes when it may next have been silent for too long."""
        cover, heard = self._book.cover_of(row), heard_at(row) / 1000
        waits = [rule.silent_seconds or 0 for rule in cover.silences]
        # Once it is silent, a reading may come at any time and a new silence begin.
        times = [heard + wait if heard + wait > after else after + wait for wait in waits]
        if cover.undecided:
            times.append(self._hub.database.now() + TIDY_SECONDS)
        if times:
            heapq.heappush(self._due, (min(times), row.id))

    async def _listen(self) -> None:
        now = self._hub.database.now()
        while self._due and self._due[0][0] <= now:
            ids = list[str]()
            while self._due and self._due[0][0] <= now and len(ids) < CHANNELS_PER_TRANSACTION:
                ids.append(heapq.heappop(self._due)[1])
            try:
                await self._hear(ids, now)
            except BaseException:
                self._edition = object()  # So that they are not forgotten.
                raise

    async def _hear(self, ids: Sequence[str], now: float) -> None:
        async with self._hub.database.read() as connection:
            rows = list((await channels.by_ids(connection, ids)).values())
        for source in {row.source for row in rows} & self._hub.sources.keys():
            theirs = [row for row in rows if row.source == source]
            well = time.monotonic() - self._well_since.get(source, math.inf)
            silent_for = math.inf if well >= CATCH_UP_SECONDS else max(well, 0)
            async with self._hub.database.read() as connection:
                silent = await self._judge.in_doubt(connection, theirs, silent_for)
            await self._judge.reconsider(await self._still_there(silent), silent_for=silent_for)
            for row in theirs:
                waits = (rule.silent_seconds or 0 for rule in self._book.cover_of(row).silences)
                excused = [
                    min(wait, CATCH_UP_SECONDS) - max(well, 0)
                    for wait in waits
                    if silent_for < wait <= now - heard_at(row) / 1000
                ]
                if excused:
                    heapq.heappush(self._due, (now + min(excused), row.id))
                else:
                    self._expect(row, now)

    async def _tidy(self) -> None:
        began = time.monotonic()
        await self._fetch_names()
        await self._judge.reconsider(await self._still_there(await self._in_breach()))
        self._tidy_at += REST * (time.monotonic() - began)

    async def _fetch_names(self) -> None:
        if self._book.needs_names:
            await self._hub.directory.fetch(self._hub.sources)

    async def _in_breach(self) -> list[str]:
        async with self._hub.database.read() as connection:
            return await channels.in_breach(connection)

    async def _still_there(self, ids: Iterable[str]) -> list[str]:
        """The others' alerts are cleared. A history outlives its device, and an alert must not."""
        context, there = Context(self._hub, ANYONE), list[str]()
        for chunk in in_chunks(ids, CHANNELS_PER_TRANSACTION):
            gone = list[str]()
            for id in chunk:
                source = context.source_of(id)
                try:
                    is_unknown = source is not None and not source.health.reachable
                    (there if is_unknown or await settled(context.find(id)) else gone).append(id)
                except SourceError:
                    there.append(id)
            if gone:
                async with self._hub.database.write() as transaction:
                    await self._judge.dismiss(transaction, gone)
            await asyncio.sleep(0)
        return there
