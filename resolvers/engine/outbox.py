"""Stores a command as an operation, once for each idempotency key."""

import asyncio
import hashlib
import secrets
from collections.abc import Awaitable, Callable, Container, Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from operator import attrgetter
from typing import Any

import orjson
import structlog
from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import Transaction, events, operations
from resolvers.base.access import Caller, Scope, is_former
from resolvers.base.background import Background
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.base.validation import check_text
from resolvers.engine import scheduling, turns
from resolvers.engine.announcements import TOPIC, announcement, operation_id
from resolvers.engine.driver import Driver
from resolvers.engine.ledger import Ledger
from resolvers.engine.lookups import read_tasks
from resolvers.engine.status import Progress, Status
from resolvers.engine.task import NEW_COLUMNS, Document, Priority, Step, Task
from resolvers.engine.turns import Load
from resolvers.services.sites import Sites

log = structlog.get_logger()


LONGEST_KEY = 255
LONGEST_LIFE_SECONDS = 30 * 86400


@dataclass(frozen=True, slots=True)
class Job:
    """One thing for a driver to do."""

    driver: Driver[Any]
    input: Document
    """JSON. Clients can read it."""
    device_id: str | None = None
    target_id: str | None = None
    """What it acts on, where that is not the device itself."""
    lane: str | None = None
    """Jobs with the same lane go in order, one at a time, across replicas."""
    payload: Document | None = field(default=None, repr=False)
    """JSON that nobody may read, and that is erased once the job is done."""
    load: Load | None = None
    """Unless its command is urgent, it waits until that bottleneck has room."""
    amount: Decimal | None = None
    """The money that it moves, in whole cents, if it is a payment."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Command:
    kind: str
    """The mutation's name."""
    scope: Scope
    lesser_scope: Scope | None = None
    """One that is enough to submit it, though not to cancel or resolve it."""
    input: Document
    """The arguments as JSON, normalised, so that the same meaning is always the same text."""
    private: object = field(default=None, repr=False)
    """Secrets and file contents among the arguments: part of the comparison, never stored."""
    plan: Callable[[], Awaitable[Job | Sequence[Job]]]
    """A list makes an operation with parts. Not called for a repeat, so that is never refused."""
    admit: Callable[[Transaction], Awaitable[None]] | None = None
    """A last check, or a write, in the transaction that stores it. May raise `Refusal`."""
    keep: bool = False
    """Never pruned, and so neither is its key. Whatever needs the pay scope is kept anyway."""
    warnings: Sequence[str] = ()
    """For the payload. `plan` may still add to a list."""
    priority: Priority = Priority.NORMAL
    round_of: int = 0
    """Makes it a round of this many parts. Its one job stands for them until `rounds.add`."""
    essence: Document | None = None
    """For a command with one job: the part of that job's input that makes it the same command.

    The operation's key then follows from this, the caller and the idempotency key, so a repeat gets
    the same ids at the vendor even after a restore. A payment is also known again by it when its
    caller's API key has been renamed.
    """


@dataclass(frozen=True, slots=True)
class Outbox:
    ledger: Ledger
    sites: Sites
    background: Background
    key_names: Container[str]
    """Of the API keys that are configured just now."""

    async def put(
        self,
        caller: Caller,
        command: Command,
        key: str | None,
        life: int | None = None,
        not_before: float | None = None,
    ) -> Task:
        """The new operation, or the one that this repeats. `life` is in seconds."""
        submission = _Submission(self, caller, command, key, not_before)
        if task := await submission.earlier():
            return task
        storing = submission.store(await command.plan(), life)
        # A client that hangs up must not leave a transaction half done.
        return await asyncio.shield(self.background.spawn(storing))

    async def put_in(
        self, transaction: Transaction, caller: Caller, command: Command, life: int | None = None
    ) -> Task:
        """For a command that follows from another, in the transaction that gives rise to it."""
        submission = _Submission(self, caller, command, None, None)
        return await submission.store_in(transaction, await command.plan(), life)


