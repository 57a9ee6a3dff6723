"""Collectors, prepaid meters and their accounts."""

from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import strawberry

from resolvers.fields.devices import page_among
from resolvers.operations import Status
from resolvers.tuoqiang import devices
from resolvers.tuoqiang import recharges as payments
from schema.channels import Channel
from schema.connections import After, Connection, First, SourcedConnection
from schema.declare import (
    Info,
    answer,
    argument,
    field,
    input_type,
    interface,
    narrows,
    output,
    query,
    resolved,
)
from schema.devices import Device, Filter, Meter, OrderBy, listed
from schema.tuoqiang.quantities import Phase, Quantity, TariffPeriod
from schema.tuoqiang.settings import PrepaidMeterSettings

if TYPE_CHECKING:
    from schema.operations import Operation

Parent = strawberry.Parent[devices.PrepaidMeter]

CURRENT_ACCOUNT = "Leaves out those from before the meter was last reset or given another account."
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
    meters: list[Meter] | None = field("All the meters behind it. For many, use `pagedMeters`.")

    @resolved
    @narrows
    def paged_meters(
        self,
        info: Info,
        root: strawberry.Parent[devices.Collector],
        first: First = None,
        after: After = None,
    ) -> SourcedConnection[Meter] | None:
        """The meters behind it, a page at a time."""
        return answer(page_among(info.context, root.meters, info.context.window(first, after)))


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
    max_recharge: Decimal = field("The most that one payment may be: its source's `max_amount`.")


@output()
class MeterBalance:
    """The money on a meter when it was last read. Use and recharges since then are not in it."""

    amount: Decimal = field("What was left. Negative in arrears.")
    currency: str = field(CURRENCY)
    read_at: datetime = field("When the meter said so.")
    older_than_payment: bool = field(
        "A payment was, or may have been, credited after this read. The gateway reads the "
        "balance again after each one."
    )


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
    meter_number: str = field("The meter's address, as `vendorNumber` gives it.")
    account_number: str | None = field("The account that it is for. A water meter may have none.")
    idempotency_key: str = field("The key that it was requested with.")
    credited_at: datetime | None = field(
        "When the meter confirmed it, by the vendor's clock. Null if a person settled it."
    )

    @resolved
    def meter(
        self, info: Info, root: strawberry.Parent[payments.Recharge]
    ) -> "PrepaidMeter | None":
        """Null once the meter has been removed."""
        return answer(root.meter(info.context))


@output()
class RechargeTotal:
    """The payments of one status and one currency."""

    status: Status = field("Their status.")
    amount: Decimal = field("Their sum.")
    currency: str = field(CURRENCY)
    payment_count: int = field("How many they are.")
    contradicted_count: int = field("How many of them the vendor has since contradicted.")


@output()
class RechargeConnection(Connection[Recharge]):
    """A page of payments."""

    totals: list[RechargeTotal] = field("Of all pages: one for each status and currency in them.")


@input_type
class RechargeFilter:
    """Every condition that is given must hold."""

    source: str | None = field("A source's name.", default=None)
    site_id: strawberry.ID | None = field(
        "Where the meter was when the payment was requested.", default=None
    )
    device_id: strawberry.ID | None = field("To this prepaid meter.", default=None)
    statuses: list[Status] | None = field("With any of these statuses.", default=None)
    start: datetime | None = field("Requested at or after this time.", name="from", default=None)
    end: datetime | None = field("Requested before this time.", name="to", default=None)
    search: str | None = field(
        "A payment's whole idempotency key, or words that find its meter, as in `DeviceFilter`.",
        default=None,
    )
    current_account: bool = field(f"{CURRENT_ACCOUNT} It needs `deviceId`.", default=False)


@input_type
class MeterRechargeFilter:
    """Which of one meter's payments."""

    current_account: bool = field(CURRENT_ACCOUNT, default=False)


@interface
class PrepaidMeter(Meter):
    """A Tuoqiang meter. It is `online` when its collector is, and keeps its id if it moves."""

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
    @narrows
    def recharges(
        self,
        info: Info,
        root: Parent,
        first: First = None,
        after: After = None,
        filter: Annotated[MeterRechargeFilter | None, argument("Which of them.")] = None,
    ) -> RechargeConnection | None:
        """Every payment that went through this gateway, however it ended. Newest first."""
        window = info.context.window(first, after)
        is_narrowed = filter is not None and filter.current_account
        return answer(payments.recharges_of(info.context, root.target, window, is_narrowed))

    @resolved
    def settings(self, info: Info, root: Parent) -> PrepaidMeterSettings | None:
        """The prices, limits, ratio and supply state that were last set through this gateway."""
        return answer(info.context.load(root.source.last_set.of, root.key))


@output(devices.ElectricityMeter)
class ElectricityMeter(PrepaidMeter):
    """A prepaid electricity meter, with a relay."""


@output(devices.WaterMeter)
class WaterMeter(PrepaidMeter):
    """A prepaid water meter, with a valve."""


@strawberry.type
class Query:
    @query
    @narrows
    def collectors(
        self,
        info: Info,
        filter: Filter = None,
        first: First = None,
        after: After = None,
        order_by: OrderBy = None,
    ) -> SourcedConnection[Collector]:
        """Tuoqiang's collectors, by source and number."""
        return listed(info.context, devices.Collector, filter, first, after, order_by)

    @query
    @narrows
    def recharges(
        self,
        info: Info,
        filter: Annotated[RechargeFilter | None, argument("Which payments.")] = None,
        first: First = None,
        after: After = None,
    ) -> RechargeConnection:
        """Every payment, newest first. The connection also has totals by status and currency."""
        window = info.context.window(first, after)
        return answer(payments.list_recharges(info.context, filter, window))
