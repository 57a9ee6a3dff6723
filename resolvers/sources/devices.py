"""A device of any vendor."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import Any, ClassVar

from connectors.media import Medium
from resolvers.base.eventual import Eventual
from resolvers.base.ids import make_id
from resolvers.services.sites import Site
from resolvers.services.view import View
from resolvers.sources.channels import Channel
from resolvers.sources.source import Source


class Device(ABC):
    kind: ClassVar[str]
    """Its GraphQL type's name, which is part of its id."""
    alerts_when_offline: ClassVar[bool] = True
    """False where being offline only echoes another device's state: one outage, one alert."""
    medium: ClassVar[Medium | None] = None
    """What it measures out, if it is a meter."""
    serial_number: str | None = None
    """Its maker's, where that is not its `vendor_number`. A search finds it by this too."""

    def __init__(
        self,
        source: Source[Any],
        key: Sequence[str],
        *,
        vendor_number: str,
        vendor_name: str | None = None,
        online: bool | None = None,
        fetched_at: datetime,
    ) -> None:
        self.id = make_id(self.kind, source.name, *key)
        self.source = source
        self.vendor_number = vendor_number
        self.vendor_name = vendor_name or vendor_number
        self.online = online
        self.fetched_at = fetched_at
        self.sort_key = "\x01".join((source.name, self.kind, vendor_number, *key))
        self._sites = source.hub.sites

    def is_seen_in(self, view: View) -> bool:
        return self.id in view.device_ids

    @property
    def name(self) -> str:
        return self._sites.names.get(self.id, self.vendor_name)

    @property
    def site(self) -> Site | None:
        return self._sites.site_of(self.id)

    @property
    def place(self) -> str | None:
        """Where the vendor says that it stands. Sites can be made from this."""
        return None

    @property
    @abstractmethod
    def channels(self) -> Eventual[Sequence[Channel]]: ...


class Meter(Device, ABC):
    """A device that `meters` lists."""
