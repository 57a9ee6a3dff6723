"""What a channel measures and how it accumulates, in the same words for every vendor."""

import re
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from resolvers.base.units import unit_of


class Measure(StrEnum):
    """The values are stored."""

    ACTIVE_ENERGY_IMPORT = "ACTIVE_ENERGY_IMPORT"
    ACTIVE_ENERGY_EXPORT = "ACTIVE_ENERGY_EXPORT"
    REACTIVE_ENERGY_IMPORT = "REACTIVE_ENERGY_IMPORT"
    REACTIVE_ENERGY_EXPORT = "REACTIVE_ENERGY_EXPORT"
    APPARENT_ENERGY = "APPARENT_ENERGY"
    HEAT = "HEAT"
    WATER_VOLUME = "WATER_VOLUME"
    GAS_VOLUME = "GAS_VOLUME"
    ACTIVE_POWER = "ACTIVE_POWER"
    REACTIVE_POWER = "REACTIVE_POWER"
    APPARENT_POWER = "APPARENT_POWER"
    POWER_FACTOR = "POWER_FACTOR"
    VOLTAGE = "VOLTAGE"
    CURRENT = "CURRENT"
    FREQUENCY = "FREQUENCY"
    TEMPERATURE = "TEMPERATURE"
    HUMIDITY = "HUMIDITY"
    BATTERY = "BATTERY"
    STATE = "STATE"
    BALANCE = "BALANCE"
    WATER_REMAINING = "WATER_REMAINING"
    WATER_PURCHASED = "WATER_PURCHASED"
    HYDROGEN = "HYDROGEN"
    METHANE = "METHANE"
    ETHANE = "ETHANE"
    ETHYLENE = "ETHYLENE"
    ACETYLENE = "ACETYLENE"
    CARBON_MONOXIDE = "CARBON_MONOXIDE"
    CARBON_DIOXIDE = "CARBON_DIOXIDE"
    OXYGEN = "OXYGEN"
    NITROGEN = "NITROGEN"


class Accumulation(StrEnum):
    """The values are stored."""

    INSTANT = "INSTANT"
    COUNTER = "COUNTER"
    INTERVAL_START = "INTERVAL_START"
    INTERVAL_END = "INTERVAL_END"


USE_UNITS = {
    Measure.ACTIVE_ENERGY_IMPORT: "kWh",
    Measure.ACTIVE_ENERGY_EXPORT: "kWh",
    Measure.HEAT: "kWh",
    Measure.REACTIVE_ENERGY_IMPORT: "kvarh",
    Measure.REACTIVE_ENERGY_EXPORT: "kvarh",
    Measure.APPARENT_ENERGY: "kVAh",
    Measure.WATER_VOLUME: "m³",
    Measure.GAS_VOLUME: "m³",
}
"""The measures that have a consumption, and its unit."""

DETAILED, WHOLE, PART = 0, 1, 2
"""As a `standing`. A part, such as a phase or a tariff's register, never stands for its device."""


class Nature(NamedTuple):
    """Its fields are a stored format."""

    measure: Measure | None = None
    accumulation: Accumulation | None = None
    standing: int = WHOLE
    """Of a device's channels with one measure, the lowest is its main one."""


def adds_up(accumulation: str | None) -> bool:
    return accumulation not in (None, Accumulation.INSTANT)


_BY_UNIT = {
    "kW": Measure.ACTIVE_POWER,
    "kvar": Measure.REACTIVE_POWER,
    "kVA": Measure.APPARENT_POWER,
    "V": Measure.VOLTAGE,
    "A": Measure.CURRENT,
    "Hz": Measure.FREQUENCY,
    "°C": Measure.TEMPERATURE,
    "state": Measure.STATE,
}
_BY_WORD = {
    "battery": Measure.BATTERY,
    "humidity": Measure.HUMIDITY,
    "power factor": Measure.POWER_FACTOR,
    "temperature": Measure.TEMPERATURE,
    "frequency": Measure.FREQUENCY,
}
_EXPORT = re.compile(r"\b(export\w*|reverse|returned|generat\w+|q[34])\b")
_PART = re.compile(
    r"\b(phase|ph|[lqt][1-4]|rate|tariff|tou|peak|night|day|today|month|previous|billing|net)(\b|\d)"
)


@lru_cache(maxsize=4096)
def nature_of(name: str, unit: str | None) -> Nature:
    """As far as a channel's name and unit show it."""
    words, base = name.casefold().replace("_", " "), unit_of(unit or "").base
    standing = PART if _PART.search(words) else WHOLE
    if measure := _used_up(words, base):
        return Nature(measure, Accumulation.COUNTER, standing)
    by_word = next((one for word, one in _BY_WORD.items() if word in words), None)
    if measure := by_word or _BY_UNIT.get(base):
        return Nature(measure, Accumulation.INSTANT, standing)
    return Nature(None, Accumulation.COUNTER if base == "m³" or "pulse" in words else None)


def _used_up(words: str, base: str) -> Measure | None:
    is_export = _EXPORT.search(words)
    match base:
        case "kWh" if re.search(r"\b(heat|thermal)\b(?! pump)", words):
            return Measure.HEAT
        case "kWh":
            return Measure.ACTIVE_ENERGY_EXPORT if is_export else Measure.ACTIVE_ENERGY_IMPORT
        case "kvarh":
            return Measure.REACTIVE_ENERGY_EXPORT if is_export else Measure.REACTIVE_ENERGY_IMPORT
        case "kVAh":
            return Measure.APPARENT_ENERGY
        case "m³" if "gas" in words:
            return Measure.GAS_VOLUME
        case "m³" if "water" in words:
            return Measure.WATER_VOLUME
    return None
