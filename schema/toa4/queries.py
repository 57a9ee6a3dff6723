"""The lists of oil-filled equipment, and TOA4's filters."""

from datetime import date, datetime
from typing import Annotated

import strawberry

from resolvers.toa4 import duval, queries
from resolvers.toa4.verdicts import ReviewStatus
from schema.connections import After, First, SourcedConnection
from schema.declare import (
    Info,
    answer,
    argument,
    field,
    given,
    input_type,
    narrows,
    optional,
    output,
    query,
)
from schema.devices import DeviceFilter, OrderBy
from schema.toa4.analysis import DuvalOutline, OilNorm
from schema.toa4.devices import Equipment, OilResult, OilSample, ReportLink

SourceName = Annotated[str, argument("A TOA4 source's name.")]


@input_type
class EquipmentFilter:
    """TOA4 applies these, and all must hold. In a text, `*` stands for any characters."""

    apparatus_type: str | None = optional("The equipment's type.")
    equipment_number: str | None = optional("Its equipment number.")
    serial_number: str | None = optional("Its serial number.")
    owner: str | None = optional("Its owner.")
    region: str | None = optional("Its region.")
    substation: str | None = optional("Its substation.")
    posted_since: datetime | None = optional(
        "The equipment, or else the tank, got data since this time."
    )
    changed_since: datetime | None = optional(
        "The equipment, or else the tank, changed since this time."
    )


@input_type
class OilSampleFilter(EquipmentFilter):
    """TOA4 applies these, and all must hold. In the equipment's texts, `*` is a wildcard."""

    source: str | None = optional("A source's name.")
    tank: str | None = optional("The tank's name.")
    tank_review_status: ReviewStatus | None = optional("The status of the tank as a whole.")
    review_status: ReviewStatus | None = optional("The status of the sample.")
    sampled_after: date | None = optional("Drawn after this day.")
    received_after: date | None = optional("Received by the lab after this day.")
    tested_after: date | None = optional("Tested after this day.")
    lab_report_number: str | None = optional(
        "The lab's number for its report, in any case, with no wildcards."
    )
    order_number: str | None = optional("The order's number, in any case, with no wildcards.")
    job_number: str | None = optional("The job's number, in any case, with no wildcards.")


@input_type
class OilResultFilter(EquipmentFilter):
    """TOA4 applies these, and all must hold. In the equipment's texts, `*` is a wildcard."""

    source: str | None = optional("A source's name.")
    as_of: date | None = optional("The latest results on or before this day.")


ResultFilter = Annotated[OilResultFilter | None, argument("Which to list.")]


@output()
class OilDatabase:
    """What a TOA4 server says of itself. It is asked once an hour at most."""

    welcome: str = field("Names the login and the database.")
    clock_offset_seconds: float = field("Negative when its clock is behind the gateway's.")


@strawberry.type
class Query:
    @query
    @narrows
    def equipment(
        self,
        info: Info,
        filter: Annotated[DeviceFilter | None, argument("As in every list of devices.")] = None,
        matching: Annotated[
            EquipmentFilter | None,
            argument("What only equipment has. Both this and `filter` must hold."),
        ] = None,
        first: First = None,
        after: After = None,
        order_by: OrderBy = None,
    ) -> SourcedConnection[Equipment]:
        """Oil-filled equipment, by source and number."""
        window = info.context.window(first, after)
        return answer(
            queries.list_equipment(info.context, filter, given(matching), window, order_by)
        )

    @query
    @narrows
    def oil_samples(
        self,
        info: Info,
        filter: Annotated[OilSampleFilter | None, argument("Which to list.")] = None,
        first: First = None,
        after: After = None,
    ) -> SourcedConnection[OilSample]:
        """Oil samples, by source and then newest first."""
        window = info.context.window(first, after)
        return answer(queries.list_samples(info.context, given(filter), window))

    @query
    @narrows
    def oil_results(
        self, info: Info, filter: ResultFilter = None, first: First = None, after: After = None
    ) -> SourcedConnection[OilResult]:
        """The latest analysis of each tank."""
        window = info.context.window(first, after)
        return answer(queries.list_results(info.context, given(filter), window))

    @query
    @narrows
    def oil_monitor_results(
        self, info: Info, filter: ResultFilter = None, first: First = None, after: After = None
    ) -> SourcedConnection[OilResult]:
        """The latest analysis of each online monitor's data. Needs TOA4's Monitor Watch."""
        window = info.context.window(first, after)
        return answer(queries.list_monitor_results(info.context, given(filter), window))

    @query
    def oil_monitor_report(
        self,
        info: Info,
        source: SourceName,
        monitor_id: Annotated[str, argument("TOA4's id for the monitor.")],
    ) -> ReportLink | None:
        """An online monitor's status report, as a PDF."""
        return answer(queries.monitor_report(info.context, source, monitor_id))

    @query
    def oil_norms(self, info: Info, source: SourceName) -> list[OilNorm] | None:
        """The limits by which a source judges samples."""
        return answer(queries.norms(info.context, source))

    @query
    def oil_database(self, info: Info, source: SourceName) -> OilDatabase | None:
        """Which TOA4 database a source reaches."""
        return answer(queries.greeting(info.context, source))

    @query
    @narrows
    def duval_zones(self) -> list[DuvalOutline]:
        """The zones of Duval Triangle 1, in which `OilSample.computedDuval` is a point."""
        return answer(duval.OUTLINES)
