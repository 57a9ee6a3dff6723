"""When a stored task may go: after those ahead in its lane, and once its bottleneck has room.

A bottleneck is something at the vendor that does one thing at a time, in the order of arrival. Only
a little work is let through to it, so that what is urgent never finds a long queue there.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from connectors.store import Transaction, operations, turns
from connectors.store.turns import Stage, Turn
from resolvers.engine.task import Priority, Task

ROOM: dict[int, int] = {Priority.NORMAL: 6, Priority.BACKGROUND: 4}
"""How much a bottleneck may hold once a task of this priority has been let through."""


class Load(NamedTuple):
    """What a job asks of a bottleneck."""

    bottleneck: str
    weight: int = 1
    """How many things that must do for it."""


def make_firsts_due(
    tasks: Sequence[Task], loads: Sequence[Load | None], held_lanes: Collection[str], now: float
) -> None:
    """Of tasks that are about to join, those that have nothing to wait for."""
    taken = set(held_lanes)
    for task, load in zip(tasks, loads, strict=True):
        if not load and task.lane not in taken:
            task.due_at = now
        if task.lane:
            taken.add(task.lane)


async def join(
    transaction: Transaction,
    tasks: Sequence[Task],
    loads: Sequence[Load | None],
    held_lanes: Collection[str],
) -> None:
    """Queues tasks that have just been stored in their lanes, in order.

    Those with no load need no room."""
    urgent = {task.lane or "" for task in tasks if task.priority == Priority.URGENT}
    seqs = [task.seq for task in tasks]
    if any(loads):
        if not seqs[0]:
            seqs = await operations.seqs_from(transaction.connection, tasks[0].key)
        await turns.add(transaction, _turns(seqs, tasks, loads, held_lanes))
    # One that is urgent cannot overtake what is ahead in its lane, so that becomes urgent too.
    shared = urgent & {*held_lanes, *(task.lane for task in tasks if task.priority)}
    if hastened := await operations.raise_priority(transaction, shared, Priority.URGENT):
        await advance(transaction, shared, hastened)
    await _admit(transaction, {load.bottleneck for load in loads if load})


def _turns(
    seqs: Sequence[int],
    tasks: Sequence[Task],
    loads: Sequence[Load | None],
    held_lanes: Collection[str],
) -> list[Turn]:
    rows, held = [], set(held_lanes)
    for seq, task, load in zip(seqs, tasks, loads, strict=True):
        if load:
            stage = Stage.BEHIND_IN_LANE if task.lane in held else Stage.WAITING
            rows.append(Turn(seq, load.bottleneck, stage.value, task.priority, load.weight))
        if task.lane:
            held.add(task.lane)
    return rows


async def advance(transaction: Transaction, lanes: Collection[str], left: Collection[int]) -> None:
    """Lets the next go, in these lanes and at the bottlenecks that these tasks have left."""
    connection = transaction.connection
    bottlenecks = await turns.remove(transaction, left)
    if firsts := await operations.not_yet_due(
        connection, await operations.first_in_lanes(connection, lanes)
    ):
        queued = await turns.bring_forward(transaction, firsts)
        await operations.make_due(transaction, [seq for seq in firsts if seq not in queued])
        bottlenecks.update(queued.values())
    await _admit(transaction, bottlenecks)


async def _admit(transaction: Transaction, bottlenecks: Collection[str]) -> None:
    if not bottlenecks:
        return
    queues = defaultdict(list)
    for turn in await turns.fronts(transaction.connection, bottlenecks, max(ROOM.values()) + 1):
        queues[turn.bottleneck].append(turn)
    if seqs := [seq for queue in queues.values() for seq in _fitting(queue)]:
        await turns.admit(transaction, seqs)
        await operations.make_due(transaction, seqs)


def _fitting(queue: list[Turn]) -> Iterator[int]:
    """One that is too heavy for the room goes once only less urgent ones are left there."""
    held, most_urgent = 0, max(Priority) + 1
    for turn in sorted(queue, key=lambda turn: (turn.stage, turn.priority, turn.seq)):
        if turn.stage == Stage.WAITING:
            if held + turn.weight > ROOM[turn.priority] and most_urgent <= turn.priority:
                return
            yield turn.seq
        held, most_urgent = held + turn.weight, min(most_urgent, turn.priority)
