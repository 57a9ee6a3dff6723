"""Hands what is due to workers, keeps their leases, and ends what has passed its deadline."""

import asyncio
import time
from typing import Any

from connectors.precedence import Rank, ranked
from connectors.store import operations
from connectors.store.operations import Queue
from resolvers.base.background import Background, WakeSignal, repeat, survive
from resolvers.engine import scheduling, transitions
from resolvers.engine.driver import Driver
from resolvers.engine.ledger import Ledger
from resolvers.engine.task import Priority, Step, Task
from resolvers.engine.worker import Lease, Worker

LEASE_SECONDS = 10.0
TICK_SECONDS = 1.0
REAP_SECONDS = 0.5
REAP_BATCH = 500
DRAIN_SECONDS = 3.0
IDLE_BEAT_SECONDS = 60.0


class Dispatcher:
    """Each driver has one worker that sends and one that asks, so neither holds up the other."""

    def __init__(self, ledger: Ledger, background: Background) -> None:
        self._ledger = ledger
        self._database = ledger.database
        self._background = background
        self._working: dict[Queue, asyncio.Task[None]] = {}
        self._leases: set[Lease] = set()
        self._wake = WakeSignal()
        self._draining = False
        self._database.listen(operations.DUE_SIGNAL, self._wake.set)

    async def start(self) -> None:
        async with self._database.write() as transaction:
            known_until = await self._ledger.beat(transaction)
            if not self._database.shared:
                await operations.break_leases(transaction, transaction.now)
            await scheduling.start_due(transaction)
            wary = [one for one in self._ledger.drivers.values() if one.distrusts_store]
            names = [(driver.source.name, driver.name) for driver in wary]
            await operations.distrust(transaction, names, known_until)
        self._started_at = time.monotonic()
        self._background.start(self._run())
        self._background.start(repeat(LEASE_SECONDS / 4, self._renew))
        self._background.start(repeat(REAP_SECONDS, self._reap))
        self._background.start(repeat(IDLE_BEAT_SECONDS, self._beat))

    async def drain(self) -> None:
        """Lets calls that are under way finish, so that a planned stop leaves nothing in doubt."""
        self._draining = True
        if self._working:
            await asyncio.wait(self._working.values(), timeout=DRAIN_SECONDS)

    async def _run(self) -> None:
        while not self._draining:
            self._wake_at = time.monotonic() + TICK_SECONDS
            await survive(self._dispatch())
            await self._wake.wait(self._wake_at - time.monotonic())

    async def _beat(self) -> None:
        async with self._ledger.write():
            pass

    async def _dispatch(self) -> None:
        if self._ledger.clock_went_back:
            await self._beat()
        async with self._database.read() as connection:
            due = await operations.next_due(connection)
        for queue, at in due.items():
            driver = self._ledger.drivers.get(queue[:2])
            if driver is None or queue in self._working or self._draining:
                continue
            if (wait := at - self._database.now()) > 0:
                self._wake_at = min(self._wake_at, time.monotonic() + wait)
            else:
                self._working[queue] = self._background.start(self._work(queue, driver))

    async def _work(self, queue: Queue, driver: Driver[Any]) -> None:
        lease = Lease(self._database.now)
        limit = driver.send_batch if queue[2] == Step.SEND else driver.ask_batch
        try:
            async with self._ledger.write() as transaction:
                lease.last_until(until := transaction.now + LEASE_SECONDS)
                rows = await operations.claim(
                    transaction, queue, transaction.now, limit, lease.token, until
                )
            self._leases.add(lease)
            worker = Worker(self._ledger, driver, lease, stopping=lambda: self._draining)
            tasks = [Task.from_row(row) for row in rows]
            is_background = all(task.priority == Priority.BACKGROUND for task in tasks)
            with ranked(Rank.BACKGROUND if is_background else Rank.COMMAND):
                await worker.run(tasks)
            self._wake.set()
        finally:
            self._leases.discard(lease)
            del self._working[queue]

    async def _renew(self) -> None:
        if self._leases:
            async with self._ledger.write() as transaction:
                held = [lease for lease in self._leases if lease.is_held()]
                until = transaction.now + LEASE_SECONDS
                await operations.renew(transaction, [lease.token for lease in self._leases], until)
            for lease in held:
                lease.last_until(until)

    async def _reap(self) -> None:
        """Starts what has come to its time, and ends what has passed its deadline.

        Needs no lease and no vendor, so that a hung call cannot keep an operation open.
        """
        while True:
            async with self._database.read() as connection:
                if not (
                    await operations.scheduled_by(connection, self._database.now(), limit=1)
                    or await operations.overdue(connection, *self._limits(), limit=1)
                ):
                    return
            async with self._ledger.write() as transaction:
                await scheduling.start_due(transaction)
                rows = await operations.overdue(transaction.connection, *self._limits(), REAP_BATCH)
                tasks = [Task.from_row(row) for row in rows]
                for task in tasks:
                    transitions.expire(task, transaction.now)
                await self._ledger.save(transaction, tasks)

    def _limits(self) -> tuple[float, float]:
        """The deadlines that are past, for what is unsent and for what may have been sent."""
        now = self._database.now()
        # After a restart, what was sent gets one question before it is called UNCERTAIN.
        just_started = time.monotonic() < self._started_at + transitions.GRACE_SECONDS
        return now, 0 if just_started else now - transitions.GRACE_SECONDS
