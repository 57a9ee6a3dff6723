"""Reads of all meters at a set interval, for a source that opts in."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from connectors.store.records import Records
from connectors.tuoqiang.models import Word
from resolvers.base.access import Caller, Scope
from resolvers.operations import (
    LONGEST_LIFE_SECONDS,
    Command,
    Job,
    Outbox,
    Priority,
    Status,
    outcomes_of_parts,
)
from resolvers.services.conditions import Condition
from resolvers.services.feed import Feed
from resolvers.tuoqiang import alerts
from resolvers.tuoqiang.devices import Meters, PrepaidMeter
from resolvers.tuoqiang.drivers.orders import Access
from resolvers.tuoqiang.drivers.reads import ReadDriver

SCHEDULE = Caller("scheduled reads", frozenset({Scope.OPERATE}))
_ANSWERED = (Status.SUCCEEDED, Status.PARTIALLY_SUCCEEDED, Status.FAILED)


@dataclass(frozen=True, slots=True)
class Rounds:
    """Its fields are a stored format."""

    count: int = 0
    slot: float = 0
    """The start of the interval in which the newest round began."""
    newest: str | None = None
    """Its operation's key."""
    running: tuple[str, ...] = ()
    """The keys of those whose end has not been seen yet."""
    size: int = 0
    """How many meters the last round that ended was for."""
    missed: int = 0
    """How many of those it had no time for, although their collectors are online."""


class Schedule:
    def __init__(
        self, source: Access, outbox: Outbox, reads: ReadDriver, meters: Collection[Feed[Meters]]
    ) -> None:
        self._source = source
        self._database = outbox.ledger.database
        self._outbox = outbox
        self._reads = reads
        self._meters = meters
        self._records = Records(source.name, "rounds", Rounds)

    async def keep_up(self) -> None:
        """Notes how the rounds that have ended went, and begins the next if it is due."""
        if (every := self._source.settings.read_every_seconds) is None:
            return
        rounds = stored = await self._rounds()
        for key in stored.running:
            rounds = await self._after(rounds, key)
        if (slot := self._source.now() // every * every) != rounds.slot:
            rounds = await self._begin(replace(rounds, slot=slot), every)
        if rounds != stored:
            async with self._database.write() as transaction:
                await self._records.put(transaction, {"": rounds})

    async def condition(self) -> Condition | None:
        every = self._source.settings.read_every_seconds
        if every is None or not (rounds := await self._rounds()).missed:
            return None
        message = (
            f"The last round of scheduled reads had no time for {rounds.missed} of {rounds.size} "
            f"meters in its {every:g} s. They go first in the next. To read all in every round, "
            "raise `read_every_seconds` or shorten `read_quantities`."
        )
        return Condition(alerts.SCHEDULE_NOT_KEPT, message)

    async def _rounds(self) -> Rounds:
        async with self._database.read() as connection:
            return await self._records.get(connection, "") or Rounds()

    async def _after(self, rounds: Rounds, key: str) -> Rounds:
        task = (await self._outbox.ledger.by_keys([key])).get(key)
        if task and not task.status.done:
            return rounds
        turns = await self._turns(key)
        missed = sum(not turns.get(meter.id, True) for meter in await self._reachable())
        running = tuple(other for other in rounds.running if other != key)
        return replace(rounds, running=running, size=len(turns), missed=missed)

    async def _begin(self, rounds: Rounds, every: float) -> Rounds:
        source, turns = self._source, await self._turns(rounds.newest)
        # The last round was in order of waiting. Whoever had a turn in it goes to the back.
        places = {id: (had_turn, place) for place, (id, had_turn) in enumerate(turns.items())}
        meters = sorted(await self._reachable(), key=lambda one: places.get(one.id, (False, -1)))
        quantities = source.settings.read_quantities
        jobs = [job for one in meters if (job := self._reads.job(one.target, quantities))]
        if not jobs:
            return replace(rounds, missed=0)

        async def plan() -> list[Job]:
            return jobs

        # Each round has one idempotency key, so a restart or another replica cannot repeat it.
        key = f"{source.name} round {rounds.count + 1}"
        command = Command(
            kind="meterRead",
            scope=Scope.OPERATE,
            input={"round": key},
            plan=plan,
            priority=Priority.BACKGROUND,
        )
        # A round ends as the next begins, so that none piles up during an outage.
        life = min(math.ceil(every), LONGEST_LIFE_SECONDS)
        newest = (await self._outbox.put(SCHEDULE, command, key, life)).key
        running = (*rounds.running, newest)
        return replace(rounds, count=rounds.count + 1, newest=newest, running=running)

    async def _turns(self, key: str | None) -> dict[str, bool]:
        """By id and in that round's order, whether each of its meters got its turn."""
        async with self._database.read() as connection:
            parts = await outcomes_of_parts(connection, key) if key else ()
        return {
            id: status in _ANSWERED and word not in (Word.TIMEOUT, Word.CANCELED)
            for id, status, word in parts
        }

    async def _reachable(self) -> Sequence[PrepaidMeter]:
        lists = [(await feed.load()).devices for feed in self._meters]
        return [meter for meters in lists for meter in meters if meter.online is not False]
