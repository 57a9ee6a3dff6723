"""Lists of devices, which span sources."""

# Or the annotations of each inner function would be worked out for every request.
from __future__ import annotations

import asyncio
from collections.abc import Callable, Collection, Sequence
from typing import Any, Protocol, TypeVar

from connectors.errors import SourceError
from resolvers.base.access import ANYONE
from resolvers.base.eventual import Eventual, is_pending, settled, then
from resolvers.base.ids import key_in
from resolvers.base.paging import Page, Window, page_of
from resolvers.context import Context
from resolvers.fields.device_index import DeviceIndex, DeviceOrder
from resolvers.fields.device_pages import KIND, Run, page_of_runs
from resolvers.services import sites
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
    if len(feeds) == 1 and not is_pending(answers[0]) and not feeds[0][1].is_stale(key):
        return answers, []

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
    order: DeviceOrder | None = None,
) -> Eventual[Page[D]]:
    sources = context.sources(filter.source if filter else None)
    if filter and filter.vendor:
        sources = [source for source in sources if source.vendor is filter.vendor]
    if among is not None:
        sources = [source for source in sources if source.name in among]

    def page(found: tuple[list[Roster[D]], list[Source[Any]]]) -> Eventual[Page[D]]:
        rosters, unavailable = [roster for roster in found[0] if roster.devices], found[1]
        if not (filter or wanted or order) and (context.view or len(rosters) < 2):
            return page_of(devices_in(context, rosters), window, KIND, by_sort_key, unavailable)
        if medium := getattr(filter, "medium", None):  # 0.1.0's filters had none.
            rosters = [roster for roster in rosters if roster.devices[0].medium is medium]
        runs = [_run(context, roster, filter, wanted, order) for roster in rosters]
        return then(_all(runs), lambda runs: page_of_runs(runs, window, order, unavailable))

    feeds = [
        (source, listed.feed)
        for source in sources
        for listed in source.device_lists
        if model in listed.model.__mro__  # `issubclass` is slow for an abstract class.
    ]
    return then(across(feeds), page)


def page_among(
    context: Context, devices: Eventual[Sequence[D]], window: Window
) -> Eventual[Page[D]]:
    """Of a list that is in order."""
    seen = then(devices, context.seen_among)
    return then(seen, lambda found: page_of(found, window, KIND, by_sort_key))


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


def _all(values: Sequence[Eventual[Any]]) -> Eventual[Sequence[Any]]:
    return asyncio.gather(*map(settled, values)) if any(map(is_pending, values)) else values


def _run(
    context: Context,
    roster: Roster[D],
    filter: DeviceFilter | None,
    wanted: Callable[[D], bool] | None,
    order: DeviceOrder | None,
) -> Eventual[Run]:
    """Those of one roster's devices that are asked for, in order."""
    if context.view:
        index = DeviceIndex(roster, devices_in(context, [roster]), context.hub.sites, context.view)
    else:
        index = roster.index = roster.index or DeviceIndex(
            roster, roster.devices, context.hub.sites
        )
    words = (filter.search or "").casefold().split() if filter else []

    def run(parts: Sequence[Any]) -> Run:
        devices: Sequence[Any] = index.devices
        texts, ranking = parts
        found: Sequence[int] = texts.having(words) if texts else range(len(devices))
        if filter and filter.site_id is not None:
            found = _at_site(context, index, found, filter.site_id)
        if filter and (online := filter.online) is not None:
            found = [one for one in found if devices[one].online is online]
        if wanted:
            found = [one for one in found if wanted(devices[one])]
        return Run(devices, ranking.of(found) if ranking else found, ranking)

    return then(_all([index.texts() if words else None, order and index.ranking(order)]), run)


def _at_site(context: Context, index: DeviceIndex, found: Sequence[int], id: str) -> list[int]:
    site = context.hub.sites.find(ANYONE, key_in(id, sites.KIND) or "")
    ids = site.device_ids if site else set()
    if len(found) == len(index.devices) > 20 * len(ids):
        return sorted(index.with_ids(ids))
    return [one for one in found if index.devices[one].id in ids]
