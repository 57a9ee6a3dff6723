"""Quantities over time."""

from collections.abc import AsyncGenerator
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.base.eventual import then
from resolvers.fields import consumption as use
from resolvers.fields import readings as history
from resolvers.fields.channel_list import value_of
from resolvers.sources import channels
from schema.connections import After, First, Resume, UncountedConnection
from schema.consumption import Accumulation, Consumption, Measure, Periods
from schema.declare import (
    Info,
    answer,
    argument,
    field,
    interface,
    mutation,
    narrows,
    output,
    query,
    resolved,
    subscription,
)
from schema.payloads import Payload, UserError, payload, user_errors
from schema.sources import Node
from schema.widths import values_per_row

if TYPE_CHECKING:
    from schema.devices import Device

Until = Annotated[datetime | None, argument("Up to this time, and not including it.")]


@output()
class Reading:
    """One value at one time."""

    at_text: datetime = field("When it was measured.", name="at")
    value: float = field("For charts.")
    exact: Decimal = field("The vendor's own digits, for billing.")


@output()
class ReadingBucket:
    """The readings of one stretch of time, summed up for a chart."""

    start: datetime = field("When the stretch begins.")
    min: float = field("The lowest value.")
    max: float = field("The highest value.")
    mean: float = field("The mean of the values.")
    last: float = field("The newest value.")
    count: int = field("How many readings it holds.")


@interface
class Channel(Node):
    """One quantity over time: a sensor, a meter register, a gas in a tank."""

    name: str = field("What it measures.")
    unit: str | None = field(
        "The unit of its values, for display. Vendors spell units in their own ways."
    )
    measure: Measure | None = field("Null if its vendor does not show that, and no user has said.")
    accumulation: Accumulation | None = field("Null while that is not known.")
    factor: Decimal | None = field(
        "What turns a value of today into kWh or m³. Null unless its measure has a consumption."
    )
    in_site_totals: bool = field(
        "False for a sub-meter. Of the others, a site counts each device's main channels."
    )

    @resolved
    def consumption(
        self, info: Info, root: strawberry.Parent[channels.Channel], periods: Periods
    ) -> list[Consumption] | None:
        """Its use in each period. Null unless its `measure` and `accumulation` give it one."""
        return answer(use.of_channel(info.context, root, periods))

    @resolved
    def change_per_day(self, info: Info, root: strawberry.Parent[channels.Channel]) -> float | None:
        """The change in a day, from the newest reading and the last one a day before it."""
        return answer(then(root.change_per_day(info.context), partial(value_of, info.context)))

    @resolved
    def device(
        self, info: Info, root: strawberry.Parent[channels.Channel]
    ) -> Annotated["Device", strawberry.lazy("schema.devices")] | None:
        """What it belongs to."""
        return answer(info.context.find(root.device_id))

    @resolved
    def latest(self, info: Info, root: strawberry.Parent[channels.Channel]) -> Reading | None:
        """The reading with the newest time. One that was dated in the future is left out."""
        return answer(root.latest_reading(info.context))

    @resolved
    @narrows
    def readings(
        self,
        info: Info,
        root: strawberry.Parent[channels.Channel],
        start: Annotated[datetime | None, argument("From this time on.", "from")] = None,
        to: Until = None,
        first: First = None,
        after: After = None,
        last: Annotated[int | None, argument("The most to return, from the newest end.")] = None,
        before: Annotated[str | None, argument("End before this cursor.")] = None,
    ) -> UncountedConnection[Reading] | None:
        """Its stored history, oldest first."""
        paging = history.Paging(first, after, last, before)
        width = values_per_row(info, "nodes", "edges")
        return answer(history.list_readings(info.context, root, start, to, paging, width))

    @resolved
    def buckets(
        self,
        info: Info,
        root: strawberry.Parent[channels.Channel],
        start: Annotated[datetime, argument("Where the first bucket begins.", "from")],
        seconds: Annotated[
            int,
            argument(f"Each bucket's length. The range may have {history.MAX_BUCKETS} of them."),
        ],
        to: Until = None,
    ) -> list[ReadingBucket] | None:
        """Its history in equal spans of time, oldest first. Empty ones are left out."""
        width = values_per_row(info)
        return answer(history.list_buckets(info.context, root, start, to, seconds, width))


@output(channels.FormerChannel)
class FormerChannel(Channel):
    """The stored history of a channel that its source does not list, or cannot list just now."""


@output()
class ReadingsDeletePayload:
    """The answer to `readingsDelete`."""

    user_errors: list[UserError] = user_errors()

    @resolved
    def deleted_count(self, root: strawberry.Parent[Payload]) -> int:
        """How many readings were deleted."""
        return answer(root.outcome or 0)


@output()
class ReadingEvent:
    """A reading that was new to the gateway, or that corrects an earlier one of the same time."""

    cursor: str = field("For resuming with `after`.")
    reading: Reading = field("It may be older than the one before, where a gap was filled.")

    @resolved
    def channel(self, info: Info, root: strawberry.Parent[history.ReadingEvent]) -> Channel:
        """Whose reading it is."""
        return answer(history.channel_named(info.context, root.channel_id))


ChannelId = Annotated[strawberry.ID, argument("The channel.")]


@strawberry.type
class Query:
    @query
    def channel(self, info: Info, id: ChannelId) -> Channel | None:
        """Any channel, also one whose device has left its vendor's list."""
        return answer(history.channel_named(info.context, id))


@strawberry.type
class Mutation:
    @mutation(Scope.ADMIN)
    @narrows
    def readings_delete(
        self,
        info: Info,
        channel_id: ChannelId,
        start: Annotated[datetime, argument("From this time on.", "from")],
        to: Until = None,
    ) -> ReadingsDeletePayload:
        """Deletes a channel's readings in a range of time, such as misdated ones, for good."""
        return payload(history.delete_readings(info.context, channel_id, start, to))


@strawberry.type
class Subscription:
    @subscription
    async def readings(
        self,
        info: Info,
        channel_ids: Annotated[list[strawberry.ID], argument("The channels to follow.")],
        after: Resume = None,
    ) -> AsyncGenerator[ReadingEvent]:
        """Each new reading of these channels, as it is stored."""
        return answer(history.follow_readings(info.context, channel_ids, after))
