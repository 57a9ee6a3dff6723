"""Devices by id, from the lists that are at hand: for work that needs only their names."""

import asyncio
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from connectors.errors import SourceError
from resolvers.base.eventual import settled
from resolvers.base.ids import read_id
from resolvers.sources.devices import Device
from resolvers.sources.source import Source

PATIENCE_SECONDS = 3.0


class Directory:
    def __init__(self, sources: Mapping[str, Source[Any]]) -> None:
        self._sources = sources

    def device(self, id: str, source: str | None = None) -> Device | None:
        if source is None:
            source = identity.source if (identity := read_id(id)) else ""
        for listed in self._sources[source].device_lists if source in self._sources else ():
            if (roster := listed.feed.peek()) and (device := roster.by_id.get(id)):
                return device  # type: ignore[no-any-return]
        return None

    def words(self, source: str, id: str) -> str | None:
        """What a search looks in."""
        device = self.device(id, source)
        return f"{device.name} {device.vendor_number}" if device else None

    async def fetch(self, names: Iterable[str]) -> None:
        """After a start, or on a replica that does not watch them, these sources' lists may lack
        a device. A name is worth only a short wait, and none for a source that is down."""
        with suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE_SECONDS):
                for source in filter(None, map(self._sources.get, names)):
                    for listed in source.device_lists:
                        if source.health.reachable is not False:
                            with suppress(SourceError):
                                await settled(listed.feed.get())
