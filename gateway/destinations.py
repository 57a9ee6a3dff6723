"""Checks `[[webhooks]]` and `[[notifications]]`: their names, and on request that they work."""

from collections.abc import Collection, Iterator

from connectors.destinations import messenger
from connectors.destinations.errors import NotDelivered
from connectors.destinations.settings import DestinationSettings, NotificationSettings
from gateway.config import Config
from resolvers.delivery.publications import publications_of
from resolvers.delivery.senders import send_test
from resolvers.operations import Status
from resolvers.runtime.vendor_parts import alert_kinds
from resolvers.services.conditions import UNREVIEWED
from resolvers.sources.source import source_class
from resolvers.vendors import Vendor


def choices_for(
    settings: DestinationSettings, sources: Collection[str]
) -> Iterator[tuple[str, str, Collection[str]]]:
    """Each key that takes names, what it names, and those that exist. A typo would lose events."""
    publications = publications_of(map(source_class, Vendor))
    yield "events", "event", [type for one in publications for type in one.types]
    yield "sources", "source", sources
    yield "alert_kinds", "kind", [*alert_kinds(), *UNREVIEWED]
    yield "operation_statuses", "final status", [one.value for one in Status if one.done]
    if settings.operation_kinds:
        from schema import build_schema  # It takes a second, which few commands need to spend.

        mutations = build_schema()._schema.mutation_type
        fields = mutations.fields.items() if mutations else ()
        yield (
            "operation_kinds",
            "command",
            [name for name, one in fields if "idempotencyKey" in one.args],
        )


async def check_destination(
    config: Config, settings: DestinationSettings, *, send: bool
) -> tuple[bool, str]:
    name, server = f"{settings.section}.{settings.name}", config.server
    try:
        if send:
            url = server.public_url or f"http://{server.host}:{server.port}"
            if warning := await send_test(settings, f"{url}/monitor"):
                raise NotDelivered(warning)
            return True, f"ok      {name}: it took a test."
        if isinstance(settings, NotificationSettings):
            await messenger.send(settings, None)
    except NotDelivered as error:
        return False, f"FAILED  {name}: {error}."
    return True, f"ok      {name}: not tried. Add --send-test for that."
