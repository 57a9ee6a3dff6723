"""The tests that recent searches came to, so that a warm search builds and awaits nothing."""

from collections.abc import Awaitable, Callable, Hashable, Iterable
from dataclasses import dataclass
from weakref import ref

from connectors.mts.models import SearchPage
from resolvers.mts.meter_tests import MeterTest
from resolvers.services.feed import Feed

SEARCHES_KEPT = 50


@dataclass(frozen=True, slots=True)
class Share:
    """One source's part of a page."""

    tests: list[MeterTest]
    """Newest first."""
    count: Callable[[], Awaitable[int | None]]
    is_current: bool


class RecentSearches:
    """A share holds only while the feed would serve the very pages that it was made from."""

    def __init__(self, pages: Feed[SearchPage]) -> None:
        self._feed = pages
        self._shares: dict[Hashable, tuple[Share, list[tuple[str, ref[SearchPage]]]]] = {}

    def find(self, search: Hashable) -> Share | None:
        share, pages = self._shares.get(search, (None, ()))
        for key, page in pages:
            if (fresh := self._feed.if_fresh(key)) is None or fresh is not page():
                return None
        return share

    def keep(self, search: Hashable, share: Share, pages: Iterable[tuple[str, SearchPage]]) -> None:
        self._shares[search] = share, [(key, ref(page)) for key, page in pages]
        if len(self._shares) > SEARCHES_KEPT:
            del self._shares[next(iter(self._shares))]
