"""Compares what is wrong with the open alerts, and raises and clears the difference."""

import time
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from connectors.errors import SourceError
from connectors.store import Database, Transaction, alerts, events, operations
from connectors.store.alerts import Selection
from resolvers.base.policy import DAY
from resolvers.runtime.vendor_parts import alert_kinds
from resolvers.services.alerts import TOPIC, announcement, clear_alerts, raise_alerts, text_of
from resolvers.services.conditions import AlertKind, Condition, Severity
from resolvers.sources.source import Source

CONTRADICTION_DAYS = 7
"""Nothing can mend a wrong status, so its alert simply stays long enough to be seen."""

Row = Mapping[Any, Any]


async def review(source: Source[Any]) -> None:
    """While a source fails, nothing is known of its devices, and their alerts stay as they are."""
    database, health = source.hub.database, source.health
    kinds: set[str] = {AlertKind.OPERATION_UNCERTAIN, AlertKind.STATUS_CONTRADICTED}
    conditions: list[Condition] = []
    if health.reachable:
        try:
            conditions = await _device_conditions(source)
        except SourceError:
            pass
        else:
            kinds = alert_kinds().keys() - {AlertKind.SOURCE_UNREACHABLE}
    if health.reachable:
        kinds.add(AlertKind.SOURCE_UNREACHABLE)
    elif health.failing_since:
        failing = (datetime.now(UTC) - health.failing_since).total_seconds()
        if failing >= source.hub.thresholds.source_unreachable_seconds:
            kinds.add(AlertKind.SOURCE_UNREACHABLE)
            message = f'Source "{source.name}" is failing: {health.message}.'
            conditions.append(
                Condition(AlertKind.SOURCE_UNREACHABLE, message, severity=Severity.CRITICAL)
            )

    selection = Selection(sources=[source.name], kinds=kinds)
    async with database.read() as connection:
        conditions += _uncertain(await operations.uncertain(connection, source.name))
        difference = _Difference(await alerts.newest_first(connection, selection), conditions)
    if difference.is_empty:
        return
    async with database.write() as transaction:
        difference = _Difference(
            await alerts.newest_first(transaction.connection, selection), conditions
        )
        await difference.store(transaction, source.name)


async def clear_abandoned(database: Database, configured: Container[str]) -> None:
    """Nobody reviews the alerts of a source that has left the configuration."""
    async with database.write() as transaction:
        rows = await alerts.newest_first(transaction.connection, Selection())
        await clear_alerts(
            transaction, [row["seq"] for row in rows if row["source"] not in configured]
        )


async def _device_conditions(source: Source[Any]) -> list[Condition]:
    offline = [
        Condition(AlertKind.DEVICE_OFFLINE, "It is offline.", device.id)
        for listed in source.device_lists
        for device in (await listed.feed.load()).devices
        if device.online is False and device.alerts_when_offline
    ]
    return offline + [condition async for condition in source.conditions()]


def _uncertain(rows: Iterable[Row]) -> Iterable[Condition]:
    """One alert for each command, however many of its parts are in doubt."""
    by_operation = defaultdict(list)
    for row in rows:
        by_operation[row["parent_key"] or row["key"]].append(row)
    for key, parts in by_operation.items():
        first, devices = parts[0], {part["device_id"] for part in parts}
        what = (
            f"{len(parts)} parts of a {first['kind']}" if len(parts) > 1 else f"A {first['kind']}"
        )
        yield Condition(
            AlertKind.OPERATION_UNCERTAIN,
            f"{what} by {first['requested_by']} may or may not have been carried out.",
            devices.pop() if len(devices) == 1 else None,
            Severity.WARNING if first["scope"] == "operate" else Severity.CRITICAL,
            operation_key=key,
        )


class _Difference:
    def __init__(self, open_alerts: Sequence[Row], conditions: Iterable[Condition]) -> None:
        wanted: dict[tuple[str, str], Condition] = {}
        for condition in conditions:
            key = (str(condition.kind), condition.subject)
            if key not in wanted or (
                condition.severity is Severity.CRITICAL and wanted[key].severity is Severity.WARNING
            ):
                wanted[key] = condition
        self.cleared: list[int] = []
        self.changed: list[tuple[Row, Condition]] = []
        for row in open_alerts:
            current = wanted.pop((row["kind"], row["subject"]), None)
            if current is not None:
                if (text_of(current), current.severity) != (row["message"], row["severity"]):
                    self.changed.append((row, current))
            elif (
                row["kind"] != AlertKind.STATUS_CONTRADICTED
                or time.time() > row["raised_at"] + CONTRADICTION_DAYS * DAY
            ):
                self.cleared.append(row["seq"])
        self.raised = list(wanted.values())
        self.is_empty = not (self.cleared or self.changed or self.raised)

    async def store(self, transaction: Transaction, source: str) -> None:
        await clear_alerts(transaction, self.cleared)
        for row, condition in self.changed:
            changed = await alerts.change(
                transaction,
                [row["seq"]],
                message=text_of(condition),
                severity=condition.severity.value,
            )
            # A message may follow a moving value, which is no news.
            if condition.severity != row["severity"]:
                await events.append(transaction, TOPIC, map(announcement, changed))
        await raise_alerts(transaction, source, self.raised)
