"""What a caller who is confined to some sites, devices or dates may see.

A value says whose it is with `device_id`, and when it is from with the first of `DATED_BY` that it
has. Or else it decides for itself, in `is_seen_in`.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from datetime import UTC, date, datetime, time
from typing import Any, TypeVar

from resolvers.base.access import Caller
from resolvers.base.eventual import Eventual, is_pending, settled, then
from resolvers.services.sites import Site, Sites

T = TypeVar("T")

DATED_BY = ("at", "read_at", "created_at", "raised_at", "received_at", "sampled_on")
LOOKUPS_AT_ONCE = 4
_UNSAID = object()


class View:
    """It follows devices as they move between sites."""

    def __init__(
        self,
        caller: Caller,
        sites: Sites,
        devices_of_parts: Callable[[str], Awaitable[frozenset[str | None]]],
    ) -> None:
        self._devices_of_parts = devices_of_parts
        self.since = caller.since
        self.caller = caller
        self._sites = sites
        self._turns: asyncio.Semaphore | None = None

    async def in_turn(self, lookup: Coroutine[Any, Any, T]) -> T:
        """Keeps one request's thousands of lookups from queueing ahead of everyone else's."""
        self._turns = self._turns or asyncio.Semaphore(LOOKUPS_AT_ONCE)
        try:
            async with self._turns:
                return await lookup
        finally:
            lookup.close()

    @property
    def device_ids(self) -> frozenset[str]:
        return self._sites.reach_of(self.caller).device_ids

    @property
    def sites(self) -> list[Site]:
        return self._sites.reach_of(self.caller).sites

    def has_source(self, name: str) -> bool:
        return name in self._sites.reach_of(self.caller).by_source

    def ids_at(self, source: str) -> Iterable[str]:
        return self._sites.reach_of(self.caller).by_source.get(source, ())

    def has_operation(self, key: str, device_id: str | None, *, has_parts: bool) -> Eventual[bool]:
        if device_id or not has_parts:
            return device_id in self.device_ids
        return self._has_parts_of(key)

    async def _has_parts_of(self, key: str) -> bool:
        ids = await self._devices_of_parts(key)
        return bool(ids) and ids <= self.device_ids  # One that has been pruned is nobody's.

    def has_time(self, moment: datetime | date | float | None) -> bool:
        if self.since is None or moment is None:
            return self.since is None
        if isinstance(moment, date) and not isinstance(moment, datetime):
            moment = datetime.combine(moment, time(), UTC)
        return (moment.timestamp() if isinstance(moment, datetime) else moment) >= self.since

    def shows(self, value: Any, *, must_say: bool = True) -> Eventual[bool]:
        """With `must_say`, what does not say whose it is stays hidden. Without, it is taken for a
        part of whatever it came with."""
        if decides := getattr(type(value), "is_seen_in", None):
            verdict: Eventual[bool] = decides(value, self)
            return verdict
        if self.since is not None:
            times = (getattr(value, name, _UNSAID) for name in DATED_BY)
            moment: Any = next((one for one in times if one is not _UNSAID), _UNSAID)
            if moment is not _UNSAID and not self.has_time(moment):
                return False
        device_id = getattr(value, "device_id", _UNSAID)
        return not must_say if device_id is _UNSAID else device_id in self.device_ids

    def screen(self, value: T | None, *, must_say: bool = True) -> Eventual[T | None]:
        if value is None:
            return None
        return then(self.shows(value, must_say=must_say), lambda yes: value if yes else None)

    def sift(self, values: Iterable[T], *, must_say: bool = True) -> Eventual[list[T]]:
        verdicts = [(one, self.shows(one, must_say=must_say)) for one in values]

        async def later() -> list[T]:
            return [one for one, verdict in verdicts if await settled(verdict)]

        if any(is_pending(verdict) for _, verdict in verdicts):
            return later()
        return [one for one, verdict in verdicts if verdict]
