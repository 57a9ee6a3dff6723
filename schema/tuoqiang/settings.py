"""What was last set on a prepaid meter."""

from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import strawberry

from resolvers.operations import find_operation
from resolvers.tuoqiang.last_set import Setting
from schema.declare import Info, answer, field, output, resolved

if TYPE_CHECKING:
    from schema.operations import Operation

LazyOperation = Annotated["Operation", strawberry.lazy("schema.operations")]


@output()
class _Setting:
    """What the settings share."""

    set_at: datetime = field("When the gateway learnt that the meter had taken it.")
    set_by: str = field("Who asked for it.")

    @resolved
    def operation(self, info: Info, root: strawberry.Parent[Setting]) -> LazyOperation | None:
        """The one that set it, until that is pruned."""
        return answer(find_operation(info.context, root.operation_key))


@output()
class TariffPricesSetting(_Setting):
    """In CNY for each kWh."""

    sharp: Decimal = field("In the dearest hours.")
    peak: Decimal = field("In dear hours.")
    flat: Decimal = field("In ordinary hours.")
    valley: Decimal = field("In the cheapest hours.")


@output()
class WaterPricesSetting(_Setting):
    """In CNY for each m³."""

    prices: list[Decimal] = field("One, or one for each tier.")
    tier_starts: list[Decimal] = field("Where the second and third tiers start, in m³.")


@output()
class TiersSetting(_Setting):
    """One number for each tier."""

    values: list[Decimal] = field("The first tier's first.")


@output()
class NumberSetting(_Setting):
    """One number."""

    value: Decimal = field("What it was set to.", name="setTo")


@output()
class SwitchSetting(_Setting):
    """On or off."""

    on: bool = field("What it was switched to.")


@output()
class PrepaidMeterSettings:
    """What was last set on a meter through this gateway. Each is null until then.

    The vendor cannot read them back, so a change that was made elsewhere does not show.
    """

    tariff_prices: TariffPricesSetting | None = field("From `meterTariffPricesSet`.")
    tier_prices: TiersSetting | None = field("From `meterTierPricesSet`.")
    tier_limits: TiersSetting | None = field("From `meterTierLimitsSet`.")
    water_prices: WaterPricesSetting | None = field("From `meterWaterPricesSet`.")
    unit_price: NumberSetting | None = field(
        "The last `unitPrice` that went with a payment.", name="priceWithPayment"
    )
    ct_ratio: NumberSetting | None = field("From `meterCtRatioSet`.")
    first_alarm_amount: NumberSetting | None = field("From `meterAlarmAmountSet`.")
    second_alarm_amount: NumberSetting | None = field("From `meterAlarmAmountSet`.")
    supply: SwitchSetting | None = field(
        "From `meterDisconnect` or `meterReconnect`. A cut for arrears does not show here."
    )
    keep_power: SwitchSetting | None = field("From `meterKeepPowerSet`.")
    in_doubt: list[LazyOperation] = field(
        "Later changes that are UNCERTAIN. The meter may have their values instead."
    )
