"""Collectors, prepaid meters and their accounts."""

from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import strawberry

from resolvers.operations import Status
from resolvers.tuoqiang import devices
from schema.channels import Channel
from schema.connections import After, Connection, First, SourcedConnection
from schema.declare import Info, answer, field, interface, output, query, resolved
from schema.devices import Device, Filter, Meter, listed
from schema.tuoqiang.quantities import Phase, Quantity, TariffPeriod

if TYPE_CHECKING:
    from schema.operations import Operation

Parent = strawberry.Parent[devices.PrepaidMeter]

CURRENCY = "The ISO 4217 code of the amount's currency, such as CNY."


@output(devices.MeterRegister)
class MeterRegister(Channel):
    """One number that a prepaid meter keeps. Every read of it adds to its history."""

    quantity: Quantity = field("What it measures.")
    tariff_period: TariffPeriod | None = field("Null for a total.")
    phase: Phase | None = field("Null unless it is of one phase.")


@output(devices.Collector)
class Collector(Device):
    """The modem through which Tuoqiang reaches some meters, one command at a time."""

    connected_at: datetime | None = field("Since when it is online. Null while it is offline.")
    disconnected_at: datetime | None = field("Since when it is offline. Null while it is online.")
    meters: list[Meter] | None = field("The meters behind it.")


@output()
class PrepaidAccount:
    """What the gateway must know to recharge a meter. It stays if the meter changes collector."""

    id: strawberry.ID = field(
        "For a client's cache: `node` does not find it. It lasts while the meter keeps its address."
    )
    account_number: str | None = field("A water meter needs none.")
    recharge_count: int | None = field(
        "The last count that the meter accepted. Null where the vendor keeps the count."
    )


@output()
class MeterBalance:
    """The money on a meter when it was last read. Use and recharges since then are not in it."""

    amount: Decimal = field("What was left. Negative in arrears.")
    currency: str = field(CURRENCY)
    read_at: datetime = field("When the meter said so.")


@output()
class Recharge:
    """Money that was to go on a meter. It did so only if `status` is SUCCEEDED."""

    amount: Decimal = field("What was to be paid.")
    currency: str = field(CURRENCY)
    unit_price: Decimal | None = field("The price that went with it, if any.")
    opens_account: bool = field("Whether it came with `meterAccountOpen`.")
    recharge_count: int | None = field("The count that it was given when its turn came.")
    status: Status = field("Its operation's status.")
    requested_by: str = field("Who asked for it.")
    created_at: datetime = field("When it was asked for.")
    operation: Annotated["Operation", strawberry.lazy("schema.operations")] = field(
        "What carries it out, with its error or its receipt."
    )


@interface
class PrepaidMeter(Meter):
    """A Tuoqiang meter. It is `online` when its collector is."""

    collector: Collector | None = field("Through which it is reached.")

    @resolved
    def account(self, info: Info, root: Parent) -> PrepaidAccount | None:
        """Null until one is opened or adopted."""
        return answer(root.source.accounts.of(info.context, root.target))

    @resolved
    def balance(self, info: Info, root: Parent) -> MeterBalance | None:
        """The last known balance. Null until BALANCE has been read, and again after a reset."""
        return answer(root.source.readouts.balance(info.context, root.target))

    @resolved
    def recharges(
        self, info: Info, root: Parent, first: First = None, after: After = None
    ) -> Connection[Recharge] | None:
        """Every payment that went through this gateway, however it ended. Newest first."""
        window = info.context.window(first, after)
        return answer(root.source.accounts.recharges(info.context, root.target, window))


@output(devices.ElectricityMeter)
class ElectricityMeter(PrepaidMeter):
    """A prepaid electricity meter, with a relay."""


@output(devices.WaterMeter)
class WaterMeter(PrepaidMeter):
    """A prepaid water meter, with a valve."""


@strawberry.type
class Query:
    @query
    def collectors(
        self, info: Info, filter: Filter = None, first: First = None, after: After = None
    ) -> SourcedConnection[Collector]:
        """Tuoqiang's collectors, by source and number."""
        return listed(info.context, devices.Collector, filter, first, after)
