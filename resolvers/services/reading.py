"""One value at one time."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Final

import orjson

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)


@dataclass(slots=True)
class Reading:
    # Being Final lets an answer's encoding of them be kept.
    at: Final[datetime]
    exact: Final[Decimal]
    value: Final[float] = field(init=False)
    at_text: Final[str] = field(init=False)
    """In UTC, by RFC 3339. Dashboards show the same thousands of times again and again."""

    def __post_init__(self) -> None:
        self.value = float(self.exact)  # type: ignore[misc]
        text = orjson.dumps(self.at.astimezone(UTC), None, orjson.OPT_UTC_Z)
        self.at_text = text[1:-1].decode()  # type: ignore[misc]
