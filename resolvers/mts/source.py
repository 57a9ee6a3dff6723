"""One MTS server."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import suppress
from typing import TypeVar

from pydantic import BaseModel

from connectors.errors import SourceError
from connectors.mts import MtsClient, MtsSettings
from connectors.mts.models import Outcome, Search, SearchPage, ServiceStatus, is_number
from connectors.store import Transaction
from resolvers.base.eventual import Eventual, settled, then
from resolvers.base.ids import Identity, make_id
from resolvers.mts import alerts
from resolvers.mts.devices import RemoteMeter, RemoteMeterChannel
from resolvers.mts.discovery import Discovery
from resolvers.mts.drivers.deletion import DeletionDriver
from resolvers.mts.drivers.requests import RequestDriver
from resolvers.mts.drivers.tasks import had_password
from resolvers.mts.logbook import Logbook
from resolvers.mts.meter_tests import KnownTests, MeterTest, MeterTestBatch
from resolvers.mts.recent_searches import RecentSearches
from resolvers.services.conditions import Condition
from resolvers.services.feed import EVERY_KEY, Feed
from resolvers.services.view import View
from resolvers.sources.rosters import DeviceList, Roster
from resolvers.sources.source import Source
from resolvers.vendors import Vendor

V = TypeVar("V")

PRUNE_SECONDS = 3600
UNTIL_EVICTED = 3600


class PageRequest(BaseModel):
    search: Search
    offset: int
    limit: int


class _MeterFeed(Feed[Roster[RemoteMeter]]):
    """Meters come from the logbook, which answers even when MTS does not."""

    def __init__(self, source: "MtsSource") -> None:
        async def load(_: str) -> Roster[RemoteMeter]:
            with suppress(SourceError):
                await source.discovered.load()
            return Roster(
                RemoteMeter(source, address, outstation, facts)
                for address, line in (await source.logbook.lines()).items()
                for outstation, facts in line.items()
            )

        super().__init__(source, "meters", fetch=load, shape=None, build=lambda _, found, at: found)
        self._health = source.health

    def is_stale(self, key: str = "") -> bool:
        return self._health.reachable is False or super().is_stale(key)


class MtsSource(Source[MtsClient]):
    vendor = Vendor.MTS
    summary = "Coherent's service that dials meters to test them."
    client_class = MtsClient
    alert_kinds = alerts.KINDS
    thresholds_model = alerts.MtsThresholds
    settings: MtsSettings

    def set_up(self) -> None:
        hub = self.hub
        self.logbook = Logbook(self.name, hub.database, hub.history, self._evict)
        self.known = self._feed("known", self._load_known, UNTIL_EVICTED)
        discovery = Discovery(self.client, self.logbook, self.known)
        self.meters = _MeterFeed(self)
        self.discovered = self._feed("discovered", lambda _: discovery.run())
        self.caught_up = self._feed("caught up", discovery.catch_up)
        self.pages = self._feed("pages", self._load_page, capacity=200)
        self.searches = RecentSearches(self.pages)
        self._tests = self._feed("tests", self._load_test, capacity=2000)
        self._batches = self._feed("batches", self._load_batch, capacity=200)
        self.service: Feed[ServiceStatus] = Feed(
            self,
            "service",
            fetch=lambda _: self.client.service_status(),
            shape=ServiceStatus,
            build=lambda _, status, at: status,
        )
        self.request_driver = RequestDriver(self.access, self.logbook, hub.database)
        self.deletion_driver = DeletionDriver(self.access, self.logbook)
        self.device_lists = [DeviceList(RemoteMeter, self.meters)]
        self.drivers = [self.request_driver, self.deletion_driver]
        self._prune_at = 0.0

    def test(self, number: str) -> Eventual[MeterTest | None]:
        if found := self._tests.if_fresh(number):
            return found[0]
        if not is_number(number):
            return None
        return then(self._tests.get(str(int(number))), lambda found: found[0])

    async def batch(self, number: str) -> MeterTestBatch | None:
        if not is_number(number):
            return None
        return (await self._batches.load(str(int(number))))[0]

    def find(self, identity: Identity) -> Eventual[object | None]:
        id = make_id(identity.kind, self.name, *identity.key)
        match identity.kind, identity.key:
            case MeterTest.kind, (number,):
                return self.test(number)
            case RemoteMeterChannel.kind, (address, outstation, *_):

                def among(roster: Roster[RemoteMeter]) -> RemoteMeterChannel | None:
                    meter = roster.by_id.get(
                        make_id(RemoteMeter.kind, self.name, address, outstation)
                    )
                    return next((c for c in meter.channels if c.id == id), None) if meter else None

                return then(self.meters.get(), among)
        return None

    def find_in(self, view: View, identity: Identity) -> Eventual[object | None]:
        if identity.kind == MeterTest.kind and len(identity.key) == 1:
            return self.test_in(view, identity.key[0])
        return self.find(identity)

    async def test_in(self, view: View, number: str) -> MeterTest | None:
        """MTS is asked only about the tests that the caller's own meters are known to have."""
        if is_number(number):
            meters, known = await self.meters.load(), await self.known.load()
            for meter in filter(None, map(meters.by_id.get, view.ids_at(self.name))):
                if any(int(test.number) == int(number) for test in known.of(meter)):
                    return await settled(self.test(number))
        return None

    async def _evict(
        self, transaction: Transaction, numbers: Collection[str], *, own: bool
    ) -> None:
        await self.known.evict(within=transaction)
        await self.meters.evict(within=transaction)
        if numbers:
            await self._tests.evict(*numbers, within=transaction)
        for feed in (self.pages, self._batches) if own else ():
            await feed.evict(EVERY_KEY, within=transaction)

    async def watch(self) -> None:
        if time.monotonic() >= self._prune_at:
            await self.logbook.prune(self.hub.retention.operations_days)
            self._prune_at = time.monotonic() + PRUNE_SECONDS

    async def conditions(self) -> AsyncIterator[Condition]:
        for meter in (await self.meters.load()).devices:
            newest, clock, serial = (
                meter.facts.newest,
                meter.facts.measured_clock,
                meter.facts.serial_check,
            )
            if newest and newest.outcome is Outcome.ERROR:
                message = f"Test {newest.number} failed: {newest.error}"
                yield Condition(alerts.METER_TEST_FAILED, message, meter.id)
            if serial and serial.error:
                message = f"Another meter answered test {serial.number}: {serial.error}"
                yield Condition(alerts.SERIAL_MISMATCH, message, meter.id)
            offset = (clock and clock.clock_offset) or 0
            if abs(offset) > self.hub.thresholds.clock_drift_seconds:
                message = f"Its clock is {abs(offset)} s {'ahead' if offset > 0 else 'behind'}."
                yield Condition(alerts.CLOCK_DRIFT, message, meter.id)

    def _feed(
        self,
        name: str,
        load: Callable[[str], Awaitable[V]],
        seconds: float | None = None,
        capacity: int = 5000,
    ) -> Feed[V]:
        """These stay in the process. Replicas share what matters through the logbook."""
        return Feed(
            self,
            name,
            fetch=load,
            shape=None,
            build=lambda _, found, at: found,
            seconds=seconds,
            capacity=capacity,
        )

    async def _load_known(self, _: str) -> KnownTests:
        return KnownTests(self, await self.logbook.all_entries())

    async def _load_page(self, key: str) -> SearchPage:
        asked = PageRequest.model_validate_json(key)
        page = await self.client.search(asked.search, offset=asked.offset, limit=asked.limit)
        await self.logbook.note_rows(page.rows)
        return page

    async def _load_test(self, number: str) -> tuple[MeterTest | None]:
        """In a tuple, so that "no such test" is an answer too. A finished test never changes."""
        entry = (await self.logbook.entries([number])).get(number)
        if entry and entry.is_read and (findings := await self.logbook.findings(number)):
            return (MeterTest(self, entry, findings),)
        key = entry and entry.task_key
        task = (await self.hub.ledger.by_keys([key])).get(key) if key else None
        try:
            status = await self.client.status(number, had_password=had_password(task))
        except SourceError:
            if entry is None or entry.summary.finished:
                raise
            return (MeterTest(self, entry),)
        if status is None:
            return (None,)
        (entry,) = (await self.logbook.note_statuses([status])).values()
        return (MeterTest(self, entry, status.findings),)

    async def _load_batch(self, number: str) -> tuple[MeterTestBatch | None]:
        if (status := await self.client.batch_status(number)) is None:
            return (None,)
        await self.logbook.note_rows(status.rows)
        return (MeterTestBatch(self, number, status),)
