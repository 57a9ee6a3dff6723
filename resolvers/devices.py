"""Devices of any vendor, and the lists that span sources."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

from connectors.errors import SourceError
from resolvers.eventual import Eventual, is_pending, settled, then
from resolvers.feed import Feed
from resolvers.ids import make_id
from resolvers.paging import Page, Window, page_of
from resolvers.vendors import Vendor

if TYPE_CHECKING:
    from resolvers.channels import Channel
    from resolvers.context import Context
    from resolvers.sites import Site
    from resolvers.source import Source

T = TypeVar("T")

by_sort_key = attrgetter("sort_key")


class Device(ABC):
    kind: ClassVar[str]
    """Its GraphQL type's name, which is part of its id."""
    alerts_when_offline: ClassVar[bool] = True
    """False where being offline only echoes another device's state: one outage, one alert."""

    def __init__(
        self,
        source: "Source[Any]",
        key: Sequence[str],
        *,
        vendor_number: str,
        vendor_name: str | None = None,
        online: bool | None = None,
        fetched_at: datetime,
    ) -> None:
        self.id = make_id(self.kind, source.name, *key)
        self.source = source
        self.vendor_number = vendor_number
        self.vendor_name = vendor_name or vendor_number
        self.online = online
        self.fetched_at = fetched_at
        self.sort_key = "\x01".join((source.name, self.kind, vendor_number, *key))
        self._sites = source.hub.sites

    @property
    def name(self) -> str:
        return self._sites.names.get(self.id, self.vendor_name)

    @property
    def site(self) -> "Site | None":
        return self._sites.site_of(self.id)

    @property
    def place(self) -> str | None:
        """Where the vendor says that it stands. Sites can be made from this."""
        return None

    @property
    @abstractmethod
    def channels(self) -> Eventual[Sequence["Channel"]]: ...


class Meter(Device, ABC):
    """A device that `meters` lists."""


D = TypeVar("D", bound=Device)
D_co = TypeVar("D_co", bound=Device, covariant=True)


class Roster(Generic[D_co]):
    """The devices of one kind at one source."""

    def __init__(self, devices: Iterable[D_co]) -> None:
        self.by_id = {device.id: device for device in devices}
        self.devices: Sequence[D_co] = sorted(self.by_id.values(), key=by_sort_key)


@dataclass(frozen=True, slots=True)
class DeviceList:
    model: type[Device]
    feed: Feed[Any]
    """Gives a `Roster` of that model."""

    def find(self, id: str) -> Eventual[Device | None]:
        roster: Eventual[Roster[Device]] = self.feed.get()
        return then(roster, lambda found: found.by_id.get(id))


class DeviceFilter(Protocol):
    @property
    def source(self) -> str | None: ...
    @property
    def vendor(self) -> Vendor | None: ...
    @property
    def site_id(self) -> str | None: ...
    @property
    def online(self) -> bool | None: ...
    @property
    def search(self) -> str | None: ...


def across(
    feeds: Sequence[tuple["Source[Any]", Feed[T]]], key: str = ""
) -> Eventual[tuple[list[T], list["Source[Any]"]]]:
    """The feeds' answers, in order, and the sources that gave none or only an old one."""
    answers: list[Any] = [feed.get(key) for _, feed in feeds]

    def collect(found: Sequence[Any]) -> tuple[list[T], list["Source[Any]"]]:
        failed = (
            source
            for (source, feed), one in zip(feeds, found, strict=True)
            if one is None or feed.is_stale(key)
        )
        return [one for one in found if one is not None], list(dict.fromkeys(failed))

    async def or_none(answer: Eventual[T]) -> T | None:
        try:
            return await settled(answer)
        except SourceError:
            return None

    if any(map(is_pending, answers)):
        return then(asyncio.gather(*map(or_none, answers)), collect)
    return collect(answers)


def list_devices(
    context: "Context",
    model: type[D],
    filter: DeviceFilter | None,
    window: Window,
    wanted: Callable[[D], bool] | None = None,
    among: Collection[str] | None = None,
) -> Eventual[Page[D]]:
    sources = context.sources(filter.source if filter else None)
    if filter and filter.vendor:
        sources = [source for source in sources if source.vendor is filter.vendor]
    if among is not None:
        sources = [source for source in sources if source.name in among]
    tests = [*_tests(filter), *([wanted] if wanted else [])]

    def page(found: tuple[list[Roster[D]], list["Source[Any]"]]) -> Page[D]:
        rosters, unavailable = found
        devices = (
            rosters[0].devices if len(rosters) == 1 else [d for r in rosters for d in r.devices]
        )
        for test in tests:
            devices = [device for device in devices if test(device)]
        return page_of(devices, window, "devices", by_sort_key, unavailable)

    feeds = [
        (source, listed.feed)
        for source in sources
        for listed in source.device_lists
        if issubclass(listed.model, model)
    ]
    return then(across(feeds), page)


def _tests(filter: DeviceFilter | None) -> Iterable[Callable[[Device], bool]]:
    if filter is None:
        return
    if filter.online is not None:
        yield lambda device: device.online is filter.online
    if filter.site_id is not None:
        yield lambda device: (site := device.site) is not None and site.id == filter.site_id
    if words := (filter.search or "").casefold().split():

        def has_words(device: Device) -> bool:
            text = f"{device.name} {device.vendor_name} {device.vendor_number}".casefold()
            return all(word in text for word in words)

        yield has_words
