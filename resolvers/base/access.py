"""Who is asking, and what they may do."""

from collections.abc import Container
from dataclasses import dataclass
from enum import StrEnum

from resolvers.base.errors import ClientError, ErrorCode


class Scope(StrEnum):
    READ = "read"
    OPERATE = "operate"
    PAY = "pay"
    ADMIN = "admin"


@dataclass(frozen=True, slots=True)
class Caller:
    name: str
    """A key's name, or a token's issuer and subject. Idempotency keys are kept per name."""
    scopes: frozenset[Scope]
    sources: frozenset[str] | None = None
    """The only sources that this caller may see, or None for all of them."""
    expires_at: float | None = None
    """When the credential ends, in seconds since the epoch."""

    def sees(self, source: str) -> bool:
        return self.sources is None or source in self.sources

    def require(self, scope: Scope) -> None:
        if scope not in self.scopes:
            raise ClientError(
                ErrorCode.FORBIDDEN, f'This needs the "{scope}" scope.', scope=scope.value
            )


ANYONE = Caller("anonymous", frozenset(Scope))
"""The caller on a gateway that has no credential configured."""


def is_former(caller_name: str, key_names: Container[str]) -> bool:
    """Whether it was an API key's name that is no longer configured. A token's holder has a "#"."""
    return "#" not in caller_name and caller_name not in key_names
