"""Lists of tests, newest first, across sources."""

# Or the annotations of each inner function would be worked out for every request.
from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from enum import StrEnum
from functools import partial
from typing import Any, Protocol

from connectors.errors import Rejected, SourceError
from connectors.mts import NotOffered
from connectors.mts.models import Search, SearchPage, Summary
from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.eventual import Eventual, is_pending, settled, then
from resolvers.base.ids import make_cursor, read_cursor
from resolvers.base.paging import Page, Window
from resolvers.context import Context
from resolvers.fields.devices import across, devices_in
from resolvers.mts.devices import RemoteMeter
from resolvers.mts.meter_tests import MeterTest, Position, newest_first
from resolvers.mts.recent_searches import Share
from resolvers.mts.source import MtsSource, PageRequest
from resolvers.mts.sweep import PAGE_SIZE, sweep_pages

LAST_SECOND = 253_402_300_000
EVERY_TEST = Search()


class Stage(StrEnum):
    PENDING = "PENDING"
    FINISHED = "FINISHED"


class MeterTestFilter(Protocol):
    source: str | None
    start: datetime | None
    to: datetime | None
    reference: str | None
    meter_type: str | None
    remote_address: str | None
    stage: Stage | None


def find_test(context: Context, source_name: str, number: str) -> Eventual[MeterTest | None]:
    source = context.source(source_name, MtsSource)
    return source.test_in(context.view, number) if context.view else source.test(number)


def list_tests(
    context: Context, filter: MeterTestFilter | None, window: Window
) -> Eventual[Page[MeterTest]]:
    search, before = _search_of(filter), _position(window)
    sources = context.sources_of(MtsSource, filter.source if filter else None)
    if context.view:
        return _of_own_meters(context, sources, search, window)

    def merged(shares: Sequence[Share]) -> Page[MeterTest]:
        async def count() -> int | None:
            counts = await asyncio.gather(*(share.count() for share in shares))
            return None if None in counts else sum(one or 0 for one in counts)

        tests = (test for share in shares for test in share.tests)
        page = _page(shares[0].tests if len(shares) == 1 else newest_first(tests), window, count)
        page.unavailable = [s for s, one in zip(sources, shares, strict=True) if not one.is_current]
        return page

    shares: list[Any] = [
        (source.client.searches.offered and source.searches.find((search, before, window.size)))
        or _share(source, search, before, window.size)
        for source in sources
    ]
    if any(map(is_pending, shares)):
        return then(asyncio.gather(*map(settled, shares)), merged)
    return merged(shares)


def page_among(tests: Sequence[MeterTest], window: Window) -> Page[MeterTest]:
    return _page(tests, window, tests.__len__)


def tests_of(context: Context, meter: RemoteMeter, window: Window) -> Eventual[Page[MeterTest]]:
    tests = then(meter.source.known.get(), lambda known: context.seen_among(known.of(meter)))
    return then(tests, lambda found: page_among(found, window))


async def _of_own_meters(
    context: Context, sources: Sequence[MtsSource], search: Search, window: Window
) -> Page[MeterTest]:
    """From the tests that the gateway knows, since MTS would search those of all meters."""
    rosters, unavailable = await settled(across([(source, source.meters) for source in sources]))
    tests = {
        test.id: test
        for meter in devices_in(context, rosters)
        for test in (await meter.source.known.load()).of(meter)
        if _fits(test.summary, search)
    }
    page = page_among(newest_first(await settled(context.seen_among([*tests.values()]))), window)
    page.unavailable = unavailable
    return page


def _page(
    tests: Sequence[MeterTest], window: Window, count: Callable[[], Eventual[int | None]]
) -> Page[MeterTest]:
    if before := _position(window):
        tests = [test for test in tests if test.position < before]
    return Page(
        nodes=tests[: window.size],
        cursor_of=lambda test: make_cursor(MeterTest.kind, *test.position[:2], test.number),
        count=count,
        has_next_page=len(tests) > window.size,
        has_previous_page=before is not None,
    )


def _position(window: Window) -> Position | None:
    """A cursor holds no offset, so tests that arrive between two pages repeat nothing."""
    if window.after is None:
        return None
    second, source, number = read_cursor(window.after, MeterTest.kind, int, str, str)
    if not (str(number).isdecimal() and len(str(number)) < 20):
        raise ClientError(ErrorCode.BAD_CURSOR, "That cursor names no test.")
    return int(second), str(source), int(number)


