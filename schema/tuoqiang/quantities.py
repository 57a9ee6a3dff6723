"""What prepaid meters measure."""

from connectors.tuoqiang.quantities import Phase, Quantity, TariffPeriod
from schema.declare import enum
from schema.devices import Medium

__all__ = ["Medium", "Phase", "Quantity", "TariffPeriod"]

enum(
    Quantity,
    "What can be read from a meter. Values are the meter's own, before any CT ratio.",
    "MeterQuantity",
    ACTIVE_ENERGY_IMPORT="Energy taken, in kWh: the total and each tariff period.",
    ACTIVE_ENERGY_EXPORT="Energy fed back, in kWh: the total and each tariff period.",
    REACTIVE_ENERGY_IMPORT="Reactive energy taken, in kvarh.",
    REACTIVE_ENERGY_EXPORT="Reactive energy fed back, in kvarh.",
    VOLTAGE_A="The voltage of phase A, or of a single-phase meter, in V.",
    VOLTAGE_B="The voltage of phase B, in V.",
    VOLTAGE_C="The voltage of phase C, in V.",
    VOLTAGE_BY_PHASE="VOLTAGE_A, VOLTAGE_B and VOLTAGE_C in one read.",
    CURRENT_A="The current of phase A, or of a single-phase meter, in A.",
    CURRENT_B="The current of phase B, in A.",
    CURRENT_C="The current of phase C, in A.",
    CURRENT_BY_PHASE="CURRENT_A, CURRENT_B and CURRENT_C in one read.",
    ACTIVE_POWER="Power just now, in kW.",
    ACTIVE_POWER_BY_PHASE="ACTIVE_POWER for each phase.",
    REACTIVE_POWER="Reactive power just now, in kvar.",
    REACTIVE_POWER_BY_PHASE="REACTIVE_POWER for each phase.",
    BALANCE="The money that is left, in CNY. A water meter that keeps a volume has none.",
    WATER_USAGE="Water used in all, in m³. A water meter gives all that it has with any read.",
    WATER_USAGE_THIS_MONTH="In m³, from a water meter that keeps money.",
    WATER_REMAINING="Paid for and not yet used, in m³, from a water meter that keeps a volume.",
    WATER_PURCHASED="Paid for in all, in m³, from a water meter that keeps a volume.",
)
enum(
    TariffPeriod,
    "A time of day with a price of its own.",
    SHARP="The dearest hours.",
    PEAK="Dear hours.",
    FLAT="Ordinary hours.",
    VALLEY="The cheapest hours.",
)
enum(
    Phase,
    "One conductor of a supply.",
    "SupplyPhase",
    A="The first, or the only one.",
    B="The second.",
    C="The third.",
)
