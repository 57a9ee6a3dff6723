"""Meters' accounts. The vendor keeps none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from connectors.store import Database, Transaction
from connectors.store.records import Records
from resolvers.base.background import Background
from resolvers.base.eventual import Eventual, Loader, settled, then
from resolvers.base.ids import make_id
from resolvers.operations import Task, unsettled_tasks_mentioning
from resolvers.services.mirror import Mirror
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.hardware import Hardware

OPEN, RECHARGE, RESET = "meterAccountOpen", "meterRecharge", "meterReset"
QUEUE = "money"
"""The name of a meter's lane for them."""


@dataclass(frozen=True, slots=True)
class Account:
    number: str | None
    count: int | None
    """The last that the meter accepted, or None where the vendor keeps it."""
    echoes_next: bool | None = field(default=None, compare=False)
    """Whether the vendor answered the last payment with the count after the one that it used."""


@dataclass(frozen=True, slots=True)
class AccountStart:
    """The reset, opening or adoption with which a meter's present account began."""

    asked_from: int
    """What has a lower `seq` was asked for an earlier account, however late it was to start."""
    seq: int = 0
    """That of the reset or opening itself, which may have been scheduled long before."""
    not_before: float | None = None
    """If it was scheduled, payments that started before this time are an earlier account's too."""


def is_left_over(task: Task, start: AccountStart | None) -> bool:
    """Whether it is a recharge or a reset that was scheduled for an earlier account."""
    return bool(start and task.not_before and task.kind != OPEN and task.seq < start.asked_from)


class PrepaidAccount:
    def __init__(self, meter: Target, account: Account) -> None:
        self.id = make_id("PrepaidAccount", meter.source.name, meter.medium, meter.address)
        self.device_id = meter.id
        self.account_number = account.number
        self.recharge_count = account.count
        self.max_recharge = meter.source.settings.max_amount
        self.warnings: Sequence[str] = ()


class Accounts:
    def __init__(self, source: str, database: Database, background: Background) -> None:
        self._source = source
        self._database = database
        self.records = Records(source, "account", Account)
        self.doubts = Records(source, "count doubt", str)
        """Why a meter's count is not trusted. It stays until the meter is adopted or reset."""
        self.since = Records(source, "account since", AccountStart)
        self.numbers: Mirror[str] = Mirror(
            self.records, database, background, lambda account: account.number
        )

    def of(self, context: Loader, meter: Target) -> Eventual[PrepaidAccount | None]:
        found: Eventual[Account | None] = context.load(self._by_keys, meter.key)
        return then(found, lambda account: PrepaidAccount(meter, account) if account else None)

    async def write(
        self,
        transaction: Transaction,
        accounts: Mapping[str, Account | None],
        doubts: Mapping[str, str | None],
    ) -> None:
        """Both are by the meter's key, and None removes."""
        await self.records.update(transaction, accounts)
        await self.doubts.update(transaction, doubts)

    async def all_doubts(self) -> dict[str, str]:
        async with self._database.read() as connection:
            return await self.doubts.all(connection)

    async def begin(self, transaction: Transaction, key: str, task: Task) -> None:
        """For a reset or an opening that was carried out."""
        before = await self.since.get(transaction.connection, key)
        asked_from = max(task.seq, before.asked_from if before else 0)
        await self.since.put(
            transaction, {key: AccountStart(asked_from, task.seq, task.not_before)}
        )

    async def start_of(self, key: str) -> AccountStart | None:
        async with self._database.read() as connection:
            return await self.since.get(connection, key)

    async def others_with(self, number: str, key: str) -> list[str]:
        """The keys of the meters, but for this one, that have this number or are to get it."""
        digits = number.lstrip("0")
        async with self._database.read() as connection:
            openings = await unsettled_tasks_mentioning(connection, self._source, OPEN, digits)
        coming = ((Hardware.of(task).key, task.input["account_number"]) for task in openings)
        numbers = chain(coming, (await settled(self.numbers.current())).items())
        return sorted({other for other, its in numbers if its.lstrip("0") == digits} - {key})

    async def _by_keys(self, keys: Sequence[str]) -> dict[str, Account]:
        async with self._database.read() as connection:
            return await self.records.get_many(connection, keys)
