"""The feeds of what TOA4 exports, as commands read them back and make them stale."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from resolvers.services.feed import EVERY_KEY, Feed
from resolvers.toa4.archive import Archive, Guards
from resolvers.toa4.register import Register

RELOAD = EVERY_KEY
"""Evicting this from the archive makes it load all samples, and not only those that changed."""


@dataclass(frozen=True, slots=True)
class Exports:
    equipment: Feed[Register]
    archive: Feed[Archive]
    searches: Sequence[Feed[Any]]
    guards: Guards

    async def changed(self, *, unannounced: bool = False) -> None:
        """After a command. `unannounced` is for a change that `changed_since` may not show."""
        stale: list[tuple[Feed[Any], str]] = [
            (self.equipment, ""),
            (self.archive, RELOAD if unannounced else ""),
        ]
        stale += [(feed, EVERY_KEY) for feed in self.searches]
        for feed, key in stale:  # Here all at once, so that no reader sees some fresh and some not.
            await feed.evict(key, elsewhere=False)
        await asyncio.gather(*(feed.evict(key, here=False) for feed, key in stale))
