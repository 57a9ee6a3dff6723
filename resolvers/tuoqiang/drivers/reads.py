"""Reads meters, with one order for each quantity, and records what they answer."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import cached_property

from connectors.store import Transaction
from connectors.store.records import Records
from connectors.tuoqiang.models import Action, OrderReport, Word
from connectors.tuoqiang.quantities import READS, Medium, Quantity, decode
from resolvers.operations import Failure, FailureCode, Job, Report, Status, Task
from resolvers.services.history import is_misdated
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.drivers.attempts import Attempt, Batch, End
from resolvers.tuoqiang.drivers.orders import Access, OrderDriver, explain, unsuccessful
from resolvers.tuoqiang.hardware import Hardware
from resolvers.tuoqiang.readouts import Readouts
from resolvers.tuoqiang.results import MeterAnswer, MeterReadout, MeterValue
from resolvers.tuoqiang.whereabouts import Whereabouts

RAW_READ = "meterRawRead"
_ACTIONS = {Medium.ELECTRICITY: Action.READ_ELECTRICITY, Medium.WATER: Action.READ_WATER}
_ANSWERED = (Status.SUCCEEDED, Status.PARTIALLY_SUCCEEDED, Status.FAILED)


def had_its_turn(status: str, word: str | None) -> bool:
    """Whether the collector got round to a read that ended like this."""
    return status in _ANSWERED and word not in (Word.TIMEOUT, Word.CANCELED)


class ReadDriver(OrderDriver):
    name = "reads"
    in_parallel = True
    ask_batch = 250
    reads_callbacks_at_once = True

    def __init__(
        self, source: Access, notify_url: str | None, places: Whereabouts, readouts: Readouts
    ) -> None:
        super().__init__(source, notify_url, places)
        self._readouts = readouts
        self.last_turns = Records(source.name, "last turn", int)
        """By a meter's key, the `seq` of its last scheduled read that had its turn."""

    def job(self, meter: Target, quantities: Iterable[Quantity]) -> Job | None:
        """None if this kind of meter has none of the quantities."""
        reads = (READS[meter.medium].get(quantity) for quantity in quantities)
        type_ids = {self.source.settings.type_id(read.lower()): None for read in reads if read}
        return self.raw_job(meter, list(type_ids)) if type_ids else None

    def raw_job(self, meter: Target, type_ids: Sequence[int]) -> Job:
        return self.order(meter, _ACTIONS[meter.medium], None, len(type_ids), type_ids=type_ids)

    def to_begin(self, task: Task, attempts: Sequence[Attempt], now: float) -> int:
        return len(task.input["type_ids"]) - len(attempts)

    def content(self, task: Task, attempt: Attempt) -> tuple[int, None]:
        return task.input["type_ids"][attempt.number], None

    def may_repeat(self, task: Task) -> bool:
        return True

    async def weigh(self, batch: Batch) -> None:
        """A read changes nothing, so there is nothing to prove."""
        for id in batch.ids(lambda attempt: attempt.end == End.UNPROVEN):
            batch.by_id[id][1].end = End.IN_DOUBT

    def conclude(self, task: Task, attempts: Sequence[Attempt], now: float) -> Report | None:
        unanswered = [attempt for attempt in attempts if attempt.end != End.DONE]
        # A read changes nothing, so one that is lost has failed, and needs no person.
        lost = Word.NOTFOUND if now >= task.deadline else ""
        if not all(
            one.end or one.word == lost or self.is_lost(task, one, now) for one in unanswered
        ):
            return None
        if len(unanswered) == len(attempts):
            first = attempts[0]
            if first.end:
                return unsuccessful(first)
            return Report.failed(
                FailureCode.DEVICE_TIMEOUT, explain(first), vendor_status=first.word
            )
        answered = [one for one in attempts if one.end == End.DONE]
        readout, empty = self._readout(task, answered)
        causes = [
            f"Type {self.content(task, one)[0]}: {explain(one)}" for one in unanswered
        ] + empty
        word = unanswered[0].word if unanswered else Word.SUCCESS.value
        if not causes:
            return Report(Status.SUCCEEDED, word, result=readout)
        if len(causes) == len(attempts):
            message = " ".join(causes)
            return Report.failed(
                FailureCode.DEVICE_FAILED, message, vendor_status=word, result=readout
            )
        failure = Failure(FailureCode.INCOMPLETE, " ".join(causes))
        return Report(Status.PARTIALLY_SUCCEEDED, word, failure, readout)

    async def settle(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        await self._readouts.record(transaction, [task for task in tasks if task.result])
        served = (one for one in tasks if one.brief and had_its_turn(one.status, one.vendor_status))
        await self.last_turns.put(transaction, {Hardware.of(one).key: one.seq for one in served})

    @cached_property
    def _meanings(self) -> dict[tuple[str, int], Quantity]:
        """By medium and type id. An id from the configuration displaces a default's meaning."""
        settings = self.source.settings
        reads = [(medium, read) for medium in Medium for read in READS[medium].values()]
        reads.sort(key=lambda one: one[1].lower() in settings.type_ids)
        return {(medium, settings.type_id(read.lower())): read for medium, read in reads}

    def _readout(self, task: Task, answered: Sequence[Attempt]) -> tuple[MeterReadout, list[str]]:
        """Also says which of the answers hold no number. A raw read asks for none."""
        values, answers, empty = {}, [], []
        for attempt in answered:
            report, asked, found = attempt.report(), self.content(task, attempt)[0], False
            at = self._time_of(report)
            # Some models answer one read with several entries, so each goes by its own type.
            for entry in report.entries:
                answers.append(MeterAnswer(entry.type_id, entry.values, entry.text))
                type_id = asked if entry.type_id is None else entry.type_id
                read = self._meanings.get((task.input["medium"], type_id))
                for register, number in decode(read, entry.values) if read else ():
                    values[register], found = MeterValue(register.key, number, at), True
            if not found and task.kind != RAW_READ:
                texts = (one.text or ", ".join(one.values) for one in report.entries)
                said = " ".join(filter(None, (*texts, report.message)))[:200] or "nothing"
                empty.append(f"Type {asked}: The meter's answer holds no number ({said}).")
        return MeterReadout(list(values.values()), answers), empty

    def _time_of(self, report: OrderReport) -> datetime:
        """A meter is read between the send and now, so a later time is the vendor's mistake."""
        assert report.resolved_at
        if not is_misdated(report.resolved_at):
            return report.resolved_at
        self._readouts.warn_of_misdated(report.resolved_at)
        return datetime.fromtimestamp(int(self.now()), UTC)
