"""Compares what is wrong with the open alerts, and raises and clears the difference."""

import math
import sys
import time
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from connectors.errors import SourceError
from connectors.store import Database, Transaction, alerts, events, operations
from connectors.store.alerts import Selection
from resolvers.base.chunks import in_chunks
from resolvers.base.pace import paced
from resolvers.base.policy import DAY
from resolvers.runtime.vendor_parts import alert_kinds
from resolvers.services.alerts import TOPIC, announcement, clear_alerts, raise_alerts, text_of
from resolvers.services.conditions import AlertKind, Condition, Severity
from resolvers.sources.source import Source

CONTRADICTION_DAYS = 7
"""Nothing can mend a wrong status, so its alert simply stays long enough to be seen."""
TRUST_SECONDS = 600.0
"""How long a review goes by its memory of the open alerts, before it reads them again."""
PAGE, BATCH = 500, 200

Row = Mapping[Any, Any]
Key = tuple[str, str]
"""A kind and a subject."""


class Review:
    """It remembers which alerts are open, so that it reads and writes only those that change."""

    def __init__(self, source: Source[Any]) -> None:
        self._source = source
        self._database = source.hub.database
        self._open: dict[Key, tuple[str, str]] = {}
        """Each one's message and severity."""
        self._trusted_until = -math.inf
        self._last: object = None

    async def run(self) -> None:
        kinds, conditions = await self._look()
        if time.monotonic() > self._trusted_until:
            self._last = None
            await self._read_open()
        if (kinds, conditions) == self._last:
            return
        trusted_until, self._trusted_until = self._trusted_until, -math.inf
        wanted = await _gravest(conditions)
        for keys in in_chunks(await self._differing(kinds, wanted), BATCH):
            await self._store({key: wanted.get(key) for key in keys})
        self._trusted_until, self._last = trusted_until, (kinds, conditions)

    async def _look(self) -> tuple[set[str], list[Condition]]:
        """The kinds of which something is known, and what is wrong.

        While a source fails, nothing is known of its devices, and their alerts stay as they are.
        """
        source, health = self._source, self._source.health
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
        async with self._database.read() as connection:
            conditions += _uncertain(await operations.uncertain(connection, source.name))
        return kinds, conditions

    async def _read_open(self) -> None:
        selection = Selection(sources=[self._source.name], kinds=alert_kinds().keys())
        self._open, after = {}, None
        while True:
            async with self._database.read() as connection:
                rows = await alerts.newest_first(connection, selection, after, PAGE)
            for row in filter(_may_clear, rows):
                self._open[sys.intern(row["kind"]), row["subject"]] = (
                    row["message"],
                    row["severity"],
                )
            if len(rows) < PAGE:
                break
            after = rows[-1]["seq"]
        self._trusted_until = time.monotonic() + TRUST_SECONDS

    async def _differing(self, kinds: Container[str], wanted: Mapping[Key, Condition]) -> list[Key]:
        found = list[Key]()
        async for keys in paced(self._open):
            found += (key for key in keys if key[0] in kinds and key not in wanted)
        async for keys in paced(wanted):
            found += (key for key in keys if self._open.get(key) != _as_stored(wanted[key]))
        return found

    async def _store(self, wanted: Mapping[Key, Condition | None]) -> None:
        kinds, subjects = map(set, zip(*wanted, strict=True))
        selection = Selection(sources=[self._source.name], kinds=kinds, subjects=subjects)
        async with self._database.write(patient=True) as transaction:
            found = await alerts.newest_first(transaction.connection, selection)
            rows = {(row["kind"], row["subject"]): row for row in found}
            cleared, raised, reworded = list[int](), list[Condition](), dict[int, str]()
            for key, condition in wanted.items():
                if (row := rows.get(key)) is None:
                    raised += filter(None, [condition])
                elif condition is None:
                    cleared.append(row["seq"])
                elif condition.severity != row["severity"]:
                    await _regrade(transaction, row["seq"], condition)
                else:  # A message may follow a moving value, which is no news.
                    reworded[row["seq"]] = text_of(condition)
            await alerts.reword(transaction, reworded)
            await clear_alerts(transaction, cleared)
            await raise_alerts(transaction, self._source.name, raised)
        for key, condition in wanted.items():
            if condition:
                self._open[key] = _as_stored(condition)
            else:
                del self._open[key]


async def review(source: Source[Any]) -> None:
    await Review(source).run()


async def clear_abandoned(database: Database, configured: Container[str]) -> None:
    """Nobody reviews the alerts of a source that has left the configuration."""
    async with database.read() as connection:
        gone = [name for name in await alerts.open_sources(connection) if name not in configured]
    while gone:
        async with database.write(patient=True) as transaction:
            selection = Selection(sources=gone)
            rows = await alerts.newest_first(transaction.connection, selection, limit=BATCH)
            await clear_alerts(transaction, [row["seq"] for row in rows])
        if len(rows) < BATCH:
            return


async def _device_conditions(source: Source[Any]) -> list[Condition]:
    # Every list is loaded: if one cannot be, nothing is known of the devices.
    rosters = [(listed.model, await listed.feed.load()) for listed in source.device_lists]
    offline = [
        Condition(AlertKind.DEVICE_OFFLINE, "It is offline.", device.id)
        for model, roster in rosters
        if model.alerts_when_offline
        for device in roster.devices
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


async def _gravest(conditions: Sequence[Condition]) -> dict[Key, Condition]:
    wanted: dict[Key, Condition] = {}
    async for some in paced(conditions):
        for condition in some:
            key = (str(condition.kind), condition.subject)
            if key not in wanted or (
                condition.severity is Severity.CRITICAL and wanted[key].severity is Severity.WARNING
            ):
                wanted[key] = condition
    return wanted


def _as_stored(condition: Condition) -> tuple[str, str]:
    return text_of(condition), condition.severity


def _may_clear(row: Row) -> bool:
    is_old = time.time() > row["raised_at"] + CONTRADICTION_DAYS * DAY
    return bool(is_old or row["kind"] != AlertKind.STATUS_CONTRADICTED)


async def _regrade(transaction: Transaction, seq: int, condition: Condition) -> None:
    message, severity = text_of(condition), condition.severity.value
    changed = await alerts.change(transaction, [seq], message=message, severity=severity)
    await events.append(transaction, TOPIC, map(announcement, changed))
