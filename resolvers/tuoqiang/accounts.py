"""Meters' accounts and recharges. The vendor keeps neither."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

from connectors.store import Transaction
from connectors.store.operations import Selection
from resolvers.eventual import Eventual, then
from resolvers.ids import make_id
from resolvers.operations import Operation
from resolvers.operations.queries import list_operations
from resolvers.paging import Page, Window
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.results import Money

if TYPE_CHECKING:
    from resolvers.context import Context
    from resolvers.tuoqiang.source import TuoqiangSource

OPEN, RECHARGE, RESET = "meterAccountOpen", "meterRecharge", "meterReset"


@dataclass(frozen=True, slots=True)
class Account:
    number: str | None
    count: int | None
    """The last that the meter accepted, or None where the vendor keeps it."""


class PrepaidAccount:
    def __init__(self, meter: Target, account: Account) -> None:
        self.id = make_id("PrepaidAccount", meter.source.name, meter.medium, meter.address)
        self.account_number = account.number
        self.recharge_count = account.count


class Recharge(Money):
    def __init__(self, operation: Operation) -> None:
        given = operation.task.input
        self.operation = operation
        self.amount = Decimal(given["amount"])
        self.unit_price = Decimal(given["unit_price"]) if given.get("unit_price") else None
        self.opens_account = operation.kind == OPEN
        self.recharge_count: int | None = operation.task.state.get("count")
        self.status = operation.status
        self.requested_by = operation.requested_by
        self.created_at = operation.created_at


class Accounts:
    def __init__(self, source: "TuoqiangSource") -> None:
        self._database = source.hub.database
        self.records = source.records("account", Account)
        self._paid_as = source.records("paid as", list[str])
        """The ids that a meter had when it was paid: each collector gives it another."""

    def of(self, context: "Context", meter: Target) -> Eventual[PrepaidAccount | None]:
        found: Eventual[Account | None] = context.load(self._by_keys, meter.key)
        return then(found, lambda account: PrepaidAccount(meter, account) if account else None)

    async def note_payment(self, transaction: Transaction, meter: Target) -> None:
        ids = await self._paid_as.get(transaction.connection, meter.key) or []
        if meter.id not in ids:
            await self._paid_as.put(transaction, {meter.key: [*ids, meter.id]})

    async def recharges(self, context: "Context", meter: Target, window: Window) -> Page[Recharge]:
        async with self._database.read() as connection:
            ids = await self._paid_as.get(connection, meter.key) or []
        selection = Selection(device_ids=ids, kinds=(OPEN, RECHARGE), level="any")
        page = await list_operations(context, selection, window)
        return Page(
            nodes=[Recharge(operation) for operation in page.nodes],
            cursor_of=lambda recharge: page.cursor_of(recharge.operation),
            count=page.count,
            has_next_page=page.has_next_page,
            has_previous_page=page.has_previous_page,
        )

    async def _by_keys(self, keys: Sequence[str]) -> dict[str, Account]:
        async with self._database.read() as connection:
            return await self.records.get_many(connection, keys)
