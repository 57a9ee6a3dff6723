"""One quantity over time, whichever vendor measures it."""

import sys
from typing import Any, ClassVar

from resolvers.base.eventual import Eventual, Loader
from resolvers.base.ids import make_id
from resolvers.services.history import Reading
from resolvers.sources.source import Source


class Channel:
    """Its readings are those in the history. `Source.find` must find it by its id."""

    __slots__ = ("device_id", "id", "name", "source", "unit")

    kind: ClassVar[str]

    def __init__(
        self, source: Source[Any], *key: str, device_id: str, name: str, unit: str | None
    ) -> None:
        self.id = make_id(self.kind, source.name, *key)
        self.source = source
        self.device_id = device_id
        # Thousands of channels have the same few, and a dashboard reads every one from memory.
        self.name = sys.intern(name)
        self.unit = unit and sys.intern(unit)

    def latest_reading(self, context: Loader) -> Eventual[Reading | None]:
        return context.load(self.source.hub.history.latest, self.id)

    async def catch_up(self) -> None:
        """Records what the vendor has and the history may lack. Runs before history is read."""
