"""One kind of vendor answer, loaded once for everyone who asks."""

import asyncio
import copy
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from types import GenericAlias
from typing import Any, Generic, Protocol, TypeVar

from pydantic import TypeAdapter

from connectors.errors import SourceError
from connectors.precedence import Claim, current_rank, ranked
from connectors.renamed import keeps_old_members
from connectors.store import Database, Transaction
from resolvers.base.background import Background
from resolvers.base.eventual import Eventual, settled
from resolvers.services.cache import Cache
from resolvers.services.list_guard import ShortList

W = TypeVar("W")
V = TypeVar("V")

EVICT_SIGNAL = "evict"
EVERY_KEY = "*"
PATIENCE_SECONDS = 2.0
"""How long a reader waits for a fresh answer when there is an older one to serve."""
CLOCK_SLACK_SECONDS = 1.0
FAILURE_SECONDS = 1.0
"""How long a failure is remembered, so that clients cannot hammer a sick vendor through us."""


@dataclass(slots=True)
class _Entry(Generic[V]):
    value: V | None = None
    asked_at: float = 0.0
    """When the call that gave `value` began: the answer is no older than that."""
    fresh_until: float = -math.inf
    """By the clock that cannot step. `asked_at` and the like are by the database's."""
    evicted_at: float = 0.0
    error: SourceError | None = None
    flight: asyncio.Task[V] | None = None
    claim: Claim | None = None
    flight_began: float = 0.0
    overdue_from: float = 0.0
    """When readers stop waiting for the flight, by the clock that cannot step."""


class Feeds(list["Feed[Any]"]):
    """One source's feeds, and what they work with."""

    def __init__(
        self, source: str, seconds: float, database: Database, cache: Cache, background: Background
    ) -> None:
        super().__init__()
        self.source = source
        self.seconds = seconds
        self.database = database
        self.cache = cache
        self.background = background


class FeedOwner(Protocol):
    @property
    def feeds(self) -> Feeds: ...


