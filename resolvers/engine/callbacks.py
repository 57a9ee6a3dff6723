"""Stores what a vendor's callback says of its tasks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from connectors.store import Transaction, operations
from resolvers.base.chunks import in_chunks
from resolvers.engine.driver import Driver
from resolvers.engine.ledger import Ledger, wake
from resolvers.engine.lookups import read_tasks
from resolvers.engine.outcomes import after_callbacks, contradict, release, reports_of
from resolvers.engine.status import NOT_CARRIED_OUT
from resolvers.engine.task import Document, Priority, Task

BATCH, PATIENT_BATCH = 500, 100
"""How many tasks' notices one transaction stores: of people's commands, and of rounds."""


async def deliver(ledger: Ledger, source: str, notices: Mapping[str, Sequence[Document]]) -> None:
    """`notices` are by task key. Each waits in its task's inbox until the driver has read it."""
    async with ledger.database.read() as connection:
        priorities = await operations.priorities(connection, notices)
    for priority in Priority:
        patient = priority is Priority.BACKGROUND
        theirs = (key for key, its in priorities.items() if its == priority)
        for keys in in_chunks(theirs, PATIENT_BATCH if patient else BATCH):
            await _deliver(ledger, source, {key: notices[key] for key in keys}, patient=patient)


async def _deliver(
    ledger: Ledger, source: str, notices: Mapping[str, Sequence[Document]], *, patient: bool
) -> None:
    async with ledger.write(patient=patient) as transaction:
        found = (await read_tasks(transaction.connection, notices)).values()
        tasks, overturned = [], []
        for task in (task for task in found if task.source == source and task.driver):
            if task.resolution or not task.status.settled:
                tasks += [task] if task.sends or task.maybe_sent else []
            elif await _overturn(ledger, transaction, task, notices[task.key]):
                overturned.append(task)
        at_once: defaultdict[Driver[Any], list[Task]] = defaultdict(list)
        for task in tasks:
            task.inbox = [*(task.inbox or ()), *notices[task.key]]
            wake(task, transaction.now)
            # No worker has it, and none can claim it before this transaction ends.
            if (
                task.lease is None
                and (driver := ledger.driver_of(task))
                and driver.reads_callbacks_at_once
            ):
                at_once[driver].append(task)
        for driver, theirs in at_once.items():
            reports, now = await reports_of(driver.read_callbacks, theirs), transaction.now
            for task in theirs:
                weighed = after_callbacks(task, task, reports.get(task))
                await release(transaction, driver, task, now, *weighed)
        await ledger.save(transaction, [*tasks, *overturned])


async def _overturn(
    ledger: Ledger, transaction: Transaction, task: Task, notices: Sequence[Document]
) -> bool:
    """A send can arrive later than any limit allowed for, and be carried out all the same."""
    driver = ledger.driver_of(task)
    if driver is None or task.contradicted or task.status not in NOT_CARRIED_OUT:
        return False
    if report := driver.late_success(task, notices):
        await contradict(transaction, driver, task, report)
    return report is not None
