"""Learns of meters from the tests that others requested."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from connectors.errors import BadReply, Rejected, SourceError
from connectors.mts import MtsClient, NotOffered
from connectors.mts.models import FullStatus, Search
from resolvers.mts.logbook import Logbook
from resolvers.mts.meter_tests import KnownTests, MeterTest
from resolvers.mts.sweep import sweep
from resolvers.services.feed import Feed

MOST_PAGES = 10
READS_AT_A_TIME = 25
OVERLAP = timedelta(hours=1)
LONGEST_WAIT = timedelta(days=3)


class Discovery:
    def __init__(self, client: MtsClient, logbook: Logbook, known: Feed[KnownTests]) -> None:
        self._client = client
        self._logbook = logbook
        self._known = known
        self._start: datetime | None = None

    async def run(self) -> bool:
        """Logs what is new at MTS, and reads each meter's newest finished test."""
        with suppress(NotOffered):
            await self._search()
            newest: dict[object, MeterTest] = {}
            for test in (await self._known.load()).all:
                if test.summary.finished:
                    # Meters on a shared line usually differ in their reference.
                    newest.setdefault((test.remote_address, test.reference), test)
            await self._read(newest.values())
        return True

    async def catch_up(self, address: str) -> bool:
        """Reads the earlier tests at an address, for the sake of the history."""
        await self._read((await self._known.load()).by_address.get(address, ()))
        return True

    async def _search(self) -> None:
        try:
            found = await sweep(self._client, Search(start=self._start), MOST_PAGES)
        except Rejected:
            self._start = None  # It may have fallen out of the server's range.
            raise
        await self._logbook.note_rows(found.rows)
        if times := [(row.received_at, row.finished) for row in found.rows if row.received_at]:
            latest = max(at for at, _ in times)
            waiting = (at for at, finished in times if not finished and at > latest - LONGEST_WAIT)
            self._start = min([latest - OVERLAP, *waiting])

    async def _read(self, tests: Iterable[MeterTest]) -> None:
        numbers = [
            test.number
            for test in tests
            if test.summary.finished and not (test.entry.is_read or test.entry.task_key)
        ][:READS_AT_A_TIME]
        answers = await asyncio.gather(*map(self._status, numbers))
        logbook = self._logbook
        await logbook.note_statuses([one for one in answers if isinstance(one, FullStatus)])
        await logbook.pass_over([n for n, one in zip(numbers, answers, strict=True) if one is None])
        for answer in answers:
            if isinstance(answer, SourceError):
                raise answer

    async def _status(self, number: str) -> FullStatus | SourceError | None:
        try:
            return await self._client.status(number)
        except BadReply:
            return None
        except SourceError as error:
            return error
