"""Everything that a running gateway has one of, and its life from start to stop."""

import secrets
import sys
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from connectors.destinations.settings import DestinationSettings
from connectors.settings import SourceSettings
from connectors.store import Database, database_at, events
from connectors.store.records import Records
from connectors.transport import Transport
from resolvers.base.access import Caller
from resolvers.base.background import Background, repeat
from resolvers.base.eventual import Eventual
from resolvers.base.policy import Retention, SharedThresholds
from resolvers.context import Context
from resolvers.delivery.destinations import Destinations
from resolvers.delivery.post import Surroundings
from resolvers.delivery.publications import publications_of
from resolvers.engine.dispatcher import Dispatcher
from resolvers.engine.ledger import Ledger
from resolvers.engine.outbox import Outbox
from resolvers.fields.alert_rules import find_rule
from resolvers.fields.alerts import find_alert
from resolvers.operations.operation import find_operation
from resolvers.runtime import upkeep
from resolvers.services.access_tokens import AccessTokens
from resolvers.services.alerts import OpenAlerts
from resolvers.services.cache import Cache
from resolvers.services.events import EventLog
from resolvers.services.history import History
from resolvers.services.links import Links
from resolvers.services.metering import Metering
from resolvers.services.rules.judge import Judge
from resolvers.services.rules.rulebook import Rulebook
from resolvers.services.sites import Sites
from resolvers.sources.directory import Directory
from resolvers.sources.source import Source, source_class
from resolvers.vendors import Vendor

TEND_SECONDS = 5.0


@dataclass(frozen=True, slots=True, kw_only=True)
class HubSettings:
    database: str
    cache: str
    public_url: str | None
    own_url: str
    sources: Mapping[str, tuple[Vendor, SourceSettings]]
    make_transport: Callable[[str, SourceSettings], Transport]
    retention: Retention
    thresholds: SharedThresholds
    page_size: int
    targets_per_command: int
    file_bytes: int
    answer_limit: Callable[[Caller], tuple[int, str]] = lambda caller: (sys.maxsize, "")
    """The most values in an answer to a caller, and the name of that limit."""
    key_names: frozenset[str] = frozenset()
    destinations: Sequence[DestinationSettings] = ()


@dataclass(frozen=True, slots=True)
class Installation:
    """Made once for a database, and shared by all that use it."""

    identity: str = field(default_factory=partial(secrets.token_urlsafe, 4))
    secret: str = field(default_factory=secrets.token_urlsafe, repr=False)


INSTALLATIONS = Records("", "installation", Installation)


class Hub:
    def __init__(
        self,
        settings: HubSettings,
        database: Database,
        cache: Cache,
        installation: Installation,
        log_head: int,
    ) -> None:
        self.database = database
        self.cache = cache
        self.retention = settings.retention
        self.thresholds: Any = settings.thresholds
        self._key_names: set[str] = set()
        self.reconfigure(settings)
        self.background = Background()
        self.log = EventLog(database, installation.identity, log_head)
        self.links = Links(installation.secret, settings.public_url, settings.own_url)
        self.access_tokens = AccessTokens(installation.secret)
        self.ledger = Ledger(database)
        self.open_alerts = OpenAlerts(database)
        self.sites = Sites(database)
        self.metering = Metering(database)
        self.sources: dict[str, Source[Any]] = {}
        """In order of name."""
        self.directory = Directory(self.sources)
        rules = Rulebook(database, self.sites, self.metering, self.directory.words)
        self.judge = Judge(database, rules)
        self.history = History(database, settings.retention, self.judge)
        self.outbox = Outbox(self.ledger, self.sites, self.background, self._key_names)
        vendors = [source_class(vendor) for vendor in Vendor]
        around = Surroundings(
            identity=installation.identity,
            monitor_url=f"{settings.public_url or settings.own_url}/monitor",
            publications=publications_of(vendors),
            own_callers={name for vendor in vendors for name in vendor.own_callers},
            sites=self.sites,
            rules=rules,
            directory=self.directory,
        )
        self.destinations = Destinations(
            database, self.background, self.log, around, self.thresholds.destination_failing_seconds
        )
        self.finders: dict[str, Callable[[Context, str], Eventual[object]]] = {
            "Operation": find_operation,
            "Site": lambda context, key: self.sites.find(context.caller, key),
            "Alert": find_alert,
            "AlertRule": find_rule,
        }

    def reconfigure(self, settings: HubSettings) -> None:
        """Takes up the settings that can change while it runs."""
        self.page_size = settings.page_size
        self.targets_per_command = settings.targets_per_command
        self.file_bytes = settings.file_bytes
        self.answer_limit = settings.answer_limit
        self._key_names.clear()
        self._key_names.update(settings.key_names)


@asynccontextmanager
async def open_hub(settings: HubSettings) -> AsyncIterator[Hub]:
    """Waits for the database, and for no vendor."""
    async with AsyncExitStack() as stack:
        database = await stack.enter_async_context(database_at(settings.database))
        cache = await stack.enter_async_context(Cache(settings.cache))
        async with database.write() as transaction:
            installation = await INSTALLATIONS.get(transaction.connection, "") or Installation()
            await INSTALLATIONS.put(transaction, {"": installation})
            head = await events.head(transaction.connection)
        hub = Hub(settings, database, cache, installation, head)
        await hub.sites.reload()
        await hub.metering.reload()
        await hub.judge.book.reload()

        for name, (vendor, source_settings) in sorted(settings.sources.items()):
            transport = await stack.enter_async_context(
                settings.make_transport(name, source_settings)
            )
            source = hub.sources[name] = source_class(vendor)(hub, source_settings, transport)
            await source.known_devices.load()
            hub.ledger.drivers |= {(name, driver.name): driver for driver in source.drivers}

        await stack.enter_async_context(hub.background)
        await hub.destinations.configure(settings.destinations)
        dispatcher = Dispatcher(hub.ledger, hub.background)
        await dispatcher.start()
        stack.push_async_callback(dispatcher.drain)
        upkeep.start(hub)
        hub.background.start(repeat(TEND_SECONDS, database.tend))
        yield hub
