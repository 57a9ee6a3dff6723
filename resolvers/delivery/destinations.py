"""All the destinations: a courier for each, their state, and their claim on old events."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from enum import StrEnum

import structlog

from connectors.destinations.settings import DestinationSettings
from connectors.store import Database, Transaction, alerts, events
from connectors.store.alerts import Selection
from resolvers.base.background import Background
from resolvers.delivery.courier import Courier
from resolvers.delivery.post import Surroundings
from resolvers.delivery.progress import PROGRESS, Progress
from resolvers.services.alerts import clear_alerts
from resolvers.services.conditions import DESTINATION_FAILING
from resolvers.services.events import EventLog

log = structlog.get_logger()


class DestinationKind(StrEnum):
    WEBHOOK = "webhooks"
    NOTIFICATION = "notifications"


class Destination:
    """It has no address, since that is often the secret."""

    def __init__(self, courier: Courier, progress: Progress) -> None:
        self.name = courier.settings.name
        self.kind = DestinationKind(courier.settings.section)
        self.events = sorted(courier.settings.events)
        self.delivered_count = progress.delivered
        self.delivered_at = _time(progress.delivered_at)
        self.waiting_since = _time(progress.waiting_since)
        self.failing_since = _time(progress.failing_since)
        self.failure = progress.failure
        self.next_try_at = _time(progress.next_try_at)
        self.missed_count = progress.missed
        self.missed_at = _time(progress.missed_at)
        self.warnings = [f'no site is named "{name}"' for name in courier.post.unknown_sites()]
        self.warnings += filter(None, [progress.warning])


class Destinations:
    def __init__(
        self,
        database: Database,
        background: Background,
        event_log: EventLog,
        around: Surroundings,
        alert_seconds: float,
    ) -> None:
        self._database = database
        self._background = background
        self._log = event_log
        self._around = around
        self._alert_seconds = alert_seconds
        self._couriers: dict[str, Courier] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}

    def configure(self, wanted: Sequence[DestinationSettings]) -> asyncio.Task[None]:
        """Those that are as they were go on undisturbed. Gives the task that stores the change."""
        before, self._couriers = self._couriers, {}
        for settings in sorted(wanted, key=lambda one: one.name):
            courier = before.get(settings.name)
            if courier is None or courier.settings != settings:
                courier = Courier(
                    settings, self._database, self._log, self._around, self._alert_seconds
                )
            self._couriers[settings.name] = courier
        for name, courier in before.items():
            if self._couriers.get(name) is not courier:
                self._tasks[name].cancel()
        for name, courier in self._couriers.items():
            if before.get(name) is not courier:
                work = self._deliver(courier, self._tasks.get(name))
                self._tasks[name] = self._background.start(work)
        return self._background.start(self._enrol())

    async def states(self) -> list[Destination]:
        """In order of name."""
        couriers = self._couriers
        async with self._database.read() as connection:
            stored = await PROGRESS.get_many(connection, couriers)
        return [Destination(one, stored.get(name) or Progress(0)) for name, one in couriers.items()]

    async def prune_events(self, transaction: Transaction, before: float, limit: int) -> int:
        """An old event waits for a destination that works, as after a long stop.

        It does not wait for one that fails, whose backlog has no end. That one is told its loss.
        """
        connection, couriers = transaction.connection, self._couriers
        if not couriers:
            return await events.prune(transaction, before, limit)
        last = await events.last_prunable(connection, before, limit)
        stored = await PROGRESS.get_many(connection, couriers)
        owed = {}
        for name, progress in stored.items():
            post = couriers[name].post
            doomed = await events.between(connection, progress.position, last, post.topics, limit)
            owed[name] = [letter.seq for letter in post.pick(doomed)]
            if owed[name] and not progress.failing_since:
                last = min(last, owed[name][0] - 1)
        pruned = await events.pruned_through(connection)
        if last <= pruned:
            return 0
        for name, progress in stored.items():
            count = sum(seq <= last for seq in owed[name])
            if progress.position < pruned:
                progress.note_missed(None, last, transaction.now)
            elif count:
                progress.note_missed(count, last, transaction.now)
                log.error("events missed", destination=name, count=count)
            progress.position = max(progress.position, last)
        await PROGRESS.put(transaction, stored)
        return await events.prune_through(transaction, last)

    async def _deliver(self, courier: Courier, former: asyncio.Task[None] | None) -> None:
        if former:
            await asyncio.wait([former])
        await self._database.run_alone(f"delivering to {courier.settings.name}", courier.run)

    async def _enrol(self) -> None:
        """A removed destination keeps its place, in case it comes back, but not its alert."""
        async with self._database.write() as transaction:
            couriers, connection = self._couriers, transaction.connection
            known = await PROGRESS.get_many(connection, couriers)
            new = {name: Progress(one.start) for name, one in couriers.items() if name not in known}
            await PROGRESS.put(transaction, new)
            failing = Selection(sources=[""], kinds=[DESTINATION_FAILING])
            rows = await alerts.newest_first(connection, failing)
            await clear_alerts(
                transaction, [r["seq"] for r in rows if r["subject"] not in couriers]
            )


def _time(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
