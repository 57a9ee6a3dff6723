"""What channels measure, and use over the periods of a calendar."""

from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import strawberry

from resolvers.base.measures import Accumulation, Measure
from resolvers.base.periods import MOST_PERIODS, Period
from schema.declare import argument, enum, field, input_type, output, shared

if TYPE_CHECKING:
    from schema.channels import Reading

__all__ = ["Accumulation", "Consumption", "Measure", "Periods", "UsedMeasure"]

_GASES = "HYDROGEN METHANE ETHANE ETHYLENE ACETYLENE CARBON_MONOXIDE CARBON_DIOXIDE OXYGEN NITROGEN"

enum(
    Measure,
    "What a channel measures, in the same word for every vendor.",
    "ChannelMeasure",
    ACTIVE_ENERGY_IMPORT="Electricity taken. Its consumption is in kWh.",
    ACTIVE_ENERGY_EXPORT="Electricity fed back. Its consumption is in kWh.",
    REACTIVE_ENERGY_IMPORT="Reactive energy taken. Its consumption is in kvarh.",
    REACTIVE_ENERGY_EXPORT="Reactive energy fed back. Its consumption is in kvarh.",
    APPARENT_ENERGY="Its consumption is in kVAh.",
    HEAT="Heat delivered. Its consumption is in kWh.",
    WATER_VOLUME="Water used. Its consumption is in m³.",
    GAS_VOLUME="Gas used. Its consumption is in m³.",
    ACTIVE_POWER="Power at a moment, or a peak of it.",
    REACTIVE_POWER="Reactive power at a moment.",
    APPARENT_POWER="Apparent power at a moment.",
    POWER_FACTOR="Active power over apparent power.",
    VOLTAGE="Of a supply.",
    CURRENT="Through a supply.",
    FREQUENCY="Of a supply.",
    TEMPERATURE="Of anything.",
    HUMIDITY="Relative humidity.",
    BATTERY="A battery's level.",
    STATE="Of a switch, a relay or a contact.",
    BALANCE="The money on a prepaid meter.",
    WATER_REMAINING="Water that is paid for and not used yet.",
    WATER_PURCHASED="All the water that has been paid for.",
    **dict.fromkeys(_GASES.split(), "The gas, dissolved in oil."),
)
enum(
    Accumulation,
    "How a channel's readings relate to use.",
    INSTANT="The value at that moment.",
    COUNTER="A running total.",
    INTERVAL_START="The use in an interval that begins at the reading's time.",
    INTERVAL_END="The use in an interval that ends at the reading's time.",
)
enum(
    Period,
    "A part of the calendar.",
    HOUR="An hour.",
    DAY="From midnight to midnight: 23 or 25 hours when the clocks change.",
    WEEK="From Monday to Monday.",
    MONTH="From the first to the first.",
    YEAR="From 1 January to 1 January.",
)


@shared
@input_type
class PeriodsInput:
    """A range of days, cut into periods. `from` and `to` cut the first and the last."""

    start: date = field("From this day on.", name="from")
    to: date = field("Up to this day, and not including it.")
    by: Period = field(f"The length of each. The range may have {MOST_PERIODS:,} of them.")
    time_zone: str | None = field(
        "An IANA name. By default the site's, then the source's, then UTC.", default=None
    )


Periods = Annotated[PeriodsInput, argument("Which days, and how to cut them up.")]
UsedMeasure = Annotated[Measure, argument("What is used: a kind of energy, water or gas.")]
LazyReading = Annotated["Reading", strawberry.lazy("schema.channels")]


@output()
class Consumption:
    """One for every period asked for, also where nothing is known."""

    start: datetime = field("When the period begins.")
    end: datetime = field("When the next begins.")
    value: float | None = field("Null, never 0, where nothing is known.")
    exact: Decimal | None = field("The same for billing. Those of parts add up to their whole's.")
    unit: str = field("kWh or m³, whatever the vendor's unit. Reactive energy is in kvarh.")
    coverage: float = field("The share of the period that readings account for, from 0 to 1.")
    estimated: bool = field("Part of it was spread over a gap in the readings.")
    opening: LazyReading | None = field(
        "For an invoice: one counter's last good reading at or before `start`, before any factor."
    )
    closing: LazyReading | None = field("The same for `end`.")
