"""What operations on meter tests end with."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from connectors.mts.models import Summary
from resolvers.base.eventual import Eventual, then
from resolvers.mts.logbook import Entry
from resolvers.mts.meter_tests import MeterTest
from resolvers.operations import result_type

if TYPE_CHECKING:
    from resolvers.context import Context
    from resolvers.mts.source import MtsSource


@result_type
@dataclass(frozen=True, slots=True)
class RequestedTest:
    """An operation's result. Its findings are in the logbook, so it can be read with MTS down."""

    source: str
    summary: Summary

    def bind(self, context: "Context") -> Eventual[MeterTest | None]:
        source: MtsSource | None = context.hub.sources.get(self.source)  # type: ignore[assignment]
        if source is None:
            return None

        def as_logged(entry: Entry | None) -> MeterTest | None:
            if entry is None and not self.summary.finished:
                return None  # It was withdrawn, and is no more.
            entry = entry or Entry(self.summary, datetime.now(UTC), has_order=True)
            return MeterTest(source, entry)

        return then(context.load(source.logbook.entries, self.summary.number), as_logged)


@result_type
@dataclass(frozen=True, slots=True)
class MeterTestDeletion:
    deleted_count: int
    kept_count: int
