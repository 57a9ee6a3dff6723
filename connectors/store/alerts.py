"""The alerts table's statements."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    ColumnElement,
    RowMapping,
    bindparam,
    case,
    delete,
    func,
    insert,
    select,
    update,
)
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.queries import among, execute_for_each
from connectors.store.tables import alerts, placements

c = alerts.c
_CHANGE = update(alerts).where(c.seq == bindparam("row"))


@dataclass(frozen=True, slots=True, kw_only=True)
class Selection:
    open: bool | None = True
    sources: Collection[str] | None = None
    kinds: Collection[str] | None = None
    device_ids: Collection[str] | None = None
    site_key: str | None = None
    seq: int | None = None
    since: float | None = None
    subjects: Collection[str] | None = None
    severity: str | None = None
    rule_key: str | None = None
    acknowledged: bool | None = None

    def where(self, connection: AsyncConnection) -> list[ColumnElement[bool]]:
        lists = (
            (c.source, self.sources),
            (c.kind, self.kinds),
            (c.device_id, self.device_ids),
            (c.subject, self.subjects),
        )
        found = [among(connection, column, given) for column, given in lists if given is not None]
        if self.open is not None:
            found.append(c.cleared_at.is_(None) if self.open else c.cleared_at.is_not(None))
        if self.site_key is not None:
            found.append(
                c.device_id.in_(
                    select(placements.c.device_id).where(placements.c.site_key == self.site_key)
                )
            )
        if self.since is not None:
            began = func.coalesce(c.began_at, c.raised_at)
            found += [c.raised_at >= self.since, began >= self.since]
        if self.acknowledged is not None:
            at = c.acknowledged_at
            found.append(at.is_not(None) if self.acknowledged else at.is_(None))
        equal = ((c.seq, self.seq), (c.severity, self.severity), (c.rule_key, self.rule_key))
        return found + [column == given for column, given in equal if given is not None]


async def newest_first(
    connection: AsyncConnection,
    selection: Selection,
    after: int | None = None,
    limit: int | None = None,
) -> Sequence[RowMapping]:
    query = select(alerts).where(*selection.where(connection)).order_by(c.seq.desc()).limit(limit)
    if after is not None:
        query = query.where(c.seq < after)
    return (await connection.execute(query)).mappings().all()


async def count(connection: AsyncConnection, selection: Selection) -> int:
    query = select(func.count()).select_from(alerts).where(*selection.where(connection))
    return await connection.scalar(query) or 0


async def add(transaction: Transaction, rows: Sequence[Mapping[str, Any]]) -> Sequence[RowMapping]:
    if not rows:
        return []
    added = await transaction.connection.execute(insert(alerts).returning(alerts), rows)
    return sorted(added.mappings(), key=lambda row: row["seq"])


async def change(
    transaction: Transaction, seqs: Collection[int], **columns: object
) -> list[RowMapping]:
    if not seqs:
        return []
    connection = transaction.connection
    if severity := columns.get("severity"):
        columns["regraded"] = c.regraded | (c.severity != severity)
    if severity == "CRITICAL":  # Whoever took up a warning has not taken up this.
        for column in (c.acknowledged_at, c.acknowledged_by, c.note):
            columns[column.name] = case((c.severity == severity, column))
    statement = update(alerts).where(among(connection, c.seq, seqs)).values(columns)
    return list((await connection.execute(statement.returning(alerts))).mappings())


async def reword(transaction: Transaction, messages: Mapping[int, str]) -> None:
    await execute_for_each(transaction.connection, _CHANGE, ("row", "message"), messages.items())


async def open_sources(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(select(c.source).where(c.cleared_at.is_(None)).distinct()))


async def prune(transaction: Transaction, before: float, limit: int) -> int:
    old = select(c.seq).where(c.cleared_at < before).limit(limit)
    return (await transaction.connection.execute(delete(alerts).where(c.seq.in_(old)))).rowcount
