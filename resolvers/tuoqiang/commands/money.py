"""Opening, adopting, recharging and resetting a meter's account."""

import asyncio
import re
from dataclasses import replace
from decimal import Decimal

from connectors.store import Transaction
from connectors.tuoqiang.models import Action
from connectors.tuoqiang.quantities import Medium
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.context import Context
from resolvers.operations import (
    Command,
    Job,
    Operation,
    Options,
    Priority,
    operation_id,
    submit,
    tasks_in_lane,
)
from resolvers.tuoqiang.accounts import OPEN, RECHARGE, RESET, Account, PrepaidAccount
from resolvers.tuoqiang.commands.arguments import meter_named, number_text, price_text
from resolvers.tuoqiang.devices import Target

QUEUE = "money"
LARGEST_COUNT = 2**31 - 2
_ACTIONS = {
    (OPEN, Medium.ELECTRICITY): Action.OPEN_ELECTRICITY,
    (RECHARGE, Medium.ELECTRICITY): Action.RECHARGE_ELECTRICITY,
    (RECHARGE, Medium.WATER): Action.RECHARGE_WATER,
    (RESET, Medium.ELECTRICITY): Action.RESET_ELECTRICITY,
    (RESET, Medium.WATER): Action.RESET_WATER,
}


async def open_account(
    context: Context,
    meter_id: str,
    account_number: str,
    amount: Decimal,
    unit_price: Decimal | None,
    key: str,
    options: Options | None,
) -> Operation:
    meter = meter_named(context, meter_id)
    if meter.medium is Medium.WATER:
        message = "A water meter has no account to open. Reset it or adopt it, and recharge it."
        raise Refusal.of(UserErrorCode.NOT_SUPPORTED, message, "meterId")
    _check_account_number(account_number)
    command = _payment(OPEN, meter, amount, unit_price, account_number=account_number)
    return await submit(context, command, key, options)


async def recharge(
    context: Context,
    meter_id: str,
    amount: Decimal,
    unit_price: Decimal | None,
    key: str,
    options: Options | None,
) -> Operation:
    command = _payment(RECHARGE, meter_named(context, meter_id), amount, unit_price)
    return await submit(context, command, key, options)


async def reset(context: Context, meter_id: str, key: str, options: Options | None) -> Operation:
    meter = meter_named(context, meter_id)

    async def plan() -> Job:
        return _job(RESET, meter)

    command = Command(
        kind=RESET,
        scope=Scope.ADMIN,
        input={"meter_id": meter_id},
        plan=plan,
        admit=lambda transaction: _check_settled(transaction, meter),
        keep=True,
        priority=Priority.URGENT,
        essence=_essence(meter),
    )
    return await submit(context, command, key, options)


async def adopt_account(
    context: Context, meter_id: str, account_number: str | None, count: int
) -> PrepaidAccount:
    meter = meter_named(context, meter_id)
    if meter.source.settings.vendor_keeps_count:
        message = "The vendor keeps this source's accounts, so its meters need no adopting."
        raise Refusal.of(UserErrorCode.NOT_SUPPORTED, message, "meterId")
    is_electric = meter.medium is Medium.ELECTRICITY
    if is_electric or account_number is not None:
        _check_account_number(account_number or "")
    least = 1 if is_electric else 0  # Opening an electricity account takes the count 1.
    if not least <= count <= LARGEST_COUNT:
        message = f"rechargeCount: must be from {least} to {LARGEST_COUNT} for this meter."
        raise Refusal.of(UserErrorCode.INVALID, message, "rechargeCount")
    account = Account(account_number, count)

    async def store() -> None:
        async with context.hub.database.write() as transaction:
            await _check_settled(transaction, meter)
            await meter.source.accounts.write(transaction, {meter.key: account}, {meter.key: None})

    await asyncio.shield(context.hub.background.spawn(store()))
    return PrepaidAccount(meter, account)


def _payment(
    kind: str, meter: Target, amount: Decimal, unit_price: Decimal | None, **details: str
) -> Command:
    source, settings = meter.source, meter.source.settings
    details["amount"] = number_text(amount, 2, "amount")
    if unit_price is not None:
        details["unit_price"] = price_text(unit_price, meter.medium, "unitPrice")

    async def plan() -> Job:
        if amount > settings.max_amount:
            message = f"amount: is over this source's ceiling of {settings.max_amount}."
            raise Refusal.of(UserErrorCode.TOO_LARGE, message, "amount")
        if unit_price is not None and settings.vendor_keeps_count:
            message = "unitPrice: the vendor keeps this source's prices, so leave it out."
            raise Refusal.of(UserErrorCode.NOT_SUPPORTED, message, "unitPrice")
        return replace(_job(kind, meter, **details), amount=amount)

    async def admit(transaction: Transaction) -> None:
        account = await source.accounts.records.get(transaction.connection, meter.key)
        if obstacle := source.money_driver.obstacle(kind, account):
            # A command ahead of it may remove the obstacle. It is checked again in its turn.
            clears = OPEN if kind == RECHARGE and meter.medium is Medium.ELECTRICITY else RESET
            ahead = await tasks_in_lane(transaction.connection, meter.lane(QUEUE))
            if not any(task.kind == clears for task in ahead):
                raise Refusal.of(UserErrorCode.WRONG_STATE, obstacle, "meterId")
        await source.accounts.note_payment(transaction, meter)

    # Without the collector, so that a payment repeated after the meter has moved is still a repeat.
    given = {"source": source.name, "meter": meter.key, **details}
    return Command(
        kind=kind,
        scope=Scope.PAY,
        input=given,
        plan=plan,
        admit=admit,
        priority=Priority.URGENT,
        essence=_essence(meter) | {"amount": details["amount"]},
    )


def _essence(meter: Target) -> dict[str, str]:
    return {"medium": meter.medium.value, "address": meter.address}


def _job(kind: str, meter: Target, **details: str) -> Job:
    action = _ACTIONS[kind, meter.medium]
    return meter.source.money_driver.order(meter, action, meter.lane(QUEUE), 1, **details)


async def _check_settled(transaction: Transaction, meter: Target) -> None:
    if waiting := await tasks_in_lane(transaction.connection, meter.lane(QUEUE)):
        first = waiting[0]
        message = (
            f"This meter has money that is not settled: operation {operation_id(first.key)} "
            f"is {first.status}. Wait for it, cancel it or resolve it."
        )
        raise Refusal.of(UserErrorCode.WRONG_STATE, message, "meterId")


def _check_account_number(number: str) -> None:
    if not re.fullmatch(r"[0-9]{1,19}", number) or int(number) >= 2**63:
        message = "accountNumber: must be digits alone, and fit a 64-bit integer."
        raise Refusal.of(UserErrorCode.INVALID, message, "accountNumber")
