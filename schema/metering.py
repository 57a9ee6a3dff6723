"""Finding channels across vendors, and saying what they measure."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.fields import metering
from resolvers.fields.channel_list import ChannelOrder, list_channels
from schema.channels import Channel
from schema.connections import After, First, SourcedConnection
from schema.consumption import Accumulation, Measure
from schema.declare import (
    Info,
    answer,
    argument,
    enum,
    field,
    given,
    input_type,
    mutation,
    narrows,
    optional,
    output,
    query,
)
from schema.payloads import UserError, payload, user_errors, warnings
from schema.sites import DevicePayload

enum(
    ChannelOrder,
    "Values are compared in one unit. Channels with no value come last.",
    LOWEST_FIRST="By `latest`.",
    HIGHEST_FIRST="By `latest`.",
    FASTEST_RISING_FIRST="By `changePerDay`.",
)


@input_type
class ChannelFilter:
    """Every condition that is given must hold."""

    measure: Measure | None = field("What they measure.", default=None)
    source: str | None = field("A source's name.", default=None)
    site_id: strawberry.ID | None = field("The site of their devices.", default=None)
    device_id: strawberry.ID | None = field("Their device.", default=None)
    search: str | None = field("Words in the name of the channel or of its device.", default=None)


@input_type
class ChannelChanges:
    """What is left out stays. Null goes back to what the vendor shows."""

    measure: Measure | None = optional("It also makes this its device's main channel for that.")
    accumulation: Accumulation | None = optional("How its readings relate to use.")
    factor: Decimal | None = optional(
        "Turns a stored value into kWh or m³: a unit, a pulse's weight, a CT ratio."
    )
    factor_from: datetime | None = optional(
        "When `factor` begins. Without it, the factor is for all of the channel's history."
    )
    in_site_totals: bool | None = optional(
        "False for a sub-meter, whose use its site's main meter already counts."
    )


@output()
class ChannelsPayload:
    """Channels as they now are."""

    channels: list[Channel] | None = field("Null if the change was refused.")
    warnings: list[str] = warnings()
    user_errors: list[UserError] = user_errors()


@strawberry.type
class Query:
    @query
    @narrows
    def channels(
        self,
        info: Info,
        filter: Annotated[ChannelFilter | None, argument("Which to list.")] = None,
        order_by: Annotated[ChannelOrder | None, argument("By default, by device.")] = None,
        first: First = None,
        after: After = None,
    ) -> SourcedConnection[Channel]:
        """Channels of every vendor."""
        window = info.context.window(first, after)
        return answer(list_channels(info.context, filter, order_by, window))


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    @narrows
    def channel_update(
        self,
        info: Info,
        channel_ids: Annotated[list[strawberry.ID], argument("Channels of any vendor.")],
        changes: Annotated[ChannelChanges, argument("What to say of each.")],
    ) -> ChannelsPayload:
        """Says how channels count towards consumption. The vendor is not told."""
        return payload(metering.update_channels(info.context, channel_ids, given(changes)))

    @mutation(Scope.OPERATE)
    def device_replace(
        self,
        info: Info,
        old_device_id: Annotated[strawberry.ID, argument("It may have left its vendor's list.")],
        new_device_id: Annotated[strawberry.ID, argument("A device of any vendor.")],
        at: Annotated[datetime | None, argument("When it took over. By default, now.")] = None,
    ) -> DevicePayload:
        """The new device takes the old one's name and site, and its consumption goes on from the
        old one's. Repeat it with another `at` to correct that."""
        return payload(metering.replace_device(info.context, old_device_id, new_device_id, at))

    @mutation(Scope.OPERATE)
    def device_replacement_undo(
        self,
        info: Info,
        device_id: Annotated[strawberry.ID, argument("The new device of a replacement.")],
    ) -> DevicePayload:
        """Undoes `deviceReplace` for consumption. Names and sites stay as they are."""
        return payload(metering.undo_replacement(info.context, device_id))
