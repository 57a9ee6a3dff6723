"""Sites, and users' own names for devices. All are held in memory, for the hot path."""

import asyncio
from dataclasses import dataclass, field

from connectors.store import Database, sites
from resolvers.base.access import Caller
from resolvers.base.background import WakeSignal, survive
from resolvers.base.ids import make_id, read_id

KIND = "Site"
RELOAD_SECONDS = 60.0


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


class Sites:
    def __init__(self, database: Database) -> None:
        self.names: dict[str, str] = {}
        """By device id."""
        self._by_key: dict[str, Site] = {}
        self._by_device: dict[str, Site] = {}
        self._database = database
        self._reloading = asyncio.Lock()
        self._wake = WakeSignal()
        database.listen(sites.SIGNAL, self._wake.set)

    def site_of(self, device_id: str) -> Site | None:
        return self._by_device.get(device_id)

    def find(self, caller: Caller, key: str) -> Site | None:
        """A confined caller does not see a site that holds only other sources' devices."""
        site = self._by_key.get(key)
        return site if site and (not site.sources or any(map(caller.sees, site.sources))) else None

    def visible(self, caller: Caller) -> list[Site]:
        return [site for key in self._by_key if (site := self.find(caller, key))]

    async def reload(self) -> None:
        async with self._reloading, self._database.read() as connection:
            placements = await sites.all_placements(connection)
            found = [
                Site(key, make_id(KIND, "", key), name, set(), zone)
                for key, name, zone in await sites.all_sites(connection)
            ]
            self._by_key = {
                site.key: site for site in sorted(found, key=lambda site: site.sort_key)
            }
            self.names = {row.device_id: row.name for row in placements if row.name}
            self._by_device = {
                row.device_id: self._by_key[row.site_key]
                for row in placements
                if row.site_key in self._by_key
            }
            for id, site in self._by_device.items():
                site.device_ids.add(id)
                if identity := read_id(id):
                    site.sources.add(identity.source)

    async def run(self) -> None:
        """Follows the changes that other replicas make."""
        while True:
            await self._wake.wait(RELOAD_SECONDS)
            await survive(self.reload())
