"""Stores what a vendor's callback says of its tasks."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from resolvers.operations.driver import Driver
from resolvers.operations.ledger import Ledger, read_tasks, wake
from resolvers.operations.outcomes import after_hearing, release, reports_of
from resolvers.operations.task import Document, Task


async def deliver(ledger: Ledger, source: str, notices: Mapping[str, Sequence[Document]]) -> None:
    """`notices` are by task key. Each waits in its task's inbox until the driver has heard it."""
    async with ledger.database.write() as transaction:
        tasks = [
            task
            for task in (await read_tasks(transaction.connection, notices)).values()
            if task.source == source and task.sends and (task.resolution or not task.status.settled)
        ]
        at_once: defaultdict[Driver[Any], list[Task]] = defaultdict(list)
        for task in tasks:
            task.inbox = [*(task.inbox or ()), *notices[task.key]]
            wake(task)
            # No worker has it, and none can claim it before this transaction ends.
            if task.lease is None and (driver := ledger.driver_of(task)) and driver.hears_at_once:
                at_once[driver].append(task)
        for driver, theirs in at_once.items():
            reports, now = await reports_of(driver.hear, theirs), time.time()
            for task in theirs:
                weighed = after_hearing(task, task, reports.get(task))
                await release(transaction, driver, task, now, *weighed)
        await ledger.save(transaction, tasks)
