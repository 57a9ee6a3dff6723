"""Asks after many waiting tests with few calls."""

import asyncio
import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

from connectors.errors import SourceError
from connectors.mts.models import FullStatus, Search, Summary
from resolvers.mts.drivers.tasks import (
    Access,
    by_batch,
    ended,
    had_password,
    password_of,
    sent_at,
    waiting,
)
from resolvers.mts.logbook import Logbook
from resolvers.mts.sweep import sweep
from resolvers.operations import Report, Status, Task

FEW = 3
"""Up to this many tests or batches are asked after one by one."""
MOST_RESULTS_AT_A_TIME = 200
ROUNDS_AFTER_A_CANCEL = 60
"""For how long a test that outlives its cancel is watched before it is called UNCERTAIN."""


class Poller:
    """A search or a batch's status shows which tests still wait. The others cost a call each.

    A call that brings a result was needed anyway, so only the others count against the budget.
    """

    def __init__(self, source: Access, logbook: Logbook) -> None:
        self._logbook = logbook
        self._source = source
        self._client = source.client
        self._beat = source.settings.poll_seconds
        self._budget = source.settings.status_calls_per_poll
        self._round, self._calls_left = 0, 0

    async def poll(self, tasks: Sequence[Task]) -> dict[Task, Report | SourceError]:
        rows = await self._overview(tasks)
        reports: dict[Task, Report | SourceError] = {}
        queue = []
        for task in tasks:
            if (row := rows.get(task.state["number"])) and not row.finished:
                reports[task] = self.still_waiting(task)
            else:
                queue.append(task)
        queue.sort(key=lambda task: (task.state["number"] not in rows, self._due(task)))

        if (this_round := int(self._source.now() / self._beat)) != self._round:
            self._round, self._calls_left = this_round, self._budget
        asked = 0
        while queue and self._calls_left > 0 and asked < MOST_RESULTS_AT_A_TIME:
            chosen, queue = queue[: self._calls_left], queue[self._calls_left :]
            answers = await self.read(chosen)
            self._calls_left -= sum(not _is_over(answer) for answer in answers.values())
            reports, asked = reports | answers, asked + len(chosen)
        for place, task in enumerate(queue):
            is_ready = task.state["number"] in rows
            wait = self._until_beat(1 if is_ready else 1 + place // self._budget)
            reports[task] = (
                Report(wait=wait) if task.result else waiting(self._source.name, task, wait)
            )
        return reports

    async def read(self, tasks: Sequence[Task]) -> dict[Task, Report | SourceError]:
        """One test-status each."""
        answers = dict(zip(tasks, await asyncio.gather(*map(self._status, tasks)), strict=True))
        statuses = [answer for answer in answers.values() if isinstance(answer, FullStatus)]
        entries = await self._logbook.note_statuses(
            [status for status in statuses if status.summary.finished]
        )
        reports = await self.vanished([task for task, one in answers.items() if one is None])
        for task, answer in answers.items():
            if isinstance(answer, SourceError):
                reports[task] = answer
            elif answer and answer.summary.finished:
                summary = entries[answer.summary.number].summary
                reports[task] = ended(self._source.name, summary, answer.findings.error)
            elif answer:
                reports[task] = self.still_waiting(task, started=bool(answer.findings.started_at))
        return reports

    async def vanished(self, tasks: Sequence[Task]) -> dict[Task, Report | SourceError]:
        """What it means that MTS no longer has these tests."""
        logbook, withdrawn = self._logbook, []
        entries = await logbook.entries([task.state["number"] for task in tasks]) if tasks else {}
        reports: dict[Task, Report | SourceError] = {}
        for task in tasks:
            number, task.state["gone"] = task.state["number"], True
            entry = entries.get(number)
            if entry and entry.summary.finished:
                findings = await logbook.findings(number)
                error = findings.error if findings else "MTS has deleted the reason"
                reports[task] = ended(self._source.name, entry.summary, error)
            elif task.state.get("cancel_sent"):
                reports[task] = Report(Status.CANCELED)
                withdrawn.append(number)
            else:
                message = f"MTS no longer knows test {number}: it was deleted, run or not."
                reports[task] = Report.uncertain(message, wait=self._until_beat(64))
        await logbook.forget(withdrawn)
        return reports

    def still_waiting(self, task: Task, *, started: bool = False) -> Report:
        task.state["looked_at"] = self._source.now()
        task.state.pop("gone", None)
        if started:
            task.state["started"] = True
        if "cancel_taken_at" in task.state and "started" not in task.state:
            return self._after_cancel(task)
        beats = self._beats(task)
        wait = beats * self._beat - self._source.now() % (beats * self._beat)
        return waiting(self._source.name, task, wait, started=started)

    def _after_cancel(self, task: Task) -> Report:
        """It was running, or it has left the queue and MTS has no word for that."""
        age = self._source.now() - task.state["cancel_taken_at"]
        if age > ROUNDS_AFTER_A_CANCEL * self._beat:
            return Report.uncertain(
                f"MTS took the cancel, but still shows test {task.state['number']} as PENDING. "
                "It is either withdrawn or running."
            )
        return waiting(self._source.name, task, self._until_beat(1))

    def _beats(self, task: Task) -> int:
        """Grows with its age. Powers of two make tests of different ages fall due together."""
        share, least, most = (20, 1, 4) if task.input["immediate"] else (4, 4, 64)
        wanted = (self._source.now() - sent_at(task).timestamp()) / share / self._beat
        return min(1 << int(math.log2(max(wanted, least))), most)

    def _until_beat(self, beats: int) -> float:
        return beats * self._beat - self._source.now() % self._beat

    def _due(self, task: Task) -> tuple[bool, float]:
        return not task.input["immediate"], task.state.get("looked_at", 0)

    async def _overview(self, tasks: Sequence[Task]) -> dict[str, Summary]:
        """It only saves calls, so where it fails the tests are asked after one by one."""
        rows: dict[str, Summary] = {}
        batches = by_batch(tasks)
        with suppress(SourceError):
            for batch in batches if len(batches) <= FEW else ():
                if status := await self._client.batch_status(batch):
                    rows |= {row.number: row for row in status.rows}
        others = [task for task in tasks if task.state["number"] not in rows]
        if len(others) > FEW:
            skew = timedelta(seconds=self._source.settings.clock_skew_seconds + 1)
            pending = Search(start=min(map(sent_at, others)) - skew, finished=False)
            with suppress(SourceError):
                found = await sweep(self._client, pending, most_pages=1 + len(others) // 20)
                rows |= {row.number: row for row in found.rows}
        return rows

    async def _status(self, task: Task) -> FullStatus | SourceError | None:
        try:
            return await self._client.status(
                task.state["number"], password_of(task), had_password=had_password(task)
            )
        except SourceError as error:
            task.state["looked_at"] = self._source.now()
            return error


def _is_over(answer: Report | SourceError) -> bool:
    return isinstance(answer, Report) and answer.status is not None and answer.status.settled
