"""Alerts as they are stored, raised and cleared."""

import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from connectors.store import Database, Transaction, alerts, events
from connectors.store.alerts import Selection
from resolvers.base.ids import make_id
from resolvers.services.conditions import Condition, Severity
from resolvers.services.view import View

KIND = "Alert"
TOPIC = "alert"


class AlertChange(StrEnum):
    """The values are stored."""

    RAISED = "raised"
    SEVERITY_CHANGED = "changed"
    ACKNOWLEDGED = "acknowledged"
    CLEARED = "cleared"


class Alert:
    def __init__(self, row: Mapping[Any, Any]) -> None:
        self.seq: int = row["seq"]
        self.id = make_id(KIND, "", str(self.seq))
        self.kind: str = row["kind"]
        self.severity = Severity(row["severity"])
        self.message: str = row["message"]
        self.source_name: str = row["source"]
        self.device_id: str | None = row["device_id"]
        self.operation_key: str | None = row["operation_key"]
        self.raised_at = datetime.fromtimestamp(row["raised_at"], UTC)
        self.cleared_at = row["cleared_at"] and datetime.fromtimestamp(row["cleared_at"], UTC)
        # The events of release 0.1.0 have none of the rest.
        self.rule_key: str | None = row.get("rule_key")
        self.channel_id: str | None = row.get("channel_id")
        self.began_at = datetime.fromtimestamp(row.get("began_at") or row["raised_at"], UTC)
        at = row.get("acknowledged_at")
        self.acknowledged_at = at and datetime.fromtimestamp(at, UTC)
        self.acknowledged_by: str | None = row.get("acknowledged_by")
        self.acknowledgement_note: str | None = row.get("note")
        self._has_had_both: bool = row.get("regraded", False)

    def is_seen_in(self, view: View) -> bool:
        """A rule that is made later can raise one about an old reading, and quotes its value."""
        is_recent = view.has_time(min(self.began_at, self.raised_at))
        return is_recent and self.device_id in view.device_ids

    def has_been(self, severity: Severity) -> bool:
        """Whoever was told of an alert for its severity must also be told of its end."""
        return self._has_had_both or self.severity is severity


class OpenAlerts:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def of_devices(self, device_ids: Sequence[str]) -> dict[str, list[Alert]]:
        found: dict[str, list[Alert]] = {id: [] for id in device_ids}
        async with self._database.read() as connection:
            for row in await alerts.newest_first(connection, Selection(device_ids=found)):
                found[row["device_id"]].append(Alert(row))
        return found


async def raise_alerts(
    transaction: Transaction, source: str, conditions: Iterable[Condition]
) -> None:
    rows = [
        {
            "source": source,
            "kind": str(condition.kind),
            "subject": condition.subject,
            "severity": condition.severity.value,
            "message": text_of(condition),
            "device_id": condition.device_id,
            "operation_key": condition.operation_key,
        }
        for condition in conditions
    ]
    await add_alerts(transaction, rows)


async def add_alerts(transaction: Transaction, rows: Iterable[Mapping[str, object]]) -> None:
    added = await alerts.add(transaction, [{**row, "raised_at": time.time()} for row in rows])
    await _announce(transaction, AlertChange.RAISED, added)


async def clear_alerts(transaction: Transaction, seqs: Collection[int]) -> None:
    cleared = await alerts.change(transaction, seqs, cleared_at=time.time())
    await _announce(transaction, AlertChange.CLEARED, cleared)


async def set_severity(transaction: Transaction, seqs: Collection[int], severity: Severity) -> None:
    changed = await alerts.change(transaction, seqs, severity=severity.value)
    await _announce(transaction, AlertChange.SEVERITY_CHANGED, changed)


async def acknowledge_alert(transaction: Transaction, seq: int, by: str, note: str | None) -> Alert:
    changed = await alerts.change(
        transaction, [seq], acknowledged_at=time.time(), acknowledged_by=by, note=note
    )
    await _announce(transaction, AlertChange.ACKNOWLEDGED, changed)
    return Alert(changed[0])


async def _announce(
    transaction: Transaction, change: AlertChange, rows: Iterable[Mapping[Any, Any]]
) -> None:
    await events.append(transaction, TOPIC, (announcement(row, change) for row in rows))


def announcement(
    row: Mapping[Any, Any], change: AlertChange = AlertChange.SEVERITY_CHANGED
) -> dict[str, object]:
    return {str(column): value for column, value in row.items()} | {"change": change.value}


def change_in(data: Mapping[str, Any]) -> AlertChange:
    """Release 0.1.0 did not say."""
    return AlertChange(data.get("change") or ("cleared" if data["cleared_at"] else "raised"))


def text_of(condition: Condition) -> str:
    """It may quote a vendor, and PostgreSQL stores no NUL."""
    return condition.message.replace("\0", "")
