"""Takes a caller's command, and waits for it if asked to."""

from typing import Protocol

from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.context import Context
from resolvers.engine.outbox import LONGEST_LIFE_SECONDS, Command
from resolvers.operations.operation import Operation
from resolvers.operations.streams import wait_until_done

LONGEST_WAIT_SECONDS = 300


class Options(Protocol):
    @property
    def expires_in_seconds(self) -> int | None: ...
    @property
    def wait_seconds(self) -> int | None: ...


async def submit(
    context: Context, command: Command, key: str | None, options: Options | None
) -> Operation:
    context.caller.require(command.scope)
    life, wait = (options.expires_in_seconds, options.wait_seconds) if options else (None, None)
    _check_seconds(life, 1, LONGEST_LIFE_SECONDS, "expiresInSeconds")
    _check_seconds(wait, 0, LONGEST_WAIT_SECONDS, "waitSeconds")
    task = await context.hub.outbox.put(context.caller, command, key, life)
    operation = await wait_until_done(context, task, wait) if wait else Operation(task)
    operation.warnings = command.warnings
    return operation


def _check_seconds(seconds: int | None, least: int, most: int, name: str) -> None:
    if seconds is not None and not least <= seconds <= most:
        message = f"{name}: must be from {least} to {most}."
        raise Refusal.of(UserErrorCode.INVALID, message, "options", name)
