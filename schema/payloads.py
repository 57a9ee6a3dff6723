"""What every mutation's payload has in common."""

from collections.abc import Awaitable
from typing import Any

from resolvers.base.errors import Refusal, UserErrorCode, Warned
from schema.declare import Declared, answer, enum, field, output

enum(
    UserErrorCode,
    "Why a mutation was refused.",
    INVALID="A value is malformed or out of range.",
    NOT_FOUND="An id or a name matches nothing.",
    NOT_SUPPORTED="This device or vendor cannot do that.",
    WRONG_STATE="It cannot be done as things stand.",
    TOO_LARGE="It is over a limit.",
    AMBIGUOUS="It can be read in two ways. The message names the argument that settles it.",
    IDEMPOTENCY_KEY_REUSED="The key was used before, with other input.",
)


@output()
class UserError:
    """Something that the caller can mend. A mutation that returns any has changed nothing."""

    code: UserErrorCode = field("The kind of mistake.")
    message: str = field("What is wrong, and how to mend it.")
    line: int | None = field("In a file, the line at fault, counting from 1.")
    field: list[str] | None = field("The path to the argument at fault.")


class Payload:
    """Whatever its type calls the field beside `userErrors`, that field is the outcome."""

    def __init__(self, outcome: object, user_errors: tuple[object, ...]) -> None:
        self.outcome = outcome.outcome if isinstance(outcome, Warned) else outcome
        self.warnings = getattr(outcome, "warnings", ())
        self.user_errors = user_errors

    def is_seen_in(self, _view: object) -> bool:
        """Its outcome is judged when that is asked for."""
        return True

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return self.outcome


def payload(work: Awaitable[object]) -> Declared:  # type: ignore[type-var]
    """What a mutation's adapter returns: the outcome of `work`, or why it was refused."""
    return answer(_outcome(work))


async def _outcome(work: Awaitable[object]) -> Payload:
    try:
        return Payload(await work, ())
    except Refusal as refusal:
        return Payload(None, refusal.errors)


def user_errors() -> Any:
    return field("Why it was refused. Empty if it was not.")


def warnings() -> Any:
    return field("What the caller should know, although it was not refused.")
