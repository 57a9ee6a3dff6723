"""How the command ends. Scripts rely on these numbers."""

from enum import IntEnum


class Exit(IntEnum):
    IMPORTED = 0
    INCOMPLETE = 1
    NOTHING_SENT = 2
    UNKNOWN = 3


class Stop(Exception):
    def __init__(self, message: str, code: Exit = Exit.NOTHING_SENT) -> None:
        super().__init__(message)
        self.code = code


class PageTooLarge(Stop):
    def __init__(self, message: str, maximum: int) -> None:
        super().__init__(message)
        self.maximum = maximum
