"""Opens, recharges and resets accounts, and keeps their counts.

A meter accepts each count once, in order. That is what makes a second try safe, and it is why a
meter's money commands go one at a time, and wait behind one that is UNCERTAIN.

A payment's ids follow from its idempotency key. After a restore the vendor may therefore know one
that the database shows as unsent, or does not show at all. So each is looked up before it is sent.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from decimal import Decimal

from connectors.errors import BadReply, SourceError
from connectors.store import Transaction
from connectors.tuoqiang.models import Link, OrderReport, Word
from connectors.tuoqiang.quantities import Medium
from resolvers.operations import (
    FailureCode,
    Report,
    Reports,
    Status,
    Task,
    operation_id,
    read_tasks,
    withdrawal_time,
)
from resolvers.tuoqiang.accounts import OPEN, RECHARGE, RESET, Account, Accounts, is_left_over
from resolvers.tuoqiang.drivers.attempts import Attempt, Batch, End, attempts_of, id_of, keep
from resolvers.tuoqiang.drivers.balance_reads import BalanceReads, reset_receipt
from resolvers.tuoqiang.drivers.changes import reports_among
from resolvers.tuoqiang.drivers.counts import Books, books_after, strange_echo
from resolvers.tuoqiang.drivers.orders import Access, is_closing
from resolvers.tuoqiang.drivers.settings import SettingDriver
from resolvers.tuoqiang.hardware import Hardware
from resolvers.tuoqiang.last_set import LastSet
from resolvers.tuoqiang.readouts import Movement, Readouts
from resolvers.tuoqiang.results import RechargeReceipt, ResetReceipt
from resolvers.tuoqiang.whereabouts import Whereabouts

_TIMEOUTS = {Word.TIMEOUT, Word.RESPONSE_TIMEOUT}
_AFTER_ITS_READ = Report(wait=0.25)
_ANOTHER_ACCOUNT = "The meter has been reset or given another account since this was asked for."


class MoneyDriver(SettingDriver):
    """A task's `state` has `unchecked` until the vendor has shown that its id is new. From its turn
    on it has `account_before`, `account_number`, `counted`, `count` and `count_is_doubted`."""

    name = "money"
    distrusts_store = True
    in_parallel = False  # Each batch reads the list of meters, so larger ones are better.

    def __init__(
        self,
        source: Access,
        notify_url: str | None,
        places: Whereabouts,
        last_set: LastSet,
        accounts: Accounts,
        readouts: Readouts,
        reads: BalanceReads,
    ) -> None:
        super().__init__(source, notify_url, places, last_set)
        self._reads = reads
        self._accounts = accounts
        self._readouts = readouts

    @property
    def _counted(self) -> bool:
        return not self.source.settings.vendor_keeps_count

    def obstacle(self, kind: str, account: Account | None) -> str | None:
        """Why a command of this kind cannot go to a meter with this account."""
        if not self._counted:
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

    def batch_of(self, tasks: Sequence[Task]) -> Batch:
        batch = Batch(tasks)
        for task, attempts in batch.attempts.items():
            if task.maybe_sent and not attempts:  # It was open when the gateway started.
                earliest = task.first_sent_at or task.starts_at
                batch.add(task, earliest).live_until = self.live_until(task, earliest)
            elif [one.end for one in attempts] in ([], [End.IN_DOUBT]):
                batch.spare[id_of(task, len(attempts))] = task
        return batch

    async def look_ahead(self, tasks: Sequence[Task]) -> Reports:
        reading = dict.fromkeys(await self._reads.still_reading(tasks), _AFTER_ITS_READ)
        tasks = [task for task in tasks if task not in reading]
        checked = await self._check([task for task in tasks if not (task.sends or task.maybe_sent)])
        found = reports_among(checked)
        noted = await self.note_links([task for task in tasks if task not in found])
        # While the vendor is down, a send would only leave the payment in doubt.
        down = {
            t: one for t, one in noted.items() if _is_outage(one) and _is_outage(checked.get(t))
        }
        return down | reports_among(noted) | found | reading

    def needs_a_look(self, task: Task) -> bool:
        return bool(task.state.get("unchecked"))

    async def _check(self, tasks: Sequence[Task]) -> Reports:
        """Reports those whose ids the vendor knows already."""
        batch = self.batch_of(tasks)
        for task in tasks:
            task.state.setdefault("unchecked", True)
        try:
            answers = await self.source.client.statuses(list(batch.spare)) if tasks else []
        except SourceError as error:
            return dict.fromkeys(tasks, error)
        for answer in answers:
            if answer.status == Word.NOTFOUND and answer.id in batch.spare:
                batch.spare[answer.id].state["unchecked"] = False
        known = {task for task, _, _ in batch.learn(answers, self.now())}
        await self.weigh(batch)
        return {task: self.report(task, batch.attempts[task]) for task in known}

    async def read_callbacks(self, tasks: Sequence[Task]) -> Reports:
        """A callback may show no count, or the next. A status shows the one that an order had."""
        curious = [task for task in tasks if not _is_plain_success(task)]
        failed: dict[Task, Report | SourceError] = {}
        try:
            await self.look_up(self.batch_of(curious))
        except SourceError as error:
            # No second try is made before that has been seen.
            failed = {task: error for task in curious if _words_in(task) & _TIMEOUTS}
        return failed | dict(
            await super().read_callbacks([task for task in tasks if task not in failed])
        )

    def answered(self, task: Task, attempt: Attempt, report: OrderReport) -> None:
        """An id that the vendor knew would have been answered with how far it had come."""
        if task.sends == 1 and not attempt.sends_before and report.status == Word.ACCEPTED:
            task.state["unchecked"] = False
        super().answered(task, attempt, report)

    def link_before(self, task: Task) -> Link | None:
        """Only one that was noted while the vendor did not know the order yet."""
        is_older = not task.state.get("unchecked", not task.sends)
        return super().link_before(task) if is_older else None

    def report(self, task: Task, attempts: Sequence[Attempt]) -> Report:
        report = super().report(task, attempts)
        if task.sends:
            return report
        if any(attempt.confirmed for attempt in attempts):
            return replace(report, found=True)
        if attempts[0].word == Word.NOTFOUND:
            task.state["unchecked"] = False
        if report.absent:
            keep(task, [])
        return replace(report, vendor_status=None)

    async def prepare(
        self, transaction: Transaction, tasks: Sequence[Task]
    ) -> Mapping[Task, Report]:
        fresh = {task: Hardware.of(task).key for task in tasks if not task.sends}
        books = self._accounts
        accounts = await books.records.get_many(transaction.connection, fresh.values())
        doubts = await books.doubts.get_many(transaction.connection, fresh.values())
        begun = await books.since.get_many(transaction.connection, fresh.values())
        follows = {task: task.input["follows"] for task in fresh if "follows" in task.input}
        starts = await read_tasks(transaction.connection, follows.values())
        held = {}
        for task, key in fresh.items():
            obstacle = self.obstacle(task.kind, accounts.get(key))
            if is_left_over(task, begun.get(key)):
                obstacle = _ANOTHER_ACCOUNT
            if task in follows and (start := starts[follows[task]]).status is not Status.SUCCEEDED:
                obstacle = (
                    f"It is for the account after the {start.kind} {operation_id(start.key)}, "
                    f"which is {start.status}."
                )
            if not obstacle:
                self._take_turn(task, accounts.get(key), is_doubted=key in doubts)
                if wait := await self._reason_to_wait(transaction, task):
                    held[task] = wait
            elif task.maybe_sent:  # It cannot be called FAILED until it is known not to have left.
                held[task] = Report(Status.QUEUED)
            else:
                held[task] = Report.failed(FailureCode.REJECTED, f"Not sent. {obstacle}")
        going = [task for task in tasks if task not in held]
        return held | dict(await super().prepare(transaction, going))

    async def _reason_to_wait(self, transaction: Transaction, task: Task) -> Report | None:
        task.state.pop("waits_for", None)
        if doubt := self.places.doubt(Hardware.of(task)):
            task.state["waits_for"] = doubt
            return Report()
        if task.kind == RESET and not await self._reads.is_read(transaction, task):
            task.state["waits_for"] = "The meter's balance is being read first."
            return _AFTER_ITS_READ
        return None

    def _take_turn(self, task: Task, account: Account | None, *, is_doubted: bool) -> None:
        last = (account.count or 0) if account and task.kind == RECHARGE else 0
        task.state |= {
            "account_before": account and asdict(account),
            "account_number": task.input.get("account_number") or (account and account.number),
            "counted": self._counted,
            "count": last + 1 if self._counted and task.kind != RESET else None,
            "count_is_doubted": is_doubted,
        }

    def may_repeat(self, task: Task) -> bool:
        """With no count of ours, only the id stands between a repeat and a second credit."""
        return (
            self.source.settings.second_try
            and self._counted
            and task.state.get("counted", True)
            and task.kind != RESET
            and not task.state.get("count_is_doubted")
            and strange_echo(task) is None
        )

    def to_begin(self, task: Task, attempts: Sequence[Attempt], now: float) -> int:
        match attempts:
            case []:
                return 1
            case [Attempt(word=Word.TIMEOUT | Word.RESPONSE_TIMEOUT, end=End.IN_DOUBT)]:
                has_time = not is_closing(task, now) and now < withdrawal_time(task, self)
                return int(has_time and _is_first_life(task) and self.may_repeat(task))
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

    def result(self, task: Task, report: OrderReport) -> RechargeReceipt | ResetReceipt:
        if task.kind == RESET:
            return reset_receipt(task)
        account = self._books_after(task, None).account or Account(None, None)
        assert report.resolved_at
        amount = Decimal(task.input["amount"])
        return RechargeReceipt(amount, account.number, account.count, report.resolved_at)

    def result_by_verdict(self, task: Task) -> ResetReceipt | None:
        return reset_receipt(task) if task.kind == RESET else None

    def holds_lane(self, task: Task) -> bool:
        return True

    async def settle(self, transaction: Transaction, tasks: Sequence[Task]) -> None:
        done = sorted((t for t in tasks if t.status is Status.SUCCEEDED), key=lambda t: t.order)
        keys = {task: Hardware.of(task).key for task in done}
        accounts: dict[str, Account | None] = dict(
            await self._accounts.records.get_many(transaction.connection, keys.values())
        )
        doubts: dict[str, str | None] = {}
        for task, key in keys.items():
            accounts[key], doubt = self._books_after(task, accounts.get(key))
            if doubt or task.kind == RESET:
                doubts[key] = doubt
        await self._accounts.write(transaction, accounts, doubts)
        await super().settle(transaction, done)
        for task in done:
            await self._after_success(transaction, task)

    async def _after_success(self, transaction: Transaction, task: Task) -> None:
        key = Hardware.of(task).key
        if task.kind != RECHARGE:
            await self._accounts.begin(transaction, key, task)
        answers = (attempt.report().resolved_at for attempt in attempts_of(task) if attempt.success)
        movement = Movement(transaction.now, next(answers, None), is_reset=task.kind == RESET)
        await self._readouts.note_movement(transaction, key, movement)
        if task.kind != RESET and self.source.settings.read_after_payment:
            await self._reads.after_payment(transaction, task)

    async def contradict(self, transaction: Transaction, task: Task, report: Report) -> None:
        key, books = Hardware.of(task).key, self._accounts
        stored = await books.records.get(transaction.connection, key)
        if task.sends:
            before = Account(**kept) if (kept := task.state["account_before"]) else None
        else:
            before = stored
        after, doubt = self._books_after(task, before)
        is_credited = report.status is Status.SUCCEEDED
        believed, true = (before, after) if is_credited else (after, before)
        # If the account has moved on since, then the meter or a person has said where it stands.
        if stored == believed:
            await books.write(transaction, {key: true}, {key: doubt} if doubt else {})
        await super().contradict(transaction, task, report)
        if is_credited and (stored == believed or task.kind == RECHARGE):
            await self._after_success(transaction, task)

    def _books_after(self, task: Task, before: Account | None) -> Books:
        return books_after(task, before, counted=self._counted)


def _words_in(task: Task) -> set[str]:
    return {notice["status"] for notice in task.inbox or ()}


def _is_plain_success(task: Task) -> bool:
    return bool(task.sends) and len(attempts_of(task)) == 1 and Word.SUCCESS in _words_in(task)


def _is_first_life(task: Task) -> bool:
    """Whether the order that the vendor has is one that a send on record gave it."""
    return bool(task.sends) and not task.state.get("unchecked")


def _is_outage(outcome: Report | SourceError | None) -> bool:
    return (
        isinstance(outcome, SourceError) and outcome.transient and not isinstance(outcome, BadReply)
    )
