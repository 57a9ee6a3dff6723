"""Delivers to one destination: in order, at least once, and for as long as it takes."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import structlog

from connectors.backoff import doubled
from connectors.destinations.errors import NotDelivered
from connectors.destinations.settings import DestinationSettings
from connectors.store import Database, Transaction, alerts, events
from connectors.store.alerts import Selection
from resolvers.base.background import repeat
from resolvers.delivery.post import Letter, Post, Surroundings
from resolvers.delivery.progress import PROGRESS, Progress
from resolvers.delivery.publications import of_missed
from resolvers.delivery.senders import GATHER_SECONDS, Sender, sender_for
from resolvers.services.alerts import add_alerts, clear_alerts
from resolvers.services.conditions import DESTINATION_FAILING, Severity
from resolvers.services.events import EventLog

log = structlog.get_logger()

LOOK_SECONDS = 0.2
BATCH = 500
FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 300.0
UNSTORED_EVENTS = 5000
"""After passing over so many, it stores its place, so that a restart need not read them again."""


class Courier:
    def __init__(
        self,
        settings: DestinationSettings,
        database: Database,
        event_log: EventLog,
        around: Surroundings,
        alert_seconds: float,
    ) -> None:
        self.settings = settings
        self.post = Post(settings, around)
        self.start = event_log.position
        """Where it begins if its name is new: a destination gets nothing from before its time."""
        self._name = settings.name
        self._database = database
        self._log = event_log
        self._monitor_url = around.monitor_url
        self._alert_seconds = alert_seconds

    async def run(self) -> None:
        """For the one replica that has this duty."""
        self._passed, self._failures = -1, 0
        async with sender_for(self.settings, self._monitor_url) as sender:

            async def catch_up() -> None:
                while self._log.position > self._passed:
                    await self._round(sender)

            await repeat(LOOK_SECONDS, catch_up)

    async def _round(self, sender: Sender) -> None:
        progress, letters, through = await self._collect(sender.most)
        if letters and sender.rest_seconds:
            rested = self._database.now() - (progress.delivered_at or 0)
            gather = 0 if self._failures else min(GATHER_SECONDS, sender.rest_seconds)
            await asyncio.sleep(max(sender.rest_seconds - max(rested, 0), gather))
            progress, letters, through = await self._collect(sender.most)
        letters = await self.post.with_names(letters)
        if progress.untold:
            missed = of_missed(None if progress.is_uncounted else progress.untold)
            letters.insert(0, self.post.letter(progress.position, progress.missed_at or 0, missed))
        for first in range(0, len(letters), sender.most):
            sent = letters[first : first + sender.most]
            try:
                warning = await sender.send(sent)
            except NotDelivered as error:
                await asyncio.sleep(await self._note_failure(sent[0], error))
                return
            following = letters[first + sender.most :][:1]
            await self._note_success(sent, following, 0 if first else progress.untold, warning)
        is_far = (
            through > max(progress.position, *(one.seq for one in letters), 0) + UNSTORED_EVENTS
        )
        if is_far or (progress.failing_since and not letters):
            async with self._changing() as (transaction, stored):
                stored.position, stored.waiting_since = max(stored.position, through), None
                await self._recover(transaction, stored)  # A new filter may have left it nothing.
        self._passed = through

    async def _collect(self, most: int) -> tuple[Progress, list[Letter], int]:
        """The next letters, and the place in the log up to which there are no others."""
        async with self._database.read() as connection:
            # In this order, pruning between the two shows as a place that has moved, not as a gap.
            pruned = await events.pruned_through(connection)
            progress = await PROGRESS.get(connection, self._name)
            head = await events.head(connection)
        if progress is None or max(progress.position, self._passed) < pruned:
            async with self._changing() as (transaction, progress):
                if progress.position < (
                    pruned := await events.pruned_through(transaction.connection)
                ):
                    progress.note_missed(None, pruned, transaction.now)
                    log.error("events missed", destination=self._name)
        place, letters = max(progress.position, self._passed), list[Letter]()
        while place < head and len(letters) < most:
            async with self._database.read() as connection:
                batch = await events.between(connection, place, head, self.post.topics, BATCH)
            place = batch[-1].seq if len(batch) == BATCH else head
            letters += self.post.pick(batch)
        if letters:
            async with self._database.read() as connection:
                if (await PROGRESS.get(connection, self._name)) != progress:  # Pruned meanwhile.
                    return await self._collect(most)
        return progress, letters, place

    async def _note_success(
        self, sent: Sequence[Letter], following: Sequence[Letter], told: int, warning: str | None
    ) -> None:
        async with self._changing() as (transaction, progress):
            progress.position = max(progress.position, sent[-1].seq)
            progress.delivered += len(sent)
            progress.delivered_at, progress.warning = transaction.now, warning or None
            progress.waiting_since = following[0].at if following else None
            progress.untold -= min(told, progress.untold)
            progress.is_uncounted &= progress.untold > 0
            await self._recover(transaction, progress)
        if warning:
            log.warning("message not delivered to all", destination=self._name, reason=warning)

    async def _recover(self, transaction: Transaction, progress: Progress) -> None:
        self._failures = 0
        if progress.failing_since:
            progress.failing_since = progress.failure = progress.next_try_at = None
            await clear_alerts(transaction, await self._open_alerts(transaction))
            log.info("destination recovered", destination=self._name)

    async def _note_failure(self, letter: Letter, error: NotDelivered) -> float:
        """Gives the pause before the next try."""
        pause = doubled(FIRST_PAUSE_SECONDS, self._failures, LONGEST_PAUSE_SECONDS)
        pause = min(max(pause, error.wait_seconds), LONGEST_PAUSE_SECONDS)
        self._failures += 1
        async with self._changing() as (transaction, progress):
            if progress.failure is None:
                log.warning("destination failing", destination=self._name, reason=str(error))
            progress.failing_since = since = progress.failing_since or transaction.now
            progress.failure, progress.next_try_at = str(error), transaction.now + pause
            progress.position = max(progress.position, letter.seq - 1)
            progress.waiting_since = letter.at
            is_due = transaction.now - since >= self._alert_seconds
            if is_due and not await self._open_alerts(transaction):
                alert = {
                    "source": "",
                    "kind": DESTINATION_FAILING,
                    "subject": self._name,
                    "severity": Severity.CRITICAL.value,
                    "message": f'Nothing reaches the destination "{self._name}": {error}.',
                    "began_at": since,
                }
                await add_alerts(transaction, [alert])
        return pause

    async def _open_alerts(self, transaction: Transaction) -> list[int]:
        selection = Selection(sources=[""], kinds=[DESTINATION_FAILING], subjects=[self._name])
        return [row["seq"] for row in await alerts.newest_first(transaction.connection, selection)]

    @asynccontextmanager
    async def _changing(self) -> AsyncIterator[tuple[Transaction, Progress]]:
        async with self._database.write() as transaction:
            stored = await PROGRESS.get(transaction.connection, self._name)
            progress = stored or Progress(self.start)
            yield transaction, progress
            await PROGRESS.put(transaction, {self._name: progress})
