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


async def join(
    transaction: Transaction,
    tasks: Sequence[Task],
    loads: Sequence[Load | None],
    held_lanes: Collection[str],
) -> None:
    """Queues tasks that have just been added, in order. Those with no load need no room."""
    if tasks[0].priority == Priority.URGENT:
        # It cannot overtake what is ahead in its lane, so that becomes urgent too.
        hastened = await operations.raise_priority(transaction, held_lanes, Priority.URGENT)
        await advance(transaction, held_lanes if hastened else (), hastened)
    if not any(loads):
        return
    seqs = await operations.seqs_from(transaction.connection, tasks[0].key)
    rows, held = [], set(held_lanes)
    for seq, task, load in zip(seqs, tasks, loads, strict=True):
        if load:
            stage = Stage.BEHIND_IN_LANE if task.lane in held else Stage.WAITING
            rows.append(Turn(seq, load.bottleneck, stage.value, task.priority, load.weight))
        if task.lane:
            held.add(task.lane)
    await turns.add(transaction, rows)
    await _admit(transaction, {row.bottleneck for row in rows})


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
