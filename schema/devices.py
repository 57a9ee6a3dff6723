"""What the devices of all vendors share."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import strawberry

from connectors.media import Medium
from resolvers.context import Context
from resolvers.fields import consumption as use
from resolvers.fields.device_index import DeviceOrder
from resolvers.fields.devices import list_devices
from resolvers.sources import devices
from resolvers.vendors import Vendor
from schema.channels import Channel
from schema.connections import After, First, SourcedConnection
from schema.consumption import Consumption, Periods, UsedMeasure
from schema.declare import (
    Info,
    answer,
    argument,
    enum,
    field,
    input_type,
    interface,
    narrows,
    query,
    resolved,
)
from schema.sources import Node, Source

if TYPE_CHECKING:
    from schema.alerts import Alert
    from schema.sites import Site


__all__ = ["Device", "DeviceFilter", "Filter", "Medium", "Meter", "OrderBy", "Query", "listed"]

enum(
    Medium,
    "What a meter measures out.",
    "MeterMedium",
    ELECTRICITY="An ElectricityMeter or a RemoteMeter.",
    WATER="A WaterMeter.",
)
enum(
    DeviceOrder,
    "Devices that tie come by source, kind and vendor's number.",
    NAME='In any case, and with numbers by their size: "Flat 2" is before "Flat 10".',
    NUMBER="By `vendorNumber`, as text.",
    LOWEST_BALANCE_FIRST="By the last known balance. Devices with none come last.",
    HIGHEST_BALANCE_FIRST="By the last known balance. Devices with none come last.",
)


@interface
class Device(Node):
    """A physical thing behind a source."""

    source: Source = field("Where it is known.")
    vendor_number: str = field(
        "What the vendor calls it: a collector number, meter address, node serial or equipment "
        "number. Not unique."
    )
    name: str = field("The name given with `deviceRename`, or else the vendor's.")
    online: bool | None = field("Whether the vendor can reach it. Null where it cannot say.")
    fetched_at: datetime = field("When the vendor last told us about it.")
    site: Annotated["Site", strawberry.lazy("schema.sites")] | None = field(
        "Where `deviceMove` or `sitesImport` put it."
    )
    channels: list[Channel] | None = field("What it measures.")

    @resolved
    def consumption(
        self,
        info: Info,
        root: strawberry.Parent[devices.Device],
        measure: UsedMeasure,
        periods: Periods,
    ) -> list[Consumption] | None:
        """From its main channel for that measure, and from the devices that it replaced. Null if
        none of them has one."""
        return answer(use.of_device(info.context, root, measure, periods))

    @resolved
    def open_alerts(
        self, info: Info, root: strawberry.Parent[devices.Device]
    ) -> list[Annotated["Alert", strawberry.lazy("schema.alerts")]]:
        """Its open alerts, newest first."""
        return answer(info.context.load(info.context.hub.open_alerts.of_devices, root.id))


@interface
class Meter(Device):
    """A meter of any vendor."""


@input_type
class DeviceFilter:
    """Every condition that is given must hold."""

    source: str | None = field("A source's name.", default=None)
    vendor: Vendor | None = field("Whose devices.", default=None)
    site_id: strawberry.ID | None = field("The site that they are at.", default=None)
    online: bool | None = field(
        "Online or offline. Devices whose state is unknown match neither.", default=None
    )
    search: str | None = field(
        "Words in the name, the vendor's number, or a serial or account number, in any case.",
        default=None,
    )
    medium: Medium | None = field("Only meters, and only of this.", default=None)


Filter = Annotated[DeviceFilter | None, argument("Which to list.")]
OrderBy = Annotated[DeviceOrder | None, argument("By default, by source, kind and number.")]


def listed(
    context: Context,
    model: Any,
    filter: DeviceFilter | None,
    first: int | None,
    after: str | None,
    order: DeviceOrder | None = None,
) -> SourcedConnection[Any]:
    return answer(list_devices(context, model, filter, context.window(first, after), order=order))


@strawberry.type
class Query:
    @query
    @narrows
    def devices(
        self,
        info: Info,
        filter: Filter = None,
        first: First = None,
        after: After = None,
        order_by: OrderBy = None,
    ) -> SourcedConnection[Device]:
        """Devices of every kind and vendor, by source, kind and vendor's number."""
        return listed(info.context, devices.Device, filter, first, after, order_by)

    @query
    @narrows
    def meters(
        self,
        info: Info,
        filter: Filter = None,
        first: First = None,
        after: After = None,
        order_by: OrderBy = None,
    ) -> SourcedConnection[Meter]:
        """Meters of every vendor, by source, kind and vendor's number."""
        return listed(info.context, devices.Meter, filter, first, after, order_by)
