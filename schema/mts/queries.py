"""Finding tests, batches and the state of the service."""

from datetime import datetime
from typing import Annotated

import strawberry

from resolvers.mts import meter_tests, queries
from resolvers.mts.source import MtsSource
from schema.connections import After, First, UncountedSourcedConnection
from schema.declare import (
    Info,
    answer,
    argument,
    enum,
    field,
    input_type,
    narrows,
    output,
    query,
    resolved,
)
from schema.mts.meter_tests import MeterTest

SourceName = Annotated[str, argument("An MTS source's name.")]

enum(
    queries.Stage,
    "Whether a test has an outcome yet.",
    "MeterTestStage",
    PENDING="It waits, or is running.",
    FINISHED="It has ended, well or not.",
)


@input_type
class MeterTestFilter:
    """Every condition that is given must hold. Text must match exactly."""

    source: str | None = field("A source's name.", default=None)
    start: datetime | None = field(
        "Received from this time on. By default, as far back as the server searches.",
        name="from",
        default=None,
    )
    to: datetime | None = field("Received before this time.", default=None)
    reference: str | None = field("The requester's own reference.", default=None)
    meter_type: str | None = field("MTS's name for the type of meter.", default=None)
    remote_address: str | None = field("What is dialled.", default=None)
    stage: queries.Stage | None = field("Pending or finished.", default=None)


@output()
class MeterTestBatch:
    """Tests that MTS got in one call. Only some MTS servers have batches."""

    number: str = field("MTS's batch id.")
    total_count: int = field("How many tests it holds.")
    finished_count: int = field("How many of its tests have ended.")

    @resolved
    def tests(
        self,
        info: Info,
        root: strawberry.Parent[meter_tests.MeterTestBatch],
        first: First = None,
        after: After = None,
    ) -> UncountedSourcedConnection[MeterTest]:
        """Its tests, newest first."""
        return answer(queries.page_among(root.tests, info.context.window(first, after)))


@output()
class MeterTestService:
    """What an MTS server says of itself."""

    version: str | None = field("Such as 3.0.0.")
    status: str = field("Normally OK.")


@strawberry.type
class Query:
    @query
    def meter_test(
        self, info: Info, source: SourceName, number: Annotated[str, argument("MTS's test id.")]
    ) -> MeterTest | None:
        """One test, by the vendor's own number, so one requested elsewhere is found too."""
        return answer(queries.find_test(info.context, source, number))

    @query
    @narrows
    def meter_tests(
        self,
        info: Info,
        filter: Annotated[MeterTestFilter | None, argument("Which to list.")] = None,
        first: First = None,
        after: After = None,
    ) -> UncountedSourcedConnection[MeterTest]:
        """Tests, newest first. A server with no search gives those that this gateway requested."""
        return answer(queries.list_tests(info.context, filter, info.context.window(first, after)))

    @query
    def meter_test_batch(
        self, info: Info, source: SourceName, number: Annotated[str, argument("MTS's batch id.")]
    ) -> MeterTestBatch | None:
        """One batch, by the vendor's own number. To follow your own, follow its operation."""
        return answer(info.context.source(source, MtsSource).batch(number))

    @query
    def meter_test_service(self, info: Info, source: SourceName) -> MeterTestService | None:
        """An MTS server's version and status."""
        return answer(info.context.source(source, MtsSource).service.get())
