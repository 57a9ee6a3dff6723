"""Deletes the finished tests of a batch operation from MTS."""

from collections.abc import Mapping, Sequence

from connectors.errors import Rejected, SourceError
from connectors.store import Transaction
from resolvers.mts.drivers.tasks import Access, by_batch
from resolvers.mts.logbook import Logbook
from resolvers.mts.results import MeterTestDeletion
from resolvers.operations import (
    Driver,
    FailureCode,
    Report,
    Reports,
    Status,
    Task,
    parts_of,
)


class DeletionDriver(Driver[Access]):
    name = "deletion"
    deadline_seconds = 3600

    def __init__(self, source: Access, logbook: Logbook) -> None:
        super().__init__(source)
        self._logbook = logbook

    def resend_is_safe(self, task: Task) -> bool:
        return True

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        """Waits until every part has its outcome: the deletion would destroy the evidence."""
        (task,) = tasks
        parts = await parts_of(transaction.connection, task.input["batch_key"])
        if not all(part.status.done for part in parts):
            return {task: Report(wait=self.source.settings.poll_seconds)}
        ran = [
            p for p in parts if p.status.settled and "number" in p.state and "gone" not in p.state
        ]
        task.state["alone"] = sum("batch" not in part.state for part in ran)
        task.state["batches"] = {
            batch: [part.state["number"] for part in theirs]
            for batch, theirs in by_batch(ran).items()
        }
        return {}

    async def send(self, tasks: Sequence[Task]) -> Reports:
        (task,) = tasks
        deleted, kept, in_doubt = 0, task.state["alone"], False
        for batch, numbers in task.state["batches"].items():
            untouched = not (deleted or in_doubt)
            try:
                left = await self._delete(batch, may_refuse=untouched)
            except SourceError:
                if untouched:
                    raise
                left = None  # The engine would take this error to speak for the earlier batches.
            if left is None:
                in_doubt = True
                continue
            gone = [number for number in numbers if number not in left]
            await self._logbook.forget(gone)
            deleted, kept = deleted + len(gone), kept + len(numbers) - len(gone)
        if in_doubt:
            return {task: Report(Status.RUNNING, send_again=True)}
        result = MeterTestDeletion(deleted, kept)
        if kept and not deleted:
            return {task: Report.failed(FailureCode.NOT_APPLIED, "MTS kept them.", result=result)}
        return {
            task: Report(Status.PARTIALLY_SUCCEEDED if kept else Status.SUCCEEDED, result=result)
        }

    async def _delete(self, batch: str, *, may_refuse: bool) -> set[str] | None:
        """The numbers of the tests that MTS still has, or None if that is not known."""
        client = self.source.client
        try:
            await client.cancel_batch(batch, delete_completed=True)
        except Rejected:
            # A batch that MTS no longer knows was deleted by an earlier send.
            if may_refuse and await client.batch_status(batch):
                raise
        try:
            status = await client.batch_status(batch)
        except SourceError:
            return None
        if status is None:
            return set()
        return {row.number for row in status.rows} if status.is_whole else None
