"""The operations table's statements. What the columns mean is the engine's business."""

import operator
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Text,
    bindparam,
    case,
    delete,
    func,
    insert,
    literal_column,
    or_,
    select,
    tuple_,
    type_coerce,
    update,
)
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store.database import Transaction
from connectors.store.operation_selection import Selection as Selection
from connectors.store.queries import Columns, among, as_columns, execute_for_each
from connectors.store.tables import operations, whole_inputs
from connectors.store.transfer import counters

DUE_SIGNAL = "operations due"

c = operations.c
_parts = operations.alias("parts").c
# The payload holds secrets and whole files, so only a claim reads it.
_COLUMNS = [one.label(one.key) for one in c if one.name not in ("payload", "fingerprint")]
# Written out, since a partial index does not serve a bound parameter.
_UNCERTAIN = c.status == literal_column("'UNCERTAIN'")
_SCHEDULED = c.scheduled.is_not(None) & c.done_at.is_(None)
_LANE_ORDER = (func.coalesce(c.after_seq, c.seq), func.coalesce(c.not_before, 0), c.seq)
_ADD = insert(operations)
_CHANGE = update(operations).where(c.seq == bindparam("row"))

PRIORITIES = (0, 1, 2)
"""Named in a query, they let it use an index that starts with the priority."""
PARTS_PER_PRUNING = 2000


class Queue(NamedTuple):
    source: str
    driver: str
    step: str
    priority: int


async def _rows(connection: AsyncConnection, *where: ColumnElement[bool]) -> list[Columns]:
    return as_columns(await connection.execute(select(*_COLUMNS).where(*where).order_by(c.seq)))


async def by_keys(connection: AsyncConnection, keys: Collection[str]) -> list[Columns]:
    return await _rows(connection, among(connection, c.key, keys)) if keys else []


async def inputs_of_wholes(connection: AsyncConnection, keys: Collection[str]) -> dict[str, Any]:
    query = select(whole_inputs).where(among(connection, whole_inputs.c.key, keys))
    return dict((await connection.execute(query)).all())


async def leased(
    connection: AsyncConnection, seqs: Iterable[int], lease: str, names: Sequence[str]
) -> dict[int, Sequence[Any]]:
    """These columns of those rows that are still under this lease, by `seq`."""
    query = select(c.seq, *c[*names]).where(among(connection, c.seq, seqs), c.lease == lease)
    return {row[0]: row[1:] for row in (await connection.execute(query)).all()}


async def parts_of(connection: AsyncConnection, key: str) -> list[Columns]:
    return await _rows(connection, c.parent_key == key)


async def devices_of_parts(connection: AsyncConnection, key: str) -> frozenset[str | None]:
    """None stands for no device; and for all of a round, which keeps only some of its parts."""
    whole = select(c.key).where(c.key == key, ~c.brief)
    query = select(_parts.device_id).where(_parts.parent_key.in_(whole))
    return frozenset(await connection.scalars(query)) or frozenset([None])


async def priorities(connection: AsyncConnection, keys: Collection[str]) -> dict[str, int]:
    query = select(c.key, c.priority).where(among(connection, c.key, keys))
    return dict((await connection.execute(query)).all())


async def in_lane(connection: AsyncConnection, lane: str) -> list[Columns]:
    query = select(*_COLUMNS).where(c.lane == lane).order_by(*_LANE_ORDER)
    return as_columns(await connection.execute(query))


async def open_for(connection: AsyncConnection, device_ids: Collection[str]) -> list[Columns]:
    named = c.device_id.is_not(None) & among(connection, c.device_id, device_ids)
    is_open = c.done_at.is_(None) & c.scheduled.is_(None)
    return await _rows(connection, named, is_open, c.driver.is_not(None))


async def scheduled_by(connection: AsyncConnection, now: float, limit: int) -> list[Columns]:
    """Those that wait for a time that has come, in order."""
    query = select(*_COLUMNS).where(_SCHEDULED, c.not_before <= now).order_by(c.not_before, c.seq)
    return as_columns(await connection.execute(query.limit(limit)))


