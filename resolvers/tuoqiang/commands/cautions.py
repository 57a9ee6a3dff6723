"""Warnings about money, for commands that are accepted all the same."""

from collections.abc import Sequence

from resolvers.context import Context
from resolvers.operations import scheduled_tasks_for, tasks_in_lane
from resolvers.tuoqiang.accounts import QUEUE
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.results import Money

MOST_NAMED = 20


async def of_money_left(meters: Sequence[Target], what: str = "Removing") -> list[str]:
    """For meters that are about to be removed or replaced."""
    warnings = []
    for source in dict.fromkeys(meter.source for meter in meters):
        own = [meter for meter in meters if meter.source is source]
        balances = await source.readouts.balances([meter.key for meter in own])
        async with source.hub.database.read() as connection:
            accounts = await source.accounts.records.get_many(connection, [m.key for m in own])
            scheduled = await scheduled_tasks_for(connection, [meter.id for meter in own])
            paid_later = {task.device_id for task in scheduled if task.cents}
            for meter in own:
                balance, account = balances.get(meter.key), accounts.get(meter.key)
                if meter.id in paid_later or await tasks_in_lane(connection, meter.lane(QUEUE)):
                    held = "has a payment that is not settled"
                elif balance and balance.older_than_payment:
                    held = "has been paid since its balance was last read"
                elif balance and balance.amount > 0:
                    held = f"held {balance.amount} {Money.currency} when it was last read"
                elif not balance and account and account.count != 0:
                    held = "has an account whose balance has not been read, and may hold money"
                else:
                    continue
                warnings.append(f"The meter {meter.address} {held}. {what} it refunds nothing.")
    if len(warnings) > MOST_NAMED:
        warnings[MOST_NAMED:] = [f"{len(warnings) - MOST_NAMED} more meters may hold money."]
    return warnings


async def of_scheduled(meter: Target) -> list[str]:
    """For a reset: a cut that was meant for this tenant would befall the next."""
    async with meter.source.hub.database.read() as connection:
        tasks = await scheduled_tasks_for(connection, [meter.id])
    if not tasks:
        return []
    kinds = ", ".join(dict.fromkeys(task.kind for task in sorted(tasks, key=lambda one: one.seq)))
    return [f"The meter has scheduled commands: {kinds}. Cancel those that were for this tenant."]


async def of_account_number(context: Context, meter: Target, number: str | None) -> list[str]:
    others = await meter.source.accounts.others_with(number, meter.key) if number else []
    addresses = ", ".join(key.partition("/")[2] for key in others[:MOST_NAMED])
    which = "" if context.view else f": {addresses}"
    return [f"Another meter has the account number {number}{which}."] if others else []
