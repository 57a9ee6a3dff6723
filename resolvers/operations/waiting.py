"""Why an open operation has not ended yet, in words."""

from datetime import UTC, datetime

from connectors.store import operations
from connectors.store.operations import Selection
from resolvers.base.access import without_vendors_words
from resolvers.context import Context
from resolvers.engine.announcements import operation_id
from resolvers.engine.lookups import tasks_in_lane
from resolvers.engine.status import OPEN
from resolvers.engine.task import Task


async def why_waiting(context: Context, task: Task) -> str | None:
    """With parts, it is that of the first that is open."""
    ledger = context.hub.ledger
    if task.not_before and task.not_before > ledger.database.now():
        return (
            f"It is set for {datetime.fromtimestamp(task.not_before, UTC):%Y-%m-%d %H:%M:%S} UTC."
        )
    if task.driver is None:
        parts = Selection(parent_key=task.key, statuses=OPEN, level="leaf", unseen=True)
        async with ledger.database.read() as connection:
            rows = await operations.page(connection, parts, None, 1, newest_first=False)
        return await why_waiting(context, Task.from_row(rows[0])) if rows else None
    if (driver := ledger.driver_of(task)) is None:
        return f'Its source "{task.source}" is not configured.'
    if task.lane and not task.sends:
        async with ledger.database.read() as connection:
            first = next(iter(await tasks_in_lane(connection, task.lane)), task)
        if first.key != task.key:
            return f"It comes after operation {operation_id(first.key)}, which is {first.status}."
    if error := task.state.get("last_error"):
        reason = f"The last try failed, and it will be tried again. {error}."
        return without_vendors_words(reason) if context.view else reason
    if task.due_at is None:
        return "Other commands are ahead of it on the way to its device."
    return driver.why_waiting(task)
