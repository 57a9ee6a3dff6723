"""The work that a gateway does by itself, apart from operations."""

import time
from datetime import UTC, datetime
from functools import partial
from typing import Any

from connectors.store import alerts, operations, readings
from resolvers.base.background import repeat, survive, together
from resolvers.base.chunks import in_chunks
from resolvers.base.policy import DAY
from resolvers.context import RequestServices
from resolvers.runtime.alert_review import Review, clear_abandoned
from resolvers.runtime.rule_watch import RuleWatch
from resolvers.sources.source import Services, Source

QUIET_SECONDS = 60.0
SHORTEST_REVIEW_SECONDS = 0.25
LONGEST_REVIEW_SECONDS = 10.0
ERASE_SECONDS = 1.0
LONGEST_PRUNE_INTERVAL_SECONDS = 600.0
PRUNE_BATCH = 500
ROLL_SECONDS = 30.0


def start(hub: RequestServices) -> None:
    begin, alone = hub.background.start, hub.database.run_alone
    begin(hub.log.run())
    begin(hub.sites.run())
    begin(hub.metering.run())
    begin(hub.judge.book.run())
    begin(alone("watching rules", RuleWatch(hub).run))
    begin(alone("rolling up", partial(repeat, ROLL_SECONDS, hub.history.totals.rollup.keep_up)))
    begin(repeat(ERASE_SECONDS, partial(_erase_remnants, hub)))
    shortest = min(hub.retention.model_dump().values()) * DAY
    interval = min(shortest / 2, LONGEST_PRUNE_INTERVAL_SECONDS)
    begin(alone("pruning", partial(repeat, interval, partial(_prune, hub))))
    for source in hub.sources.values():
        begin(_tend(source))


async def _tend(source: Source[Any]) -> None:
    await survive(source.warm_up())
    poll_seconds = source.settings.poll_seconds
    review_seconds = min(max(poll_seconds, SHORTEST_REVIEW_SECONDS), LONGEST_REVIEW_SECONDS)

    async def watch() -> None:
        await together(
            repeat(poll_seconds, source.watch), repeat(review_seconds, Review(source).run)
        )

    await together(
        source.hub.database.run_alone(f"watching {source.name}", watch),
        repeat(min(poll_seconds, QUIET_SECONDS / 4), partial(_keep_health_current, source)),
    )


async def _keep_health_current(source: Source[Any]) -> None:
    """Any call says how a source is, so it is pinged only when there has been none for a while."""
    health = source.health
    quiet = min(QUIET_SECONDS, source.settings.poll_seconds * (12 if health.reachable else 2))
    if (
        health.checked_at is None
        or abs(datetime.now(UTC) - health.checked_at).total_seconds() > quiet
    ):
        await source.client.ping()


async def _erase_remnants(hub: Services) -> None:
    if hub.ledger.has_erased:
        hub.ledger.has_erased = False
        await hub.database.erase_remnants()


async def _prune(hub: RequestServices) -> None:
    """In short transactions, so that commands are not held up."""
    await clear_abandoned(hub.database, {*hub.sources, ""})  # The last is the gateway itself.
    now, retention = time.time(), hub.retention
    for prune, days in (
        (hub.destinations.prune_events, retention.events_days),
        (alerts.prune, retention.alerts_days),
        (operations.prune, retention.operations_days),
    ):
        pruned = 1
        while pruned:
            async with hub.database.write(patient=True) as transaction:
                pruned = await prune(transaction, now - days * DAY, PRUNE_BATCH)
    horizon = now - retention.readings_days * DAY
    async with hub.database.read() as connection:
        channels = await readings.prunable_channels(connection, horizon)
    for ids in in_chunks(channels, 20):
        await hub.history.totals.rollup.prune(ids, horizon, now - retention.consumption_days * DAY)
