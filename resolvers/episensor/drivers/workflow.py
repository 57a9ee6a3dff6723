"""The manual's workflow, as far as all drivers share it: post, wait, and look again and again."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from connectors.episensor.models import NodeDetail, SensorRecord
from connectors.errors import NotSent, OutOfService, Rejected, SourceError
from connectors.store import Transaction
from resolvers.base.errors import UserError, UserErrorCode
from resolvers.episensor.drivers.conflicts import conflict
from resolvers.episensor.network import Access, NetworkFeeds
from resolvers.episensor.results import ReadBack, SensorCommandReport
from resolvers.episensor.sync import Flag, SyncBook
from resolvers.episensor.warm_up import WarmUp
from resolvers.episensor.watcher import Watcher
from resolvers.operations import (
    NEVER,
    Driver,
    FailureCode,
    Report,
    Reports,
    Status,
    Task,
    open_tasks_for,
    operation_id,
)

T = TypeVar("T")

FIRST_LOOK_SECONDS = 2.0
LOOK_SECONDS = 5.0
TURN_SECONDS = 1.0
NOT_MODIFIED = 304


class Workflow(Driver[Access]):
    """One call at a time, each task with its own outcome."""

    deadline_seconds = 3600
    send_batch = 20
    ask_batch = 50
    times = ("accepted_at", "in_sync_at", "up_at")

    def __init__(self, source: Access, feeds: NetworkFeeds, warming: WarmUp) -> None:
        super().__init__(source)
        self.feeds = feeds
        self.warming = warming

    @abstractmethod
    async def post(self, task: Task) -> Report: ...

    @abstractmethod
    async def look(self, task: Task) -> Report: ...

    async def send(self, tasks: Sequence[Task]) -> Reports:
        return {task: await _outcome(self._post_once, task) for task in tasks}

    async def _post_once(self, task: Task) -> Report:
        try:
            return await self.post(task)
        except OutOfService as error:
            if self.resend_is_safe(task):
                raise
            # What switches plant must not go out by surprise when the radio is back.
            return Report.failed(FailureCode.REJECTED, str(error))

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        return {task: await _outcome(self.look, task) for task in tasks}

    @property
    def settle_seconds(self) -> float:
        return self.source.settings.settle_seconds

    async def beforehand(self, read: Callable[[], Awaitable[T]]) -> T:
        """A read before the post. However it fails, the post was not sent."""
        try:
            return await self.warming.guarding(read)()
        except SourceError as error:
            if error.may_have_acted:
                raise NotSent(error.reason, source=error.source) from error
            raise

    def accepted(self, task: Task, status: int, *, at_once: bool = False) -> Report:
        task.state |= {"receipt": status, "accepted_at": self.now()}
        wait = 0 if at_once else min(FIRST_LOOK_SECONDS, self.source.settings.poll_seconds)
        return Report(Status.ACCEPTED, vendor_status=str(status), wait=wait)

    def waiting(self, values: Sequence[ReadBack] = (), note: str | None = None) -> Report:
        return Report(
            result=SensorCommandReport(values, note=note) if note else None,
            wait=min(LOOK_SECONDS, self.source.settings.poll_seconds),
        )

    def has_settled(self, task: Task) -> bool:
        """Whether a read that begins now can be expected to reflect the post."""
        posted_at: float = task.state.get("accepted_at") or task.last_sent_at or 0
        return self.now() >= posted_at + self.settle_seconds


class RadioWorkflow(Workflow):
    """For what goes on from the gateway to a node or one of its sensors."""

    def __init__(
        self, source: Access, feeds: NetworkFeeds, warming: WarmUp, sync: SyncBook, watcher: Watcher
    ) -> None:
        super().__init__(source, feeds, warming)
        self.sync = sync
        self.watcher = watcher

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        reports = await super().ask(tasks)
        if any(isinstance(one, Report) and one.status for one in reports.values()):
            # The node's own return to sync is announced now, and not at the next poll.
            with suppress(SourceError):
                await self.watcher.look_at_nodes(since=self.now())
        return reports

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        """A node's lanes do not wait for each other, except where their commands conflict."""
        open_ones = defaultdict(list)
        for one in await open_tasks_for(transaction.connection, {t.device_id or "" for t in tasks}):
            open_ones[one.device_id].append(one)
        held = {}
        for task in tasks:
            earlier = (one for one in open_ones[task.device_id] if one.order < task.order)
            if first := next((one for one in earlier if conflict(one.input, task.input)), None):
                task.state["after"] = first.key
                held[task] = Report(wait=min(self.source.settings.poll_seconds, TURN_SECONDS))
        return held

    def why_waiting(self, task: Task) -> str | None:
        if task.sends:
            return "The node has not taken it yet. One that sleeps does so when it next wakes."
        after = task.state.get("after")
        return after and f"It comes after operation {operation_id(after)}, which it could affect."

    async def read_target(self, task: Task) -> NodeDetail | SensorRecord:
        serial, number, client = task.input["node"], task.input["sensor"], self.source.client
        return await (client.node(serial) if number is None else client.sensor(serial, number))

    async def queued(self, task: Task) -> None:
        serial = task.input["node"]
        await self.feeds.evict(serial)
        await self.sync.expect(serial, task.input["sensor"], task.last_sent_at or 0)

    async def look(self, task: Task) -> Report:
        asked_at, settled = self.now(), self.has_settled(task)
        try:
            record = await self.warming.guarding(self.read_target)(task)
        except Rejected as error:
            if error.status not in (404, 406):
                raise
            return unknowable(f"The sensor gateway no longer knows it: {error.reason}")
        if record.in_sync:
            await self.feeds.evict(task.input["node"])
        shown = Flag(task.input["node"], task.input["sensor"], record.in_sync)
        believed = (await self.sync.see([shown], asked_at)).get(shown.key, shown)
        if not (record.in_sync and believed.in_sync):
            believed = Flag(shown.serial, shown.number, False)
        report = await self.judge(task, record, believed, settled)
        if asked_at >= task.deadline and not (record.in_sync or report.status or task.status.done):
            message = "The deadline passed, and it is not in sync yet. The node may still take it."
            return Report.uncertain(message, result=report.result)
        return report

    @abstractmethod
    async def judge(
        self, task: Task, record: NodeDetail | SensorRecord, flag: Flag, settled: bool
    ) -> Report:
        """`flag` is in sync only if the record says so, and is late enough to be believed."""


def unknowable(message: str, values: Sequence[ReadBack] = ()) -> Report:
    """UNCERTAIN for good: whatever is read later could have another cause."""
    return Report.uncertain(message, result=SensorCommandReport(values), wait=NEVER)


def refused(obstacles: Sequence[UserError]) -> Report:
    unsupported = obstacles[0].code is UserErrorCode.NOT_SUPPORTED
    code = FailureCode.NOT_SUPPORTED if unsupported else FailureCode.REJECTED
    return Report.failed(code, " ".join(obstacle.message for obstacle in obstacles))


async def _outcome(step: Callable[[Task], Awaitable[Report]], task: Task) -> Report | SourceError:
    try:
        return await step(task)
    except SourceError as error:
        return error
