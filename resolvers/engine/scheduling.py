"""Tasks that wait for a set time. Until then they are in no lane, and hold nothing up."""

from collections.abc import Sequence
from operator import attrgetter

from connectors.store import Transaction, operations
from resolvers.engine import turns
from resolvers.engine.task import Task
from resolvers.engine.turns import Load

FURTHEST_AHEAD_DAYS = 400
BATCH = 1000


def put_off(tasks: Sequence[Task], loads: Sequence[Load | None]) -> None:
    """For tasks that are about to be added."""
    for task, load in zip(tasks, loads, strict=True):
        task.scheduled, task.lane = {"lane": task.lane, "load": load and list(load)}, None


async def start_due(transaction: Transaction) -> None:
    """They join their lanes behind all that is there. Runs before any other task joins one."""
    connection = transaction.connection
    while rows := await operations.scheduled_by(connection, transaction.now, BATCH):
        tasks, last = list(map(Task.from_row, rows)), await operations.last_seq(connection)
        loads = []
        for task in tasks:
            assert task.scheduled is not None
            loads.append(Load(*load) if (load := task.scheduled["load"]) else None)
            task.lane, task.after_seq, task.scheduled = task.scheduled["lane"], last, None
        held = await operations.held_lanes(connection, {task.lane for task in tasks if task.lane})
        turns.make_firsts_due(tasks, loads, held, transaction.now)
        names = ("lane", "after_seq", "scheduled", "due_at")
        await operations.change(transaction, names, map(attrgetter("seq", *names), tasks))
        await turns.join(transaction, tasks, loads, held)
        transaction.signal(operations.DUE_SIGNAL)
