"""Alerts as they are stored, raised and cleared."""

import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from connectors.store import Database, Transaction, alerts, events
from connectors.store.alerts import Selection
from resolvers.base.ids import make_id
from resolvers.services.conditions import Condition, Severity

KIND = "Alert"
TOPIC = "alert"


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
            "raised_at": time.time(),
        }
        for condition in conditions
    ]
    await events.append(transaction, TOPIC, map(announcement, await alerts.add(transaction, rows)))


async def clear_alerts(transaction: Transaction, seqs: Collection[int]) -> None:
    cleared = await alerts.change(transaction, seqs, cleared_at=time.time())
    await events.append(transaction, TOPIC, map(announcement, cleared))


def announcement(row: Mapping[Any, Any]) -> dict[str, object]:
    return {str(column): value for column, value in row.items()}


def text_of(condition: Condition) -> str:
    """It may quote a vendor, and PostgreSQL stores no NUL."""
    return condition.message.replace("\0", "")
