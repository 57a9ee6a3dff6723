"""What a payment or a reset that was carried out makes of its meter's account. No I/O."""

from dataclasses import replace
from typing import NamedTuple

from connectors.tuoqiang.quantities import Medium
from resolvers.operations import Task
from resolvers.tuoqiang.accounts import OPEN, RECHARGE, RESET, Account
from resolvers.tuoqiang.drivers.attempts import attempts_of


class Books(NamedTuple):
    account: Account | None
    doubt: str | None = None
    """Why the count cannot be trusted any more."""


def strange_echo(task: Task) -> int | None:
    """The manual shows the vendor echoing both the count that was used and the next."""
    if (count := task.state.get("count")) is None:
        return None
    echoes = (attempt.echo for attempt in reversed(attempts_of(task)))
    return next((echo for echo in echoes if echo not in (None, count, count + 1)), None)


def books_after(task: Task, before: Account | None, *, counted: bool) -> Books:
    """`counted` is whether the gateway keeps this source's counts."""
    counted = task.state.get("counted", counted)
    if task.kind == RESET:
        is_water = task.input["medium"] == Medium.WATER
        return Books(Account(None, 0 if counted else None) if is_water else None)
    if not task.sends:
        return _after_a_forgotten_payment(task, before, counted)
    account = Account(task.state["account_number"], count := task.state["count"])
    if count is None:
        return Books(account)
    if (echo := strange_echo(task)) is not None:
        doubt = f"A payment was sent with the count {count}, and the vendor answered with {echo}."
        return Books(replace(account, count=echo), doubt)
    if before and task.kind == RECHARGE:
        # After a restore, a later payment may have been found at the vendor first.
        account = replace(before, count=max(count, before.count or 0))
    done = next((one for one in attempts_of(task) if one.success and one.echo is not None), None)
    if done and done.number == 0:
        return Books(replace(account, echoes_next=done.echo != count))
    if done and done.echo != count and account.echoes_next is False:
        doubt = (
            f"A second try with the count {count} was answered with {done.echo}, "
            "so that payment may be on the meter twice."
        )
        return Books(account, doubt)
    return Books(account)


def _after_a_forgotten_payment(task: Task, before: Account | None, counted: bool) -> Books:
    """It was sent before the database was restored, so only the vendor knows with what count."""
    reports = [attempt.report() for attempt in attempts_of(task) if attempt.success]
    number = task.input.get("account_number") or (before and before.number)
    number = number or next((one.echoed_account for one in reports), None)
    if not counted:
        return Books(Account(number, None))
    last = (before.count if before else None) or 0
    echo = 1 if task.kind == OPEN else next((one.echo for one in attempts_of(task)), None)
    if echo is None:
        return Books(before, "A payment from before a restore was credited, with an unknown count.")
    doubt = f"A payment from before a restore had the count {echo}, and {last} was on record."
    return Books(Account(number, max(last, echo)), doubt if echo > last + 1 else None)
