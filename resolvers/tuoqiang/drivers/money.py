"""Opens, recharges and resets accounts, and keeps their counts.

A meter accepts each count once, in order. That is what makes a second try safe, and it is why a
meter's money commands go one at a time, and wait behind one that is UNCERTAIN.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal

from connectors.errors import SourceError
from connectors.store import Transaction
from connectors.tuoqiang.models import OrderReport, Word
from connectors.tuoqiang.quantities import Medium
from resolvers.operations import FailureCode, Report, Status, Task
from resolvers.operations.transitions import withdrawal_time
from resolvers.tuoqiang.accounts import OPEN, RECHARGE, RESET, Account
from resolvers.tuoqiang.devices import Collectors, Target
from resolvers.tuoqiang.drivers.attempts import Attempt, End, attempts_of
from resolvers.tuoqiang.drivers.changes import ChangeDriver
from resolvers.tuoqiang.drivers.orders import is_closing
from resolvers.tuoqiang.results import RechargeReceipt

CLOCK_MARGIN_SECONDS = 30
"""How far the vendor's clock is trusted to agree with ours."""


class MoneyDriver(ChangeDriver):
    name = "money"

    def obstacle(self, kind: str, account: Account | None) -> str | None:
        """Why a command of this kind cannot go to a meter with this account."""
        if self.source.settings.vendor_keeps_count:
            return None
        if kind == RECHARGE and (account is None or account.count is None):
            return (
                "No account is known for this meter. Record one that exists with "
                "meterAccountAdopt, or begin one: meterAccountOpen for electricity, "
                "meterReset for water."
            )
        if kind == OPEN and account and account.count:
            return "This meter has an open account. Recharge it, or reset the meter first."
        return None

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        fresh = {task: Target.of(self.source, task) for task in tasks if not attempts_of(task)}
        keys = [meter.key for meter in fresh.values()]
        accounts = await self.source.accounts.records.get_many(transaction.connection, keys)
        refused = {}
        for task, meter in fresh.items():
            account = accounts.get(meter.key)
            if obstacle := self.obstacle(task.kind, account):
                refused[task] = Report.failed(FailureCode.REJECTED, f"Not sent. {obstacle}")
            else:
                self._take_turn(task, account)
        going = [task for task in tasks if task not in refused]
        return refused | dict(await super().prepare(transaction, going))

    def _take_turn(self, task: Task, account: Account | None) -> None:
        counted = not self.source.settings.vendor_keeps_count
        last = (account.count or 0) if account and task.kind == RECHARGE else 0
        task.state |= {
            "account_before": account and asdict(account),
            "account_number": task.input.get("account_number") or (account and account.number),
            "counted": counted,
            "count": last + 1 if counted and task.kind != RESET else None,
            "connected_at": _connected_at(self.source.collectors.peek(), task),
        }

    def to_begin(self, task: Task, attempts: Sequence[Attempt], now: float) -> int:
        match attempts:
            case []:
                return 1
            case [Attempt(word=Word.TIMEOUT | Word.RESPONSE_TIMEOUT)]:
                # With no count of ours, only the id stands between a retry and a second credit.
                has_time = not is_closing(task, now) and now < withdrawal_time(task, self)
                return int(has_time and task.state["count"] is not None)
        return 0

    def content(self, task: Task, attempt: Attempt) -> tuple[None, dict[str, str] | None]:
        state, params = task.state, {"money": task.input.get("amount")}
        if state["counted"]:
            is_electric = task.input["medium"] == Medium.ELECTRICITY
            params |= {
                "account_id": state["account_number"] if is_electric else None,
                "count": state["count"],
                "price": task.input.get("unit_price"),
            }
        return None, {name: str(one) for name, one in params.items() if one is not None} or None

    async def weigh(self, news: Sequence[tuple[Task, Attempt, OrderReport]]) -> None:
        """After a reconnect the vendor delivers again, and a credited meter refuses that."""
        refusals = [
            (task, attempt)
            for task, attempt, report in news
            if report.status == Word.RESPONSE_FAIL != attempt.word and task.kind != RESET
        ]
        try:
            collectors = await self.source.collectors.refresh() if refusals else None
        except SourceError:
            # The refusals are asked after again. The other news need not wait for that.
            await super().weigh([one for one in news if one[2].status != Word.RESPONSE_FAIL])
            return
        await super().weigh(news)
        for task, attempt in refusals:
            if attempt.word == Word.RESPONSE_FAIL and not _stayed_connected(
                collectors, task, attempt
            ):
                attempt.end = End.IN_DOUBT

    def result(self, task: Task, report: OrderReport) -> RechargeReceipt | None:
        if task.kind == RESET:
            return None
        account = _account_after(task)
        assert account
        assert report.resolved_at
        amount = Decimal(task.input["amount"])
        return RechargeReceipt(amount, account.number, account.count, report.resolved_at)

    def holds_lane(self, task: Task) -> bool:
        return True

    async def settle(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        done = [task for task in tasks if task.status is Status.SUCCEEDED]
        await self._write(transaction, {task: _account_after(task) for task in done})

    async def contradict(self, transaction: Transaction, task: Task, report: Report) -> None:
        before = Account(**stored) if (stored := task.state["account_before"]) else None
        if report.status is Status.SUCCEEDED:
            believed, true = before, _account_after(task)
        else:
            believed, true = _account_after(task), before
        key = Target.of(self.source, task).key
        # If the account has moved on since, then the meter or a person has said where it stands.
        if await self.source.accounts.records.get(transaction.connection, key) == believed:
            await self._write(transaction, {task: true})

    async def _write(
        self, transaction: Transaction, accounts: Mapping[Task, Account | None]
    ) -> None:
        keys = {task: Target.of(self.source, task).key for task in accounts}
        records = self.source.accounts.records
        await records.put(transaction, {keys[task]: one for task, one in accounts.items() if one})
        await records.delete(transaction, [keys[task] for task, one in accounts.items() if not one])
        emptied = [key for task, key in keys.items() if task.kind == RESET]
        await self.source.readouts.forget_balances(transaction, emptied)


def _account_after(task: Task) -> Account | None:
    """The account once this has been carried out."""
    if task.kind == RESET:
        is_water = task.input["medium"] == Medium.WATER
        return Account(None, 0 if task.state["counted"] else None) if is_water else None
    count = task.state["count"]
    for attempt in attempts_of(task):
        echo = attempt.report().echoed_count if attempt.success else None
        # The manual shows the vendor echoing both the count that was used and the next.
        if count is not None and echo not in (None, count, count + 1):
            return Account(task.state["account_number"], echo)
    return Account(task.state["account_number"], count)


def _connected_at(collectors: Collectors | None, task: Task) -> float | None:
    collector = collectors.by_number.get(task.input["collector"]) if collectors else None
    return collector.connected_at.timestamp() if collector and collector.connected_at else None


def _stayed_connected(collectors: Collectors | None, task: Task, attempt: Attempt) -> bool:
    since = _connected_at(collectors, task)
    if since is None:
        return False
    return (
        since == task.state["connected_at"] or since < attempt.first_sent_at - CLOCK_MARGIN_SECONDS
    )
