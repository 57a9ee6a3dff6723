"""The lists of oil-filled equipment. TOA4 itself applies the filters of unconfined callers."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, TypeVar
from urllib.parse import urlencode

from connectors.toa4.models import TIMESTAMP, Norm
from resolvers.base.eventual import Eventual, then
from resolvers.base.lazy import joined
from resolvers.base.paging import Page, Window, page_of
from resolvers.context import Context
from resolvers.fields.device_index import DeviceOrder
from resolvers.fields.devices import DeviceFilter, across, list_devices
from resolvers.services.feed import Feed
from resolvers.services.links import Link
from resolvers.sources.rosters import by_sort_key
from resolvers.toa4.archive import Archive
from resolvers.toa4.devices import Equipment, Tank
from resolvers.toa4.filter_check import OwnFilter
from resolvers.toa4.samples import OilResult, OilSample, TankRow
from resolvers.toa4.source import Greeting, Toa4Source

T = TypeVar("T", bound=TankRow)
V = TypeVar("V")

Filter = Mapping[str, Any] | None


def _criteria(filter: Filter) -> dict[str, str]:
    return {
        name: one.astimezone(UTC).strftime(TIMESTAMP) if isinstance(one, datetime) else str(one)
        for name, one in (filter or {}).items()
        if one and name != "source"
    }


def _query(filter: Filter) -> str:
    return urlencode(sorted(_criteria(filter).items()))


def _page(
    context: Context,
    feed_of: Callable[[Toa4Source], Feed[V]],
    items_of: Callable[[V], Sequence[T]],
    filter: Filter,
    window: Window,
    kind: str,
) -> Eventual[Page[T]]:
    own = OwnFilter(_criteria(filter)) if context.view else None

    def page(found: tuple[list[V], list[Any]]) -> Eventual[Page[T]]:
        items = context.seen_among(joined([items_of(answer) for answer in found[0]]))
        if own:
            items = then(items, own.among)
        return then(items, lambda seen: page_of(seen, window, kind, by_sort_key, found[1]))

    sources = context.sources_of(Toa4Source, (filter or {}).get("source"))
    feeds = [(source, feed_of(source)) for source in sources]
    return then(across(feeds, "" if own else _query(filter)), page)


def list_equipment(
    context: Context,
    filter: DeviceFilter | None,
    matching: Filter,
    window: Window,
    order: DeviceOrder | None = None,
) -> Eventual[Page[Equipment]]:
    if not (query := matching and _query(matching)):
        return list_devices(context, Equipment, filter, window, order=order)
    if context.view:
        wanted = OwnFilter(_criteria(matching)).has_item
        return list_devices(context, Equipment, filter, window, wanted, order=order)

    def narrowed(found: tuple[list[set[str]], list[Any]]) -> Eventual[Page[Equipment]]:
        ids = set[str]().union(*found[0])

        def with_failures(page: Page[Equipment]) -> Page[Equipment]:
            page.unavailable = list(dict.fromkeys([*page.unavailable, *found[1]]))
            return page

        listed = list_devices(
            context, Equipment, filter, window, lambda item: item.id in ids, order=order
        )
        return then(listed, with_failures)

    sources = context.sources_of(Toa4Source, filter.source if filter else None)
    return then(across([(source, source.equipment_search) for source in sources], query), narrowed)


def list_samples(context: Context, filter: Filter, window: Window) -> Eventual[Page[OilSample]]:
    kind = OilSample.kind
    if context.view is None and _query(filter):
        return _page(context, lambda s: s.sample_search, lambda found: found, filter, window, kind)

    def samples_in(archive: Archive) -> Sequence[OilSample]:
        if context.view is None:
            return archive.index.newest_first
        ids = context.view.ids_at(archive.register.source.name)
        return sorted((one for id in ids for one in archive.index.of(id)), key=by_sort_key)

    return _page(context, lambda s: s.archive, samples_in, filter, window, kind)


def samples_of(
    context: Context, owner: Equipment | Tank, window: Window
) -> Eventual[Page[OilSample]]:
    source = owner.source

    def page(samples: Sequence[OilSample]) -> Page[OilSample]:
        stale = [source] if source.archive.is_stale() else []
        return page_of(samples, window, OilSample.kind, by_sort_key, stale)

    return then(then(owner.samples, context.seen_among), page)


def list_results(context: Context, filter: Filter, window: Window) -> Eventual[Page[OilResult]]:
    return _page(context, lambda s: s.results, lambda found: found, filter, window, "results")


def list_monitor_results(
    context: Context, filter: Filter, window: Window
) -> Eventual[Page[OilResult]]:
    return _page(
        context, lambda s: s.monitor_results, lambda found: found, filter, window, "monitors"
    )


def monitor_report(context: Context, source: str, monitor_id: str) -> Link:
    return context.source(source, Toa4Source).monitor_report(monitor_id)


def norms(context: Context, source: str) -> Eventual[list[Norm]]:
    return then(context.source(source, Toa4Source).norms.get(), lambda found: [*found.values()])


def greeting(context: Context, source: str) -> Eventual[Greeting]:
    return context.source(source, Toa4Source).greeting.get()
