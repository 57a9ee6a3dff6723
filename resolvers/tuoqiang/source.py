"""One Tuoqiang account."""

from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from operator import attrgetter, itemgetter

from connectors.errors import BadReply, Rejected, SourceError
from connectors.tuoqiang import TuoqiangClient, TuoqiangSettings
from connectors.tuoqiang.models import CollectorRecord, MeterList
from connectors.tuoqiang.quantities import REGISTERS, Medium
from resolvers.base.eventual import Eventual, then
from resolvers.base.ids import Identity, read_id
from resolvers.operations import deliver
from resolvers.services.conditions import Condition, Severity
from resolvers.services.feed import Feed
from resolvers.sources.rosters import DeviceList
from resolvers.sources.source import Source
from resolvers.tuoqiang import alerts
from resolvers.tuoqiang.accounts import Accounts
from resolvers.tuoqiang.commands import cautions
from resolvers.tuoqiang.devices import METERS, Collector, Collectors, MeterRegister, Meters, Target
from resolvers.tuoqiang.drivers.attempts import task_key_in
from resolvers.tuoqiang.drivers.balance_reads import BalanceReads
from resolvers.tuoqiang.drivers.money import MoneyDriver
from resolvers.tuoqiang.drivers.reads import ReadDriver
from resolvers.tuoqiang.drivers.registry import RegistryDriver
from resolvers.tuoqiang.drivers.settings import SettingDriver
from resolvers.tuoqiang.hardware import MEDIA, Hardware
from resolvers.tuoqiang.last_set import LastSet
from resolvers.tuoqiang.readouts import Readouts
from resolvers.tuoqiang.results import Money
from resolvers.tuoqiang.schedule import Schedule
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
    thresholds_model = alerts.TuoqiangThresholds
    settings: TuoqiangSettings

    def set_up(self) -> None:
        self._guards = {medium: self.list_guard(f"{medium} meters") for medium in Medium}
        guard = self._collector_guard = self.list_guard("collectors")
        self.collectors: Feed[Collectors] = Feed(
            self,
            "collectors",
            fetch=self._fetch_collectors,
            shape=list[CollectorRecord],
            build=self._build_collectors,
        )
        self.meters: dict[Medium, Feed[Meters]] = {
            medium: Feed(
                self,
                f"{medium} meters",
                fetch=partial(self._fetch_meters, medium),
                shape=list[MeterList],
                build=partial(self._build_meters, medium),
            )
            for medium in Medium
        }
        hub, access, notify_url = self.hub, self.access, self.hub.links.callback_url(self.name)
        self.accounts = Accounts(self.name, hub.database, self)
        self.readouts = Readouts(self.name, hub.database, hub.history, self)
        self.last_set = LastSet(self.name, self.settings, hub.database)
        places = self.places = Whereabouts(access, self.known_devices, self.collectors, self.meters)
        self.read_driver = ReadDriver(access, notify_url, places, self.readouts)
        self.change_driver = SettingDriver(access, notify_url, places, self.last_set)
        reads = BalanceReads(hub.outbox, self.read_driver, partial(Target, self))
        self.money_driver = MoneyDriver(
            access, notify_url, places, self.last_set, self.accounts, self.readouts, reads
        )
        self.registry_driver = RegistryDriver(
            access, self.collectors, self.meters, [guard, *self._guards.values()], places
        )
        self._schedule = Schedule(access, hub.outbox, self.read_driver, self.meters.values())
        self.device_lists = [
            DeviceList(Collector, self.collectors),
            *(
                DeviceList(METERS[medium], feed, self.accounts.numbered)
                for medium, feed in self.meters.items()
            ),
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
                    lambda meters: (
                        (meter := meters.by_address.get(address)) and meter.register(key)
                    ),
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
        threshold = self.hub.thresholds.low_balance
        balances = await self.readouts.balances()
        low = {key: one for key, one in balances.items() if one.amount < threshold}
        doubts = {} if self.settings.vendor_keeps_count else await self.accounts.all_doubts()
        if behind := await self._schedule.condition():
            yield behind
        for feed in self.meters.values():
            for meter in (await feed.load()).devices:
                if doubt := doubts.get(meter.key):
                    message = f"{doubt} {_COUNT_ADVICE}"
                    yield Condition(alerts.COUNT_MISMATCH, message, meter.id, Severity.CRITICAL)
                if twice := self.places.doubt(meter.target.hardware):
                    yield Condition(alerts.LISTED_TWICE, twice, meter.id)
                if balance := low.get(meter.key):
                    amount = balance.amount
                    severity = Severity.WARNING if amount > 0 else Severity.CRITICAL
                    message = f"Its balance was {amount} {Money.currency} when it was last read."
                    message += " It has been paid since." * balance.older_than_payment
                    yield Condition(alerts.LOW_BALANCE, message, meter.id, severity)

    async def receive(self, body: bytes) -> str:
        notices = defaultdict(list)
        for report in self.client.read_callback(body):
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

    async def _fetch_meters(self, medium: Medium, _key: str) -> list[MeterList]:
        given = list(_by_address(await self._meter_lists(medium)).items())
        behind = defaultdict(list)
        for address, numbers in await self._guards[medium].filled(given, itemgetter(0)):
            for number in numbers:
                behind[number].append(address)
        return [MeterList(collector=number, addresses=found) for number, found in behind.items()]

    async def _meter_lists(self, medium: Medium) -> list[MeterList]:
        """The manual lets an empty query stand for all collectors; no client is seen to try it."""
        with suppress(Rejected, BadReply):
            if found := await self.client.meters(medium):
                return found
        numbers = list((await self.collectors.load()).by_number)
        return await self.client.meters(medium, numbers) if numbers else []

    async def _build_meters(
        self, medium: Medium, _key: str, lists: list[MeterList], at: datetime
    ) -> Meters:
        listed, collectors = _by_address(lists), None
        await self.places.see(medium, listed, at.timestamp())
        with suppress(SourceError):
            collectors = await self.collectors.load()

        def route(address: str, numbers: list[str]) -> str:
            if len(numbers) == 1:
                return numbers[0]
            return self.places.route(Hardware(medium, address), numbers[0])

        meters = Meters(
            METERS[medium](self, route(address, numbers), address, at)
            for address, numbers in listed.items()
        )
        if collectors:
            meters.follow(collectors)
        return meters


def _by_address(lists: list[MeterList]) -> dict[str, list[str]]:
    """The numbers of the collectors that each meter is listed under."""
    found = defaultdict[str, list[str]](list)
    for one in sorted(lists, key=attrgetter("collector")):
        for address in one.addresses:
            if one.collector not in found[address]:
                found[address].append(one.collector)
    return found
