"""What a sensor measures, by its number, its name, its unit and its node's product."""

from functools import lru_cache

from resolvers.base.measures import PART, WHOLE, Accumulation, Measure, Nature, nature_of

_BY_NUMBER = {
    **dict.fromkeys((26, 27, 41, 42, 359), Measure.STATE),
    342: Measure.FREQUENCY,
    350: Measure.TEMPERATURE,
    358: Measure.HUMIDITY,
    4096: Measure.BATTERY,
}
_STANDINGS = {300: PART, 301: PART, 302: PART, 333: WHOLE}
HEAT_METERS = "ZHM"


@lru_cache(maxsize=4096)
def sensor_nature(number: int, name: str, unit: str | None, product: str | None) -> Nature:
    measure, accumulation, standing = nature_of(name, unit)
    if measure is Measure.ACTIVE_ENERGY_IMPORT and (product or "").startswith(HEAT_METERS):
        measure = Measure.HEAT
    if accumulation is not Accumulation.COUNTER:
        measure, accumulation = _BY_NUMBER.get(number, measure), Accumulation.INSTANT
    return Nature(measure, accumulation, _STANDINGS.get(number, standing))