async def scheduled_for(connection: AsyncConnection, device_ids: Collection[str]) -> list[Columns]:
    named = c.device_id.is_not(None) & among(connection, c.device_id, device_ids)
    return await _rows(connection, _SCHEDULED, named)


async def last_seq(connection: AsyncConnection) -> int:
    """The highest that was ever given out. It never falls, although rounds delete their parts."""
    return (await counters(connection)).get(operations.name, 0)


async def device_ids(connection: AsyncConnection) -> list[str]:
    query = select(c.device_id).where(c.device_id.is_not(None)).distinct()
    return list(await connection.scalars(query))


async def reassign(transaction: Transaction, old_device_id: str, device_id: str) -> None:
    statement = update(operations).where(c.device_id == old_device_id).values(device_id=device_id)
    await transaction.connection.execute(statement)


async def uncertain(connection: AsyncConnection, source: str) -> list[Columns]:
    return await _rows(connection, _UNCERTAIN, c.source == source, c.driver.is_not(None))


async def by_idempotency_key(
    connection: AsyncConnection, caller: str, key: str
) -> tuple[str, str] | None:
    """The operation's own key, and the fingerprint of its input."""
    query = select(c.key, c.fingerprint).where(c.requested_by == caller, c.idempotency_key == key)
    row = (await connection.execute(query)).first()
    return (row.key, row.fingerprint) if row else None


async def payments_with_key(connection: AsyncConnection, key: str) -> list[Columns]:
    """Of any caller."""
    return await _rows(connection, c.cents.is_not(None), c.idempotency_key == key)


async def unsettled_mentioning(
    connection: AsyncConnection, source: str, kind: str, text: str
) -> list[Columns]:
    """Those of a kind without parts whose input, as JSON, has this text in it somewhere."""
    statuses = c.status.in_(("QUEUED", "ACCEPTED", "RUNNING", "UNCERTAIN"))
    mentions = type_coerce(c.input, Text).contains(text, autoescape=True)
    own = (c.parent_key.is_(None), c.source == source, c.kind == kind)
    return await _rows(connection, statuses, *own, mentions)


async def page(
    connection: AsyncConnection,
    selection: Selection,
    after: int | None,
    limit: int | None,
    *,
    newest_first: bool,
) -> list[Columns]:
    query = select(*_COLUMNS).where(*selection.where(connection)).limit(limit)
    if after is not None:
        query = query.where(c.seq < after if newest_first else c.seq > after)
    query = query.order_by(c.seq.desc() if newest_first else c.seq)
    return as_columns(await connection.execute(query))


async def count(connection: AsyncConnection, selection: Selection) -> int:
    query = select(func.count()).select_from(operations).where(*selection.where(connection))
    return await connection.scalar(query) or 0


async def totals(
    connection: AsyncConnection, selection: Selection
) -> list[tuple[str, int, int, int]]:
    """For each status of these payments: how many, how many are contradicted, and their cents."""
    query = (
        select(c.status, func.count(), func.count().filter(c.contradicted), func.sum(c.cents))
        .where(*selection.where(connection))
        .group_by(c.status)
    )
    return [(*row[:3], int(row[3])) for row in await connection.execute(query)]


async def outcomes_of_parts(
    connection: AsyncConnection, key: str
) -> Sequence[tuple[str, str, str | None]]:
    """Each part's device, status and vendor's status, in order."""
    query = select(c.device_id, c.status, c.vendor_status).where(c.parent_key == key)
    return (await connection.execute(query.order_by(c.seq))).all()


async def count_by_status(connection: AsyncConnection) -> dict[str, int]:
    query = select(c.status, func.count()).where(c.driver.is_not(None)).group_by(c.status)
    return dict((await connection.execute(query)).all())


