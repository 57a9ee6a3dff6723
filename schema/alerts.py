"""Alerts."""

from collections.abc import AsyncGenerator
from datetime import datetime
from typing import Annotated

import strawberry

from resolvers.alerts import alert
from resolvers.alerts.conditions import AlertKind, Severity
from resolvers.operations.operation import find_operation
from schema.connections import After, Connection, First, Resume
from schema.declare import (
    Info,
    answer,
    argument,
    enum,
    field,
    input_type,
    output,
    query,
    resolved,
    subscription,
)
from schema.devices import Device
from schema.operations import Operation
from schema.sources import Node, Source

enum(
    AlertKind,
    "What is wrong. The thresholds are in the `[alerts]` table of the configuration.",
    SOURCE_UNREACHABLE="A source keeps failing. Its devices raise nothing meanwhile.",
    DEVICE_OFFLINE="The vendor says that a device is offline.",
    OUT_OF_SYNC="A sensor node has long had a change pending.",
    LOW_BATTERY="A sensor node's battery is low.",
    LOW_BALANCE="A prepaid meter's last known balance is low.",
    METER_TEST_FAILED="A remote meter's newest test failed.",
    CLOCK_DRIFT="A remote meter's clock was far off at its newest test.",
    ABNORMAL_OIL="The newest analysis of an oil sample is not normal.",
    RETEST_OVERDUE="The date for the next oil sample has passed.",
    OPERATION_UNCERTAIN="An operation may or may not have been carried out.",
    STATUS_CONTRADICTED="A vendor contradicted a settled operation. It stays for a week.",
    COUNT_MISMATCH="Someone else counts a prepaid meter's recharges. It stays until the meter is "
    "adopted again or reset.",
    SCHEDULE_NOT_KEPT="The last round of scheduled reads had no time for some meters.",
)
enum(
    Severity,
    "How urgent an alert is.",
    "AlertSeverity",
    WARNING="Look at it soon.",
    CRITICAL="Look at it now.",
)
enum(
    alert.AlertState,
    "Which alerts to list.",
    OPEN="Those that still hold.",
    CLEARED="Those that are over.",
    ANY="Both.",
)

Parent = strawberry.Parent[alert.Alert]


@output(alert.Alert)
class Alert(Node):
    """Something that is wrong. It clears by itself when that is over."""

    kind: AlertKind = field("What is wrong.")
    severity: Severity = field("How urgent it is.")
    message: str = field("The particulars.")
    raised_at: datetime = field("When the gateway noticed.")
    cleared_at: datetime | None = field("When it was over. Null while it is open.")

    @resolved
    def source(self, info: Info, root: Parent) -> Source | None:
        """The source that it is about. Null if that has left the configuration."""
        return answer(info.context.hub.sources.get(root.source_name))

    @resolved
    def device(self, info: Info, root: Parent) -> Device | None:
        """The device that it is about, if that is just one."""
        return answer(info.context.find(root.device_id))

    @resolved
    def operation(self, info: Info, root: Parent) -> Operation | None:
        """The operation that it is about."""
        return answer(find_operation(info.context, root.operation_key))


@output()
class AlertEvent:
    """An alert was raised or cleared, or its severity changed."""

    cursor: str = field("For resuming with `after`.")
    alert: Alert = field("The alert as it was at the time.")


@input_type
class AlertFilter:
    """Every condition that is given must hold."""

    state: alert.AlertState = field(
        "Open ones, cleared ones, or both.", default=alert.AlertState.OPEN
    )
    kinds: list[AlertKind] | None = field("Of any of these kinds.", default=None)
    source: str | None = field("A source's name.", default=None)
    site_id: strawberry.ID | None = field("About the devices at this site.", default=None)
    device_id: strawberry.ID | None = field("About this device.", default=None)


@strawberry.type
class Query:
    @query
    def alerts(
        self,
        info: Info,
        filter: Annotated[AlertFilter | None, argument("Without it, the open ones.")] = None,
        first: First = None,
        after: After = None,
    ) -> Connection[Alert]:
        """What is wrong, or was. Newest first."""
        return answer(alert.list_alerts(info.context, filter, info.context.window(first, after)))


@strawberry.type
class Subscription:
    @subscription
    async def alerts(self, info: Info, after: Resume = None) -> AsyncGenerator[AlertEvent]:
        """Each alert as it is raised, as its severity changes, and as it clears."""
        return answer(alert.follow_alerts(info.context, after))
