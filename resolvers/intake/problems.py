"""The errors of a file, each pointing at the part of the `file` argument that would mend it."""

from resolvers.base.errors import Refusal, UserError, UserErrorCode

_LONGEST_QUOTE = 40


class BadCell(Exception):
    """Its message continues a sentence that begins with the cell: "is not a number"."""


class Spoiled(BadCell):
    """A spreadsheet has taken text for a number or a date, and changed it."""


class Doubtful(BadCell):
    """It has two readings, and the option `nd` would settle it."""


def problem(message: str, line: int | None = None) -> UserError:
    return UserError(UserErrorCode.INVALID, message, ("file", "content"), line)


def invalid(message: str, line: int | None = None, *, argument: str = "content") -> Refusal:
    return Refusal([UserError(UserErrorCode.INVALID, message, ("file", argument), line)])


def invalid_option(message: str, *path: str) -> Refusal:
    return Refusal.of(UserErrorCode.INVALID, message, "file", *path)


def ambiguous(message: str, line: int | None = None, *, argument: str) -> Refusal:
    return Refusal([UserError(UserErrorCode.AMBIGUOUS, message, ("file", argument), line)])


def too_large(message: str) -> Refusal:
    return Refusal.of(UserErrorCode.TOO_LARGE, message, "file", "content")


def and_more(count: int, what: str = "row") -> str:
    """Ends a warning that names only the first of `count`."""
    if count < 2:
        return ""
    return f" The same goes for {count - 1:,} more {what}{'s' if count > 2 else ''}."


def quoted(value: object) -> str:
    """A piece of the file, short and printable enough for a message."""
    text = str(value)
    shown = "".join(char if char.isprintable() else " " for char in text[:_LONGEST_QUOTE])
    return f'"{shown}…"' if len(text) > _LONGEST_QUOTE else f'"{shown}"'
