"""Alerts."""

from collections.abc import AsyncGenerator
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import strawberry

from resolvers.fields import alerts as alert
from resolvers.operations.operation import find_operation
from resolvers.runtime.vendor_parts import alert_kinds
from resolvers.services.alerts import Alert as StoredAlert
from resolvers.services.conditions import Severity
from schema.connections import After, Connection, First, Resume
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
    subscription,
)
from schema.devices import Device
from schema.operations import Operation
from schema.sources import Node, Source

if TYPE_CHECKING:  # A type checker cannot follow a class that is made as the program runs.
    AnyAlertKind = StrEnum
else:
    AnyAlertKind = StrEnum("AlertKind", {kind: kind for kind in alert_kinds()})

enum(
    AnyAlertKind,
    "What is wrong. The thresholds are in the `[alerts]` table of the configuration.",
    **alert_kinds(),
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

Parent = strawberry.Parent[StoredAlert]


@output(StoredAlert)
class Alert(Node):
    """Something that is wrong. It clears by itself when that is over."""

    kind: AnyAlertKind = field("What is wrong.")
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
    kinds: list[AnyAlertKind] | None = field("Of any of these kinds.", default=None)
    source: str | None = field("A source's name.", default=None)
    site_id: strawberry.ID | None = field("About the devices at this site.", default=None)
    device_id: strawberry.ID | None = field("About this device.", default=None)


@strawberry.type
class Query:
    @query
    @narrows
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
