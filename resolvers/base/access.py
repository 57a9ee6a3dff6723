"""Who is asking, and what they may do."""

import re
from collections.abc import Container, Hashable
from dataclasses import dataclass, field
from enum import StrEnum

from resolvers.base.errors import ClientError, ErrorCode


class Scope(StrEnum):
    READ = "read"
    OPERATE = "operate"
    PAY = "pay"
    ADMIN = "admin"
    RECHARGE = "recharge"
    DELEGATE = "delegate"


@dataclass(frozen=True, slots=True)
class Fence:
    """Lets through these devices, and those that are at these sites."""

    sites: frozenset[str] = frozenset()
    """Their ids or their names."""
    device_ids: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Caller:
    name: str
    """A key's name, or a token's issuer and subject. Idempotency keys are kept per name."""
    scopes: frozenset[Scope]
    sources: frozenset[str] | None = None
    """The only sources that this caller may see, or None for all of them."""
    expires_at: float | None = None
    """When the credential ends, in seconds since the epoch."""
    fences: tuple[Fence, ...] = ()
    """It sees only what all of these let through. With any, it is said to be confined."""
    since: float | None = None
    """A confined caller sees nothing from before this time."""
    allowance: str | None = None
    """Set for a token that has a small allowance of requests and streams, all its own."""
    key_digest: bytes | None = field(default=None, repr=False)
    """Of the API key that it stands on."""
    issuer: str | None = None
    """The identity provider that it stands on."""

    @property
    def rights(self) -> Hashable:
        """Callers with the same get the same answers."""
        return self.scopes, self.sources, self.fences, self.since

    @property
    def sees_everything(self) -> bool:
        return self.sources is None and not self.fences

    def sees(self, source: str) -> bool:
        return self.sources is None or source in self.sources

    def require(self, scope: Scope) -> None:
        if scope is Scope.RECHARGE and self.scopes.isdisjoint({scope, Scope.PAY}):
            message = 'This needs the "recharge" scope, or the "pay" scope.'
            raise ClientError(ErrorCode.FORBIDDEN, message, scope=Scope.PAY.value)
        if scope is not Scope.RECHARGE and scope not in self.scopes:
            raise ClientError(
                ErrorCode.FORBIDDEN, f'This needs the "{scope}" scope.', scope=scope.value
            )


ANYONE = Caller("anonymous", frozenset(Scope))
"""The caller on a gateway that has no credential configured."""


def not_for_the_confined() -> ClientError:
    message = "This needs a credential that is not confined to some sites or devices."
    return ClientError(ErrorCode.FORBIDDEN, message)


def without_vendors_words(text: str) -> str:
    """For a stored `SourceError`, which is about a whole request, and so about others' devices."""
    return re.sub(r'(Source "[^"]*": ).*', r"\1the request to it failed.", text, flags=re.DOTALL)


def is_former(caller_name: str, key_names: Container[str]) -> bool:
    """Whether it was an API key's name that is no longer configured. A token's holder has a "#"."""
    return "#" not in caller_name and caller_name not in key_names
