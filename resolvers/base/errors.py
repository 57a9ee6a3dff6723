"""Errors that are meant for clients. Any other exception is masked before it leaves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

MOST_ROW_ERRORS = 200


class ErrorCode(StrEnum):
    """The `extensions.code` of a top-level error, beside the codes of failing sources."""

    BAD_ARGUMENT = "BAD_ARGUMENT"
    BAD_CURSOR = "BAD_CURSOR"
    CURSOR_EXPIRED = "CURSOR_EXPIRED"
    FORBIDDEN = "FORBIDDEN"
    LIMIT_EXCEEDED = "LIMIT_EXCEEDED"
    NOT_FOUND = "NOT_FOUND"


class ClientError(Exception):
    """Becomes a top-level GraphQL error with this message, and the details as its extensions."""

    def __init__(self, code: StrEnum, message: str, **details: object) -> None:
        super().__init__(message)
        self.code = code
        self.extensions = {"code": code.value, **details}


class AnswerTooLarge(ClientError):
    """Ends the whole execution. No field catches it."""

    def __init__(self, limit: str, maximum: int) -> None:
        message = (
            f'The limit "{limit}" is {maximum:,}. The answer would have more values than that. '
            "Ask for fewer fields, or for smaller pages with `first`."
        )
        super().__init__(ErrorCode.LIMIT_EXCEEDED, message, limit=limit, maximum=maximum)


def over_limit(limit: str, maximum: int, message: str) -> ClientError:
    return ClientError(ErrorCode.LIMIT_EXCEEDED, message, limit=limit, maximum=maximum)


class UserErrorCode(StrEnum):
    INVALID = "INVALID"
    NOT_FOUND = "NOT_FOUND"
    NOT_SUPPORTED = "NOT_SUPPORTED"
    WRONG_STATE = "WRONG_STATE"
    TOO_LARGE = "TOO_LARGE"
    AMBIGUOUS = "AMBIGUOUS"
    IDEMPOTENCY_KEY_REUSED = "IDEMPOTENCY_KEY_REUSED"


@dataclass(frozen=True, slots=True)
class UserError:
    code: UserErrorCode
    message: str
    field: tuple[str, ...] | None = None
    """The path to the argument at fault, in GraphQL's spelling."""
    line: int | None = None
    """Counts from 1 in the file that the user sent."""


class Refusal(Exception):
    """A mutation that was refused, and changed nothing. Becomes its payload's `userErrors`."""

    def __init__(self, errors: Iterable[UserError]) -> None:
        self.errors = tuple(errors)
        super().__init__("; ".join(error.message for error in self.errors))

    @classmethod
    def of(cls, code: UserErrorCode, message: str, *field: str) -> "Refusal":
        return cls([UserError(code, message, field or None)])

    @classmethod
    def of_rows(cls, errors: Iterable[UserError]) -> "Refusal":
        """The first of what may be very many, by line, and then one that counts the rest."""
        found = sorted(errors, key=lambda error: error.line or 0)
        if (more := len(found) - MOST_ROW_ERRORS) > 0:
            message = f"From here on, {more:,} more problems."
            found[MOST_ROW_ERRORS:] = [replace(found[MOST_ROW_ERRORS], message=message)]
        return cls(found)


@dataclass(frozen=True, slots=True)
class Warned:
    """What a mutation has done, with what its caller should know all the same."""

    outcome: object
    warnings: Sequence[str]
