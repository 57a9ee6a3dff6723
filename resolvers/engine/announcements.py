"""An operation's id, and its events."""

from resolvers.base.ids import make_id
from resolvers.engine.task import Document, Task

KIND = "Operation"
TOPIC = "operation"


def operation_id(key: str) -> str:
    return make_id(KIND, "", key)


def announcement(task: Task) -> Document:
    """The data of a task's event: enough to filter by, and its state at that time."""
    data = {
        "key": task.key,
        "parent_key": task.parent_key,
        "kind": task.kind,
        "sources": sources_of(task),
        "device_id": task.device_id,
        "requested_by": task.requested_by,
        "idempotency_key": task.idempotency_key,
        "created_at": task.created_at,
        "not_before": task.not_before,
        "is_leaf": task.driver is not None,
        "has_result": task.result is not None,
        "state": {
            "revision": task.revision,
            "status": task.status,
            "vendor_status": task.vendor_status,
            "error": task.error,
            "progress": task.progress,
            "resolution": task.resolution,
            "contradicted": task.contradicted,
            "done_at": task.done_at,
        },
    }
    # A done operation has more events, as when a vendor contradicts it. They end nothing.
    has_ended = task.status.done and not (task.stored and task.status is task.stored_status)
    return data | {"ended": True} if has_ended else data


def columns_in(event: Document) -> Document:
    """An event's data, under the names of its row's columns."""
    return event | {"status": event["state"]["status"], "driver": event["is_leaf"] or None}


def sources_of(task: Task) -> list[str]:
    return [task.source] if task.source else task.state["sources"]