def _search_of(filter: MeterTestFilter | None) -> Search:
    if filter is None:
        return EVERY_TEST
    if any(moment and not 1970 <= moment.year < 9999 for moment in (filter.start, filter.to)):
        raise ClientError(ErrorCode.BAD_ARGUMENT, "`from` and `to` must be from 1970 to 9998.")
    if filter.start and filter.to and filter.start > filter.to:
        raise ClientError(ErrorCode.BAD_ARGUMENT, "`from` is later than `to`.")
    return Search(
        start=filter.start,
        end=filter.to,
        reference=filter.reference,
        meter_type=filter.meter_type,
        remote_address=filter.remote_address,
        finished=filter.stage and filter.stage is Stage.FINISHED,
    )


def _fits(row: Summary, search: Search) -> bool:
    """Applied to what a server found too, so that every generation matches alike."""
    at = row.received_at
    return (
        search.reference in (None, row.reference)
        and search.meter_type in (None, row.meter_type)
        and search.remote_address in (None, row.remote_address)
        and search.finished in (None, row.finished)
        and not (at and search.start and at < search.start)
        and not (at and search.end and at >= search.end)
    )


async def _share(source: MtsSource, search: Search, before: Position | None, size: int) -> Share:
    try:
        if source.client.searches.offered:
            return await _Searcher(source, search, size).share(before)
        only_own = True
    except SourceError as error:
        only_own = isinstance(error, NotOffered)
        if isinstance(error, Rejected) and error.status == 400 and search != EVERY_TEST:
            raise  # The caller can mend the filter, given MTS's words.
    tests = [
        test
        for test in (await source.known.load()).all
        if (test.entry.task_key or not only_own) and _fits(test.summary, search)
    ]

    async def count() -> int:
        return len(tests)

    return Share(tests, count, is_current=only_own and source.health.reachable is not False)


class _Searcher:
    def __init__(self, source: MtsSource, search: Search, size: int) -> None:
        self._source, self._search, self._size = source, search, size
        self._is_current = True
        # Two more than the page: the cursor's own row, and one to show that others follow.
        self._first_limit = min(size + 2, PAGE_SIZE)
        self._sweep = partial(sweep_pages, first_limit=self._first_limit)

    async def share(self, before: Position | None) -> Share:
        asked = self._search
        if before and 0 < before[0] < LAST_SECOND:
            end = datetime.fromtimestamp(before[0] + 1, UTC)
            asked = asked.model_copy(update={"end": min(end, asked.end or end)})

        made: dict[str, MeterTest] = {}

        def test_of(row: Summary) -> MeterTest:
            if row.number not in made or made[row.number].summary is not row:
                made[row.number] = MeterTest.of_row(self._source, row)
            return made[row.number]

        def wanted(rows: list[Summary]) -> list[MeterTest]:
            tests = (test_of(row) for row in rows if _fits(row, self._search))
            return [test for test in tests if before is None or test.position < before]

        def enough(rows: list[Summary]) -> bool:
            """Never, if the server ignored the order that was asked for."""
            places = [test_of(row).position for row in rows]
            return places == sorted(places, reverse=True) and len(wanted(rows)) > self._size

        pages: list[tuple[str, SearchPage]] = []

        async def page_at(offset: int, limit: int) -> SearchPage:
            page = await self._page(asked, offset, limit)
            pages.append((_key(asked, offset, limit), page))
            return page

        found = await self._sweep(page_at, enough=enough)
        is_whole = found.is_whole or enough(found.rows)
        tests = newest_first(wanted(found.rows))[: self._size + 1]
        share = Share(tests, self._count, self._is_current and is_whole)
        if share.is_current:
            self._source.searches.keep((self._search, before, self._size), share, pages)
        return share

    async def _count(self) -> int | None:
        search = self._search
        try:
            first = await self._page(search, 0, self._first_limit)
            trusted = search.remote_address is None and all(_fits(r, search) for r in first.rows)
            if trusted and first.total is not None:
                return first.total
            found = await self._sweep(partial(self._page, search))
        except SourceError:
            return None
        return sum(_fits(row, search) for row in found.rows) if found.is_whole else None

    async def _page(self, search: Search, offset: int, limit: int) -> SearchPage:
        pages = self._source.pages
        page = await pages.load(key := _key(search, offset, limit))
        self._is_current &= not pages.is_stale(key)
        return page


def _key(search: Search, offset: int, limit: int) -> str:
    return PageRequest(search=search, offset=offset, limit=limit).model_dump_json()
