"""Switches and settings of prepaid meters."""

from decimal import Decimal
from functools import partial
from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.tuoqiang.commands import changes
from schema.commands import IdempotencyKey, OperationPayload, Options
from schema.declare import Info, argument, enum, field, given, input_type, mutation
from schema.payloads import payload
from schema.tuoqiang.reads import MeterIds, TypeId

enum(
    changes.AlarmLevel,
    "Which of a meter's two warnings of a low balance.",
    "MeterAlarmLevel",
    FIRST="The vendor's level 1.",
    SECOND="The vendor's level 2.",
)


@input_type
class TariffPricesInput:
    """In CNY for each kWh, to four decimal places at most."""

    sharp: Decimal = field("In the dearest hours.")
    peak: Decimal = field("In dear hours.")
    flat: Decimal = field("In ordinary hours.")
    valley: Decimal = field("In the cheapest hours.")


@strawberry.type
class Mutation:
    @mutation(Scope.ADMIN)
    def meter_disconnect(
        self,
        info: Info,
        meter_ids: MeterIds,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Cuts the supply: opens the relay or closes the valve."""
        return payload(
            changes.apply(info.context, meter_ids, changes.disconnect, idempotency_key, options)
        )

    @mutation(Scope.ADMIN)
    def meter_reconnect(
        self,
        info: Info,
        meter_ids: MeterIds,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Restores the supply: closes the relay or opens the valve."""
        return payload(
            changes.apply(info.context, meter_ids, changes.reconnect, idempotency_key, options)
        )

    @mutation(Scope.ADMIN)
    def meter_keep_power_set(
        self,
        info: Info,
        meter_ids: MeterIds,
        enabled: Annotated[bool, argument("False lets arrears cut the power again.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Stops electricity meters from cutting the power by themselves."""
        change = partial(changes.keep_power, enabled)
        return payload(changes.apply(info.context, meter_ids, change, idempotency_key, options))

    @mutation(Scope.PAY)
    def meter_tariff_prices_set(
        self,
        info: Info,
        meter_ids: MeterIds,
        prices: Annotated[TariffPricesInput, argument("One for each tariff period.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Sets electricity meters' prices by time of day."""
        change = partial(changes.tariff_prices, given(prices))
        return payload(changes.apply(info.context, meter_ids, change, idempotency_key, options))

    @mutation(Scope.PAY)
    def meter_tier_prices_set(
        self,
        info: Info,
        meter_ids: MeterIds,
        prices: Annotated[list[Decimal], argument("Four, in CNY for each kWh.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Sets electricity meters' prices by how much has been used."""
        change = partial(changes.tier_prices, prices)
        return payload(changes.apply(info.context, meter_ids, change, idempotency_key, options))

    @mutation(Scope.PAY)
    def meter_tier_limits_set(
        self,
        info: Info,
        meter_ids: MeterIds,
        limits: Annotated[list[Decimal], argument("Four, in kWh, ascending.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Sets the boundaries between electricity meters' price tiers."""
        change = partial(changes.tier_limits, limits)
        return payload(changes.apply(info.context, meter_ids, change, idempotency_key, options))

    @mutation(Scope.PAY)
    def meter_ct_ratio_set(
        self,
        info: Info,
        meter_ids: MeterIds,
        ratio: Annotated[int, argument("The multiplier: 40 for 200 A to 5 A.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Sets electricity meters' current transformer ratio."""
        change = partial(changes.ct_ratio, ratio)
        return payload(changes.apply(info.context, meter_ids, change, idempotency_key, options))

    @mutation(Scope.PAY)
    def meter_alarm_amount_set(
        self,
        info: Info,
        meter_ids: MeterIds,
        level: Annotated[changes.AlarmLevel, argument("Which of a meter's two warnings.")],
        amount: Annotated[Decimal, argument("The balance, in CNY.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Sets a balance at which electricity meters warn their tenants."""
        change = partial(changes.alarm_amount, level, amount)
        return payload(changes.apply(info.context, meter_ids, change, idempotency_key, options))

    @mutation(Scope.PAY)
    def meter_water_prices_set(
        self,
        info: Info,
        meter_ids: MeterIds,
        prices: Annotated[list[Decimal], argument("In CNY for each m³: one, or three tiers.")],
        tier_starts: Annotated[
            list[Decimal] | None,
            argument("With three prices: the m³ at which tiers 2 and 3 start."),
        ] = None,
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Sets the prices on water meters that keep money. Others get one with a recharge."""
        change = partial(changes.water_prices, prices, tier_starts or ())
        return payload(changes.apply(info.context, meter_ids, change, idempotency_key, options))

    @mutation(Scope.ADMIN)
    def meter_raw_write(
        self,
        info: Info,
        meter_ids: MeterIds,
        type_id: TypeId,
        values: Annotated[list[str], argument("Sent as p1, p2 and so on.")],
        idempotency_key: IdempotencyKey = None,
        options: Options = None,
    ) -> OperationPayload:
        """Writes any type id to electricity meters."""
        change = partial(changes.raw_write, type_id, values)
        return payload(changes.apply(info.context, meter_ids, change, idempotency_key, options))