class _Submission:
    def __init__(
        self,
        outbox: Outbox,
        caller: Caller,
        command: Command,
        key: str | None,
        not_before: float | None,
    ) -> None:
        self._not_before = not_before
        self._outbox = outbox
        self._database = outbox.ledger.database
        self._caller, self._sees = caller.name, caller.sees
        self._command = command
        self._key = key
        self._fingerprint: str | None = None

    async def earlier(self) -> Task | None:
        if self._key is None:
            return None
        check_text(self._key, LONGEST_KEY, "idempotencyKey")
        is_slow = self._command.private is not None
        self._fingerprint = await asyncio.to_thread(self._digest) if is_slow else self._digest()
        async with self._database.read() as connection:
            return await self._repeated(connection)

    def _tasks_for(self, planned: Job | Sequence[Job], life: int | None, now: float) -> list[Task]:
        """The operation, and then its parts."""
        command, site_of = self._command, self._outbox.sites.site_of
        jobs = [planned] if isinstance(planned, Job) else planned
        start = max(self._not_before or now, now)

        def task(**columns: Any) -> Task:
            return Task(
                key=secrets.token_hex(12),
                kind=command.kind,
                requested_by=self._caller,
                scope=command.scope.value,
                keep=command.keep or command.scope is Scope.PAY,
                created_at=now,
                not_before=start if start > now else None,
                priority=command.priority.value,
                brief=bool(command.round_of),
                **columns,
            )

        leaves = [
            task(
                source=job.driver.source.name,
                driver=job.driver.name,
                device_id=job.device_id,
                target_id=job.target_id,
                input=job.input,
                payload=job.payload,
                lane=job.lane,
                deadline=start + (life or job.driver.deadline_seconds),
                step=Step.SEND,
                site_key=site.key if (site := site_of(job.device_id or "")) else None,
                cents=None if job.amount is None else int(job.amount * 100),
            )
            for job in jobs
        ]
        if isinstance(planned, Job):
            leaves[0].idempotency_key = self._key
            if command.essence and self._key:
                named = _as_json([self._caller, self._key, command.essence])
                leaves[0].key = hashlib.sha256(named).hexdigest()[:24]
            return leaves
        sources = sorted({job.driver.source.name for job in jobs})
        size = command.round_of or len(leaves)
        parent = task(
            source=sources[0] if len(sources) == 1 else None,
            device_id=_common({job.device_id for job in jobs}),
            target_id=_common({job.target_id for job in jobs}),
            idempotency_key=self._key,
            input=command.input,
            deadline=max(leaf.deadline for leaf in leaves),
            progress=asdict(Progress(size)),
            state={"sources": sources, "tally": {Status.QUEUED.value: size}},
        )
        for leaf in leaves:
            leaf.parent_key = parent.key
        return [parent, *leaves]

    async def store(self, planned: Job | Sequence[Job], life: int | None) -> Task:
        async with self._outbox.ledger.write() as transaction:
            if earlier := await self._repeated(transaction.connection):
                return earlier
            await scheduling.start_due(transaction)
            return await self.store_in(transaction, planned, life)

    async def store_in(
        self, transaction: Transaction, planned: Job | Sequence[Job], life: int | None
    ) -> Task:
        jobs = [planned] if isinstance(planned, Job) else planned
        is_urgent = self._command.priority is Priority.URGENT
        loads = [None if is_urgent else job.load for job in jobs]
        if self._command.admit:
            await self._command.admit(transaction)
        tasks = self._tasks_for(planned, life, transaction.now)
        top, leaves = tasks[0], tasks[-len(jobs) :]
        if top.not_before:
            scheduling.put_off(leaves, loads)
            await add_tasks(transaction, tasks, self._fingerprint)
        elif top.brief:
            (rest,) = leaves
            rest.state["stands_for"], top.state["rest"] = self._command.round_of, rest.key
            await add_tasks(transaction, tasks, self._fingerprint)
        else:
            lanes = {job.lane for job in jobs if job.lane}
            held = await operations.held_lanes(transaction.connection, lanes)
            turns.make_firsts_due(leaves, loads, held, transaction.now)
            for task, job, load in zip(leaves, jobs, loads, strict=True):
                if job.driver.distrusts_store and not load:
                    task.due_at = transaction.now
            await add_tasks(transaction, tasks, self._fingerprint)
            await turns.join(transaction, leaves, loads, held)
        await events.append(transaction, TOPIC, map(announcement, [top] if top.brief else tasks))
        log.info(
            "operation",
            operation_id=operation_id(top.key),
            kind=top.kind,
            status=top.status.value,
            caller=self._caller,
        )
        return top

    async def _repeated(self, connection: AsyncConnection) -> Task | None:
        if self._key is None:
            return None
        found = await operations.by_idempotency_key(connection, self._caller, self._key)
        if found is None:
            return await self._under_a_former_name(connection, self._key)
        key, fingerprint = found
        if fingerprint != self._fingerprint:
            message = f"This key was used for other input, by operation {operation_id(key)}."
            raise Refusal.of(UserErrorCode.IDEMPOTENCY_KEY_REUSED, message, "idempotencyKey")
        return (await read_tasks(connection, [key])).get(key)

    async def _under_a_former_name(self, connection: AsyncConnection, key: str) -> Task | None:
        if (essence := self._command.essence) is None or self._command.scope is not Scope.PAY:
            return None
        for task in map(Task.from_row, await operations.payments_with_key(connection, key)):
            if (
                is_former(task.requested_by, self._outbox.key_names)
                and self._sees(task.source or "")
                and essence.items() <= task.input.items()
            ):
                return task
        return None

    def _digest(self) -> str:
        command = self._command
        digest = hashlib.sha256(_as_json([command.kind, command.input, command.private])).digest()
        if command.private is not None:
            # The fingerprint outlives the secret, and a quick hash would give a short one away.
            salt = f"{self._caller} {self._key}".encode()
            digest = hashlib.scrypt(digest, salt=salt, n=2**14, r=8, p=1, dklen=32)
        return digest.hex()


async def add_tasks(
    transaction: Transaction, tasks: Sequence[Task], fingerprint: str | None = None
) -> None:
    """The fingerprint is the first one's."""
    top, names = tasks[0], [name for name in NEW_COLUMNS if name != "input"]
    columns = attrgetter(*names)
    rows = (
        (fingerprint if task is top else None, task.input if task.driver else None, *columns(task))
        for task in tasks
    )
    await operations.add(transaction, ("fingerprint", "input", *names), rows)
    if not top.driver:
        await operations.add_whole_input(transaction, top.key, top.input)


def _as_json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SORT_KEYS)


def _common(ids: set[str | None]) -> str | None:
    return ids.pop() if len(ids) == 1 else None
