"""One quantity over time, whichever vendor measures it."""

import sys
from typing import Any, ClassVar

from connectors.store.channels import ChannelRow
from resolvers.base.eventual import Eventual, Loader
from resolvers.base.ids import make_id, read_id
from resolvers.services.history import Reading
from resolvers.services.recording import Description
from resolvers.sources.source import Source


class Channel:
    """Its readings are those in the history. `Source.find` must find it by its id."""

    __slots__ = ("device_id", "id", "name", "source", "unit")

    kind: ClassVar[str]
    mirrored_from: ClassVar[str | None] = None
    """Where to change its readings, if its history is a copy of one that the vendor keeps."""

    def __init__(
        self, source: Source[Any], *key: str, device_id: str, name: str, unit: str | None
    ) -> None:
        self.id = make_id(self.kind, source.name, *key)
        self.source = source
        self.device_id = device_id
        # Thousands of channels have the same few, and a dashboard reads every one from memory.
        self.name = sys.intern(name)
        self.unit = unit and sys.intern(unit)

    @property
    def description(self) -> Description:
        return Description(self.device_id, self.name, self.unit)

    def latest_reading(self, context: Loader) -> Eventual[Reading | None]:
        return context.load(self.source.hub.history.latest, self.id)

    async def catch_up(self) -> None:
        """Records what the vendor has and the history may lack. Runs before history is read."""


class FormerChannel(Channel):
    """A history whose channel its source does not list, now or any more."""

    __slots__ = ()

    def __init__(self, source: Source[Any], row: ChannelRow) -> None:
        self.id, self.source, self.unit = row.id, source, row.unit
        self.device_id = row.device_id or ""
        identity = read_id(row.id)  # Release 0.1.0 stored no names.
        self.name = row.name or " ".join(filter(None, identity.key if identity else ()))
