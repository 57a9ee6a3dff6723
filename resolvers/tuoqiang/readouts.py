"""What meters have answered: their history, the registers that each has, and its balance."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from functools import cache

from connectors.store import Database, Transaction
from connectors.store.records import Records
from connectors.tuoqiang.quantities import BALANCE, MAIN_REGISTER, REGISTERS
from resolvers.base.background import Background
from resolvers.base.eventual import Eventual, Loader
from resolvers.operations import Task, load_result
from resolvers.services.history import History, Reading, is_misdated
from resolvers.services.mirror import Mirror
from resolvers.services.recording import Description
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.hardware import Hardware
from resolvers.tuoqiang.natures import register_nature
from resolvers.tuoqiang.results import Balance, MeterReadout

_shared = cache(lambda keys: keys)
"""Most meters have the same registers."""


@dataclass(frozen=True, slots=True)
class Movement:
    """A meter's last payment or reset. Its fields are a stored format."""

    settled_at: float
    vendor_time: datetime | None
    is_reset: bool = False

    def precedes(self, read_at: datetime, asked_at: float) -> bool:
        """Each clock is compared with itself."""
        by_theirs = self.vendor_time is not None and self.vendor_time < read_at
        return by_theirs or self.settled_at <= asked_at


class Readouts:
    def __init__(
        self,
        source: str,
        database: Database,
        history: History,
        background: Background,
        low: Decimal,
    ) -> None:
        self._source = source
        self._database = database
        self._history = history
        self._balances = Records(source, "balance", Balance)
        self._movements = Records(source, "last movement", Movement)
        self._registers = Records(source, "registers", list[str])
        self.registers: Mirror[tuple[str, ...]] = Mirror(
            self._registers, database, background, lambda keys: _shared(tuple(keys))
        )
        self.amounts: Mirror[tuple[float, float]] = Mirror(
            self._balances,
            database,
            background,
            lambda one: (float(one.amount), one.read_at.timestamp()),
        )
        self.low: Mirror[Balance] = Mirror(
            self._balances, database, background, lambda one: one if one.amount < low else None
        )

    def balance(self, context: Loader, meter: Target) -> Eventual[Balance | None]:
        return context.load(self.balances, meter.key)

    def warn_of_misdated(self, at: datetime) -> None:
        self._history.warn_of_misdated(self._source, at)

    async def note_movement(self, transaction: Transaction, key: str, movement: Movement) -> None:
        await self._movements.put(transaction, {key: movement})
        balance = await self._balances.get(transaction.connection, key)
        if balance and (movement.is_reset or not movement.precedes(balance.read_at, 0)):
            after = None if movement.is_reset else replace(balance, older_than_payment=True)
            await self._balances.update(transaction, {key: after})

    async def record(self, transaction: Transaction, reads: Sequence[Task]) -> None:
        keys, about = {Hardware.of(task).key for task in reads}, {}
        known = await self._registers.get_many(transaction.connection, keys)
        balances = await self._balances.get_many(transaction.connection, keys)
        movements = await self._movements.get_many(transaction.connection, keys)
        series, grown, newer = defaultdict(list), {}, {}
        for task in reads:
            assert task.result is not None
            meter, device_id = Hardware.of(task), task.device_id or ""
            readout: MeterReadout = load_result(task.result)
            seen = {MAIN_REGISTER[meter.medium].key, *known.get(meter.key, ())}
            for value in readout.values:
                seen.add(value.register)
                register = REGISTERS[value.register]
                id = meter.register_id(self._source, register)
                series[id].append(Reading(value.at, value.value))
                about[id] = Description(
                    device_id, register.name, register.unit, nature=register_nature(register)
                )
                if register is BALANCE:
                    moved, asked_at = movements.get(meter.key), task.first_sent_at or 0
                    is_older = moved is not None and not moved.precedes(value.at, asked_at)
                    new = Balance(value.value, value.at, is_older)
                    is_erased = moved is not None and moved.is_reset and is_older
                    if not is_erased and _replaces(new, balances.get(meter.key)):
                        newer[meter.key] = balances[meter.key] = new
            if len(seen) > len(known.get(meter.key, ())):
                grown[meter.key] = known[meter.key] = [key for key in REGISTERS if key in seen]
        await self._history.record_in(transaction, self._source, series, about=about)
        await self._balances.put(transaction, newer)
        await self._registers.put(transaction, grown)

    async def balances(self, keys: Sequence[str]) -> dict[str, Balance]:
        async with self._database.read() as connection:
            return await self._balances.get_many(connection, keys)


def _replaces(new: Balance, old: Balance | None) -> bool:
    if old is None or is_misdated(old.read_at):
        return True
    if new.older_than_payment != old.older_than_payment:
        return old.older_than_payment
    return old.read_at <= new.read_at
