"""Keeps a vendor's list that is suddenly much shorter from being believed at once."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from connectors.errors import BadReply
from connectors.health import Health
from connectors.store import Database, StoreUnavailable, Transaction
from connectors.store.records import Records

T = TypeVar("T")

OWN_REMOVAL_SECONDS = 120


class ShortList(BadReply):
    """The list is not believed yet. Asking again at once would only bring the same."""


@dataclass(frozen=True, slots=True)
class _Listed:
    """Its fields are a stored format."""

    count: int = 0
    """The length of the last list that was believed."""
    short_since: float | None = None
    believed_until: float = 0


class ListGuard:
    """What it knows is stored, so that it holds across restarts and replicas."""

    def __init__(
        self, source: str, what: str, database: Database, health: Health, seconds: float
    ) -> None:
        self._source, self._what, self._seconds = source, what, seconds
        self._database = database
        self._health = health
        self._records = Records(source, "listed", _Listed)
        self._known = _Listed()
        self._last: Sequence[Any] | None = None

    async def check(self, count: int) -> None:
        """Raises `ShortList`, so that a feed goes on serving its last answer."""
        with suppress(StoreUnavailable):
            async with self._database.read() as connection:
                self._known = await self._records.get(connection, self._what) or self._known
        known, now, warning = self._known, self._database.now(), None
        since = min(known.short_since or now, now)
        if (
            _is_large(known.count - count, known.count)
            and known.believed_until < now < since + self._seconds
        ):
            self._known = replace(known, short_since=since)
            warning = (
                f"it lists {count} of its {known.count} {self._what}, which will be believed if "
                f"it lasts for {self._seconds:g} s"
            )
        else:
            self._known = replace(known, count=count, short_since=None)
        self._health.note(f"fewer {self._what}", warning)
        if self._known != known:
            with suppress(StoreUnavailable):
                async with self._database.write() as transaction:
                    await self._change(
                        transaction, count=self._known.count, short_since=self._known.short_since
                    )
        if warning:
            raise ShortList(warning, source=self._source)

    async def filled(self, items: list[T], key: Callable[[T], Hashable]) -> list[T]:
        """The items; and while the list is not believed, the missing ones as they last were."""
        try:
            await self.check(len(items))
        except ShortList:
            if self._last is None:
                raise
            items = list(({key(one): one for one in (*self._last, *items)}).values())
        self._last = items
        return items

    async def expect_removals(self, transaction: Transaction) -> None:
        """For a command of ours that makes the list shorter."""
        await self._change(transaction, believed_until=transaction.now + OWN_REMOVAL_SECONDS)

    async def _change(self, transaction: Transaction, **changes: Any) -> None:
        stored = await self._records.get(transaction.connection, self._what) or _Listed()
        await self._records.put(transaction, {self._what: replace(stored, **changes)})


def _is_large(loss: int, of: int) -> bool:
    return (loss >= 2 and loss >= of // 2) or (loss >= 10 and loss >= of / 5)
