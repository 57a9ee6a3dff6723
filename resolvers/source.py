"""What a vendor supplies to the gateway."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from connectors.client import Client
from connectors.errors import Rejected
from connectors.settings import SourceSettings
from connectors.store.records import Records
from connectors.transport import Transport
from resolvers.eventual import Eventual
from resolvers.ids import Identity, make_id
from resolvers.links import Download
from resolvers.vendors import Vendor

if TYPE_CHECKING:
    from resolvers.alerts.conditions import Condition
    from resolvers.devices import DeviceList
    from resolvers.feed import Feed
    from resolvers.hub import Hub
    from resolvers.operations import Driver

C = TypeVar("C", bound=Client[Any])
T = TypeVar("T")


class Source(ABC, Generic[C]):
    """One configured vendor account. `resolvers.<vendor>.SOURCE` is the vendor's subclass."""

    vendor: ClassVar[Vendor]
    summary: ClassVar[str]
    """Describes the vendor in the schema."""
    client_class: ClassVar[type[Client[Any]]]

    client: C
    device_lists: Sequence["DeviceList"] = ()
    """In ascending order of their devices' `kind`."""
    drivers: Sequence["Driver[Any]"] = ()

    def __init__(self, hub: "Hub", settings: SourceSettings, transport: Transport) -> None:
        self.hub = hub
        self.name = transport.source
        self.id = make_id("Source", self.name)
        self.settings = settings
        self.health = transport.health
        self.now = hub.database.now
        """The time by the database's clock, which feeds and operations go by."""
        self.client = self.client_class(settings, transport)  # type: ignore[assignment]
        self.feeds: list[Feed[Any]] = []
        self.set_up()

    @abstractmethod
    def set_up(self) -> None:
        """Makes the feeds, `device_lists` and `drivers`. No I/O."""

    @abstractmethod
    def find(self, identity: Identity) -> Eventual[object | None]:
        """What one of this source's ids names, for kinds that are not in `device_lists`."""

    async def warm_up(self) -> None:
        """Runs once on every replica, in the background."""
        await self.client.ping()

    async def watch(self) -> None:
        """One round of background work. Runs every `poll_seconds`, on one replica."""

    @abstractmethod
    def conditions(self) -> AsyncIterator["Condition"]:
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
