"""Alerts."""

from collections.abc import AsyncGenerator
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.fields import alerts as alert
from resolvers.fields.alert_rules import find_rule
from resolvers.fields.readings import channel_named
from resolvers.operations.operation import find_operation
from resolvers.runtime.vendor_parts import alert_kinds
from resolvers.services.alerts import Alert as StoredAlert
from resolvers.services.alerts import AlertChange
from resolvers.services.conditions import UNREVIEWED, Severity
from resolvers.services.rules import rule as stored
from schema.channels import Channel
from schema.connections import After, Connection, First, Resume
from schema.consumption import Measure
from schema.declare import (
    Info,
    answer,
    argument,
    enum,
    field,
    input_type,
    mutation,
    narrows,
    output,
    query,
    resolved,
    subscription,
)
from schema.devices import Device
from schema.operations import Operation
from schema.payloads import UserError, payload, user_errors
from schema.sources import Node, Source

KINDS = alert_kinds() | UNREVIEWED

if TYPE_CHECKING:  # A type checker cannot follow a class that is made as the program runs.
    AnyAlertKind = StrEnum
else:
    AnyAlertKind = StrEnum("AlertKind", {kind: kind for kind in KINDS})

enum(
    AnyAlertKind,
    "What is wrong. The thresholds are in the `[alerts]` table of the configuration.",
    **KINDS,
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
enum(
    AlertChange,
    "What happened to an alert.",
    RAISED="It is new.",
    SEVERITY_CHANGED="It is more urgent than it was, or less.",
    ACKNOWLEDGED="Someone took it up.",
    CLEARED="It is over.",
)

Parent = strawberry.Parent[StoredAlert]


@output()
class ChannelSelection:
    """A `ChannelFilter`, as a rule keeps it."""

    measure: Measure | None = field("What they measure.")
    source: str | None = field("A source's name.")
    site_id: strawberry.ID | None = field("The site of their devices.")
    device_id: strawberry.ID | None = field("Their device.")
    search: str | None = field("Words in the name of the channel or of its device.")


@output(stored.Rule)
class AlertRule(Node):
    """A user's own condition. Each channel that meets it gets an alert."""

    name: str = field("What it is called.")
    channel_ids: list[strawberry.ID] | None = field("The channels that it watches, if named.")
    channels: ChannelSelection | None = field("Or else, all that pass this, now and later.")
    above: float | None = field("A reading of more than this breaks it.")
    below: float | None = field("A reading of less than this breaks it.")
    unit: str | None = field("The limits' unit. Readings in another are converted.")
    silent_seconds: int | None = field("No new reading for this long breaks it.")
    for_seconds: int = field("How long the readings must stay past the limit.")
    clear_margin: float = field("How far back inside the limit a reading must come to clear it.")
    severity: Severity = field("That of its alerts.")
    created_by: str = field("The name of the key, or the issuer and subject of the token.")


@output(StoredAlert)
class Alert(Node):
    """Something that is wrong. It clears by itself when that is over."""

    kind: AnyAlertKind = field("What is wrong.")
    severity: Severity = field("How urgent it is.")
    message: str = field("The particulars.")
    raised_at: datetime = field("When the gateway noticed.")
    cleared_at: datetime | None = field("When it was over. Null while it is open.")
    began_at: datetime = field("For a rule, the time of the first bad reading. Else `raisedAt`.")
    acknowledged_at: datetime | None = field("When someone took it up, if anyone has.")
    acknowledged_by: str | None = field("The name of their key or token.")
    acknowledgement_note: str | None = field("What they said of it.")

    @resolved
    def rule(self, info: Info, root: Parent) -> AlertRule | None:
        """The rule that is broken. Null if that is deleted, or is not the caller's to see."""
        return answer(find_rule(info.context, root.rule_key))

    @resolved
    def channel(self, info: Info, root: Parent) -> Channel | None:
        """The channel that breaks the rule."""
        return answer(root.channel_id and channel_named(info.context, root.channel_id))

    @resolved
    def source(self, info: Info, root: Parent) -> Source | None:
        """The source that it is about. Null if it has none, or that is no longer configured."""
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
    """An alert was raised, acknowledged or cleared, or its severity changed."""

    cursor: str = field("For resuming with `after`.")
    change: AlertChange = field("What happened to it.")
    alert: Alert = field("The alert as it was at the time.")


@output()
class AlertPayload:
    """An alert as it now is."""

    alert: Alert | None = field("Null if the change was refused.")
    user_errors: list[UserError] = user_errors()


@input_type
class AlertEventFilter:
    """Every condition that is given must hold."""

    kinds: list[AnyAlertKind] | None = field("Of any of these kinds.", default=None)
    severity: Severity | None = field(
        "Alerts that have or had this severity, each followed until it clears.", default=None
    )
    source: str | None = field("A source's name.", default=None)
    site_id: strawberry.ID | None = field("About the devices at this site.", default=None)
    device_id: strawberry.ID | None = field("About this device.", default=None)
    rule_id: strawberry.ID | None = field("Raised by this rule.", default=None)


@input_type
class AlertFilter(AlertEventFilter):
    """Every condition that is given must hold."""

    state: alert.AlertState = field(
        "Open ones, cleared ones, or both.", default=alert.AlertState.OPEN
    )
    acknowledged: bool | None = field("Whether someone has taken them up.", default=None)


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
class Mutation:
    @mutation(Scope.OPERATE)
    @narrows
    def alert_acknowledge(
        self,
        info: Info,
        alert_id: Annotated[strawberry.ID, argument("The alert.")],
        note: Annotated[str | None, argument("For the others who see it.")] = None,
    ) -> AlertPayload:
        """Records that someone is dealing with an alert, which stays open until it clears.
        The first acknowledgement stands, unless the alert then becomes CRITICAL.
        """
        return payload(alert.acknowledge(info.context, alert_id, note))


@strawberry.type
class Subscription:
    @subscription
    async def alerts(
        self,
        info: Info,
        filter: Annotated[AlertEventFilter | None, argument("Without it, all of them.")] = None,
        after: Resume = None,
    ) -> AsyncGenerator[AlertEvent]:
        """Each alert as it is raised, changes its severity, is acknowledged, and clears."""
        return answer(alert.follow_alerts(info.context, after, filter))
