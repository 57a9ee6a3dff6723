"""Reads of all meters at a set interval, for a source that opts in."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from connectors.store.records import Records
from resolvers.base.access import Caller, Scope
from resolvers.base.chunks import in_chunks
from resolvers.base.pace import paced
from resolvers.operations import (
    LONGEST_LIFE_SECONDS,
    Command,
    Job,
    Outbox,
    Priority,
    Status,
    Task,
    outcomes_of_parts,
    rounds,
)
from resolvers.services.conditions import Condition
from resolvers.services.feed import Feed
from resolvers.tuoqiang import alerts
from resolvers.tuoqiang.devices import Meters, PrepaidMeter
from resolvers.tuoqiang.drivers.orders import Access
from resolvers.tuoqiang.drivers.reads import ReadDriver, had_its_turn

SCHEDULE = Caller("scheduled reads", frozenset({Scope.OPERATE}))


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
        state = stored = await self._rounds()
        for key in stored.running:
            state = await self._after(state, key)
        if (slot := self._source.now() // every * every) != state.slot:
            state = await self._begin(replace(state, slot=slot), every)
        if state != stored:
            async with self._database.write() as transaction:
                await self._records.put(transaction, {"": state})
        if state.newest in state.running and (newest := await self._task(state.newest)):
            await self._fill(newest)

    async def condition(self) -> Condition | None:
        every = self._source.settings.read_every_seconds
        if every is None or not (state := await self._rounds()).missed:
            return None
        message = (
            f"The last round of scheduled reads had no time for {state.missed} of {state.size} "
            f"meters in its {every:g} s. They go first in the next. To read all in every round, "
            "raise `read_every_seconds` or shorten `read_quantities`."
        )
        return Condition(alerts.SCHEDULE_NOT_KEPT, message)

    async def _rounds(self) -> Rounds:
        async with self._database.read() as connection:
            return await self._records.get(connection, "") or Rounds()

    async def _task(self, key: str) -> Task | None:
        return (await self._outbox.ledger.by_keys([key])).get(key)

    async def _after(self, state: Rounds, key: str) -> Rounds:
        if (round := await self._task(key)) and not round.status.done:
            return state
        state = replace(state, running=tuple(other for other in state.running if other != key))
        if round is None or round.progress is None:
            return state
        rest = await rounds.rest_of(self._outbox.ledger, round)
        missed = rest.stands_for if rest and rest.status is Status.EXPIRED else 0
        rosters = [await feed.load() for feed in self._meters]
        async for parts in paced((await self._parts(round)).items()):
            found = (one.by_id.get(id) for id, had_turn in parts if not had_turn for one in rosters)
            missed += sum(meter.online is not False for meter in found if meter)
        return replace(state, size=round.progress["total"], missed=missed)

    async def _begin(self, state: Rounds, every: float) -> Rounds:
        source = self._source
        if not (size := len(await self._to_read())):
            return replace(state, missed=0)

        async def plan() -> list[Job]:
            return [Job(self._reads, {"meters": "those that were not queued"})]

        # Each round has one idempotency key, so a restart or another replica cannot repeat it.
        key = f"{source.name} round {state.count + 1}"
        command = Command(
            kind="meterRead",
            scope=Scope.OPERATE,
            input={"round": key},
            plan=plan,
            priority=Priority.BACKGROUND,
            round_of=size,
        )
        # A round ends as the next begins, so that none piles up during an outage.
        life = min(math.ceil(every), LONGEST_LIFE_SECONDS)
        newest = (await self._outbox.put(SCHEDULE, command, key, life)).key
        running = (*state.running, newest)
        return replace(state, count=state.count + 1, newest=newest, running=running)

    async def _fill(self, round: Task) -> None:
        """Adds the meters that the round lacks, and first those that have waited longest."""
        rest = await rounds.rest_of(self._outbox.ledger, round)
        if rest is None or rest.status.done:
            return
        # In this order, since a part that succeeds meanwhile goes from the first to the second.
        queued, turns = await self._parts(round), dict[str, int]()
        async for page in self._reads.last_turns.pages(self._database):
            turns |= page
        waiting, waited = list[PrepaidMeter](), list[int]()
        async for meters in paced(await self._to_read()):
            for meter in meters:
                if (turn := turns.pop(meter.key, 0)) < round.seq and meter.id not in queued:
                    waiting.append(meter)
                    waited.append(turn)
        quantities = self._source.settings.read_quantities
        for some in in_chunks(sorted(range(len(waiting)), key=waited.__getitem__), rounds.BATCH):
            jobs = [
                job for one in some if (job := self._reads.job(waiting[one].target, quantities))
            ]
            if not await rounds.add(self._outbox, round, jobs):
                return
        await rounds.cancel_rest(self._outbox.ledger, round)  # They have gone, or are offline.

    async def _parts(self, round: Task) -> dict[str, bool]:
        """By id, whether each meter that still has a part in it got its turn."""
        async with self._database.read() as connection:
            parts = await outcomes_of_parts(connection, round.key)
        found: dict[str, bool] = {}
        async for some in paced(parts):
            found |= {id: had_its_turn(status, word) for id, status, word in some}
        return found

    async def _to_read(self) -> list[PrepaidMeter]:
        found, quantities = list[PrepaidMeter](), self._source.settings.read_quantities
        for feed in self._meters:
            meters = (await feed.load()).devices
            if meters and self._reads.job(meters[0].target, quantities):
                async for some in paced(meters):
                    found += (meter for meter in some if meter.online is not False)
        return found
