"""What meters have answered: their history, the registers that each has, and its balance."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from connectors.store import Transaction
from connectors.tuoqiang.quantities import BALANCE, MAIN_REGISTER, REGISTERS
from resolvers.channels import Reading
from resolvers.eventual import Eventual
from resolvers.feed import Feed
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.results import MeterReadout, Money

if TYPE_CHECKING:
    from resolvers.context import Context
    from resolvers.tuoqiang.source import TuoqiangSource

REGISTERS_SECONDS = 3600


@dataclass(frozen=True, slots=True)
class Balance(Money):
    amount: Decimal
    read_at: datetime


class Readouts:
    def __init__(self, source: "TuoqiangSource") -> None:
        self._source = source
        self._database = source.hub.database
        self._balances = source.records("balance", Balance)
        self._registers = source.records("registers", list[str])
        self.registers: Feed[dict[str, list[str]]] = Feed(
            source,
            "registers",
            fetch=self._all_registers,
            shape=None,
            build=lambda _, known, at: known,
            seconds=REGISTERS_SECONDS,
        )

    def balance(self, context: "Context", meter: Target) -> Eventual[Balance | None]:
        return context.load(self._balances_by_keys, meter.key)

    async def balances(self) -> dict[str, Balance]:
        async with self._database.read() as connection:
            return await self._balances.all(connection)

    async def forget_balances(self, transaction: Transaction, keys: Sequence[str]) -> None:
        await self._balances.delete(transaction, keys)

    async def record(
        self, transaction: Transaction, readouts: Sequence[tuple[Target, MeterReadout]]
    ) -> None:
        keys = {meter.key for meter, _ in readouts}
        known = await self._registers.get_many(transaction.connection, keys)
        balances = await self._balances.get_many(transaction.connection, keys)
        series, grown, newer = defaultdict(list), {}, {}
        for meter, readout in readouts:
            seen = {MAIN_REGISTER[meter.medium].key, *known.get(meter.key, ())}
            for value in readout.values:
                seen.add(value.register)
                register = REGISTERS[value.register]
                series[meter.register_id(register)].append(Reading(value.at, value.value))
                last = balances.get(meter.key)
                if register is BALANCE and (last is None or last.read_at <= value.at):
                    newer[meter.key] = balances[meter.key] = Balance(value.value, value.at)
            if len(seen) > len(known.get(meter.key, ())):
                grown[meter.key] = known[meter.key] = [key for key in REGISTERS if key in seen]
        await self._source.hub.history.record_in(transaction, self._source.name, series)
        await self._balances.put(transaction, newer)
        if grown:
            await self._registers.put(transaction, grown)
            self.registers.evict_in(transaction)

    async def _all_registers(self, _key: str) -> dict[str, list[str]]:
        async with self._database.read() as connection:
            return await self._registers.all(connection)

    async def _balances_by_keys(self, keys: Sequence[str]) -> dict[str, Balance]:
        async with self._database.read() as connection:
            return await self._balances.get_many(connection, keys)
