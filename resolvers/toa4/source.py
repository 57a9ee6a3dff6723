"""One TOA4 database."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import TypeVar
from urllib.parse import parse_qsl, urlencode
from zoneinfo import ZoneInfo

from connectors.toa4 import Toa4Client, Toa4Settings
from connectors.toa4.models import EquipmentKey, Norm
from connectors.toa4.rows import Export
from connectors.wire import report_left_out
from resolvers.base.eventual import Eventual, then
from resolvers.base.ids import Identity, make_id
from resolvers.services.conditions import Condition
from resolvers.services.feed import Feed
from resolvers.services.links import Download, Link
from resolvers.sources.rosters import DeviceList
from resolvers.sources.source import Source
from resolvers.toa4 import alerts
from resolvers.toa4.archive import Archive, ArchiveLoader, Guards, results_in
from resolvers.toa4.devices import Equipment, GasChannel, Tank
from resolvers.toa4.drivers import AnalysisDriver, DeletionDriver
from resolvers.toa4.exports import RELOAD, Exports
from resolvers.toa4.filter_check import check_filter
from resolvers.toa4.gas_history import GasHistory
from resolvers.toa4.imports.driver import ImportDriver
from resolvers.toa4.numbering import Numbering
from resolvers.toa4.register import Register, Tanks
from resolvers.toa4.sample_index import SampleIndex, group_by_tank
from resolvers.toa4.samples import OilSample
from resolvers.vendors import Vendor

V = TypeVar("V")

GREETING_SECONDS = 3600
"""TOA4 may block an account that calls `welcome` or `timestamp` often."""
GREETING_FAILURE_SECONDS = 600
SEARCHES_KEPT = 8
REPORTS_KEPT = 32
"""A link needs no key and may be opened any number of times."""


@dataclass(frozen=True, slots=True)
class Greeting:
    welcome: str
    clock_offset_seconds: float


class Toa4Source(Source[Toa4Client]):
    vendor = Vendor.TOA4
    summary = "Oil samples from transformers and switchgear, and their analysis."
    client_class = Toa4Client
    alert_kinds = alerts.KINDS
    thresholds_model = alerts.Toa4Thresholds
    settings: Toa4Settings

    def set_up(self) -> None:
        client = self.client
        self.zone = ZoneInfo(self.settings.time_zone or "UTC")
        """That of TOA4's days and times, which carry none."""
        guards = self._guards = Guards(
            *map(self.list_guard, ("items of equipment", "samples", "results"))
        )
        self.numbering = Numbering(self.name, client, self.known_devices)
        # Exports are too large to pass around, so they stay in this process.
        self.equipment: Feed[Register] = Feed(
            self, "equipment", fetch=self._fetch_equipment, shape=None, build=self._enroll
        )
        self._loader = ArchiveLoader(self.access, self.equipment, guards)
        self.archive: Feed[Archive] = Feed(
            self,
            "samples",
            fetch=lambda _: self._loader.refresh(),
            shape=None,
            build=self._file,
            on_evict=lambda key: self._loader.start_over() if key == RELOAD else None,
        )
        self.gas_history = GasHistory(
            self.name, self.hub.database, self.hub.history, self.archive, partial(Tank, self)
        )
        self.norms: Feed[dict[str, Norm]] = Feed(
            self,
            "norms",
            fetch=lambda _: client.norms(),
            shape=list[Norm],
            build=lambda _, norms, at: {norm.name: norm for norm in norms},
        )
        self.greeting: Feed[Greeting] = Feed(
            self,
            "greeting",
            fetch=self._greet,
            shape=Greeting,
            build=lambda _, greeting, at: greeting,
            seconds=GREETING_SECONDS,
            failure_seconds=GREETING_FAILURE_SECONDS,
        )
        self.vendor_keys = self._search(
            "keys",
            client.equipment_keys,
            lambda export, tanks: {
                tanks.of(row).owner: row.text("eqp_id") or None for row in export
            },
        )
        self.equipment_search = self._search(
            "equipment search",
            client.equipment,
            lambda export, tanks: {tanks.of(row).equipment_id for row in export},
        )
        self.sample_search = self._search("sample search", client.samples, _newest_first)
        self.results = self._search("results", client.results, results_in)
        self.monitor_results = self._search("monitor results", client.monitor_results, results_in)

        self._reports: Feed[Download] = Feed(
            self,
            "reports",
            fetch=self._fetch_report,
            shape=None,
            build=lambda _, report, at: report,
            capacity=REPORTS_KEPT,
        )

        searches = (self.vendor_keys, self.equipment_search, self.sample_search, self._reports)
        exports = Exports(
            self.equipment, self.archive, (*searches, self.results, self.monitor_results), guards
        )
        self.import_driver = ImportDriver(self.access, exports)
        self.deletion_driver = DeletionDriver(self.access, exports, self.numbering)
        self.analysis_driver = AnalysisDriver(self.access, exports)
        self.drivers = [self.import_driver, self.deletion_driver, self.analysis_driver]
        self.device_lists = [DeviceList(Equipment, self.equipment)]

    def find(self, identity: Identity) -> Eventual[object | None]:
        kind, rest = identity.kind, identity.key[4:]
        if kind not in (Tank.kind, GasChannel.kind, OilSample.kind):
            return None

        def among(archive: Archive) -> object | None:
            tank = archive.tanks.get(make_id(Tank.kind, self.name, *identity.key[:4]))
            if tank is None or kind == Tank.kind:
                return None if rest else tank
            if kind == GasChannel.kind:
                return next((gas for gas in tank.channels if (gas.formula,) == rest), None)
            return next((s for s in archive.index.in_tank(tank.id) if s.key == rest), None)

        return then(self.archive.get(), among)

    def lasting_id(self, id: str) -> str:
        return self.numbering.lasting_id(id)

    async def watch(self) -> None:
        await self.gas_history.keep_up(await self.archive.load())

    async def conditions(self) -> AsyncIterator[Condition]:
        now = datetime.now(self.zone)
        grace = timedelta(days=self.hub.thresholds.retest_grace_days)
        for condition in (await self.archive.load()).concerns.conditions((now - grace).date()):
            yield condition

    def is_transformer(self, key: EquipmentKey) -> bool:
        return key.apparatus_type.upper() in self.settings.transformer_types

    def tank_report(self, tank: Tank) -> Link:
        return self.hub.links.download(self.name, tank.owner._asdict() | {"tank": tank.name})

    def monitor_report(self, monitor_id: str) -> Link:
        return self.hub.links.download(self.name, {"monitor_id": monitor_id})

    async def download(self, request: Mapping[str, str]) -> Download:
        key = urlencode(request)
        return await self._reports.refresh(key, self.hub.database.now() - self.feeds.seconds)

    async def _fetch_report(self, query: str) -> Download:
        request = dict(parse_qsl(query, keep_blank_values=True))
        if "monitor_id" in request:
            content = await self.client.monitor_report(request["monitor_id"])
        else:
            key = EquipmentKey(*(request[name] for name in EquipmentKey._fields))
            content = await self.client.tank_report(
                self.numbering.present_key(key), request["tank"]
            )
        name = "-".join(filter(None, request.values()))
        return Download(f"{name}.pdf", "application/pdf", content)

    async def _fetch_equipment(self, _key: str) -> Export:
        export = await self.client.equipment({})
        await self._guards.equipment.check(len(export.packed))
        return export

    async def _enroll(self, _key: str, export: Export, fetched_at: datetime) -> Register:
        register = await asyncio.to_thread(Register, self, export, fetched_at)
        await self.numbering.follow(register, fetched_at.timestamp())
        if not await asyncio.to_thread(lambda: register.has_lasting_ids):
            register = await asyncio.to_thread(Register, self, export, fetched_at)
        report_left_out("equipment list", register.problems, self.health)
        if (before := self.equipment.peek()) and before.identities != register.identities:
            await self.archive.evict(elsewhere=False)
        return register

    def _file(self, _key: str, archive: Archive, _fetched_at: datetime) -> Archive:
        self.gas_history.notice(archive)
        return archive

    async def _greet(self, _key: str) -> Greeting:
        welcome = self.client.transport.redact(await self.client.welcome())
        return Greeting(welcome, round((await self.client.timestamp()).timestamp() - time.time()))

    def _search(
        self,
        name: str,
        export: Callable[[Mapping[str, str]], Awaitable[Export]],
        arrange: Callable[[Export, Tanks], V],
    ) -> Feed[V]:
        """A feed of an export that TOA4 filters. Its key is the filter, as a query string."""

        async def fetch(query: str) -> V:
            tanks = Tanks(await self.equipment.load())
            found = await export(criteria := dict(parse_qsl(query)))
            found = await asyncio.to_thread(check_filter, found, criteria, tanks)
            report_left_out(name, found.problems, self.health)
            return await asyncio.to_thread(arrange, found, tanks)

        return Feed(
            self,
            name,
            fetch=fetch,
            shape=None,
            build=lambda _, found, at: found,
            capacity=SEARCHES_KEPT,
        )


def _newest_first(export: Export, tanks: Tanks) -> Sequence[OilSample]:
    return SampleIndex(group_by_tank(export, tanks)[0]).newest_first
