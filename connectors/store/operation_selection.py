"""Which operations a list or a stream wants: as SQL, and as a test of an event."""

import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.queries import among
from connectors.store.tables import operations

c = operations.c
_parts = operations.alias("parts").c


@dataclass(frozen=True, kw_only=True)
class Selection:
    sources: Collection[str] | None = None
    parent_key: str | None = None
    device_id: str | None = None
    statuses: Collection[str] | None = None
    kinds: Collection[str] | None = None
    requested_by: str | None = None
    idempotency_key: str | None = None
    payments_only: bool = False
    scheduled: bool | None = None
    site_key: str | None = None
    created_from: float | None = None
    created_before: float | None = None
    starts_from: float | None = None
    seq_from_or_is: tuple[int, int] | None = None
    """Those from the first `seq` on, and the one with the second."""
    within: Collection[str] | None = None
    """Those that concern only these devices. `matches` leaves this to its caller."""
    key_or_devices: tuple[str, Collection[str]] | None = None
    """Those with this idempotency key, or for one of these devices. Not for `matches` either."""
    unseen: bool = False
    """Whether to include the open parts of rounds, which clients never see."""
    level: str = "top"
    """"top" for what was asked for, "leaf" for what goes to vendors, or "any"."""

    def where(self, connection: AsyncConnection) -> list[ColumnElement[bool]]:
        found = [_IN_SQL[test](c[name], wanted) for name, test, wanted in self._conditions]
        if self.level != "top" and not self.unseen:
            found.append(~c.brief | c.parent_key.is_(None) | c.done_at.is_not(None))
        if self.key_or_devices:
            key, ids = self.key_or_devices
            found.append((c.idempotency_key == key) | among(connection, c.device_id, ids))
        return found if self.within is None else [*found, _only_for(connection, self.within)]

    def matches(self, row: Mapping[str, Any]) -> bool:
        """The same for an operation's event, which has the columns that a stream's filter needs."""
        for name, test, wanted in self._conditions:  # noqa: SIM110 (each subscriber runs this)
            if not _IN_PYTHON[test](row, name, wanted):
                return False
        return True

    @cached_property
    def _conditions(self) -> list[tuple[str, str, Any]]:
        conditions = [
            ("parent_key", "is", self.parent_key),
            ("device_id", "is", self.device_id),
            ("requested_by", "is", self.requested_by),
            ("idempotency_key", "is", self.idempotency_key),
            ("site_key", "is", self.site_key),
            ("status", "among", self.statuses),
            ("kind", "among", self.kinds),
            ("created_at", "from", self.created_from),
            ("created_at", "before", self.created_before),
            ("not_before", "or creation from", self.starts_from),
            ("seq", "from or is", self.seq_from_or_is),
            ("not_before", "is set", self.scheduled),
            ("parent_key", "is set", False if self.level == "top" else None),
            ("driver", "is set", True if self.level == "leaf" else None),
            ("cents", "is set", True if self.payments_only else None),
            ("source", "all among", self.sources),
        ]
        return [condition for condition in conditions if condition[2] is not None]


def _all_among(column: Any, sources: Collection[str]) -> ColumnElement[bool]:
    """An operation whose parts span sources has none of its own."""
    hidden = select(_parts.seq).where(_parts.parent_key == c.key, _parts.source.not_in(sources))
    return or_(column.in_(sources), column.is_(None) & ~hidden.exists())


def _only_for(connection: AsyncConnection, ids: Collection[str]) -> ColumnElement[bool]:
    """Written so that it starts from the devices' own rows, however many others there are."""
    own, whole = operations.alias("own").c, operations.alias("whole").c
    is_theirs = own.device_id.is_not(None) & among(connection, own.device_id, ids)
    is_anothers = _parts.device_id.is_(None) | ~among(connection, _parts.device_id, ids)
    wholes = select(whole.seq).where(
        whole.key.in_(select(own.parent_key).where(is_theirs)),
        ~whole.brief,
        ~select(_parts.seq).where(_parts.parent_key == whole.key, is_anothers).exists(),
    )
    return c.seq.in_(select(own.seq).where(is_theirs).union_all(wholes))


_IN_SQL: dict[str, Callable[[Any, Any], ColumnElement[bool]]] = {
    "is": operator.eq,
    "among": lambda column, wanted: column.in_(wanted),
    "from": operator.ge,
    "before": operator.lt,
    "or creation from": lambda column, wanted: func.coalesce(column, c.created_at) >= wanted,
    "from or is": lambda column, wanted: (column >= wanted[0]) | (column == wanted[1]),
    "is set": lambda column, wanted: column.is_not(None) if wanted else column.is_(None),
    "all among": _all_among,
}
_IN_PYTHON: dict[str, Callable[[Mapping[str, Any], str, Any], bool]] = {
    "is": lambda row, name, wanted: row[name] == wanted,
    "among": lambda row, name, wanted: row[name] in wanted,
    "from": lambda row, name, wanted: row[name] >= wanted,
    "before": lambda row, name, wanted: row[name] < wanted,
    "is set": lambda row, name, wanted: (row.get(name) is not None) == wanted,
    "all among": lambda row, name, wanted: all(one in wanted for one in row[f"{name}s"]),
}
