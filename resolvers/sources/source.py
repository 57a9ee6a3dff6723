"""What a vendor supplies to the gateway."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from connectors.client import Client
from connectors.errors import Rejected
from connectors.settings import Settings, SourceSettings
from connectors.store import Database, Transaction
from connectors.store.records import Records
from connectors.transport import Transport
from resolvers.base.background import Background
from resolvers.base.eventual import Eventual
from resolvers.base.ids import Identity, make_id, read_id
from resolvers.base.policy import Retention
from resolvers.engine.driver import Driver, SourceAccess
from resolvers.engine.ledger import Ledger
from resolvers.engine.outbox import Outbox
from resolvers.services.cache import Cache
from resolvers.services.conditions import Condition
from resolvers.services.feed import Feeds
from resolvers.services.history import History
from resolvers.services.known_devices import KnownDevices
from resolvers.services.links import Download, Links
from resolvers.services.list_guard import ListGuard
from resolvers.services.metering import Metering
from resolvers.services.notices import Publication
from resolvers.services.sites import Sites
from resolvers.services.view import View
from resolvers.sources.rosters import DeviceList
from resolvers.vendors import Vendor

C = TypeVar("C", bound=Client[Any])
T = TypeVar("T")


class Services(Protocol):
    """What a source is handed. It passes on to each of its helpers only what that one uses."""

    database: Database
    cache: Cache
    background: Background
    history: History
    sites: Sites
    metering: Metering
    links: Links
    ledger: Ledger
    outbox: Outbox
    retention: Retention
    thresholds: Any
    """The `[alerts]` table: an instance of every vendor's `thresholds_model`."""


class Source(ABC, Generic[C]):
    """One configured vendor account. `resolvers.<vendor>.SOURCE` is the vendor's subclass."""

    vendor: ClassVar[Vendor]
    summary: ClassVar[str]
    """Describes the vendor in the schema."""
    client_class: ClassVar[type[Client[Any]]]
    alert_kinds: ClassVar[Mapping[str, str]] = {}
    """The kinds of alert that only this vendor raises, each with its description in the schema."""
    thresholds_model: ClassVar[type[Settings] | None] = None
    """Its keys of the configuration's `[alerts]` table."""
    publications: ClassVar[Sequence[Publication]] = ()
    """Its own topics of the event log that destinations can ask for."""
    own_callers: ClassVar[Sequence[str]] = ()
    """The names under which it submits reads by itself. Destinations are spared those."""

    client: C
    device_lists: Sequence[DeviceList] = ()
    """In ascending order of their devices' `kind`."""
    drivers: Sequence[Driver[Any]] = ()

    def __init__(self, hub: Services, settings: SourceSettings, transport: Transport) -> None:
        self.hub = hub
        self.name = transport.source
        self.id = make_id("Source", self.name)
        self.settings = settings
        self.health = transport.health
        hub.history.healths[self.name] = self.health
        self.now = hub.database.now
        """The time by the database's clock, which feeds and operations go by."""
        self.client = self.client_class(settings, transport)  # type: ignore[assignment]
        self.access: SourceAccess[C, Any] = SourceAccess(
            self.name, settings, self.client, self.health, self.now
        )
        self.feeds = Feeds(
            self.name, settings.cache_seconds, hub.database, hub.cache, hub.background
        )
        self.known_devices = KnownDevices(self.name, hub.database, hub.background, hub.sites)
        self.set_up()

    @abstractmethod
    def set_up(self) -> None:
        """Makes the feeds, `device_lists` and `drivers`. No I/O."""

    @abstractmethod
    def find(self, identity: Identity) -> Eventual[object | None]:
        """What one of this source's ids names, for kinds that are not in `device_lists`."""

    def find_in(self, view: View, identity: Identity) -> Eventual[object | None]:
        """For a confined caller. Override it if a made-up id would cost `find` a vendor's call."""
        return self.find(identity)

    def lasting_id(self, id: str) -> str:
        """A device's own id, given any that it has had. See `known_devices`."""
        return id

    def device_of(self, id: str) -> str | None:
        """The id of the device that this id names, or names a part of, if the id itself shows."""
        identity = read_id(id)
        is_device = identity and any(one.model.kind == identity.kind for one in self.device_lists)
        return self.lasting_id(id) if is_device else None

    def is_seen_in(self, view: View) -> bool:
        return view.has_source(self.name)

    async def left_on(self, device_id: str) -> list[str]:
        """Warnings of what a device that is being replaced still holds, such as money."""
        return []

    async def history_changed(self, transaction: Transaction, channel_id: str) -> None:
        """A person has changed a channel's stored readings. Evicts what shows the old ones."""

    def list_guard(self, what: str) -> ListGuard:
        seconds = self.hub.thresholds.list_loss_seconds
        return ListGuard(self.name, what, self.hub.database, self.health, seconds)

    async def warm_up(self) -> None:
        """Runs once on every replica, in the background."""
        await self.client.ping()

    async def watch(self) -> None:
        """One round of background work. Runs every `poll_seconds`, on one replica."""

    @abstractmethod
    def conditions(self) -> AsyncIterator[Condition]:
        """Everything that is wrong just now, by `hub.thresholds`, apart from offline devices.

        Called every few seconds, so it reads feeds and the store. If it raises a `SourceError`,
        this source's alerts stay as they are.
        """

    async def receive(self, body: bytes) -> str:
        """Stores a vendor's callback and returns the answer, or raises `Rejected`."""
        raise Rejected("this source takes no callbacks")

    async def download(self, request: Mapping[str, str]) -> Download:
        """Answers a link that was made by `hub.links.download`."""
        raise Rejected("this source has no downloads")

    def records(self, kind: str, shape: type[T]) -> Records[T]:
        return Records(self.name, kind, shape)


def source_class(vendor: Vendor) -> type[Source[Any]]:
    found: type[Source[Any]] = vendor.module_in("resolvers").SOURCE
    return found
