"""One Tuoqiang account."""

from collections import defaultdict
from collections.abc import AsyncIterator
from datetime import datetime
from functools import partial
from operator import attrgetter

from connectors.tuoqiang import TuoqiangClient, TuoqiangSettings
from connectors.tuoqiang.models import CollectorRecord
from connectors.tuoqiang.quantities import REGISTERS, Medium
from resolvers.base.eventual import Eventual, then
from resolvers.base.ids import Identity, read_id
from resolvers.base.pace import paced
from resolvers.operations import deliver
from resolvers.services.conditions import Condition, Severity
from resolvers.services.feed import Feed
from resolvers.sources.rosters import DeviceList
from resolvers.sources.source import Source
from resolvers.tuoqiang import alerts
from resolvers.tuoqiang.accounts import Accounts
from resolvers.tuoqiang.commands import cautions
from resolvers.tuoqiang.devices import METERS, Collector, Collectors, MeterRegister, Target
from resolvers.tuoqiang.drivers.attempts import task_key_in
from resolvers.tuoqiang.drivers.balance_reads import AFTER_PAYMENT, BEFORE_RESET, BalanceReads
from resolvers.tuoqiang.drivers.money import MoneyDriver
from resolvers.tuoqiang.drivers.reads import ReadDriver
from resolvers.tuoqiang.drivers.registry import RegistryDriver
from resolvers.tuoqiang.drivers.settings import SettingDriver
from resolvers.tuoqiang.hardware import MEDIA
from resolvers.tuoqiang.last_set import LastSet
from resolvers.tuoqiang.low_balances import LowBalances
from resolvers.tuoqiang.meter_list import MeterListing
from resolvers.tuoqiang.readouts import Readouts
from resolvers.tuoqiang.schedule import SCHEDULE, Schedule
from resolvers.tuoqiang.whereabouts import Whereabouts
from resolvers.vendors import Vendor

_COUNT_ADVICE = (
    "If the vendor keeps this account's counts, set `vendor_keeps_count`. "
    "Otherwise check the meter's count and balance, and adopt it again."
)


class TuoqiangSource(Source[TuoqiangClient]):
    vendor = Vendor.TUOQIANG
    summary = "Prepaid electricity and water meters, behind collectors."
    client_class = TuoqiangClient
    alert_kinds = alerts.KINDS
    own_callers = (SCHEDULE.name, AFTER_PAYMENT.name, BEFORE_RESET.name)
    thresholds_model = alerts.TuoqiangThresholds
    settings: TuoqiangSettings

    def set_up(self) -> None:
        guard = self._collector_guard = self.list_guard("collectors")
        self.collectors: Feed[Collectors] = Feed(
            self,
            "collectors",
            fetch=self._fetch_collectors,
            shape=list[CollectorRecord],
            build=self._build_collectors,
        )
        listings = {medium: MeterListing(self, medium) for medium in Medium}
        self.meters = {medium: listing.feed for medium, listing in listings.items()}
        guards = [guard, *(listing.guard for listing in listings.values())]
        hub, access, notify_url = self.hub, self.access, self.hub.links.callback_url(self.name)
        self.accounts = Accounts(self.name, hub.database, hub.background)
        self.readouts = Readouts(
            self.name, hub.database, hub.history, hub.background, hub.thresholds.low_balance
        )
        self.last_set = LastSet(self.name, self.settings, hub.database)
        places = self.places = Whereabouts(access, self.known_devices, self.collectors, self.meters)
        self.read_driver = ReadDriver(access, notify_url, places, self.readouts)
        self.change_driver = SettingDriver(access, notify_url, places, self.last_set)
        reads = BalanceReads(hub.outbox, self.read_driver, partial(Target, self))
        self.money_driver = MoneyDriver(
            access, notify_url, places, self.last_set, self.accounts, self.readouts, reads
        )
        self.registry_driver = RegistryDriver(access, self.collectors, self.meters, guards, places)
        self._schedule = Schedule(access, hub.outbox, self.read_driver, self.meters.values())
        self._low_balances = LowBalances(self.readouts.low)
        self.device_lists = [
            DeviceList(Collector, self.collectors),
            *(DeviceList(METERS[medium], feed) for medium, feed in self.meters.items()),
        ]
        self.drivers = [
            self.read_driver,
            self.change_driver,
            self.money_driver,
            self.registry_driver,
        ]

    def find(self, identity: Identity) -> Eventual[object | None]:
        match identity.kind, identity.key:
            case MeterRegister.kind, (medium, address, key) if (
                medium in METERS and key in REGISTERS
            ):
                return then(
                    self.meters[Medium(medium)].get(),
                    lambda meters: (meter := meters.at(address)) and meter.register(key),
                )
        return None

    def lasting_id(self, id: str) -> str:
        return self.places.lasting_id(id)

    async def left_on(self, device_id: str) -> list[str]:
        match read_id(device_id):
            case (kind, _, (collector, address)) if kind in MEDIA:
                meter = Target(self, MEDIA[kind], collector, address)
                return await cautions.of_money_left([meter], "Replacing")
        return []

    async def warm_up(self) -> None:
        await self.collectors.load()

    async def watch(self) -> None:
        await self._schedule.keep_up()

    async def conditions(self) -> AsyncIterator[Condition]:
        if behind := await self._schedule.condition():
            yield behind
        rosters = [await feed.load() for feed in self.meters.values()]
        doubts = {} if self.settings.vendor_keeps_count else await self.accounts.all_doubts()
        for roster in rosters:
            for key, doubt in doubts.items():
                if meter := roster.by_key.get(key):
                    message = f"{doubt} {_COUNT_ADVICE}"
                    yield Condition(alerts.COUNT_MISMATCH, message, meter.id, Severity.CRITICAL)
            for meter in roster.listed_twice:
                if twice := self.places.doubt(meter.target.hardware):
                    yield Condition(alerts.LISTED_TWICE, twice, meter.id)
        for condition in await self._low_balances.among(rosters):
            yield condition

    async def receive(self, body: bytes) -> str:
        notices = defaultdict(list)
        async for (reports,) in paced(self.client.callback_pieces(body), 1):
            for report in reports:
                notices[task_key_in(report.id)].append(report.model_dump(mode="json"))
        await deliver(self.hub.ledger, self.name, notices)
        return "SUCCESS"  # It acknowledges the callback, whatever that reports.

    def _build_collectors(
        self, _key: str, records: list[CollectorRecord], at: datetime
    ) -> Collectors:
        collectors = Collectors(Collector(self, record, at) for record in records)
        for feed in self.meters.values():
            if meters := feed.peek():
                meters.follow(collectors)
        return collectors

    async def _fetch_collectors(self, _key: str) -> list[CollectorRecord]:
        return await self._collector_guard.filled(
            await self.client.collectors(), attrgetter("number")
        )
