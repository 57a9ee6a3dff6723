"""What a person can do to an operation: cancel it, or settle one that is UNCERTAIN."""

import asyncio
import time

from connectors.store import Transaction
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.base.eventual import settled
from resolvers.base.validation import check_text
from resolvers.context import Context
from resolvers.engine import rounds
from resolvers.engine.ledger import wake
from resolvers.engine.lookups import parts_of, read_tasks
from resolvers.engine.results import store_result
from resolvers.engine.status import Failure, FailureCode, Status
from resolvers.engine.task import Document, Task
from resolvers.engine.transitions import finish
from resolvers.operations.operation import Operation
from resolvers.operations.queries import get_operation

ANSWER_SECONDS = 5.0
LONGEST_NOTE = 2000


async def cancel(context: Context, id: str, options: Document | None = None) -> Operation:
    """Cancels what it can, and waits a moment for the vendor's answer about the rest."""
    ledger, task = context.hub.ledger, await _permitted(context, id)
    was_cut_short = _is_round(task) and await rounds.cancel_unsent(ledger, task)
    async with ledger.write() as transaction:
        leaves = await _leaves(transaction, task)
        if all(leaf.status is Status.CANCELED for leaf in leaves):
            task = (await read_tasks(transaction.connection, [task.key]))[task.key]
            if leaves or was_cut_short or task.status is Status.CANCELED:
                return Operation(task)
        unsettled = [leaf for leaf in leaves if not leaf.status.settled]
        if not unsettled:
            raise _too_late(leaves[0] if len(leaves) == 1 else task)
        for leaf in unsettled:
            driver = ledger.driver_of(leaf)
            if not leaf.maybe_sent:
                finish(leaf, Status.CANCELED, None, transaction.now)
            elif driver and driver.can_cancel:
                leaf.cancel = options or {}
                wake(leaf, transaction.now)
        if all(leaf.maybe_sent and leaf.cancel is None for leaf in unsettled):
            message = "It has been sent, and this vendor cannot take a command back."
            raise Refusal.of(UserErrorCode.NOT_SUPPORTED, message, "id")
        await ledger.save(transaction, unsettled)

    keys, give_up = [leaf.key for leaf in unsettled], time.monotonic() + ANSWER_SECONDS
    were_open = [leaf.key for leaf in unsettled if not leaf.status.done]
    while True:
        tasks = await ledger.by_keys([task.key, *keys])
        # A part of a round that has succeeded meanwhile is gone.
        keys, were_open = ([key for key in some if key in tasks] for some in (keys, were_open))
        if all(tasks[key].cancel is None for key in keys):
            if was_cut_short or any(tasks[key].status is Status.CANCELED for key in keys):
                return Operation(tasks[task.key])
            if any(tasks[key].status is Status.UNCERTAIN for key in were_open):
                return Operation(
                    tasks[task.key], ["It is not known whether the cancel came in time."]
                )
            raise _too_late(tasks[task.key])
        if time.monotonic() > give_up:
            warning = "The vendor has not confirmed it yet. The gateway goes on trying to cancel."
            return Operation(tasks[task.key], [warning])
        await asyncio.sleep(0.05 + len(keys) / 5000)


async def resolve(context: Context, id: str, carried_out: bool, note: str | None) -> Operation:
    """On an operation with parts, the verdict goes to every part that is UNCERTAIN."""
    ledger, task = context.hub.ledger, await _permitted(context, id)
    if note:
        check_text(note, LONGEST_NOTE, "note")
    async with ledger.write() as transaction:
        leaves = await _leaves(transaction, task)
        uncertain = [leaf for leaf in leaves if leaf.status is Status.UNCERTAIN]
        if not uncertain:
            message = f"Only an UNCERTAIN operation can be resolved, and this one is {task.status}."
            raise Refusal.of(UserErrorCode.WRONG_STATE, message, "id")
        now, by = transaction.now, context.caller.name
        for leaf in uncertain:
            driver = ledger.driver_of(leaf)
            if driver is None:
                message = f'Its source "{leaf.source}" is not configured. Put that back first.'
                raise Refusal.of(UserErrorCode.WRONG_STATE, message, "id")
            if leaf.inbox or driver.may_be_live(leaf):
                message = "The vendor may still carry it out. Wait for its word, or cancel it."
                raise Refusal.of(UserErrorCode.WRONG_STATE, message, "id")
            leaf.resolution = {
                "carried_out": carried_out,
                "note": note or None,
                "by": by,
                "at": now,
                "contradicted": False,
            }
            if carried_out:
                finish(leaf, Status.SUCCEEDED, None, now)
                if (result := driver.result_by_verdict(leaf)) is not None:
                    leaf.result = store_result(result)
            else:
                message = f"{by} found that it was not carried out."
                failure = Failure(FailureCode.NOT_CARRIED_OUT, message)
                finish(leaf, Status.FAILED, failure, now)
        await ledger.save(transaction, uncertain)
        return Operation((await read_tasks(transaction.connection, [task.key]))[task.key])


async def _permitted(context: Context, id: str) -> Task:
    operation = await settled(get_operation(context, id))
    if operation is None:
        raise Refusal.of(UserErrorCode.NOT_FOUND, "No operation has that id.", "id")
    context.caller.require(Scope(operation.task.scope))
    return operation.task


def _is_round(task: Task) -> bool:
    return task.brief and task.driver is None


async def _leaves(transaction: Transaction, task: Task) -> list[Task]:
    """Of a round, only those that are not settled."""
    if task.driver is not None:
        return list((await read_tasks(transaction.connection, [task.key])).values())
    if _is_round(task):
        return await rounds.unsettled_parts(transaction, task)
    return await parts_of(transaction.connection, task.key)


def _too_late(task: Task) -> Refusal:
    vendor = f" (the vendor says {task.vendor_status})" if task.vendor_status else ""
    message = f"It is too late to cancel: the operation is {task.status}{vendor}."
    return Refusal.of(UserErrorCode.WRONG_STATE, message, "id")
