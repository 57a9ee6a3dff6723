"""Sites, and users' own names for devices. All are held in memory, for the hot path."""

import asyncio
import sys
from collections import defaultdict
from collections.abc import AsyncIterator, Hashable
from dataclasses import dataclass, field
from typing import Any

from connectors.store import Database, sites
from resolvers.base.access import Caller
from resolvers.base.background import Broadcast, WakeSignal, survive
from resolvers.base.ids import key_in, make_id, read_id

KIND = "Site"
RELOAD_SECONDS = 60.0
REACHES_KEPT = 10_000
PAGE = 2000


@dataclass(frozen=True, slots=True)
class Site:
    key: str
    id: str
    name: str
    sources: set[str]
    """Those of its devices."""
    time_zone: str | None = None
    device_ids: set[str] = field(default_factory=set)

    @property
    def sort_key(self) -> str:
        return f"{self.name.casefold()}\x01{self.key}"

    def is_seen_in(self, view: Any) -> bool:
        return any(site.key == self.key for site in view.sites)


@dataclass(frozen=True, slots=True)
class Reach:
    """What lies within a confined caller's fences just now."""

    sites: list[Site]
    device_ids: frozenset[str]
    by_source: dict[str, list[str]]


class Sites:
    def __init__(self, database: Database) -> None:
        self.names: dict[str, str] = {}
        """By device id."""
        self.revision = 0
        """Rises with each reload."""
        self.reloaded = Broadcast()
        self._by_key: dict[str, Site] = {}
        self._by_device: dict[str, Site] = {}
        self._named: dict[str, Site] = {}
        self._reaches: dict[Hashable, Reach] = {}
        self._database = database
        self._reloading = asyncio.Lock()
        self._edition: str | None = None
        self._wake = WakeSignal()
        database.listen(sites.SIGNAL, self._wake.set)

    def site_of(self, device_id: str) -> Site | None:
        return self._by_device.get(device_id)

    def find(self, caller: Caller, key: str) -> Site | None:
        """A confined caller does not see a site that holds only other sources' devices."""
        site = self._by_key.get(key)
        if caller.fences:
            return next((one for one in self.reach_of(caller).sites if one is site), None)
        return site if site and (not site.sources or any(map(caller.sees, site.sources))) else None

    def visible(self, caller: Caller) -> list[Site]:
        if caller.fences:
            return self.reach_of(caller).sites
        return [site for key in self._by_key if (site := self.find(caller, key))]

    def reach_of(self, caller: Caller) -> Reach:
        if (reach := self._reaches.get(key := (caller.fences, caller.sources))) is None:
            if len(self._reaches) >= REACHES_KEPT:
                del self._reaches[next(iter(self._reaches))]
            reach = self._reaches[key] = self._reach(caller)
        return reach

    def _reach(self, caller: Caller) -> Reach:
        """Its cost is that of the narrowest fence."""
        named = [
            {site.key: site for name in fence.sites if (site := self.named(name))}
            for fence in caller.fences
        ]
        fences = list(zip(named, (fence.device_ids for fence in caller.fences), strict=True))
        own, ids = min(
            fences, key=lambda f: len(f[1]) + sum(len(s.device_ids) for s in f[0].values())
        )
        by_source = defaultdict(list)
        for id in ids.union(*(site.device_ids for site in own.values())):
            site, identity = self.site_of(id), read_id(id)
            is_inside = all(id in ids or (site and site.key in keys) for keys, ids in fences)
            if is_inside and identity and caller.sees(identity.source):
                by_source[identity.source].append(id)
        sites = [site for key, site in own.items() if all(key in keys for keys in named)]
        return Reach(
            sorted(
                (site for site in sites if not site.sources or any(map(caller.sees, site.sources))),
                key=lambda site: site.sort_key,
            ),
            frozenset(id for ids in by_source.values() for id in ids),
            dict(by_source),
        )

    def named(self, name: str) -> Site | None:
        """What has the form of an id is never taken for a name."""
        key = key_in(name, KIND)
        return self._by_key.get(key) if key else self._named.get(name.casefold())

    async def reload(self) -> None:
        """It reads them only if they have changed, and lets other requests by meanwhile."""
        async with self._reloading:
            async with self._database.read() as connection:
                if (edition := await sites.edition(connection)) == self._edition:
                    return
                found = [
                    Site(key, make_id(KIND, "", key), name, set(), zone)
                    for key, name, zone in await sites.all_sites(connection)
                ]
            by_key = {site.key: site for site in sorted(found, key=lambda site: site.sort_key)}
            names, by_device = dict[str, str](), dict[str, Site]()
            async for id, site_key, name in self._placements():
                if name:
                    names[id] = name
                if site := by_key.get(site_key):
                    by_device[id] = site
                    site.device_ids.add(id)
                    if identity := read_id(id):
                        site.sources.add(identity.source)
            if names != self.names:  # Lists' indexes look for changes when this is another object.
                self.names = names
            self._by_key, self._by_device, self._edition = by_key, by_device, edition
            self._named, self._reaches = {site.name.casefold(): site for site in found}, {}
            self.revision += 1
            self.reloaded.wake_all()

    async def _placements(self) -> AsyncIterator[tuple[str, str, str | None]]:
        after = ""
        while True:
            async with self._database.read() as connection:
                rows = await sites.placements_after(connection, after, PAGE)
            for id, site_key, name in rows:
                yield sys.intern(id), site_key, name
            if len(rows) < PAGE:
                return
            after = rows[-1].device_id

    async def run(self) -> None:
        """Follows the changes that other replicas make."""
        while True:
            await self._wake.wait(RELOAD_SECONDS)
            await survive(self.reload())
