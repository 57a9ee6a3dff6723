"""What a register or a survey measures. MTS does not say whether a survey holds totals."""

from collections.abc import Sequence
from itertools import pairwise

from resolvers.base.measures import DETAILED, PART, Accumulation, Nature, nature_of
from resolvers.mts.facts import MeterFacts, Origin, Quantity
from resolvers.services.history import Reading

FEWEST_READINGS = 48
"""A day's. Use may rise all morning."""


def quantity_nature(quantity: Quantity, meter: MeterFacts) -> Nature:
    measure, accumulation, standing = nature_of(quantity.name, quantity.unit)
    if quantity.origin is Origin.REGISTER:
        is_by_tariff = (quantity.category or "").casefold() == "time of use"
        return Nature(measure, accumulation, PART if is_by_tariff else standing)
    if accumulation is Accumulation.COUNTER:
        accumulation = meter.accumulations.get(quantity.name)
    return Nature(measure, accumulation, PART if standing == PART else DETAILED)


def accumulation_shown_by(readings: Sequence[Reading]) -> Accumulation | None:
    """Totals hardly ever fall, and use for each half hour often does."""
    ordered = sorted(readings, key=lambda one: one.at)
    values = [one.exact for one in ordered if one.exact]
    falls = sum(later < one for one, later in pairwise(values))
    rises = sum(later > one for one, later in pairwise(values))
    if len(ordered) < FEWEST_READINGS or rises + falls < FEWEST_READINGS / 4:
        return None
    if 20 * falls <= rises:
        return Accumulation.COUNTER
    if 4 * falls < rises:
        return None
    # A survey is of whole days, so its first time is midnight, or the end of the first interval.
    first = ordered[0].at
    by_its_end = first.hour == 0 and 0 < first.minute == (ordered[1].at - first).seconds // 60
    return Accumulation.INTERVAL_END if by_its_end else Accumulation.INTERVAL_START
