"""Where events are sent, and how that goes."""

from datetime import datetime

import strawberry

from resolvers.delivery.destinations import DestinationKind
from resolvers.fields.alerts import list_destinations
from schema.declare import Info, answer, enum, field, output, query

enum(
    DestinationKind,
    "The table of the configuration that a destination is in.",
    WEBHOOK="`[[webhooks]]`: a signed request for each event.",
    NOTIFICATION="`[[notifications]]`: email or chat.",
)


@output()
class Destination:
    """A receiver of events. Only the configuration can make or change one."""

    name: str = field("Its name in the configuration.")
    kind: DestinationKind = field("What it is sent.")
    events: list[str] = field("The types of event that it wants.")
    delivered_count: int = field("How many events it has taken.")
    delivered_at: datetime | None = field("When it last took any.")
    waiting_since: datetime | None = field("If it is behind, the time of the next event for it.")
    failing_since: datetime | None = field("When the present failure began.")
    failure: str | None = field("Why the latest try failed.")
    next_try_at: datetime | None = field("While it fails, when it is tried again.")
    missed_count: int = field("How many events were deleted for their age before it took them.")
    missed_at: datetime | None = field("When that last happened.")
    warnings: list[str] = field("What is amiss although it does not fail.")


@strawberry.type
class Query:
    @query
    def destinations(self, info: Info) -> list[Destination] | None:
        """Webhooks, email and chat, in order of name. Only for a caller who sees every source."""
        return answer(list_destinations(info.context))
