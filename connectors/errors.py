"""The ways in which a call to a source can fail."""

from enum import StrEnum
from typing import ClassVar, Self


class SourceErrorCode(StrEnum):
    SOURCE_UNREACHABLE = "SOURCE_UNREACHABLE"
    SOURCE_TIMEOUT = "SOURCE_TIMEOUT"
    SOURCE_FAULT = "SOURCE_FAULT"
    SOURCE_BAD_REPLY = "SOURCE_BAD_REPLY"
    SOURCE_ACCESS_DENIED = "SOURCE_ACCESS_DENIED"
    SOURCE_RATE_LIMITED = "SOURCE_RATE_LIMITED"
    SOURCE_REJECTED = "SOURCE_REJECTED"


class SourceError(Exception):
    """A failed call. Its text is shown to clients, so it never holds a secret.

    Raise it with the reason alone: the request layer fills in `source`.
    """

    code: ClassVar[SourceErrorCode]
    may_have_acted: ClassVar[bool]
    """Whether the vendor may have carried the request out all the same."""
    transient: ClassVar[bool]
    """Whether the same request may succeed later with nothing mended."""

    def __init__(self, reason: str, *, source: str = "", status: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.source = source
        self.status = status

    def __str__(self) -> str:
        return f'Source "{self.source}": {self.reason}' if self.source else self.reason

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self), *self.args)
        twin.__dict__.update(self.__dict__)
        return twin

    @property
    def extensions(self) -> dict[str, object]:
        return {"code": self.code.value, "source": self.source}


class NotSent(SourceError):
    """The request never left: no connection, or the source is being left alone for a while."""

    code = SourceErrorCode.SOURCE_UNREACHABLE
    may_have_acted = False
    transient = True


class ConnectionLost(SourceError):
    code = SourceErrorCode.SOURCE_UNREACHABLE
    may_have_acted = True
    transient = True


class TimedOut(SourceError):
    code = SourceErrorCode.SOURCE_TIMEOUT
    may_have_acted = True
    transient = True


class ServerFault(SourceError):
    """HTTP 5xx. A proxy also answers so after it has passed the request on."""

    code = SourceErrorCode.SOURCE_FAULT
    may_have_acted = True
    transient = True


class OutOfService(ServerFault):
    """The vendor itself says that it has a fault, and that it did nothing."""

    may_have_acted = False


class BadReply(SourceError):
    code = SourceErrorCode.SOURCE_BAD_REPLY
    may_have_acted = True
    transient = True


class AccessDenied(SourceError):
    code = SourceErrorCode.SOURCE_ACCESS_DENIED
    may_have_acted = False
    transient = False


class RateLimited(SourceError):
    code = SourceErrorCode.SOURCE_RATE_LIMITED
    may_have_acted = False
    transient = True

    def __init__(self, retry_after: float, *, source: str = "") -> None:
        super().__init__(f"it asks for a pause of {retry_after:.3g} s", source=source, status=429)
        self.retry_after = retry_after


class Rejected(SourceError):
    """The vendor understood the request and refused it. The source itself is well."""

    code = SourceErrorCode.SOURCE_REJECTED
    may_have_acted = False
    transient = False
