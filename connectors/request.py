"""A request to a vendor, and how it may be treated."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    method: str
    path: str
    """Follows the source's `url`. Whatever it takes from a user must be quoted."""
    repeatable: bool
    """True for a read. Anything else is sent at most once: the operations engine owns resending."""
    params: Mapping[str, str] | None = None
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    json: object = field(default=None, repr=False)
    data: Mapping[str, str] | bytes | None = field(default=None, repr=False)
    timeout_seconds: float | None = None
    anonymous: bool = False
    """It needs no credentials, so its success does not show that they are good."""
    narrow: bool = False
    """It is for one record or an optional call: a fault in its reply is not the source's."""
    optional: bool = False
    """An account may lack the right to it, so a 403 says nothing of the source."""
    sparing: bool = False
    """The vendor punishes frequent calls of it, so one that fails is not tried again."""
    secrets: tuple[str, ...] = field(default=(), repr=False)
    """Beside the source's own: what must not show if the vendor echoes it in an error."""
