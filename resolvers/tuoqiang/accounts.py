"""Meters' accounts. The vendor keeps none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from connectors.store import Database, Transaction
from connectors.store.records import Records
from resolvers.base.eventual import Eventual, Loader, then
from resolvers.base.ids import make_id
from resolvers.tuoqiang.devices import Target

OPEN, RECHARGE, RESET = "meterAccountOpen", "meterRecharge", "meterReset"


@dataclass(frozen=True, slots=True)
class Account:
    number: str | None
    count: int | None
    """The last that the meter accepted, or None where the vendor keeps it."""
    echoes_next: bool | None = field(default=None, compare=False)
    """Whether the vendor answered the last payment with the count after the one that it used."""


class PrepaidAccount:
    def __init__(self, meter: Target, account: Account) -> None:
        self.id = make_id("PrepaidAccount", meter.source.name, meter.medium, meter.address)
        self.account_number = account.number
        self.recharge_count = account.count


class Accounts:
    def __init__(self, source: str, database: Database) -> None:
        self._database = database
        self.records = Records(source, "account", Account)
        self.doubts = Records(source, "count doubt", str)
        """Why a meter's count is not trusted. It stays until the meter is adopted or reset."""
        self._paid_as = Records(source, "paid as", list[str])
        """The ids that a meter had when it was paid: each collector gives it another."""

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

    async def note_payment(self, transaction: Transaction, meter: Target) -> None:
        ids = await self._paid_as.get(transaction.connection, meter.key) or []
        if meter.id not in ids:
            await self._paid_as.put(transaction, {meter.key: [*ids, meter.id]})

    async def ids_paid_as(self, meter: Target) -> list[str]:
        async with self._database.read() as connection:
            return await self._paid_as.get(connection, meter.key) or []

    async def _by_keys(self, keys: Sequence[str]) -> dict[str, Account]:
        async with self._database.read() as connection:
            return await self.records.get_many(connection, keys)
