"""Every test that has passed through the gateway, and what it revealed. Shared by replicas."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Protocol

from connectors.mts.models import Findings, FullStatus, Summary
from connectors.store import Database, Transaction
from connectors.store.records import Records
from resolvers.base.ids import make_id
from resolvers.base.units import convert
from resolvers.mts.devices import RemoteMeter, channel_id
from resolvers.mts.facts import Line, MeterFacts, Origin, readings_in, time_of
from resolvers.mts.natures import accumulation_shown_by, quantity_nature
from resolvers.services.history import History, Reading, is_misdated
from resolvers.services.recording import Description


@dataclass(frozen=True, slots=True)
class Entry:
    summary: Summary
    seen_at: datetime
    has_order: bool = False
    """Whether `summary` has all of the request, and not only what a search shows."""
    is_read: bool = False
    """Whether its findings have been asked for since it finished."""
    task_key: str | None = None
    """The operation that requested it, if this gateway did."""

    def updated(self, news: Summary) -> "Entry":
        if self.summary.finished and not news.finished:
            return self
        # However MTS respells an address, the test stays with the meter that it was ordered for.
        fixed = ("remote_address", "outstation_address") if self.has_order else ()
        changes = {name: value for name, value in news if value is not None and name not in fixed}
        return replace(self, summary=self.summary.model_copy(update=changes))


class OnChange(Protocol):
    async def __call__(
        self, transaction: Transaction, numbers: Collection[str], *, own: bool
    ) -> None:
        """These tests are changing. `own` is for a command's effect, which searches must show."""


