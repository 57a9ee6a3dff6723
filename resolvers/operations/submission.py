"""Takes a caller's command, and waits for it if asked to."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Protocol

from resolvers.base.access import not_for_the_confined
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.base.policy import DAY
from resolvers.context import Context
from resolvers.engine.announcements import operation_id
from resolvers.engine.outbox import LONGEST_LIFE_SECONDS, Command, Job
from resolvers.engine.scheduling import FURTHEST_AHEAD_DAYS
from resolvers.operations.operation import Operation
from resolvers.operations.streams import wait_until_done
from resolvers.services.view import View

LONGEST_WAIT_SECONDS = 300


class Options(Protocol):
    @property
    def expires_in_seconds(self) -> int | None: ...
    @property
    def wait_seconds(self) -> int | None: ...


def start_of(context: Context, options: Options | None) -> float | None:
    """The time that a command is to wait for. None if it is to go now."""
    moment: datetime | None = getattr(options, "not_before", None)  # 0.1.0's options had none.
    if moment is None or (ahead := moment.timestamp() - context.hub.database.now()) <= 0:
        return None
    if ahead > FURTHEST_AHEAD_DAYS * DAY:
        message = f"notBefore: can be at most {FURTHEST_AHEAD_DAYS} days ahead."
        raise Refusal.of(UserErrorCode.INVALID, message, "options", "notBefore")
    return moment.timestamp()


async def submit(
    context: Context, command: Command, key: str | None, options: Options | None
) -> Operation:
    context.caller.require(command.lesser_scope or command.scope)
    if context.view:
        command = replace(command, plan=partial(_plan_within, context.view, command.plan))
    life, wait = (options.expires_in_seconds, options.wait_seconds) if options else (None, None)
    _check_seconds(life, 1, LONGEST_LIFE_SECONDS, "expiresInSeconds")
    _check_seconds(wait, 0, LONGEST_WAIT_SECONDS, "waitSeconds")
    start = start_of(context, options)
    task = await context.hub.outbox.put(context.caller, command, key, life, start)
    if receipts := context.receipts:
        receipts.operation_ids[receipts.running] = operation_id(task.key)
    operation = await wait_until_done(context, task, wait) if wait else Operation(task)
    operation.warnings = command.warnings
    if start != task.not_before and (start or task.starts_at) > context.hub.database.now():
        warning = "This is a repeat, so its time stays. For another time, cancel it first."
        operation.warnings = [*command.warnings, warning]
    return operation


async def _plan_within(
    view: View, plan: Callable[[], Awaitable[Job | Sequence[Job]]]
) -> Job | Sequence[Job]:
    planned = await plan()
    jobs = [planned] if isinstance(planned, Job) else planned
    if any(job.device_id not in view.device_ids for job in jobs):
        raise not_for_the_confined()
    return planned


def _check_seconds(seconds: int | None, least: int, most: int, name: str) -> None:
    if seconds is not None and not least <= seconds <= most:
        message = f"{name}: must be from {least} to {most}."
        raise Refusal.of(UserErrorCode.INVALID, message, "options", name)
