"""What users have said of channels, and which device replaced which. All is held in memory."""

import asyncio
from dataclasses import dataclass
from decimal import Decimal

from connectors.store import Database
from connectors.store.records import Records
from resolvers.base.background import WakeSignal, survive
from resolvers.base.measures import Accumulation, Measure

SIGNAL = "metering"
RELOAD_SECONDS = 60.0


@dataclass(frozen=True, slots=True)
class Factor:
    """Its fields are a stored format."""

    value: Decimal
    since: int | None
    """In milliseconds since the epoch. None for all of the history."""
    unit: str | None
    """The channel's, when this was given. If that changes, the factor follows."""


@dataclass(frozen=True, slots=True)
class ChannelSettings:
    """Its fields are a stored format. None leaves a matter to the vendor."""

    measure: Measure | None = None
    accumulation: Accumulation | None = None
    factors: tuple[Factor, ...] = ()
    """Oldest first."""
    in_site_totals: bool | None = None


@dataclass(frozen=True, slots=True)
class Replacement:
    """Its fields are a stored format."""

    old_id: str
    new_id: str
    at: int
    """In milliseconds since the epoch."""


UNSAID = ChannelSettings()
SETTINGS = Records("", "channel settings", ChannelSettings)
"""By channel id."""
REPLACEMENTS = Records("", "replacement", Replacement)
"""By the new device's id."""


class Metering:
    def __init__(self, database: Database) -> None:
        self.settings: dict[str, ChannelSettings] = {}
        self.by_new_id: dict[str, Replacement] = {}
        self.by_old_id: dict[str, Replacement] = {}
        self._database = database
        self._reloading = asyncio.Lock()
        self._wake = WakeSignal()
        database.listen(SIGNAL, self._wake.set)

    async def reload(self) -> None:
        async with self._reloading, self._database.read() as connection:
            self.settings = await SETTINGS.all(connection)
            self.by_new_id = await REPLACEMENTS.all(connection)
            self.by_old_id = {one.old_id: one for one in self.by_new_id.values()}

    async def run(self) -> None:
        """Follows the changes that other replicas make."""
        while True:
            await self._wake.wait(RELOAD_SECONDS)
            await survive(self.reload())