class Logbook:
    def __init__(
        self, source: str, database: Database, history: History, changed: OnChange
    ) -> None:
        self._source = source
        self._database = database
        self._history = history
        self._changed = changed
        self._entries = Records(source, "test", Entry)
        self._findings = Records(source, "findings", Findings)
        self._lines = Records(source, "line", Line)

    async def entries(self, numbers: Sequence[str]) -> dict[str, Entry]:
        async with self._database.read() as connection:
            return await self._entries.get_many(connection, numbers)

    async def all_entries(self) -> list[Entry]:
        async with self._database.read() as connection:
            return list((await self._entries.all(connection)).values())

    async def findings(self, number: str) -> Findings | None:
        async with self._database.read() as connection:
            return await self._findings.get(connection, number)

    async def lines(self) -> dict[str, Line]:
        async with self._database.read() as connection:
            return await self._lines.all(connection)

    async def claim(self, tests: Mapping[str, Summary], *, certain: bool) -> set[str]:
        """Ties tests to the tasks with these keys, and says to which. A test serves one task only.

        `certain` is for numbers that MTS gave in answer to the request itself.
        """
        if not tests:
            return set()
        now, claimed = datetime.now(UTC), dict[str, Entry]()
        async with self._database.write() as transaction:
            numbers = [summary.number for summary in tests.values()]
            known = await self._entries.get_many(transaction.connection, numbers)
            for key, summary in tests.items():
                holder = claimed.get(summary.number) or known.get(summary.number)
                if certain or holder is None or holder.task_key in (None, key):
                    claimed[summary.number] = Entry(summary, now, has_order=True, task_key=key)
            await self._write(transaction, claimed, {})
            await self._changed(transaction, claimed, own=True)
        return {entry.task_key for entry in claimed.values() if entry.task_key}

    async def note_rows(self, rows: Sequence[Summary]) -> None:
        """Takes in the rows of a search or a batch. Most say nothing new, and cost no write."""
        known = await self.entries([row.number for row in rows])
        await self._note(
            [
                (row, None)
                for row in rows
                if (entry := known.get(row.number)) is None or entry.updated(row) != entry
            ]
        )

    async def note_statuses(self, statuses: Sequence[FullStatus]) -> dict[str, Entry]:
        return await self._note([(status.summary, status.findings) for status in statuses])

    async def pass_over(self, numbers: Collection[str]) -> None:
        """Marks tests whose findings cannot be had, so that they are not asked for for ever."""
        if numbers:
            async with self._database.write() as transaction:
                found = await self._entries.get_many(transaction.connection, numbers)
                passed = {number: replace(entry, is_read=True) for number, entry in found.items()}
                await self._entries.put(transaction, passed)
                await self._changed(transaction, (), own=False)

    async def forget(self, numbers: Collection[str]) -> None:
        """The meters and their history stay."""
        if numbers:
            async with self._database.write() as transaction:
                await self._entries.delete(transaction, numbers)
                await self._findings.delete(transaction, numbers)
                await self._changed(transaction, numbers, own=True)

    async def prune(self, days: float) -> None:
        oldest = datetime.now(UTC) - timedelta(days)
        await self.forget(
            [e.summary.number for e in await self.all_entries() if e.seen_at < oldest]
        )

    async def _note(self, news: Sequence[tuple[Summary, Findings | None]]) -> dict[str, Entry]:
        if not news:
            return {}
        now, entries, findings = datetime.now(UTC), dict[str, Entry](), dict[str, Findings]()
        async with self._database.write() as transaction:
            numbers = [summary.number for summary, _ in news]
            known = await self._entries.get_many(transaction.connection, numbers)
            for summary, found in news:
                entry = known.get(summary.number, Entry(summary, now)).updated(summary)
                if found and summary.remote_address:
                    entry = replace(entry, has_order=True)
                if found and summary.finished:
                    entry, findings[summary.number] = replace(entry, is_read=True), found
                entries[summary.number] = entry
            changed = {n: e for n, e in entries.items() if e != known.get(n) or n in findings}
            await self._write(transaction, changed, findings)
            if changed:
                ended = [number for number, entry in changed.items() if entry.summary.finished]
                own = any(entries[number].task_key for number in findings)
                await self._changed(transaction, ended, own=own)
        return entries

    async def _write(
        self, transaction: Transaction, entries: Mapping[str, Entry], read: Mapping[str, Findings]
    ) -> None:
        now = datetime.now(UTC)
        addresses = {address for e in entries.values() if (address := e.summary.remote_address)}
        lines = await self._lines.get_many(transaction.connection, addresses)
        for number, entry in entries.items():
            summary, findings = entry.summary, read.get(number)
            if not (address := summary.remote_address):
                continue
            line, outstation = lines.get(address, {}), summary.outstation_address or ""
            if entry.has_order or findings:
                line = {key: meter for key, meter in line.items() if not meter.is_presumed}
                meter = line.setdefault(outstation, MeterFacts(seen_at=now))
            elif not line:
                meter = line[outstation] = MeterFacts(seen_at=now, is_presumed=True)
            else:
                continue
            lines[address], meter.seen_at = line, now
            meter.learn(summary, findings)
            if findings:
                await self._record(transaction, (address, outstation), meter, summary, findings)
        await self._entries.put(transaction, entries)
        await self._findings.put(transaction, read)
        await self._lines.put(transaction, lines)

    async def _record(
        self,
        transaction: Transaction,
        place: tuple[str, str],
        meter: MeterFacts,
        summary: Summary,
        findings: Findings,
    ) -> None:
        series: dict[Origin, dict[str, list[Reading]]] = {origin: {} for origin in Origin}
        device_id, about = make_id(RemoteMeter.kind, self._source, *place), {}
        for given, readings in readings_in(summary, findings):
            quantity = meter.known_as(given)
            id = channel_id(self._source, *place, quantity)
            if shown := accumulation_shown_by(readings):
                meter.accumulations.setdefault(quantity.name, shown)
            nature = quantity_nature(quantity, meter)
            about[id] = Description(device_id, quantity.name, quantity.unit, nature=nature)
            for one in readings:
                exact = convert(one.exact, given.unit or "", quantity.unit or "")
                assert exact is not None
                series[quantity.origin].setdefault(id, []).append(Reading(one.at, exact))
        # Surveys overlap, and an older test may be read after a newer one.
        said_at = time_of(summary, findings)
        rank = int(transaction.now if not said_at or is_misdated(said_at) else said_at.timestamp())
        for origin, found in series.items():
            # A register is read so seldom that its old readings matter.
            keep = origin is Origin.REGISTER
            await self._history.record_in(
                transaction, self._source, found, keep=keep, about=about, rank=rank
            )
