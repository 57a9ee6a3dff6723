"""Tests, and the meters that they dial."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated

import strawberry

from connectors.mts.models import Outcome
from resolvers.mts import devices, meter_tests, queries
from resolvers.mts.facts import Origin
from schema.channels import Channel
from schema.connections import After, First, UncountedSourcedConnection
from schema.declare import Info, answer, enum, field, narrows, output, resolved
from schema.devices import Meter
from schema.mts.findings import MeterProperty, RegisterValue, Survey
from schema.sources import Node, Source

if TYPE_CHECKING:
    from schema.operations import Operation

enum(
    Outcome,
    "How a test ended.",
    "MeterTestOutcome",
    PENDING="It waits, or is running.",
    SUCCESS="Everything that was asked for was read.",
    PARTIAL_SUCCESS="Some of it was read.",
    ERROR="It failed. `errorMessage` says why.",
)
enum(
    Origin,
    "Where a dialled meter's readings come from.",
    "RemoteMeterChannelOrigin",
    REGISTER="One reading for each test.",
    SURVEY="One reading for each half hour that a test collected.",
)


@output(meter_tests.MeterTest)
class MeterTest(Node):
    """One call by MTS to a meter. What it found is null until it has finished."""

    source: Source = field("The server that runs it.")
    number: str = field("MTS's test id.")
    outcome: Outcome = field("How it ended.")
    error: str | None = field("Why it failed, in MTS's words.", name="errorMessage")
    meter: "RemoteMeter | None" = field("The meter that it dials.")
    batch_number: str | None = field("MTS's batch id, if it came in a batch.")

    reference: str | None = field("The requester's own reference, such as an MPAN.")
    meter_type: str | None = field("MTS's name for the type of meter.")
    remote_address: str | None = field("What is dialled.")
    coms_settings: str | None = field("A modem's data bits, parity and stop bits.")
    outstation_address: str | None = field("Which meter on the line.")
    survey_days: int | None = field("How many days of half-hourly data were asked for.")
    survey_date: date | None = field("The first of the `surveyDays`.")

    received_at: datetime | None = field("When MTS got the request.")
    started_at: datetime | None = field("When the first attempt began.")
    ended_at: datetime | None = field("When the last attempt ended.")
    connected_at: datetime | None = field("When the last attempt's connection opened.")
    disconnected_at: datetime | None = field("When the last attempt's connection closed.")

    serial_number: str | None = field("As the meter gave it.")
    serial_number_error: str | None = field(
        "Why the serial number was not read, or that it is wrong."
    )
    meter_time: str | None = field("What the meter's clock showed, as MTS wrote it.")
    meter_time_error: str | None = field("Why the clock was not read.")
    clock_offset_seconds: int | None = field(
        "Negative when the meter's clock is behind. Null beyond 68 years: see `meterTime`."
    )
    status_events: list[str] | None = field("What the meter flagged, such as tampering.")
    properties: list[MeterProperty] | None = field("Its set-up. Only the newest servers read it.")
    profiled_registers: list[str] | None = field("The registers of which it keeps a survey.")
    registers: list[RegisterValue] | None = field("What it showed.")
    surveys: list[Survey] | None = field("Its half-hourly data, if that was asked for.")

    @resolved
    def operation(
        self, info: Info, root: strawberry.Parent[meter_tests.MeterTest]
    ) -> Annotated["Operation", strawberry.lazy("schema.operations")] | None:
        """What requested it, if this gateway did. Cancel that to cancel the test."""
        return answer(root.operation(info.context))


@output(devices.RemoteMeterChannel)
class RemoteMeterChannel(Channel):
    """A register or a survey of a dialled meter, over all the tests that have read it."""

    origin: Origin = field("A register and a survey may have the same name.")
    category: str | None = field("A register's group, on the newest servers.")


@output(devices.RemoteMeter)
class RemoteMeter(Meter):
    """A meter that MTS dials. MTS has no register of meters, so it is known from the tests that
    name it. Its `vendorNumber` is its remote address."""

    outstation_address: str | None = field("Tells it from other meters at the same address.")
    meter_type: str | None = field("As in its newest test.")
    reference: str | None = field("As in its newest test that had one.")
    serial_number: str | None = field("As it last gave it.")
    latest_test: MeterTest | None = field("Its newest finished test.")

    @resolved
    @narrows
    def tests(
        self,
        info: Info,
        root: strawberry.Parent[devices.RemoteMeter],
        first: First = None,
        after: After = None,
    ) -> UncountedSourcedConnection[MeterTest] | None:
        """Those that the gateway has seen, newest first."""
        return answer(queries.tests_of(info.context, root, info.context.window(first, after)))
