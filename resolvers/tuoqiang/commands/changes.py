"""Switches and settings of meters. Each function here checks its arguments and gives a `Change`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from itertools import pairwise

from connectors.tuoqiang.models import Action
from connectors.tuoqiang.quantities import Medium
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.base.validation import check_text
from resolvers.context import Context
from resolvers.operations import Command, Document, Job, Operation, Options, Priority, submit
from resolvers.tuoqiang.commands.arguments import (
    check_type_id,
    jobs_for,
    meters_named,
    number_text,
    price_text,
)
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.last_set import PRICES, RAW_WRITE

TIERS = 4
WATER_TIERS = 3
MOST_RAW_VALUES = 32


class AlarmLevel(StrEnum):
    FIRST = "first"
    SECOND = "second"


@dataclass(frozen=True, slots=True)
class Change:
    kind: str
    scope: Scope
    calls: Mapping[Medium, tuple[Action, str | int | None]]
    """For each kind of meter that can take it, the call and its type id, or that id's name."""
    values: Sequence[str] = ()
    arguments: Document = field(default_factory=dict)
    """The mutation's own, each in one spelling."""
    priority: Priority = Priority.NORMAL
    prices: tuple[str, Sequence[Decimal]] | None = None
    """The name of the setting and its prices, if it sets any."""


async def apply(
    context: Context,
    meter_ids: Sequence[str],
    make: Callable[[], Change],
    key: str | None,
    options: Options | None,
) -> Operation:
    change = make()

    def job(meter: Target) -> Job | None:
        if meter.medium not in change.calls:
            return None
        action, what = change.calls[meter.medium]
        type_id = meter.source.settings.type_id(what) if isinstance(what, str) else what
        return meter.source.change_driver.order(
            meter, action, meter.lane("changes"), type_id=type_id, values=change.values
        )

    async def plan() -> list[Job]:
        found, meters = await jobs(), meters_named(context, ids).values()
        for source in dict.fromkeys(meter.source for meter in meters):
            own = [meter.hardware for meter in meters if meter.source is source]
            if change.prices and (said := await source.last_set.price_warning(own, *change.prices)):
                warnings.append(said)
        return found

    ids, jobs = jobs_for(context, meter_ids, job, f"cannot take {change.kind}")
    warnings: list[str] = []
    given = {"meter_ids": ids, **change.arguments}
    command = Command(
        kind=change.kind,
        scope=change.scope,
        input=given,
        plan=plan,
        priority=change.priority,
        warnings=warnings,
    )
    return await submit(context, command, key, options)


def disconnect() -> Change:
    return _switch("meterDisconnect", "cut_power", "close_valve")


def reconnect() -> Change:
    return _switch("meterReconnect", "restore_power", "open_valve")


def keep_power(on: bool) -> Change:
    call = Action.SWITCH_ELECTRICITY, "keep_power_on" if on else "keep_power_off"
    calls, arguments = {Medium.ELECTRICITY: call}, {"enabled": on}
    return Change("meterKeepPowerSet", Scope.ADMIN, calls, (), arguments, Priority.URGENT)


def tariff_prices(prices: Mapping[str, Decimal]) -> Change:
    texts = {
        period: price_text(prices[period], Medium.ELECTRICITY, "prices", period)
        for period in ("sharp", "peak", "flat", "valley")
    }
    values = list(texts.values())
    return _write("meterTariffPricesSet", Scope.PAY, "tariff_prices", values, {"prices": texts})


def tier_prices(prices: Sequence[Decimal]) -> Change:
    values = _prices(prices, Medium.ELECTRICITY, TIERS)
    return _write("meterTierPricesSet", Scope.PAY, "tier_prices", values, {"prices": values})


def tier_limits(limits: Sequence[Decimal]) -> Change:
    values = _limits(limits, TIERS, "limits")
    return _write("meterTierLimitsSet", Scope.PAY, "tier_limits", values, {"limits": values})


def ct_ratio(ratio: int) -> Change:
    values = [number_text(Decimal(ratio), 0, "ratio")]
    return _write("meterCtRatioSet", Scope.PAY, "ct_ratio", values, {"ratio": ratio})


def alarm_amount(level: AlarmLevel, amount: Decimal) -> Change:
    text = number_text(amount, 2, "amount", zero=True)
    arguments = {"level": level.name, "amount": text}
    return _write("meterAlarmAmountSet", Scope.PAY, f"{level}_alarm_amount", [text], arguments)


def water_prices(prices: Sequence[Decimal], tier_starts: Sequence[Decimal]) -> Change:
    tiers = 1 if len(prices) == 1 and not tier_starts else WATER_TIERS
    texts = _prices(prices, Medium.WATER, tiers)
    starts = _limits(tier_starts, tiers - 1, "tierStarts")
    calls = {Medium.WATER: (Action.WRITE_WATER, None)}
    arguments = {"prices": texts, "tier_starts": starts}
    values = [*texts, *starts]
    return Change(
        "meterWaterPricesSet", Scope.PAY, calls, values, arguments, prices=("water_prices", prices)
    )


def raw_write(type_id: int, values: Sequence[str]) -> Change:
    check_type_id(type_id)
    if len(values) > MOST_RAW_VALUES:
        message = f"values: give at most {MOST_RAW_VALUES}."
        raise Refusal.of(UserErrorCode.TOO_LARGE, message, "values")
    for value in values:
        check_text(value, 200, "values")
    arguments = {"type_id": type_id, "values": values}
    return _write(RAW_WRITE, Scope.ADMIN, type_id, values, arguments)


def _switch(kind: str, relay: str, valve: str) -> Change:
    calls = {
        Medium.ELECTRICITY: (Action.SWITCH_ELECTRICITY, relay),
        Medium.WATER: (Action.SWITCH_WATER, valve),
    }
    return Change(kind, Scope.ADMIN, calls, priority=Priority.URGENT)


def _write(
    kind: str, scope: Scope, what: str | int, values: Sequence[str], arguments: Document
) -> Change:
    calls = {Medium.ELECTRICITY: (Action.WRITE_ELECTRICITY, what)}
    prices = (str(what), list(map(Decimal, values))) if what in PRICES else None
    return Change(kind, scope, calls, values, arguments, prices=prices)


def _prices(prices: Sequence[Decimal], medium: Medium, count: int) -> list[str]:
    if len(prices) != count:
        raise Refusal.of(UserErrorCode.INVALID, f"prices: give {count}, one a tier.", "prices")
    return [price_text(price, medium, "prices", str(place)) for place, price in enumerate(prices)]


def _limits(limits: Sequence[Decimal], count: int, name: str) -> list[str]:
    if len(limits) != count or any(low >= high for low, high in pairwise(limits)):
        raise Refusal.of(UserErrorCode.INVALID, f"{name}: give {count}, in ascending order.", name)
    return [number_text(one, 2, name, str(place), zero=True) for place, one in enumerate(limits)]
