"""The notices that every gateway has: of alerts, of operations, and of delivery itself."""

from collections.abc import Iterable, Mapping
from typing import Any

from resolvers.base.validation import camel_keys
from resolvers.engine import announcements
from resolvers.engine.announcements import operation_id
from resolvers.services import alerts
from resolvers.services.alerts import Alert, AlertChange, change_in
from resolvers.services.conditions import Severity
from resolvers.services.notices import Notice, Publication, time_text
from resolvers.services.rules.rule import rule_id
from resolvers.sources.source import Source

OPERATION_DONE = "operation.done"
MISSED = "events.missed"
TEST = "destination.test"


def publications_of(vendors: Iterable[type[Source[Any]]]) -> list[Publication]:
    return [
        Publication(alerts.TOPIC, [f"alert.{change}" for change in AlertChange], _of_alert),
        Publication(announcements.TOPIC, [OPERATION_DONE], _of_operation),
        *(one for vendor in vendors for one in vendor.publications),
    ]


def _of_alert(data: Mapping[str, Any]) -> Notice:
    alert, change = Alert(data), change_in(data)
    if change is AlertChange.SEVERITY_CHANGED and alert.severity is Severity.CRITICAL:
        change = AlertChange.RAISED  # Or whoever wants only critical alerts would never hear of it.
    return Notice(
        type=f"alert.{change}",
        sources=[alert.source_name],
        device_id=alert.device_id,
        data={
            "id": alert.id,
            "kind": alert.kind,
            "severity": alert.severity.value,
            "message": alert.message,
            "source": alert.source_name or None,
            "ruleId": alert.rule_key and rule_id(alert.rule_key),
            "channelId": alert.channel_id,
            "operationId": alert.operation_key and operation_id(alert.operation_key),
            "beganAt": time_text(alert.began_at),
            "raisedAt": time_text(alert.raised_at),
            "clearedAt": time_text(alert.cleared_at),
            "acknowledgedAt": time_text(alert.acknowledged_at),
            "acknowledgedBy": alert.acknowledged_by,
            "acknowledgementNote": alert.acknowledgement_note,
        },
        heading=alert.kind.replace("_", " ").capitalize(),
        text=alert.message,
        alert=alert,
    )


def _of_operation(data: Mapping[str, Any]) -> Notice | None:
    """It has no input and no result, which may be large, or hold a token that is worth money."""
    if not data.get("ended"):
        return None
    state, parent = data["state"], data["parent_key"]
    error, resolution = state["error"], state["resolution"]
    outcome = f"{data['kind']} by {data['requested_by']} is {state['status']}."
    return Notice(
        type=OPERATION_DONE,
        sources=data["sources"],
        device_id=data["device_id"],
        data={
            "id": operation_id(data["key"]),
            "parentId": parent and operation_id(parent),
            "kind": data["kind"],
            "status": state["status"],
            "vendorStatus": state["vendor_status"],
            "error": error and {"code": error["code"], "message": error["message"]},
            "progress": camel_keys(state["progress"]),
            "resolvedBy": resolution and resolution["by"],
            "requestedBy": data["requested_by"],
            "idempotencyKey": data["idempotency_key"],
            "sources": data["sources"],
            "createdAt": time_text(data["created_at"]),
            "doneAt": time_text(state["done_at"]),
        },
        heading=f"{data['kind']} {state['status']}",
        text=f"The {outcome} {error['message']}" if error else f"The {outcome}",
    )


def of_missed(count: int | None) -> Notice:
    how_many = "Some events may have been" if count is None else f"{count:,} events were"
    text = f"{how_many} deleted for their age before they could be sent here."
    return _own(MISSED, {"count": count}, "Events missed", text)


def of_test(name: str) -> Notice:
    return _own(TEST, {"destination": name}, "Test", f'The destination "{name}" works.')


def _own(type: str, data: Mapping[str, object], heading: str, text: str) -> Notice:
    return Notice(type=type, sources=(), device_id=None, data=data, heading=heading, text=text)
