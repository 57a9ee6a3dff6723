"""What each register of a prepaid meter measures."""

from functools import cache

from connectors.tuoqiang.quantities import Quantity, Register
from resolvers.base.measures import PART, WHOLE, Accumulation, Measure, Nature, nature_of

_OWN = {
    Quantity.BALANCE: Nature(Measure.BALANCE, Accumulation.INSTANT),
    Quantity.WATER_USAGE_THIS_MONTH: Nature(Measure.WATER_VOLUME, Accumulation.COUNTER, PART),
    Quantity.WATER_REMAINING: Nature(Measure.WATER_REMAINING, Accumulation.INSTANT),
    Quantity.WATER_PURCHASED: Nature(Measure.WATER_PURCHASED, Accumulation.COUNTER),
}


@cache
def register_nature(register: Register) -> Nature:
    standing = PART if register.tariff_period or register.phase else WHOLE
    by_name = nature_of(register.name, register.unit)._replace(standing=standing)
    return _OWN.get(register.quantity, by_name)
