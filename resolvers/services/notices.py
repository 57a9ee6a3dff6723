"""Events as the outside world is told of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from resolvers.services.alerts import Alert


@dataclass(frozen=True, slots=True, kw_only=True)
class Notice:
    type: str
    sources: Sequence[str]
    device_id: str | None
    data: Mapping[str, object]
    """For a webhook's body, with the schema's names. Receivers rely on them, so only add."""
    heading: str
    """A few words, such as "Device offline". A digest counts the notices that share them."""
    text: str = ""
    """What is the matter, in a sentence that does not name the device."""
    alert: Alert | None = None


@dataclass(frozen=True, slots=True)
class Publication:
    """How one topic of the event log becomes notices."""

    topic: str
    types: Sequence[str]
    notice_of: Callable[[Mapping[str, Any]], Notice | None]
    """Takes an event's data. None, if that is no news to the outside."""


def time_text(moment: datetime | float | None) -> str | None:
    if moment is None:
        return None
    at = moment if isinstance(moment, datetime) else datetime.fromtimestamp(moment, UTC)
    return at.isoformat().replace("+00:00", "Z")
