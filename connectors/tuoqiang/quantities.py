"""What meters measure, and which place in an answer holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import cached_property

from connectors.media import Medium as Medium


class Quantity(StrEnum):
    ACTIVE_ENERGY_IMPORT = "ACTIVE_ENERGY_IMPORT"
    ACTIVE_ENERGY_EXPORT = "ACTIVE_ENERGY_EXPORT"
    REACTIVE_ENERGY_IMPORT = "REACTIVE_ENERGY_IMPORT"
    REACTIVE_ENERGY_EXPORT = "REACTIVE_ENERGY_EXPORT"
    VOLTAGE_A = "VOLTAGE_A"
    VOLTAGE_B = "VOLTAGE_B"
    VOLTAGE_C = "VOLTAGE_C"
    VOLTAGE_BY_PHASE = "VOLTAGE_BY_PHASE"
    CURRENT_A = "CURRENT_A"
    CURRENT_B = "CURRENT_B"
    CURRENT_C = "CURRENT_C"
    CURRENT_BY_PHASE = "CURRENT_BY_PHASE"
    ACTIVE_POWER = "ACTIVE_POWER"
    ACTIVE_POWER_BY_PHASE = "ACTIVE_POWER_BY_PHASE"
    REACTIVE_POWER = "REACTIVE_POWER"
    REACTIVE_POWER_BY_PHASE = "REACTIVE_POWER_BY_PHASE"
    BALANCE = "BALANCE"
    WATER_USAGE = "WATER_USAGE"
    WATER_USAGE_THIS_MONTH = "WATER_USAGE_THIS_MONTH"
    WATER_REMAINING = "WATER_REMAINING"
    WATER_PURCHASED = "WATER_PURCHASED"


class TariffPeriod(StrEnum):
    SHARP = "SHARP"
    PEAK = "PEAK"
    FLAT = "FLAT"
    VALLEY = "VALLEY"


class Phase(StrEnum):
    A = "A"
    B = "B"
    C = "C"


@dataclass(frozen=True)
class Register:
    """One number that a meter keeps."""

    quantity: Quantity
    name: str
    unit: str
    tariff_period: TariffPeriod | None = None
    phase: Phase | None = None

    @cached_property
    def key(self) -> str:
        """Stored in channel ids and results, so it never changes."""
        return ".".join(filter(None, (self.quantity, self.tariff_period, self.phase)))


Layout = tuple[Register, ...]


def _energy(quantity: Quantity, name: str, unit: str) -> Layout:
    periods = (Register(quantity, f"{name}, {one.lower()}", unit, one) for one in TariffPeriod)
    return (Register(quantity, name, unit), *periods)


def _phases(name: str, unit: str, quantity: Quantity | None = None) -> Layout:
    return tuple(
        Register(
            quantity or Quantity(f"{name.upper()}_{one}"), f"{name}, phase {one}", unit, phase=one
        )
        for one in Phase
    )


def _power(quantity: Quantity, name: str, unit: str) -> Layout:
    return (Register(quantity, name, unit), *_phases(name, unit, quantity))


BALANCE = Register(Quantity.BALANCE, "Balance", "CNY")
_VOLTAGES, _CURRENTS = _phases("Voltage", "V"), _phases("Current", "A")
_ACTIVE = _power(Quantity.ACTIVE_POWER, "Active power", "kW")
_REACTIVE = _power(Quantity.REACTIVE_POWER, "Reactive power", "kvar")
_ELECTRICITY: dict[Quantity, Layout] = {
    **{
        quantity: _energy(quantity, name, unit)
        for quantity, name, unit in (
            (Quantity.ACTIVE_ENERGY_IMPORT, "Active energy import", "kWh"),
            (Quantity.ACTIVE_ENERGY_EXPORT, "Active energy export", "kWh"),
            (Quantity.REACTIVE_ENERGY_IMPORT, "Reactive energy import", "kvarh"),
            (Quantity.REACTIVE_ENERGY_EXPORT, "Reactive energy export", "kvarh"),
        )
    },
    **{register.quantity: (register,) for register in (*_VOLTAGES, *_CURRENTS)},
    Quantity.VOLTAGE_BY_PHASE: _VOLTAGES,
    Quantity.CURRENT_BY_PHASE: _CURRENTS,
    Quantity.ACTIVE_POWER: _ACTIVE[:1],
    Quantity.ACTIVE_POWER_BY_PHASE: _ACTIVE,
    Quantity.REACTIVE_POWER: _REACTIVE[:1],
    Quantity.REACTIVE_POWER_BY_PHASE: _REACTIVE,
    Quantity.BALANCE: (BALANCE,),
}
_USED = Register(Quantity.WATER_USAGE, "Water used", "m³")
_WATER_BY_VOLUME = (
    _USED,
    Register(Quantity.WATER_REMAINING, "Water remaining", "m³"),
    Register(Quantity.WATER_PURCHASED, "Water purchased", "m³"),
)
_WATER_BY_MONEY = (
    _USED,
    Register(Quantity.WATER_USAGE_THIS_MONTH, "Water used this month", "m³"),
    BALANCE,
)

REGISTERS = {
    register.key: register
    for layout in (*_ELECTRICITY.values(), _WATER_BY_VOLUME, _WATER_BY_MONEY)
    for register in layout
}
MAIN_REGISTER = {
    Medium.ELECTRICITY: _ELECTRICITY[Quantity.ACTIVE_ENERGY_IMPORT][0],
    Medium.WATER: _USED,
}
READS = {
    Medium.ELECTRICITY: {quantity: quantity for quantity in _ELECTRICITY},
    Medium.WATER: {
        register.quantity: Quantity.WATER_USAGE
        for register in (*_WATER_BY_VOLUME, *_WATER_BY_MONEY)
    },
}
"""For each quantity that a meter has, the read that gives it. A water meter has only one."""

_NUMBER = re.compile(r"[+-]?[0-9]{1,20}(\.[0-9]{1,20})?")


def decode(read: Quantity, texts: Sequence[str]) -> list[tuple[Register, Decimal]]:
    """The numbers in one entry of an answer. What is no number is left out, and shifts nothing."""
    if read is not Quantity.WATER_USAGE:
        layout = _ELECTRICITY[read]
        if layout in (_ACTIVE, _REACTIVE) and len(texts) == len(Phase):
            layout = layout[1:]  # The phases, with no total before them.
    elif len(texts) == 1 and "|" in texts[0]:
        layout, texts = _WATER_BY_MONEY, texts[0].split("|")
    else:
        layout = _WATER_BY_VOLUME
    return [
        (register, Decimal(text))
        for register, text in zip(layout, texts, strict=False)
        if _NUMBER.fullmatch(text.strip())
    ]
