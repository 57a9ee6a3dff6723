"""Hands what is due to workers, keeps their leases, and ends what has passed its deadline."""

import asyncio
import math
import time
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from connectors.precedence import Rank, ranked
from connectors.store import deadlines, operations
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
REAP_BATCH = 400
DRAIN_SECONDS = 3.0
IDLE_BEAT_SECONDS = 60.0
STAGGER_SECONDS = 0.2
"""A batch that takes longer than this is joined by another. Until then, what falls due gathers."""


@dataclass(slots=True, eq=False)
class _Shift:
    """One worker's time on one batch."""

    queue: Queue
    claimed_at: float = math.inf


class Dispatcher:
    """Each driver has workers for each step and priority, so that none holds up another."""

    def __init__(self, ledger: Ledger, background: Background) -> None:
        self._ledger = ledger
        self._database = ledger.database
        self._background = background
        self._working: dict[_Shift, asyncio.Task[None]] = {}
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
        for queue, at in sorted(due.items(), key=itemgetter(1)):
            driver = self._ledger.drivers.get((queue.source, queue.driver))
            if driver is None or self._draining:
                continue
            if (wait := max(at - self._database.now(), self._until_room(queue, driver))) > 0:
                self._wake_at = min(self._wake_at, time.monotonic() + wait)
            else:
                shift = _Shift(queue)
                self._working[shift] = self._background.start(self._work(shift, driver))

    def _until_room(self, queue: Queue, driver: Driver[Any]) -> float:
        """Seconds until it may have one more worker, unless one ends sooner."""
        own = rivals = [shift for shift in self._working if shift.queue == queue]
        most = driver.source.settings.max_concurrency
        if queue.priority == Priority.BACKGROUND:
            # One connection stays free, so that a person's command never waits for a slow call.
            most = max(most - 1, 1)
            rivals = [
                shift
                for shift in self._working
                if (shift.queue.source, shift.queue.priority) == (queue.source, queue.priority)
            ]
        if len(rivals) >= most or (own and not driver.in_parallel):
            return math.inf
        return own[-1].claimed_at + STAGGER_SECONDS - time.monotonic() if own else 0

    async def _work(self, shift: _Shift, driver: Driver[Any]) -> None:
        queue, lease = shift.queue, Lease(self._database.now)
        limit = driver.send_batch if queue.step == Step.SEND else driver.ask_batch
        is_background = queue.priority == Priority.BACKGROUND
        try:
            async with self._ledger.write(patient=is_background) as transaction:
                lease.last_until(until := transaction.now + LEASE_SECONDS)
                rows = await operations.claim(
                    transaction, queue, transaction.now, limit, lease.token, until
                )
            self._leases.add(lease)
            shift.claimed_at = time.monotonic()
            if driver.in_parallel:
                self._wake.set()
            worker = Worker(
                self._ledger, driver, lease, lambda: self._draining, patient=is_background
            )
            with ranked(Rank.BACKGROUND if is_background else Rank.COMMAND):
                await worker.run([Task.from_row(row) for row in rows])
            self._wake.set()
        finally:
            self._leases.discard(lease)
            del self._working[shift]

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
                if not await deadlines.any_reached(connection, *self._limits()):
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
