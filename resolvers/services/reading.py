"""One value at one time."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import orjson

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)


@dataclass(slots=True)
class Reading:
    at: datetime
    exact: Decimal
    value: float = field(init=False)
    at_text: str = field(init=False)
    """In UTC, by RFC 3339. Dashboards show the same thousands of times again and again."""

    def __post_init__(self) -> None:
        self.value = float(self.exact)
        self.at_text = orjson.dumps(self.at.astimezone(UTC), None, orjson.OPT_UTC_Z)[1:-1].decode()
