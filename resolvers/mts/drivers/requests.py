"""Carries requests for tests to MTS. A request that may have arrived is never sent again."""

import asyncio
from collections.abc import Hashable, Sequence
from contextlib import suppress

from connectors.errors import Rejected, SourceError
from connectors.store import Database
from resolvers.mts.drivers.polling import Poller
from resolvers.mts.drivers.recovery import Recovery
from resolvers.mts.drivers.tasks import (
    Access,
    as_requested,
    by_batch,
    dialing_of,
    password_of,
    waiting,
)
from resolvers.mts.logbook import Logbook
from resolvers.operations import (
    OPEN,
    Driver,
    Report,
    Reports,
    Status,
    Task,
    parts_of,
)

FIRST_LOOK_SECONDS = 1.0


class RequestDriver(Driver[Access]):
    name = "test"
    deadline_seconds = 48 * 3600
    send_batch = 500
    ask_batch = 2000
    can_cancel = True
    withdraw_seconds = 120
    times = ("looked_at", "cancel_taken_at")

    def __init__(self, source: Access, logbook: Logbook, database: Database) -> None:
        super().__init__(source)
        self._client = source.client
        self._logbook = logbook
        self._database = database
        self._recovery = Recovery(source, logbook, database)
        self._poller = Poller(source, logbook)

    def merge_key(self, task: Task) -> Hashable | None:
        together = self._client.batches.offered and not task.state.get("alone")
        return task.parent_key if together else None

    def holds_lane(self, task: Task) -> bool:
        """Two unconfirmed requests for one address could not be told apart."""
        return "number" not in task.state and not task.status.done

    def may_be_live(self, task: Task) -> bool:
        state = task.state
        return "number" in state and not (state.get("gone") or state.get("cancel_sent"))

    async def look_ahead(self, tasks: Sequence[Task]) -> None:
        for task in filter(password_of, tasks):
            task.state["had_password"] = True
        await self._recovery.mark_floor(tasks)

    async def send(self, tasks: Sequence[Task]) -> Reports:
        if len(tasks) > 1 or self.merge_key(tasks[0]):
            return await self._send_batch(tasks)
        (task,) = tasks
        asked_at = self.now()
        number = task.state["number"] = await self._client.request_test(dialing_of(task))
        self._recovery.saw_newest(int(number), asked_at)
        await self._logbook.claim({task.key: as_requested(task, number)}, certain=True)
        if task.parent_key:
            return {task: self._poller.still_waiting(task)}
        wait = min(FIRST_LOOK_SECONDS, self.source.settings.poll_seconds)
        return {task: waiting(self.source.name, task, wait)}

    async def _send_batch(self, tasks: Sequence[Task]) -> Reports:
        try:
            batch = await self._client.request_batch(list(map(dialing_of, tasks)))
        except Rejected:
            # No batches here, or a bad row that MTS does not name: alone, each gets its own answer.
            for task in tasks:
                task.state["alone"] = True
            return dict.fromkeys(tasks, Report(absent=True, wait=0))
        for task in tasks:
            task.state["batch"] = batch
        # The batch's number is stored before anything else is tried.
        return dict.fromkeys(tasks, Report(Status.ACCEPTED, wait=0))

    async def ask(self, tasks: Sequence[Task]) -> Reports:
        reports, numbered = await self._identified(tasks)
        # MTS was out of reach when these should have been withdrawn.
        late = [t for t in numbered if self.now() > t.deadline and self.may_be_live(t)]
        reports |= await self._withdraw(late)
        return reports | await self._poller.poll([t for t in numbered if t not in reports])

    async def cancel(self, tasks: Sequence[Task]) -> Reports:
        reports, numbered = await self._identified(tasks)
        # While a lost request is being looked for, the wish to cancel it stands.
        reports = {t: r for t, r in reports.items() if isinstance(r, SourceError) or r.status}
        answered = [
            t
            for t in numbered
            if "cancel_taken_at" in t.state or (t.cancel is None and t.state.get("cancel_refused"))
        ]
        reports |= await self._poller.poll(answered)
        reports |= await self._withdraw([t for t in numbered if t not in reports])
        return {task: one for task, one in reports.items() if not _leaves_cancel_open(task, one)}

    async def _identified(
        self, tasks: Sequence[Task]
    ) -> tuple[dict[Task, Report | SourceError], list[Task]]:
        reports = await self._recovery.identify([t for t in tasks if "number" not in t.state])
        return reports, [task for task in tasks if task not in reports]

    async def _withdraw(self, tasks: Sequence[Task]) -> dict[Task, Report | SourceError]:
        """MTS says yes to any cancel, so each is followed by a look at what became of the test."""
        # An earlier cancel may have worked. And a test that was gone before ours may well have run.
        doubtful = [t for t in tasks if t.state.get("cancel_sent") or t.state.get("gone")]
        reports = {
            task: report
            for task, report in (await self._poller.read(doubtful)).items()
            if isinstance(report, SourceError) or report.status not in OPEN
        }
        tasks = [task for task in tasks if task not in reports]
        for batch, theirs in by_batch(tasks).items():
            if await self._is_all_of(batch, theirs):
                try:
                    with suppress(Rejected):
                        reports |= await self._withdraw_batch(batch, theirs)
                except SourceError as error:
                    reports |= dict.fromkeys(theirs, error)
        singles = [task for task in tasks if task not in reports]
        errors = await asyncio.gather(*map(self._cancel_one, singles))
        reports |= {task: error for task, error in zip(singles, errors, strict=True) if error}
        reports |= await self._poller.read([task for task in singles if task not in reports])
        for task, report in reports.items():
            task.state["cancel_refused"] = isinstance(report, Report)
        return reports

    async def _is_all_of(self, batch: str, tasks: Sequence[Task]) -> bool:
        """Whether canceling the batch takes no test with it that somebody still wants."""
        if (parent_key := tasks[0].parent_key) is None:
            return False
        async with self._database.read() as connection:
            parts = await parts_of(connection, parent_key)
        keys = {task.key for task in tasks}
        return all(
            part.key in keys or part.status.settled or part.state.get("batch", batch) != batch
            for part in parts
        )

    async def _withdraw_batch(
        self, batch: str, tasks: Sequence[Task]
    ) -> dict[Task, Report | SourceError]:
        try:
            await self._client.cancel_batch(batch)
        except SourceError as error:
            _note_cancel(tasks, error.may_have_acted)
            raise
        _note_taken(tasks, self.now())
        status = await self._client.batch_status(batch)
        left = {row.number for row in status.rows} if status and status.is_whole else None
        gone = [task for task in tasks if left is not None and task.state["number"] not in left]
        reports = await self._poller.vanished(gone)
        return reports | await self._poller.read([task for task in tasks if task not in reports])

    async def _cancel_one(self, task: Task) -> SourceError | None:
        try:
            taken = await self._client.cancel_test(task.state["number"], password_of(task))
        except SourceError as error:
            _note_cancel([task], error.may_have_acted)
            return error
        _note_taken([task] if taken else [], self.now())
        return None


def _note_cancel(tasks: Sequence[Task], may_have_acted: bool) -> None:
    """From then on, a test that is gone was canceled by us."""
    for task in tasks if may_have_acted else ():
        task.state["cancel_sent"] = True


def _note_taken(tasks: Sequence[Task], now: float) -> None:
    for task in tasks:
        task.state |= {"cancel_sent": True, "cancel_taken_at": now}


def _leaves_cancel_open(task: Task, report: Report | SourceError) -> bool:
    """A test that is only PENDING after its cancel does not show that the cancel came too late."""
    is_undecided = "cancel_taken_at" in task.state and "started" not in task.state
    return is_undecided and isinstance(report, Report) and report.status in (None, Status.ACCEPTED)
