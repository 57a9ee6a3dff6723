"""One quantity over time, whichever vendor measures it."""

import sys
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, ClassVar

import orjson

from resolvers.eventual import Eventual
from resolvers.ids import make_id

if TYPE_CHECKING:
    from resolvers.context import Context
    from resolvers.source import Source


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


class Channel:
    """Its readings are those in the history. `Source.find` must find it by its id."""

    __slots__ = ("device_id", "id", "name", "source", "unit")

    kind: ClassVar[str]

    def __init__(
        self, source: "Source[Any]", *key: str, device_id: str, name: str, unit: str | None
    ) -> None:
        self.id = make_id(self.kind, source.name, *key)
        self.source = source
        self.device_id = device_id
        # Thousands of channels have the same few, and a dashboard reads every one from memory.
        self.name = sys.intern(name)
        self.unit = unit and sys.intern(unit)

    def latest_reading(self, context: "Context") -> Eventual[Reading | None]:
        return context.load(context.hub.history.latest, self.id)

    async def catch_up(self) -> None:
        """Records what the vendor has and the history may lack. Runs before history is read."""
