"""Judges readings by the rules, in the transaction that stores them.

What a channel is breaking is kept in its own row, which that transaction reads anyway. So a reading
that changes nothing costs no statement, and a restart or another replica goes on where this left.
`breaches` is a stored format: by `breach_name`, the time since when, and whether it has an alert.
"""

from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import Database, Transaction, alerts, channels, readings
from connectors.store.alerts import Selection
from connectors.store.channels import ChannelRow
from connectors.store.readings import Point
from resolvers.base.chunks import in_chunks
from resolvers.base.units import convert
from resolvers.services.alerts import add_alerts, clear_alerts
from resolvers.services.conditions import RULE_BROKEN
from resolvers.services.recording import Advance
from resolvers.services.rules.rule import Limit, Rule, Side, breach_name, read_breach_name
from resolvers.services.rules.rulebook import Rulebook

CHANNELS_PER_TRANSACTION = 500

Breaches = dict[str, list[Any]]


class Verdict(NamedTuple):
    row: ChannelRow
    breaches: Breaches


class Judge:
    def __init__(self, database: Database, book: Rulebook) -> None:
        self.book = book
        self._database = database

    async def judge(self, transaction: Transaction, advances: Sequence[Advance]) -> None:
        """For channels whose latest reading is new. Only how the last one leaves matters counts."""
        if not self.book.rules:
            return
        edition, verdicts = self.book.edition, self._on_arrival(advances, transaction.now)
        if verdicts:  # A rule may just have been changed.
            await self.book.refresh(transaction.connection)
        if self.book.edition != edition:
            verdicts = self._on_arrival(advances, transaction.now)
        await self._store(transaction, verdicts)

    async def reconsider(self, ids: Iterable[str], *, silent_for: float = 0) -> None:
        """Judges by their latest readings, after a change to the rules or to what they cover.

        It raises an alert for silence only by the rules that wait no longer than `silent_for`.
        """
        for chunk in in_chunks(ids, CHANNELS_PER_TRANSACTION):
            async with self._database.read() as connection:
                rows = await channels.by_ids(connection, chunk)
                doubtful = await self.in_doubt(connection, rows.values(), silent_for)
            if doubtful:
                async with self._database.write() as transaction:
                    await self.reconsider_in(transaction, doubtful, silent_for)

    async def in_doubt(
        self, connection: AsyncConnection, rows: Collection[ChannelRow], silent_for: float = 0
    ) -> list[str]:
        """The ids of those for which `reconsider_in` has something to change."""
        verdicts = await self._as_they_stand(connection, rows, self._database.now(), silent_for)
        return [verdict.row.id for verdict in verdicts]

    async def reconsider_in(
        self, transaction: Transaction, ids: Collection[str], silent_for: float = 0
    ) -> None:
        connection = transaction.connection
        await self.book.refresh(connection)
        rows = (await channels.by_ids(connection, ids)).values()
        verdicts = await self._as_they_stand(connection, rows, transaction.now, silent_for)
        await self._store(transaction, verdicts)

    async def dismiss(self, transaction: Transaction, ids: Collection[str]) -> None:
        """For channels that are gone, and so will never have a reading that clears their alerts."""
        rows = await channels.by_ids(transaction.connection, ids)
        await self._store(transaction, [Verdict(row, {}) for row in rows.values()])

    async def reword(self, transaction: Transaction, rule: Rule) -> None:
        """Makes its open alerts name the limits that it has now."""
        connection = transaction.connection
        found = await alerts.newest_first(connection, Selection(rule_key=rule.key))
        rows = await channels.by_ids(connection, {alert["channel_id"] for alert in found})
        for alert in found:
            side, row = Side(alert["subject"].split()[1]), rows.get(alert["channel_id"])
            if row and (message := _message(rule, side, row)):
                await alerts.change(transaction, [alert["seq"]], message=message)

    def _on_arrival(self, advances: Sequence[Advance], now: float) -> list[Verdict]:
        verdicts, cover_of = [], self.book.cover_of
        for row, before, points in advances:
            cover, value = cover_of(row, by_name=False), float(points[-1][1])
            if cover.undecided and not cover.low <= value <= cover.high:
                cover = cover_of(row)
            if row.breaches or not cover.low <= value <= cover.high:
                ahead = [point for point in points if before is None or point[0] >= before]
                if (breaches := self._breaches(row, ahead, now)) != (row.breaches or {}):
                    verdicts.append(Verdict(row, breaches))
        return verdicts

    async def _as_they_stand(
        self,
        connection: AsyncConnection,
        rows: Collection[ChannelRow],
        now: float,
        silent_for: float,
    ) -> list[Verdict]:
        def changes(row: ChannelRow, *, by_latest: bool) -> Iterable[Verdict]:
            has_latest = by_latest and row.latest_at is not None
            points: Any = [(row.latest_at, row.latest_exact)] if has_latest else []
            if (breaches := self._breaches(row, points, now, silent_for)) != (row.breaches or {}):
                yield Verdict(row, breaches)

        def is_calm(row: ChannelRow) -> bool:
            cover = self.book.cover_of(row)
            if row.breaches or (silent_for and cover.silences):
                return False
            return row.latest_exact is None or cover.low <= float(row.latest_exact) <= cover.high

        found = [one for row in rows if not is_calm(row) for one in changes(row, by_latest=True)]
        times = {row.number: [row.latest_at] for row, _ in found if row.latest_at is not None}
        imported = {
            number
            for number, held in (await readings.held_at(connection, times)).items()
            if any(rank == readings.IMPORTED for _, rank in held.values())
        }
        return [
            verdict
            for one in found
            for verdict in (
                changes(one.row, by_latest=False) if one.row.number in imported else [one]
            )
        ]

    def _breaches(
        self, row: ChannelRow, points: Sequence[Point], now: float, silent_for: float = 0
    ) -> Breaches:
        cover, before, book = self.book.cover_of(row), row.breaches or {}, self.book
        found = {name: one for name, one in before.items() if name.split()[0] in cover.undecided}
        if row.latest_at is not None:
            values = [(at, float(exact)) for at, exact in points]
            for limit in cover.limits:
                breach = _follow(limit, before.get(limit.name), values)
                if breach and book.may_judge(limit.rule, row, row.latest_at):
                    found[limit.name] = breach
        since = heard_at(row)
        for rule in cover.silences:
            name, seconds = breach_name(rule.key, Side.SILENT), rule.silent_seconds or 0
            is_silent = since / 1000 + seconds <= now and (name in before or seconds <= silent_for)
            if is_silent and book.may_judge(rule, row, since):
                found[name] = before.get(name) or [since, True]
        return found

    async def _store(self, transaction: Transaction, verdicts: Sequence[Verdict]) -> None:
        if not verdicts:
            return
        wanted, touched = dict[str, tuple[ChannelRow, str]](), set[str]()
        for row, breaches in verdicts:
            had, has = _raised(row.breaches or {}), _raised(breaches)
            touched.update(f"{name} {row.id}" for name in had ^ has)
            wanted |= {f"{name} {row.id}": (row, name) for name in sorted(has - had)}
            row.breaches = breaches or None
        await channels.save(transaction, (row for row, _ in verdicts), ["breaches"])
        if not touched:
            return
        sources = {row.source for row, _ in verdicts}
        selection = Selection(sources=sources, kinds=[RULE_BROKEN], subjects=touched)
        found = await alerts.newest_first(transaction.connection, selection)
        over = [alert["seq"] for alert in found if not wanted.pop(alert["subject"], None)]
        await clear_alerts(transaction, over)
        await add_alerts(transaction, [self._alert(key, *one) for key, one in wanted.items()])

    def _alert(self, subject: str, row: ChannelRow, name: str) -> dict[str, object]:
        assert row.breaches
        key, side = read_breach_name(name)
        rule = self.book.rules[key]
        return {
            "source": row.source,
            "kind": RULE_BROKEN,
            "subject": subject,
            "severity": rule.severity.value,
            "message": _message(rule, side, row),
            "device_id": row.device_id,
            "rule_key": key,
            "channel_id": row.id,
            "began_at": row.breaches[name][0] / 1000,
        }


