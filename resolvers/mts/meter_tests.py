"""Tests, as fields read them. A row of a search is enough for some fields; the rest load once."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from connectors.mts.models import BatchStatus, Findings, Summary
from resolvers.base.eventual import Eventual, settled, then
from resolvers.base.ids import make_id
from resolvers.mts.devices import RemoteMeter, meter_id
from resolvers.mts.logbook import Entry
from resolvers.operations import Operation, find_operation

if TYPE_CHECKING:
    from resolvers.context import Context
    from resolvers.mts.source import MtsSource

Position = tuple[int, str, int]
"""A test's place in lists: the second in which it was received, its source and its number."""


def _found(name: str) -> Any:
    def read(test: "MeterTest") -> Any:
        return then(test.findings, lambda findings: findings and getattr(findings, name))

    return property(read)


def _ordered(name: str) -> Any:
    def read(test: "MeterTest") -> Any:
        return then(test.order, lambda order: getattr(order, name))

    return property(read)


class MeterTest:
    kind = "MeterTest"

    def __init__(self, source: "MtsSource", entry: Entry, findings: Findings | None = None) -> None:
        summary = self.summary = entry.summary
        self.id = make_id(self.kind, source.name, summary.number)
        self.source = source
        self.entry = entry
        self.number = summary.number
        self.outcome = summary.outcome
        self.reference = summary.reference
        self.meter_type = summary.meter_type
        self.remote_address = summary.remote_address
        self.batch_number = summary.batch_number
        self.received_at = summary.received_at
        second = int(summary.received_at.timestamp()) if summary.received_at else 0
        self.position: Position = (second, source.name, int(summary.number))
        self._findings = findings
        self._lacks_findings = summary.finished and not findings
        offset = findings.clock_offset if findings else None
        self._clock_offset = offset if offset is not None and abs(offset) < 2**31 else None

    @classmethod
    def of_row(cls, source: "MtsSource", row: Summary) -> "MeterTest":
        return cls(source, Entry(row, datetime.now(UTC)))

    @property
    def device_id(self) -> str | None:
        return meter_id(self.source.name, self.summary)

    @property
    def findings(self) -> Eventual[Findings | None]:
        if not self._lacks_findings:
            return self._findings
        return then(self.source.test(self.number), _findings_of)

    @property
    def order(self) -> Eventual[Summary]:
        if self.entry.has_order or self._findings:
            return self.summary
        return then(self.source.test(self.number), lambda whole: (whole or self).summary)

    coms_settings = _ordered("coms_settings")
    outstation_address = _ordered("outstation_address")
    survey_days = _ordered("survey_days")
    survey_date = _ordered("survey_date")

    error = _found("error")
    started_at = _found("started_at")
    connected_at = _found("connected_at")
    disconnected_at = _found("disconnected_at")
    serial_number = _found("serial_number")
    serial_number_error = _found("serial_number_error")
    meter_time = _found("meter_time")
    meter_time_error = _found("meter_time_error")
    status_events = _found("status_events")
    properties = _found("properties")
    profiled_registers = _found("profiled_registers")
    registers = _found("registers")
    surveys = _found("surveys")

    @property
    def ended_at(self) -> Eventual[datetime | None]:
        if not self.summary.finished:
            return None
        return self.summary.ended_at or then(self.order, lambda order: order.ended_at)

    @property
    def clock_offset_seconds(self) -> Eventual[int | None]:
        # Not by way of `findings`: to ask a pydantic model whether it is awaitable is slow.
        if not self._lacks_findings:
            return self._clock_offset
        return then(self.source.test(self.number), _clock_offset_of)

    @property
    def meter(self) -> Eventual[RemoteMeter | None]:
        def find(order: Summary) -> Eventual[RemoteMeter | None]:
            id = meter_id(self.source.name, order) or ""
            return then(self.source.meters.get(), lambda roster: roster.by_id.get(id))

        return then(self.order, find)

    async def operation(self, context: "Context") -> Operation | None:
        entry = await context.load(self.source.logbook.entries, self.number)
        return await settled(find_operation(context, entry.task_key if entry else None))


def _findings_of(whole: MeterTest | None) -> Findings | None:
    return whole._findings if whole else None


def _clock_offset_of(whole: MeterTest | None) -> int | None:
    return whole._clock_offset if whole else None


class KnownTests:
    """The logbook's tests, newest first."""

    def __init__(self, source: "MtsSource", entries: Iterable[Entry]) -> None:
        self.all = newest_first(MeterTest(source, entry) for entry in entries)
        self.by_address: dict[str | None, list[MeterTest]] = defaultdict(list)
        for test in self.all:
            self.by_address[test.remote_address].append(test)

    def of(self, meter: RemoteMeter) -> list[MeterTest]:
        """On a shared line, a test whose outstation is not known yet is taken for every meter's."""
        return [
            test
            for test in self.by_address.get(meter.vendor_number, ())
            if not test.entry.has_order
            or test.summary.outstation_address == meter.outstation_address
        ]


class MeterTestBatch:
    def __init__(self, source: "MtsSource", number: str, status: BatchStatus) -> None:
        self.number = number
        self.tests = newest_first(MeterTest.of_row(source, row) for row in status.rows)
        self.total_count = len(self.tests)
        self.finished_count = sum(row.finished for row in status.rows)


def newest_first(tests: Iterable[MeterTest]) -> list[MeterTest]:
    return sorted(tests, key=lambda test: test.position, reverse=True)
