"""What one request, or one event of a stream, knows."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable, Mapping, Sequence, Sized
from contextlib import asynccontextmanager
from difflib import get_close_matches
from typing import Any, Protocol, TypeVar

from sqlalchemy.ext.asyncio import AsyncConnection
from strawberry.dataloader import DataLoader

from resolvers.base.access import Caller, not_for_the_confined
from resolvers.base.errors import (
    ClientError,
    ErrorCode,
    Refusal,
    UserError,
    UserErrorCode,
    over_limit,
)
from resolvers.base.eventual import Eventual, then
from resolvers.base.forecast import RECORD, Forecast, each_by_itself
from resolvers.base.hints import Receipts
from resolvers.base.ids import Identity, read_id
from resolvers.base.paging import DEFAULT_PAGE_SIZE, Window
from resolvers.delivery.destinations import Destinations
from resolvers.services.access_tokens import AccessTokens
from resolvers.services.alerts import OpenAlerts
from resolvers.services.events import EventLog
from resolvers.services.rules.judge import Judge
from resolvers.services.view import View
from resolvers.sources.directory import Directory
from resolvers.sources.source import Services, Source

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")
S = TypeVar("S", bound=Source[Any])


class RequestServices(Services, Protocol):
    """What a request may use of a running gateway."""

    log: EventLog
    access_tokens: AccessTokens
    open_alerts: OpenAlerts
    directory: Directory
    judge: Judge
    destinations: Destinations
    sources: dict[str, Source[Any]]
    finders: dict[str, Callable[["Context", str], Eventual[object]]]
    """For each kind of id that belongs to no source."""
    page_size: int
    targets_per_command: int
    file_bytes: int
    answer_limit: Callable[[Caller], tuple[int, str]]


class Context:
    """Every way to a source leads through here, so a confined caller never meets another."""

    __slots__ = ("_forecast", "_loaders", "caller", "figures", "hub", "receipts", "view")

    def __init__(self, hub: RequestServices, caller: Caller) -> None:
        self.hub = hub
        self.caller = caller
        self.view = View(caller, hub.sites, hub.ledger.devices_of_parts) if caller.fences else None
        """None unless the caller is confined to some sites or devices."""
        self.figures = 0
        """How many figures of consumption it has asked for."""
        self.receipts: Receipts | None = None
        """None until a mutation begins."""
        self._loaders: dict[object, DataLoader[Any, Any]] = {}
        self._forecast: Forecast | None = None

    @property
    def forecast(self) -> Forecast:
        self._forecast = self._forecast or Forecast(*self.hub.answer_limit(self.caller))
        return self._forecast

    async def check_forecast(self) -> None:
        if self.forecast.is_in_doubt:
            await self.load(self.forecast.settle, None)

    @asynccontextmanager
    async def loading_rows(self) -> AsyncIterator[AsyncConnection]:
        """For a page that the `forecast` has been told to expect."""
        await self.check_forecast()
        async with self.forecast.turns, self.hub.database.read() as connection:
            yield connection

    async def expect_records(self, window: Window, count: Callable[[], Awaitable[int]]) -> None:
        self.forecast.expect(each_by_itself, count, window.size, RECORD)
        await asyncio.sleep(0)  # The pages beside this one are expected too by then.

    def load(
        self, batch: Callable[[Sequence[K]], Awaitable[Mapping[K, V]]], key: K
    ) -> Awaitable[V | None]:
        """Gathers the keys that this request asks of `batch` into one call."""
        loader = self._loaders.get(batch)
        if loader is None:

            async def in_order(keys: list[K]) -> list[V | None]:
                found = await batch(keys)
                return [found.get(key) for key in keys]

            # Uncached, so that a later mutation in the same request sees what an earlier one did.
            loader = self._loaders[batch] = DataLoader(in_order, cache=False)
        found: asyncio.Future[V | None] = loader.load(key)  # type: ignore[assignment]
        return found

    def window(self, first: int | None, after: str | None = None, name: str = "first") -> Window:
        most = self.hub.page_size
        if first is None:
            return Window(min(DEFAULT_PAGE_SIZE, most), after)
        if first < 0:
            raise ClientError(ErrorCode.BAD_ARGUMENT, f"`{name}` cannot be negative.")
        if first > most:
            message = f"`{name}` is {first}, and a page holds at most {most}."
            raise over_limit("page_size", most, message)
        return Window(first, after)

    def check_targets(self, targets: Sized, argument: str) -> None:
        if len(targets) > (most := self.hub.targets_per_command):
            message = f"`{argument}` has {len(targets)} items, and the most is {most}."
            raise over_limit("targets_per_command", most, message)

    def sees(self, source: str) -> bool:
        return self.view.has_source(source) if self.view else self.caller.sees(source)

    def seen_among(self, values: Sequence[V]) -> Eventual[Sequence[V]]:
        return self.view.sift(values) if self.view else values

    def require_whole_sources(self) -> None:
        if self.view:
            raise not_for_the_confined()

    def sources(self, name: str | None = None) -> list[Source[Any]]:
        """Those that the caller may see, in order of name; or the one with this name."""
        if name is not None:
            return [self.source(name, Source)]  # type: ignore[type-abstract]
        if self.caller.sees_everything:
            return [*self.hub.sources.values()]
        return [source for source in self.hub.sources.values() if self.sees(source.name)]

    def sources_of(self, vendor: type[S], name: str | None = None) -> list[S]:
        return [source for source in self.sources(name) if isinstance(source, vendor)]

    def source(self, name: str, vendor: type[S]) -> S:
        """For a query's `source` argument."""
        found = self.hub.sources.get(name)
        if isinstance(found, vendor) and self.sees(name):
            return found
        names = [source.name for source in self.sources_of(vendor)]
        nearest = get_close_matches(name, names, n=5, cutoff=0)
        hint = f" Try: {', '.join(nearest)}." if nearest else ""
        raise ClientError(ErrorCode.NOT_FOUND, f'No source for this is named "{name[:100]}".{hint}')

    def command_source(self, name: str, vendor: type[S]) -> S:
        """For a mutation's `source` argument."""
        try:
            return self.source(name, vendor)
        except ClientError as error:
            raise Refusal.of(UserErrorCode.NOT_FOUND, str(error), "source") from None

    def target(
        self, id: str, vendor: type[S], shapes: Mapping[str, int], *field: str
    ) -> tuple[S, Identity]:
        """The source and identity in a command's id. `shapes` gives each kind's length of key."""
        identity = read_id(id)
        source = self.hub.sources.get(identity.source) if identity else None
        if identity and source and self.sees(source.name) and not self._hides(source, id):
            kind = identity.kind
            if isinstance(source, vendor) and shapes.get(kind) == len(identity.key):
                return source, identity
            if kind not in shapes and any(one.model.kind == kind for one in source.device_lists):
                wanted = " or ".join(shapes)
                message = f"This takes an id of the type {wanted}, and that one's type is {kind}."
                raise Refusal.of(UserErrorCode.NOT_SUPPORTED, message, *field)
        message = f'"{id[:200]}" is not the id of any {" or ".join(shapes)}.'
        raise Refusal.of(UserErrorCode.NOT_FOUND, message, *field)

    def targets(
        self, ids: Sequence[str], vendor: type[S], shapes: Mapping[str, int], argument: str
    ) -> dict[str, tuple[S, Identity]]:
        """The same for a list, by id, in order. An id that is given twice counts once."""
        self.check_targets(ids, argument)
        if not ids:
            raise Refusal.of(UserErrorCode.INVALID, "Give at least one id.", argument)
        found, errors = {}, list[UserError]()
        for index, id in enumerate(ids):
            try:
                found[id] = self.target(id, vendor, shapes, argument, str(index))
            except Refusal as refusal:
                errors += refusal.errors
        if errors:
            raise Refusal(errors)
        return found

    def device_id(self, id: str) -> str:
        """The id under which things are stored for the device that has or had this one."""
        return source.lasting_id(id) if (source := self.source_of(id)) else id

    def source_of(self, id: str) -> Source[Any] | None:
        """The source of what this id names, if the caller may see that source."""
        identity = read_id(id)
        source = self.hub.sources.get(identity.source) if identity else None
        return source if source and self.sees(source.name) else None

    def find(self, id: str | None) -> Eventual[Any]:
        """Whatever has this id, or None."""
        return self._find(id) if self.view is None else then(self._find(id), self.view.screen)

    def _hides(self, source: Source[Any], id: str) -> bool:
        """Known from the id alone, so that no vendor is asked about what the caller may not see."""
        if self.view is None or (device_id := source.device_of(id)) is None:
            return False
        return device_id not in self.view.device_ids

    def _find(self, id: str | None) -> Eventual[Any]:
        identity = read_id(id) if id else None
        if id is None or identity is None:
            return None
        if not identity.source:
            finder = self.hub.finders.get(identity.kind)
            return finder(self, identity.key[0]) if finder and len(identity.key) == 1 else None
        source = self.hub.sources.get(identity.source)
        if source is None or not self.sees(source.name) or self._hides(source, id):
            return None
        if id == source.id:
            return source
        for listed in source.device_lists:
            if listed.model.kind == identity.kind:
                return listed.find(id, source.lasting_id)
        return source.find_in(self.view, identity) if self.view else source.find(identity)