@keeps_old_members
class Feed(Generic[V]):
    """The loader between fields and a connector.

    `fetch` asks the vendor, and what it returns is cached. `build` turns that into the objects
    that fields read, once per answer, so that a warm read is one dictionary lookup.
    """

    def __init__(
        self,
        source: FeedOwner,
        name: str,
        *,
        fetch: Callable[[str], Awaitable[W]],
        shape: type[W] | None,
        build: Callable[[str, W, datetime], Eventual[V]],
        seconds: float | None = None,
        capacity: int = 20_000,
        failure_seconds: float = FAILURE_SECONDS,
        on_evict: Callable[[str], None] = lambda key: None,
    ) -> None:
        """With no `shape`, answers stay in this process: for those too large to pass around."""
        self.hits = self.misses = 0
        feeds = source.feeds
        feeds.append(self)
        self._database, self._cache, self._background = (
            feeds.database,
            feeds.cache,
            feeds.background,
        )
        self._now = feeds.database.now
        self._name = f"{feeds.source}/{name}"
        self._signal = f"{EVICT_SIGNAL} {self._name}"
        self._on_evict = on_evict
        self._fetch: Callable[[str], Awaitable[Any]] = fetch
        self._build: Callable[[str, Any, datetime], Eventual[V]] = build
        stamped: Any = GenericAlias(tuple, (float, shape))
        self._shape: TypeAdapter[Any] | None = TypeAdapter(stamped) if shape else None
        self._seconds = feeds.seconds if seconds is None else seconds
        self._capacity = capacity
        self._failure_seconds = min(failure_seconds, self._seconds)
        self._entries: dict[str, _Entry[V]] = {}
        self._unaware_until = self._now()
        """Up to this time, a key with no entry may have been evicted without our knowing."""
        self._database.listen(self._signal, self._evicted)

    def get(self, key: str = "") -> Eventual[V]:
        """A fresh answer, or the last good one if the vendor gives none in time."""
        entry = self._entries.get(key)
        if entry is not None and entry.value is not None and time.monotonic() < entry.fresh_until:
            self.hits += 1
            return entry.value
        self.misses += 1
        return self._load(key)

    def if_fresh(self, key: str = "") -> V | None:
        """What `get` would give at once, unless that stands in for an answer that did not come."""
        entry = self._entries.get(key)
        if entry is None or entry.error is not None or time.monotonic() >= entry.fresh_until:
            return None
        self.hits += 1
        return entry.value

    async def load(self, key: str = "") -> V:
        return await settled(self.get(key))

    async def refresh(self, key: str = "", since: float | None = None) -> V:
        """An answer to a call that began no earlier than `since` or now, or the vendor's error."""
        entry = self._entry(key)
        newer_than = self._now() if since is None else max(since, entry.evicted_at)
        if entry.value is not None and entry.asked_at > newer_than:
            return entry.value
        value = await asyncio.shield(self._fly(key, entry, newer_than))
        if entry.asked_at < newer_than:  # It joined a reader, who was content with the cache.
            value = await asyncio.shield(self._fly(key, entry, newer_than))
        return value

    def prolong(self, key: str, oldest_seconds: float) -> None:
        """Keeps an answer fresh, up to that age, for one who knows that it has not changed."""
        entry = self._entries.get(key)
        if entry is not None and entry.error is None and entry.asked_at >= entry.evicted_at:
            left = min(self._seconds, entry.asked_at + oldest_seconds - self._now())
            entry.fresh_until = max(entry.fresh_until, time.monotonic() + left)

    def peek(self, key: str = "") -> V | None:
        """The last good answer, however old, without a call."""
        entry = self._entries.get(key)
        return entry.value if entry else None

    def is_stale(self, key: str = "") -> bool:
        """Whether what `get` serves is an old answer in place of one that did not come."""
        entry = self._entries.get(key)
        return entry is not None and (entry.error is not None or self._is_overdue(entry))

    async def evict(
        self,
        *keys: str,
        within: Transaction | None = None,
        here: bool = True,
        elsewhere: bool = True,
    ) -> None:
        """The next read, on any replica, asks the vendor. The last good answer is kept.

        `within` waits for that transaction to commit. `here=False` is for one who has just fetched
        a change, and `elsewhere=False` for what each replica finds out by itself. A key may be
        `EVERY_KEY`.
        """
        keys = keys or ("",)
        if within:
            within.signals.update((self._signal, key) for key in keys)
            return
        for key in keys if here else ():
            self._evicted(key)
        if elsewhere:
            await self._database.tell_others(self._signal, keys)

    def _evicted(self, key: str | None) -> None:
        """None is for signals that may have been missed."""
        if key is None or key == EVERY_KEY:
            self._unaware_until, key, entries = self._now(), EVERY_KEY, [*self._entries.values()]
        else:
            entries = [self._entry(key)]
        for entry in entries:
            entry.evicted_at, entry.fresh_until = self._now(), -math.inf
        self._on_evict(key)

    @staticmethod
    def _is_overdue(entry: _Entry[V]) -> bool:
        now = time.monotonic()
        late = entry.flight is not None and now >= entry.overdue_from
        return late and now >= entry.fresh_until

    def _entry(self, key: str) -> _Entry[V]:
        if key not in self._entries:
            if len(self._entries) >= self._capacity:
                oldest = next(iter(self._entries))
                del self._entries[oldest]
                self._background.start(self._cache.delete(f"{self._name}/{oldest}"))
            self._entries[key] = _Entry(evicted_at=self._unaware_until)
        entry, now = self._entries[key], self._now()
        if max(entry.asked_at, entry.evicted_at, entry.flight_began) > now + CLOCK_SLACK_SECONDS:
            # The clock was put back, and every new answer would seem older than this one.
            entry.asked_at, entry.evicted_at, entry.flight_began = 0.0, now, 0.0
        return entry

    async def _load(self, key: str) -> V:
        entry = self._entry(key)
        if time.monotonic() >= entry.fresh_until:
            flight = self._fly(key, entry, newer_than=entry.evicted_at)
            if entry.value is None:
                await asyncio.wait([flight])
            # Timers may fire a moment early, and `is_stale` must agree with what is served.
            while not flight.done() and (left := entry.overdue_from - time.monotonic()) > 0:
                await asyncio.wait([flight], timeout=left)
            if flight.done() and not isinstance(flight.exception(), SourceError):
                return flight.result()
        if entry.value is not None:
            return entry.value
        # Each reader raises a copy, or the tracebacks of all would pile up on one exception.
        raise copy.copy(entry.error) if entry.error else RuntimeError("a load ended with nothing")

    def _fly(self, key: str, entry: _Entry[V], newer_than: float) -> asyncio.Task[V]:
        if entry.flight is None or entry.flight_began < newer_than:
            entry.flight_began = self._now()
            entry.overdue_from = time.monotonic() + PATIENCE_SECONDS
            with ranked(current_rank()) as entry.claim:
                entry.flight = self._background.spawn(self._ask(key, entry, newer_than))
        elif entry.claim:
            entry.claim.raise_to(current_rank())
        return entry.flight

    async def _ask(self, key: str, entry: _Entry[V], newer_than: float) -> V:
        cache, cache_key = self._cache, f"{self._name}/{key}"
        try:
            cached = await cache.get(cache_key, self._shape) if self._shape else None
            if cached and cached[0] > self._now() + CLOCK_SLACK_SECONDS:
                cached = None
            # The answer that is already here would hide a failure that has come since.
            if cached and cached[0] > max(newer_than, entry.asked_at, self._now() - self._seconds):
                return await self._adopt(key, entry, *cached, from_cache=True)
            asked_at = self._now()
            try:
                answer = await self._fetch(key)
            except SourceError as error:
                if cached and cached[0] > entry.asked_at:
                    await self._adopt(key, entry, *cached, from_cache=True)
                entry.error = error
                rest = self._seconds if isinstance(error, ShortList) else self._failure_seconds
                entry.fresh_until = time.monotonic() + rest
                raise
            value = await self._adopt(key, entry, asked_at, answer, from_cache=False)
            if self._shape and entry.asked_at == asked_at:
                await cache.set(cache_key, (asked_at, answer), self._shape)
            return value
        finally:
            if entry.flight is asyncio.current_task():
                entry.flight = entry.claim = None

    async def _adopt(
        self, key: str, entry: _Entry[V], asked_at: float, answer: object, *, from_cache: bool
    ) -> V:
        """An answer is fresh from now, unless it has already spent time in the cache."""
        value = await settled(self._build(key, answer, datetime.fromtimestamp(asked_at, UTC)))
        if asked_at >= entry.asked_at:
            entry.value, entry.asked_at, entry.error = value, asked_at, None
            # An answer that was asked for before a command must not hide that command's effect.
            if asked_at >= entry.evicted_at:
                spent = self._now() - asked_at if from_cache else 0
                entry.fresh_until = time.monotonic() + self._seconds - spent
        return value
