"""What meters have answered: their history, the registers that each has, and its balance."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from connectors.store import Database, Transaction
from connectors.store.records import Records
from connectors.tuoqiang.quantities import BALANCE, MAIN_REGISTER, REGISTERS
from resolvers.base.eventual import Eventual, Loader
from resolvers.services.feed import Feed, FeedOwner
from resolvers.services.history import History, Reading, is_misdated
from resolvers.services.recording import Description
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.hardware import Hardware
from resolvers.tuoqiang.results import MeterReadout, Money

REGISTERS_SECONDS = 3600


@dataclass(frozen=True, slots=True)
class Balance(Money):
    amount: Decimal
    read_at: datetime


class Readouts:
    def __init__(self, source: str, database: Database, history: History, owner: FeedOwner) -> None:
        self._source = source
        self._database = database
        self._history = history
        self._balances = Records(source, "balance", Balance)
        self._registers = Records(source, "registers", list[str])
        self.registers: Feed[dict[str, list[str]]] = Feed(
            owner,
            "registers",
            fetch=self._all_registers,
            shape=None,
            build=lambda _, known, at: known,
            seconds=REGISTERS_SECONDS,
        )

    def balance(self, context: Loader, meter: Target) -> Eventual[Balance | None]:
        return context.load(self._balances_by_keys, meter.key)

    async def balances(self) -> dict[str, Balance]:
        async with self._database.read() as connection:
            return await self._balances.all(connection)

    def warn_of_misdated(self, at: datetime) -> None:
        self._history.warn_of_misdated(self._source, at)

    async def forget_balances(self, transaction: Transaction, keys: Sequence[str]) -> None:
        await self._balances.delete(transaction, keys)

    async def record(
        self, transaction: Transaction, readouts: Sequence[tuple[Hardware, str, MeterReadout]]
    ) -> None:
        """Each comes with its meter's id."""
        keys, about = {meter.key for meter, _, _ in readouts}, {}
        known = await self._registers.get_many(transaction.connection, keys)
        balances = await self._balances.get_many(transaction.connection, keys)
        series, grown, newer = defaultdict(list), {}, {}
        for meter, device_id, readout in readouts:
            seen = {MAIN_REGISTER[meter.medium].key, *known.get(meter.key, ())}
            for value in readout.values:
                seen.add(value.register)
                register = REGISTERS[value.register]
                id = meter.register_id(self._source, register)
                series[id].append(Reading(value.at, value.value))
                about[id] = Description(device_id, register.name, register.unit)
                last = balances.get(meter.key)
                if register is BALANCE and (
                    last is None or last.read_at <= value.at or is_misdated(last.read_at)
                ):
                    newer[meter.key] = balances[meter.key] = Balance(value.value, value.at)
            if len(seen) > len(known.get(meter.key, ())):
                grown[meter.key] = known[meter.key] = [key for key in REGISTERS if key in seen]
        await self._history.record_in(transaction, self._source, series, about=about)
        await self._balances.put(transaction, newer)
        if grown:
            await self._registers.put(transaction, grown)
            await self.registers.evict(within=transaction)

    async def _all_registers(self, _key: str) -> dict[str, list[str]]:
        async with self._database.read() as connection:
            return await self._registers.all(connection)

    async def _balances_by_keys(self, keys: Sequence[str]) -> dict[str, Balance]:
        async with self._database.read() as connection:
            return await self._balances.get_many(connection, keys)
