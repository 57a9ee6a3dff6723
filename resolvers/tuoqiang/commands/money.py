"""Opening, adopting, recharging and resetting a meter's account."""

import asyncio
import re
from dataclasses import replace
from decimal import Decimal
from functools import partial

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
    Task,
    last_seq,
    operation_id,
    scheduled_tasks_for,
    start_of,
    submit,
    tasks_in_lane,
)
from resolvers.tuoqiang.accounts import (
    OPEN,
    QUEUE,
    RECHARGE,
    RESET,
    Account,
    AccountStart,
    PrepaidAccount,
    is_left_over,
)
from resolvers.tuoqiang.commands import cautions
from resolvers.tuoqiang.commands.arguments import meter_named, number_text, price_text
from resolvers.tuoqiang.devices import Target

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
    start = start_of(context, options)
    command = _payment(
        context, OPEN, meter, amount, unit_price, start, account_number=account_number
    )
    return await submit(context, command, key, options)


async def recharge(
    context: Context,
    meter_id: str,
    amount: Decimal,
    unit_price: Decimal | None,
    key: str,
    options: Options | None,
) -> Operation:
    meter, start = meter_named(context, meter_id), start_of(context, options)
    command = _payment(context, RECHARGE, meter, amount, unit_price, start)
    return await submit(context, command, key, options)


async def reset(context: Context, meter_id: str, key: str, options: Options | None) -> Operation:
    meter = meter_named(context, meter_id)

    async def plan() -> Job:
        warnings.extend(filter(None, [meter.source.places.doubt(meter.hardware)]))
        warnings.extend(await cautions.of_scheduled(meter))
        return _job(RESET, meter)

    warnings: list[str] = []
    is_now = start_of(context, options) is None

    command = Command(
        kind=RESET,
        scope=Scope.ADMIN,
        input={"meter_id": meter_id},
        plan=plan,
        admit=partial(_check_settled, meter=meter) if is_now else None,
        warnings=warnings,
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
    account, books = Account(account_number, count), meter.source.accounts

    async def store() -> None:
        async with context.hub.database.write() as transaction:
            await _check_settled(transaction, meter)
            before = await books.records.get(transaction.connection, meter.key)
            if before and before.number and int(before.number) != int(account_number or 0):
                start = AccountStart(await last_seq(transaction.connection) + 1)
                await books.since.put(transaction, {meter.key: start})
            await books.write(transaction, {meter.key: account}, {meter.key: None})

    adopted = PrepaidAccount(meter, account)
    adopted.warnings = await cautions.of_account_number(context, meter, account_number)
    await asyncio.shield(context.hub.background.spawn(store()))
    return adopted


def _payment(
    context: Context,
    kind: str,
    meter: Target,
    amount: Decimal,
    unit_price: Decimal | None,
    start: float | None,
    **details: str,
) -> Command:
    source, settings, warnings = meter.source, meter.source.settings, list[str]()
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
        warnings.extend(await _cautions(context, meter, unit_price, details.get("account_number")))
        number, change = details.get("account_number"), None
        if kind == RECHARGE:
            number, change = await _expected_account(meter, start)
        named = {"account": number} if number else {}
        if change:
            warnings.append(_caution_of_change(context, change, is_later=start is not None))
            named["follows"] = change.key
        return replace(_job(kind, meter, **details, **named), amount=amount)

    async def admit(transaction: Transaction) -> None:
        account = await source.accounts.records.get(transaction.connection, meter.key)
        if obstacle := source.money_driver.obstacle(kind, account):
            # A command ahead of it may remove the obstacle. It is checked again in its turn.
            clears = OPEN if kind == RECHARGE and meter.medium is Medium.ELECTRICITY else RESET
            ahead = await tasks_in_lane(transaction.connection, meter.lane(QUEUE))
            scheduled = await scheduled_tasks_for(transaction.connection, [meter.id])
            ahead += (task for task in scheduled if task.starts_at <= (start or 0))
            if any(task.kind == clears for task in ahead):
                return
            if start is None:
                raise Refusal.of(UserErrorCode.WRONG_STATE, obstacle, "meterId")
            warnings.append(f"It will fail unless this has changed by its time. {obstacle}")

    # Without the collector, so that a payment repeated after the meter has moved is still a repeat.
    given = {"source": source.name, "meter": meter.key, **details}
    return Command(
        kind=kind,
        scope=Scope.PAY,
        lesser_scope=Scope.RECHARGE if kind == RECHARGE else None,
        input=given,
        plan=plan,
        admit=admit,
        warnings=warnings,
        priority=Priority.URGENT,
        essence=_essence(meter) | {"amount": details["amount"]},
    )


async def _cautions(
    context: Context, meter: Target, price: Decimal | None, new_number: str | None
) -> list[str]:
    source, found = meter.source, await cautions.of_account_number(context, meter, new_number)
    slip = price and await source.last_set.price_warning([meter.hardware], "unit_price", [price])
    return [*found, *filter(None, [slip or None, source.places.doubt(meter.hardware)])]


async def _expected_account(meter: Target, start: float | None) -> tuple[str | None, Task | None]:
    """The number that the meter will have by then, and the reset or opening that is to give it."""
    database = meter.source.hub.database
    async with database.read() as connection:
        # In the order in which a command passes through them, so that none is missed.
        scheduled = await scheduled_tasks_for(connection, [meter.id])
        ahead = await tasks_in_lane(connection, meter.lane(QUEUE))
        account = await meter.source.accounts.records.get(connection, meter.key)
        begun = await meter.source.accounts.since.get(connection, meter.key)
    ahead += (task for task in scheduled if task.starts_at <= (start or database.now()))
    changes = (task for task in reversed(ahead) if task.kind in (OPEN, RESET))
    if last := next((task for task in changes if not is_left_over(task, begun)), None):
        return last.input.get("account_number"), last
    return account.number if account else None, None


def _caution_of_change(context: Context, change: Task, *, is_later: bool) -> str:
    """Whoever did not schedule a move-out may not know of it, and would pay for a stranger."""
    if is_later and change.scheduled and change.requested_by != context.caller.name:
        message = "notBefore: by then the meter is to have another account. Give an earlier time."
        raise Refusal.of(UserErrorCode.WRONG_STATE, message, "options", "notBefore")
    return (
        f"A {change.kind} comes first, so this payment is for the meter's next account. "
        "It is sent only if that succeeds."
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
