"""What was last set on each meter through the gateway. No call of the vendor's reads it back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal

from connectors.store import Database, Transaction
from connectors.store.records import Records
from connectors.tuoqiang import TuoqiangSettings
from connectors.tuoqiang.models import Action
from resolvers.operations import Operation, Task, uncertain_tasks
from resolvers.tuoqiang.hardware import Hardware

RAW_WRITE = "meterRawWrite"
PRICES = ("tariff_prices", "tier_prices", "water_prices", "unit_price")
_WRITES = (*PRICES[:2], "tier_limits", "ct_ratio", "first_alarm_amount", "second_alarm_amount")
_SWITCHES = {
    Action.SWITCH_ELECTRICITY: {
        "supply": ("cut_power", "restore_power"),
        "keep_power": ("keep_power_off", "keep_power_on"),
    },
    Action.SWITCH_WATER: {"supply": ("close_valve", "open_valve")},
}
SURPRISING_RATIO = 10


@dataclass(frozen=True, slots=True)
class Setting:
    """Its fields are a stored format."""

    values: list[Decimal]
    """As they were sent. A switch has 0 or 1."""
    at: float
    set_by: str
    operation_key: str
    order: tuple[int, float, int]
    """Its operation's, by which one that is settled late is known to be the older."""

    @property
    def set_at(self) -> datetime:
        return datetime.fromtimestamp(self.at, UTC)

    @property
    def value(self) -> Decimal:
        return self.values[0]

    @property
    def on(self) -> bool:
        return bool(self.value)

    @property
    def prices(self) -> list[Decimal]:
        """A water meter's five values end with the starts of two tiers."""
        return self.values[:3] if len(self.values) == 5 else self.values

    @property
    def tier_starts(self) -> list[Decimal]:
        return self.values[len(self.prices) :]

    sharp, peak, flat, valley = (property(lambda it, n=n: it.values[n]) for n in range(4))  # type: ignore[misc]


@dataclass(frozen=True, slots=True)
class MeterSettings:
    by_name: Mapping[str, Setting]
    in_doubt: list[Operation]

    def __getattr__(self, name: str) -> Setting | None:
        if name in (*PRICES, *_WRITES, "supply", "keep_power"):
            return self.by_name.get(name)
        raise AttributeError(name)


class LastSet:
    def __init__(self, source: str, settings: TuoqiangSettings, database: Database) -> None:
        self._source = source
        self._settings = settings
        self._database = database
        self._records = Records(source, "last set", dict[str, Setting])

    async def of(self, keys: Sequence[str]) -> dict[str, MeterSettings]:
        async with self._database.read() as connection:
            stored = await self._records.get_many(connection, keys)
            uncertain = await uncertain_tasks(connection, self._source)
        found = {key: MeterSettings(stored.get(key, {}), []) for key in keys}
        for task in uncertain:
            if (change := self._change_in(task)) and (it := found.get(Hardware.of(task).key)):
                last = it.by_name.get(change[0])
                if last is None or last.order < task.order:
                    it.in_doubt.append(Operation(task))
        return found

    async def note(self, transaction: Transaction, tasks: Sequence[Task], *, done: bool) -> None:
        """Takes tasks that were carried out; or that were not, although they were said to be."""
        changes = [(task, change) for task in tasks if (change := self._change_in(task))]
        keys = {Hardware.of(task).key for task, _ in changes}
        stored = await self._records.get_many(transaction.connection, keys)
        for task, (name, values) in changes:
            settings = stored.setdefault(Hardware.of(task).key, {})
            if (last := settings.get(name)) and last.order > task.order:
                continue
            if done and task.kind != RAW_WRITE:  # Nobody has checked a raw write's values.
                new = Setting([], transaction.now, task.requested_by, task.key, task.order)
                settings[name] = replace(new, values=list(map(Decimal, values)))
            else:
                settings.pop(name, None)
        await self._records.put(transaction, stored)

    async def price_warning(
        self, meters: Sequence[Hardware], name: str, prices: Sequence[Decimal]
    ) -> str | None:
        """A slipped decimal point would go unnoticed until the tenants' money had run out."""
        async with self._database.read() as connection:
            stored = await self._records.get_many(connection, [meter.key for meter in meters])
        surprised = []
        for meter in meters:
            own = {key: one for key, one in stored.get(meter.key, {}).items() if key in PRICES}
            last = own.get(name) or max(own.values(), key=lambda one: one.at, default=None)
            if last and (pair := _surprise(prices, last.prices, is_alike=name in own)):
                surprised.append((meter.address, *pair))
        if not surprised:
            return None
        address, new, old = surprised[0]
        others = f" The same goes for {len(surprised) - 1} more." if len(surprised) > 1 else ""
        how = "at least ten times" if new > old else "at most a tenth of"
        return (
            f"The price {new} is {how} the last one, {old}, of the meter {address}.{others} "
            "Check its decimal point."
        )

    def _change_in(self, task: Task) -> tuple[str, Sequence[str]] | None:
        action, type_id = task.input.get("action"), task.input.get("type_id")
        if price := task.input.get("unit_price"):
            return "unit_price", [price]
        if action == Action.WRITE_WATER:
            return "water_prices", task.input["values"]
        for name in _WRITES if action == Action.WRITE_ELECTRICITY else ():
            if self._settings.type_id(name) == type_id:
                return name, task.input["values"]
        for name, states in _SWITCHES.get(action, {}).items() if action else ():
            if type_id in (ids := list(map(self._settings.type_id, states))):
                return name, [str(ids.index(type_id))]
        return None


def _surprise(
    new: Sequence[Decimal], old: Sequence[Decimal], *, is_alike: bool
) -> tuple[Decimal, Decimal] | None:
    each = is_alike and len(new) == len(old)
    pairs = zip(new, old, strict=True) if each else [(max(new), max(old))]
    return next((pair for pair in pairs if max(pair) >= SURPRISING_RATIO * min(pair)), None)
