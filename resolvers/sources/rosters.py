"""A source's devices of one kind, and the feed that lists them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Generic, Protocol, TypeVar

from resolvers.base.eventual import Eventual, then
from resolvers.services.feed import Feed
from resolvers.services.mirror import Mirror

by_sort_key = attrgetter("sort_key")


class Listed(Protocol):
    """What a list needs of a `Device`."""

    id: str
    sort_key: str


D_co = TypeVar("D_co", bound=Listed, covariant=True)


@dataclass(frozen=True, slots=True)
class AccountFacts:
    """What the gateway keeps of devices' accounts, each by its device's `key`."""

    by_key: Mapping[str, Any]
    """The devices."""
    numbers: Mirror[str]
    balances: Mirror[tuple[float, float]]
    """An amount, and when it was read."""


class Roster(Generic[D_co]):
    """The devices of one kind at one source."""

    accounts: AccountFacts | None = None
    index: Any = None
    """Its `DeviceIndex`, once it has been searched or ordered."""

    def __init__(self, devices: Iterable[D_co]) -> None:
        self.by_id = {device.id: device for device in devices}
        self.devices: Sequence[D_co] = sorted(self.by_id.values(), key=by_sort_key)


@dataclass(frozen=True, slots=True)
class DeviceList:
    model: type[Any]
    """A subclass of `Device`."""
    feed: Feed[Any]
    """Gives a `Roster` of that model."""

    def find(self, id: str, lasting_id: Callable[[str], str] = str) -> Eventual[Any]:
        roster: Eventual[Roster[Listed]] = self.feed.get()
        return then(roster, lambda found: found.by_id.get(id) or found.by_id.get(lasting_id(id)))
