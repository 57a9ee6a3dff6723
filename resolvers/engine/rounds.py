"""Rounds: operations of the gateway's own, with a part for each device of a whole fleet.

A round is stored with one part, its rest, which stands for all that have not been added yet. So it
counts right, expires and can be canceled at any moment, and a restart can go on adding to it.

Its parts are `brief`. One that succeeds is counted and deleted, and makes no event.
"""

import secrets
from collections.abc import Sequence

from connectors.store import Transaction, operations
from connectors.store.operations import Selection
from resolvers.engine import turns
from resolvers.engine.ledger import Ledger
from resolvers.engine.lookups import read_tasks
from resolvers.engine.outbox import Job, Outbox, add_tasks
from resolvers.engine.status import OPEN, Status
from resolvers.engine.task import Task
from resolvers.engine.transitions import finish

BATCH = 250
"""How many parts one transaction adds or cancels."""


async def rest_of(ledger: Ledger, round: Task) -> Task | None:
    """None once all of its parts have been added."""
    key = round.state.get("rest", "")
    return (await ledger.by_keys([key])).get(key)


async def add(outbox: Outbox, round: Task, jobs: Sequence[Job]) -> bool:
    """Queues jobs that have no lanes, as far as the round has room. Says whether it wants more."""
    async with outbox.ledger.write(patient=True) as transaction:
        if (rest := await _open_rest(transaction, round)) is None:
            return False
        jobs = jobs[: rest.stands_for]
        tasks, loads = [_part(outbox, rest, job) for job in jobs], [job.load for job in jobs]
        turns.make_firsts_due(tasks, loads, (), transaction.now)
        await add_tasks(transaction, tasks)
        await turns.join(transaction, tasks, loads, ())
        if left := rest.stands_for - len(jobs):
            await operations.change(transaction, ["state"], [(rest.seq, {"stands_for": left})])
        else:
            await operations.remove(transaction, [rest.seq])
    return left > 0


async def cancel_rest(ledger: Ledger, round: Task) -> bool:
    """No more parts are added. Says whether any were still to come."""
    async with ledger.write() as transaction:
        if rest := await _open_rest(transaction, round):
            finish(rest, Status.CANCELED, None, transaction.now)
            await ledger.save(transaction, [rest])
    return rest is not None


async def cancel_unsent(ledger: Ledger, round: Task) -> bool:
    """Says whether there were any. The last go first, or their turns would come meanwhile."""
    found, before = await cancel_rest(ledger, round), None
    queued = Selection(parent_key=round.key, statuses=[Status.QUEUED], level="leaf", unseen=True)
    while True:
        async with ledger.write(patient=True) as transaction:
            connection = transaction.connection
            rows = await operations.page(connection, queued, before, BATCH, newest_first=True)
            unsent = [task for task in map(Task.from_row, rows) if not task.maybe_sent]
            for task in unsent:
                finish(task, Status.CANCELED, None, transaction.now)
            await ledger.save(transaction, unsent)
        found |= bool(unsent)
        if len(rows) < BATCH:
            return found
        before = rows[-1]["seq"]


async def unsettled_parts(transaction: Transaction, round: Task) -> list[Task]:
    statuses = [*OPEN, Status.UNCERTAIN]
    wanted = Selection(parent_key=round.key, statuses=statuses, level="leaf", unseen=True)
    rows = await operations.page(transaction.connection, wanted, None, None, newest_first=False)
    return list(map(Task.from_row, rows))


async def _open_rest(transaction: Transaction, round: Task) -> Task | None:
    key = round.state.get("rest", "")
    rest = (await read_tasks(transaction.connection, [key])).get(key)
    return None if rest is None or rest.status.done else rest


def _part(outbox: Outbox, rest: Task, job: Job) -> Task:
    site = outbox.sites.site_of(job.device_id or "")
    return Task(
        key=secrets.token_hex(12),
        parent_key=rest.parent_key,
        kind=rest.kind,
        source=rest.source,
        driver=job.driver.name,
        device_id=job.device_id,
        target_id=job.target_id,
        requested_by=rest.requested_by,
        scope=rest.scope,
        keep=False,
        input=job.input,
        created_at=rest.created_at,
        deadline=rest.deadline,
        priority=rest.priority,
        site_key=site.key if site else None,
        brief=True,
        step=rest.step,
    )
