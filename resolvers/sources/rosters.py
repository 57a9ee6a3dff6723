"""A source's devices of one kind, and the feed that lists them."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Generic, Protocol, TypeVar

from resolvers.base.eventual import Eventual, then
from resolvers.services.feed import Feed

by_sort_key = attrgetter("sort_key")


class Listed(Protocol):
    """What a list needs of a `Device`."""

    id: str
    sort_key: str


D_co = TypeVar("D_co", bound=Listed, covariant=True)


class Roster(Generic[D_co]):
    """The devices of one kind at one source."""

    def __init__(self, devices: Iterable[D_co]) -> None:
        self.by_id = {device.id: device for device in devices}
        self.devices: Sequence[D_co] = sorted(self.by_id.values(), key=by_sort_key)


@dataclass(frozen=True, slots=True)
class DeviceList:
    model: type[Any]
    """A subclass of `Device`."""
    feed: Feed[Any]
    """Gives a `Roster` of that model."""
    numbered: Callable[[Any, str], Eventual[Collection[str]]] | None = None
    """Given a roster and digits, the ids of the devices whose account number has those."""

    def find(self, id: str, lasting_id: Callable[[str], str] = str) -> Eventual[Any]:
        roster: Eventual[Roster[Listed]] = self.feed.get()
        return then(roster, lambda found: found.by_id.get(id) or found.by_id.get(lasting_id(id)))
