"""Finds the numbers of tests that were requested in a batch, or whose receipt was lost."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from connectors.errors import Rejected, SourceError
from connectors.mts import NotOffered
from connectors.mts.models import Search, Summary
from connectors.store import Database
from resolvers.mts.drivers.tasks import Access, as_requested, by_batch, order_of, sent_at
from resolvers.mts.logbook import Entry, Logbook
from resolvers.mts.sweep import Sweep, is_newest_first, sweep, sweep_pages
from resolvers.operations import NEVER, Report, Task, tasks_in_lane, uncertain_tasks

FLOOR_SECONDS = 5
FLOOR_ROWS, FLOOR_PAGES = 50, 20
LONGEST_GRACE_SECONDS = 5
LATEST_ARRIVAL = timedelta(minutes=10)
"""A request that has not reached MTS by then never will."""


class Recovery:
    """A test is taken for ours only if it is newer than every test that MTS had before the send.

    That is judged by its number, which needs no clock. Times only bound the search.
    """

    def __init__(self, source: Access, logbook: Logbook, database: Database) -> None:
        self._logbook = logbook
        self._database = database
        self._source = source
        self._client = source.client
        self._skew = timedelta(seconds=source.settings.clock_skew_seconds)
        self._floor, self._floor_at = 0, 0.0

    def saw_newest(self, number: int, asked_at: float) -> None:
        self._floor, self._floor_at = number, asked_at

    async def mark_floor(self, tasks: Sequence[Task]) -> None:
        """In a run of requests each receipt serves the next, so that the run costs one search."""
        now = self._source.now()
        wanted = max(now - FLOOR_SECONDS, *(task.starts_at for task in tasks))
        if self._floor_at > now:  # The clock was put back.
            self._floor_at = 0
        if self._floor_at < wanted and self._client.searches.offered:
            recent = Search(start=datetime.now(UTC) - self._skew - timedelta(minutes=1))
            with suppress(SourceError):
                found = await sweep_pages(
                    lambda offset, limit: self._client.search(recent, offset=offset, limit=limit),
                    first_limit=FLOOR_ROWS,
                    limit=FLOOR_ROWS,
                    enough=is_newest_first,
                    most_pages=FLOOR_PAGES,
                )
                if found.is_whole or is_newest_first(found.rows):
                    self.saw_newest(max((int(row.number) for row in found.rows), default=0), now)
        for task in tasks:
            task.state["floor"] = self._floor if self._floor_at >= wanted else None

    async def identify(self, tasks: Sequence[Task]) -> dict[Task, Report | SourceError]:
        """Gives each task its number, or else a report."""
        reports: dict[Task, Report | SourceError] = {}
        for batch, theirs in by_batch(tasks).items():
            try:
                await self._in_batch(batch, theirs)
            except SourceError as error:
                reports |= dict.fromkeys(theirs, error)
        if lost := [task for task in tasks if "number" not in task.state and task not in reports]:
            try:
                reports |= await self._by_search(lost)
            except Rejected as refusal:
                why = f"It cannot be looked for: {refusal.reason}."
                reports |= {task: _in_doubt(task, why, NEVER) for task in lost}
            except SourceError as error:
                reports |= dict.fromkeys(lost, error)
        return reports

    async def _in_batch(self, batch: str, tasks: Sequence[Task]) -> None:
        """Lanes keep an address from going twice in one batch."""
        status, found = None, {}
        with suppress(NotOffered):
            status = await self._client.batch_status(batch)
        rows = status.rows if status else []
        addresses = {task.input["remote_address"] for task in tasks}
        for task in tasks:
            # If MTS has respelled the address, a reference of its own still tells the row.
            matches = [r for r in rows if r.remote_address == task.input["remote_address"]] or [
                row
                for row in rows
                if row.remote_address not in addresses
                and row.reference
                and row.reference == task.input["reference"]
            ]
            if len(matches) == 1:
                found[task] = matches[0]
        await self._adopt(found)

    async def _by_search(self, tasks: Sequence[Task]) -> dict[Task, Report]:
        address = tasks[0].input["remote_address"] if len(tasks) == 1 else None
        start = min(map(sent_at, tasks)) - self._skew - timedelta(seconds=1)
        found = await sweep(self._client, Search(start=start, remote_address=address))
        # Read after the search: a request that made one of these rows is by now in one or other.
        contested = await self._contested(tasks)
        entries = await self._logbook.entries([row.number for row in found.rows])
        matches = {task: self._matches(task, found, entries) for task in tasks}
        await self._adopt(
            {
                task: rows[0]
                for task, rows in matches.items()
                if len(rows) == 1 and found.is_whole and task not in contested
            }
        )
        return {t: self._unfound(t, rows) for t, rows in matches.items() if "number" not in t.state}

    def _matches(self, task: Task, found: Sweep, known: Mapping[str, Entry]) -> list[Summary]:
        order, floor, sent = order_of(task), task.state.get("floor"), sent_at(task)
        # With no floor only the time can tell an older test, so the clocks must agree.
        earliest = sent.replace(microsecond=0) - (timedelta() if floor is None else self._skew)
        return [
            row
            for row in found.rows
            if (row.remote_address, row.meter_type, row.reference)
            == (order.remote_address, order.meter_type, order.reference)
            and _may_be_for(task, known.get(row.number))
            and int(row.number) > (floor or 0)
            and row.received_at
            and earliest <= row.received_at <= sent + self._skew + LATEST_ARRIVAL
        ]

    async def _contested(self, tasks: Sequence[Task]) -> set[Task]:
        """UNCERTAIN tasks have left their lane, so a test at their address may be a later one's."""
        contested, name = set[Task](), self._source.name
        if not (given_up := [task for task in tasks if task.status.done]):
            return contested
        async with self._database.read() as connection:
            uncertain = await uncertain_tasks(connection, name)
            for task in given_up:
                address = task.input["remote_address"]
                if any(
                    other.key != task.key
                    and other.maybe_sent
                    and "number" not in other.state
                    and other.input.get("remote_address") == address
                    for other in uncertain + await tasks_in_lane(connection, lane(name, address))
                ):
                    contested.add(task)
        return contested

    async def _adopt(self, found: Mapping[Task, Summary]) -> None:
        for task, row in found.items():
            if row.batch_number:
                task.state["batch"] = row.batch_number
        claims = {t.key: as_requested(t, row.number, row.received_at) for t, row in found.items()}
        claimed = await self._logbook.claim(claims, certain=False)
        for task, row in found.items():
            if task.key in claimed:
                task.state["number"] = row.number

    def _unfound(self, task: Task, matches: Sequence[Summary]) -> Report:
        settings = self._source.settings
        age = datetime.fromtimestamp(self._source.now(), UTC) - sent_at(task)
        grace = min(settings.timeout_seconds, LONGEST_GRACE_SECONDS, 20 * settings.poll_seconds)
        if len(matches) < 2 and age.total_seconds() < grace:
            return Report(wait=min(settings.poll_seconds, 1))  # It may still be on its way.
        numbers = ", ".join(row.number for row in matches[:10])
        why = f"These tests could be its own: {numbers}." if matches else "A search finds no test."
        return _in_doubt(task, why, NEVER if age > LATEST_ARRIVAL else None)


def lane(source: str, address: str) -> str:
    return f"mts {source} {address}"


def _may_be_for(task: Task, entry: Entry | None) -> bool:
    """Not if it is another operation's test, or if the gateway knew of it before the send."""
    if entry is None:
        return True
    return entry.task_key == task.key if entry.task_key else entry.seen_at >= sent_at(task)


def _in_doubt(task: Task, why: str, wait: float | None) -> Report:
    batch = task.state.get("batch")
    what = (
        f"Batch {batch} does not show this test." if batch else "MTS did not confirm the request."
    )
    return Report.uncertain(f"{what} {why} It was not sent again.", wait=wait)
