"""The feeds of what TOA4 exports, as commands read them back and make them stale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from resolvers.services.feed import EVERY_KEY, Feed
from resolvers.toa4.archive import Archive
from resolvers.toa4.register import Register

RELOAD = EVERY_KEY
"""Evicting this from the archive makes it load all samples, and not only those that changed."""


@dataclass(frozen=True, slots=True)
class Exports:
    equipment: Feed[Register]
    archive: Feed[Archive]
    searches: Sequence[Feed[Any]]

    async def changed(self, *, unannounced: bool = False) -> None:
        """After a command. `unannounced` is for a change that `changed_since` may not show."""
        await self.equipment.evict()
        await self.archive.evict(RELOAD if unannounced else "")
        for feed in self.searches:
            await feed.evict(EVERY_KEY)