def heard_at(row: ChannelRow) -> int:
    """Silence is counted from this millisecond."""
    return int(row.created_at * 1000) if row.latest_at is None else row.latest_at


def _follow(
    limit: Limit, breach: list[Any] | None, values: Iterable[tuple[int, float]]
) -> list[Any] | None:
    since, is_raised = breach or (None, False)
    for at, value in values:
        if limit.sign * (value - (limit.clears if is_raised else limit.breaks)) <= 0:
            since, is_raised = None, False
        elif not is_raised:
            since = at if since is None else min(since, at)
            is_raised = at - since >= limit.rule.for_seconds * 1000
    return None if since is None else [since, is_raised]


def _raised(breaches: Breaches) -> set[str]:
    return {name for name, (_, is_raised) in breaches.items() if is_raised}


def _message(rule: Rule, side: Side, row: ChannelRow) -> str | None:
    """It leaves out the rule's name, which not all who see the alert may know."""
    name = (row.name or "The channel").replace("\0", "")
    if side is Side.SILENT:
        if row.latest_at is None:
            return f"{name} has never had a reading."
        at = datetime.fromtimestamp(row.latest_at / 1000, UTC)
        return f"{name} has had no reading since {at:%Y-%m-%d %H:%M} UTC."
    limit = rule.above if side is Side.ABOVE else rule.below
    value = row.latest_exact and convert(Decimal(row.latest_exact), row.unit or "", rule.unit or "")
    if limit is None or not isinstance(value, Decimal):
        return None
    unit = f" {rule.unit}" if rule.unit else ""
    return f"{name} went {side} {limit:.12g}{unit}: it read {float(value):.12g}{unit}."