async def add(
    transaction: Transaction, names: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    await execute_for_each(transaction.connection, _ADD, names, rows)
    transaction.signal(DUE_SIGNAL)


async def seqs_from(connection: AsyncConnection, key: str) -> list[int]:
    """Of this operation and all that were added after it, in order."""
    first = select(c.seq).where(c.key == key).scalar_subquery()
    return list(await connection.scalars(select(c.seq).where(c.seq >= first).order_by(c.seq)))


async def add_whole_input(transaction: Transaction, key: str, given: object) -> None:
    await transaction.connection.execute(insert(whole_inputs), {"key": key, "input": given})


async def change(
    transaction: Transaction, names: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Each row is its `seq`, and then these columns."""
    await execute_for_each(transaction.connection, _CHANGE, ("row", *names), rows)


async def remove(transaction: Transaction, seqs: Collection[int]) -> None:
    if seqs:
        connection = transaction.connection
        await connection.execute(delete(operations).where(among(connection, c.seq, seqs)))


async def erase_payloads(transaction: Transaction, seqs: Collection[int]) -> int:
    if not seqs:
        return 0
    connection = transaction.connection
    statement = update(operations).where(among(connection, c.seq, seqs), c.payload.is_not(None))
    return (await connection.execute(statement.values(payload=None))).rowcount


async def held_lanes(connection: AsyncConnection, lanes: Collection[str]) -> set[str]:
    query = select(c.lane).where(c.lane.is_not(None), among(connection, c.lane, lanes)).distinct()
    return set(await connection.scalars(query)) if lanes else set()


async def first_in_lanes(connection: AsyncConnection, lanes: Collection[str]) -> list[int]:
    named = c.lane.is_not(None) & among(connection, c.lane, lanes)
    query = select(c.lane, func.min(c.seq), func.count(c.after_seq)).where(named).group_by(c.lane)
    rows = (await connection.execute(query)).all() if lanes else []
    firsts = {lane: seq for lane, seq, _ in rows}
    if mixed := [lane for lane, _, were_scheduled in rows if were_scheduled]:
        last_first = select(c.lane, c.seq).where(among(connection, c.lane, mixed))
        last_first = last_first.order_by(*(one.desc() for one in _LANE_ORDER))
        firsts |= dict((await connection.execute(last_first)).all())
    return list(firsts.values())


async def not_yet_due(connection: AsyncConnection, seqs: Collection[int]) -> list[int]:
    """Those of them that are open, and wait for their turn."""
    query = select(c.seq).where(
        among(connection, c.seq, seqs), c.due_at.is_(None), c.done_at.is_(None)
    )
    return list(await connection.scalars(query)) if seqs else []


async def make_due(transaction: Transaction, seqs: Collection[int]) -> None:
    if seqs:
        connection = transaction.connection
        waiting = (among(connection, c.seq, seqs), c.due_at.is_(None))
        await connection.execute(update(operations).where(*waiting).values(due_at=transaction.now))


async def raise_priority(
    transaction: Transaction, lanes: Collection[str], priority: int
) -> list[int]:
    """Of all in these lanes that have a lower one. Gives their `seq`s."""
    connection = transaction.connection
    lower = (c.lane.is_not(None), among(connection, c.lane, lanes), c.priority > priority)
    statement = update(operations).where(*lower).values(priority=priority)
    return list(await connection.scalars(statement.returning(c.seq))) if lanes else []


async def next_due(connection: AsyncConnection) -> dict[Queue, float]:
    names = c[*Queue._fields]
    query = select(*names, func.min(c.due_at)).where(c.due_at.is_not(None)).group_by(*names)
    return {Queue(*row[:-1]): row[-1] for row in await connection.execute(query)}


async def claim(
    transaction: Transaction, queue: Queue, now: float, limit: int, lease: str, until: float
) -> list[Columns]:
    """Leases what is due, oldest first. It falls due again by itself if the lease runs out."""
    source, driver, step, priority = queue
    due = (
        select(c.seq)
        .where(c.source == source, c.driver == driver, c.step == step)
        .where(c.priority == priority, c.due_at <= now)
        # Sends keep their order, and questions take turns. The sum keeps PostgreSQL from walking
        # the whole table in order of its key.
        .order_by(c.seq + 0 if step == "send" else c.due_at)
        .limit(limit)
    )
    statement = update(operations).where(c.seq.in_(due)).values(lease=lease, due_at=until)
    rows = await transaction.connection.execute(statement.returning(*_COLUMNS, c.payload))
    return sorted(as_columns(rows), key=operator.itemgetter("seq"))


async def renew(transaction: Transaction, leases: Collection[str], until: float) -> None:
    await transaction.connection.execute(
        update(operations).where(c.due_at.is_not(None), c.lease.in_(leases)).values(due_at=until)
    )


async def break_leases(transaction: Transaction, now: float) -> None:
    await transaction.connection.execute(
        update(operations)
        .where(c.due_at.is_not(None), c.lease.is_not(None))
        .values(lease=None, due_at=now)
    )


async def distrust(
    transaction: Transaction, drivers: Collection[tuple[str, str]], known_until: float
) -> None:
    """Has every open payment, and what is open for these drivers, asked after before it is sent.

    What is unsent becomes "may have been sent", from that time on.
    """
    chosen = or_(c.cents.is_not(None), tuple_(c.source, c.driver).in_(drivers))
    change = update(operations).where(c.done_at.is_(None), c.scheduled.is_(None), chosen)
    start = func.coalesce(c.not_before, c.created_at)
    await transaction.connection.execute(change.where(c.maybe_sent).values(step="ask"))
    await transaction.connection.execute(
        change.where(~c.maybe_sent).values(
            maybe_sent=True,
            first_sent_at=case((start > known_until, start), else_=known_until),
            step="ask",
            due_at=transaction.now,
            lease=None,
        )
    )


async def turn_back(transaction: Transaction, seconds: float) -> list[Columns]:
    """Makes the times of what is unfinished that much earlier. Gives those that were sent.

    What is still to begin was set for a time of day, and keeps that.
    """
    times = ("not_before", "deadline", "due_at", "first_sent_at", "last_sent_at")
    earlier = {name: c[name] - seconds for name in times}
    created = case((c.done_at.is_(None), c.created_at - seconds), else_=c.created_at)
    is_later = c.not_before > transaction.now + seconds
    has_begun = c.scheduled.is_(None) & (c.not_before.is_(None) | ~is_later)
    unfinished = (c.done_at.is_(None) | c.due_at.is_not(None)) & has_begun
    await transaction.connection.execute(
        update(operations).where(unfinished).values(**earlier, created_at=created)
    )
    return await _rows(transaction.connection, unfinished, c.maybe_sent)


async def overdue(
    connection: AsyncConnection, unsent_before: float, sent_before: float, limit: int
) -> list[Columns]:
    query = select(*_COLUMNS).where(
        c.done_at.is_(None),
        c.priority.in_(PRIORITIES),
        c.deadline <= unsent_before,
        c.driver.is_not(None),
        ~c.maybe_sent | (c.deadline <= sent_before),
    )
    return as_columns(await connection.execute(query.order_by(c.priority, c.deadline).limit(limit)))


async def prune(transaction: Transaction, before: float, limit: int) -> int:
    """Deletes some settled operations, or some of their parts, and says how many."""
    old = select(c.key).where(c.parent_key.is_(None), c.done_at < before, ~c.keep, ~_UNCERTAIN)
    keys = list(await transaction.connection.scalars(old.limit(limit)))
    parts = select(c.seq, c.parent_key).where(c.parent_key.in_(keys)).limit(PARTS_PER_PRUNING)
    found = dict((await transaction.connection.execute(parts)).all())
    await remove(transaction, found)
    if len(found) == PARTS_PER_PRUNING:
        lacking = update(operations).where(c.key.in_(set(found.values()))).values(brief=True)
        await transaction.connection.execute(lacking)
        return len(found)
    await transaction.connection.execute(delete(operations).where(c.key.in_(keys)))
    await transaction.connection.execute(delete(whole_inputs).where(whole_inputs.c.key.in_(keys)))
    return len(keys)
