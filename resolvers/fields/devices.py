"""Lists of devices, which span sources."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from connectors.errors import SourceError
from resolvers.base.eventual import Eventual, is_pending, settled, then
from resolvers.base.paging import Page, Window, page_of
from resolvers.context import Context
from resolvers.services.feed import Feed
from resolvers.sources.devices import Device
from resolvers.sources.rosters import Roster, by_sort_key
from resolvers.sources.source import Source
from resolvers.vendors import Vendor

T = TypeVar("T")
D = TypeVar("D", bound=Device)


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
    feeds: Sequence[tuple[Source[Any], Feed[T]]], key: str = ""
) -> Eventual[tuple[list[T], list[Source[Any]]]]:
    """The feeds' answers, in order, and the sources that gave none or only an old one."""
    answers: list[Any] = [feed.get(key) for _, feed in feeds]

    def collect(found: Sequence[Any]) -> tuple[list[T], list[Source[Any]]]:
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
    context: Context,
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
    words = (filter.search or "").casefold().split() if filter else []

    def page(
        found: tuple[list[Roster[D]], list[Source[Any]]], by_account: Mapping[str, Collection[str]]
    ) -> Page[D]:
        rosters, unavailable = found
        devices = devices_in(context, rosters)
        for test in [*_tests(filter, by_account), *([wanted] if wanted else [])]:
            devices = [device for device in devices if test(device)]
        return page_of(devices, window, "devices", by_sort_key, unavailable)

    feeds = [
        (source, listed.feed)
        for source in sources
        for listed in source.device_lists
        if issubclass(listed.model, model)
    ]
    return then(
        across(feeds),
        lambda found: then(_by_account(sources, words), lambda ids: page(found, ids)),
    )


def _by_account(
    sources: Sequence[Source[Any]], words: Sequence[str]
) -> Eventual[dict[str, set[str]]]:
    """For each word that is digits, the ids of the devices whose account number has it."""
    numbers = [word for word in words if word.isdecimal()]

    async def look_up() -> dict[str, set[str]]:
        found: dict[str, set[str]] = {number: set() for number in numbers}
        for listed in (one for source in sources for one in source.device_lists):
            if listed.numbered and (roster := listed.feed.peek()):
                for number, ids in found.items():
                    ids.update(await settled(listed.numbered(roster, number)))
        return found

    return look_up() if numbers else {}


def devices_in(context: Context, rosters: Sequence[Roster[D]]) -> Sequence[D]:
    """Those that the caller may see, in order. That costs what it sees."""
    if (view := context.view) is None:
        return rosters[0].devices if len(rosters) == 1 else [d for r in rosters for d in r.devices]
    found = (
        roster.by_id.get(id)
        for roster in rosters
        for first in roster.devices[:1]
        for id in view.ids_at(first.source.name)
    )
    return sorted(filter(None, found), key=by_sort_key)


def _tests(
    filter: DeviceFilter | None, by_account: Mapping[str, Collection[str]]
) -> Iterable[Callable[[Device], bool]]:
    if filter is None:
        return
    if filter.online is not None:
        yield lambda device: device.online is filter.online
    if medium := getattr(filter, "medium", None):  # 0.1.0's filters had none.
        yield lambda device: device.medium is medium
    if filter.site_id is not None:
        yield lambda device: (site := device.site) is not None and site.id == filter.site_id
    if words := (filter.search or "").casefold().split():

        def has_words(device: Device) -> bool:
            text = f"{device.name} {device.vendor_name} {device.vendor_number}"
            text = f"{text} {device.serial_number or ''}".casefold()
            return all(word in text or device.id in by_account.get(word, ()) for word in words)

        yield has_words
