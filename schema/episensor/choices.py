"""The enums of sensor networks."""

from resolvers.episensor.choices import (
    CtDirection,
    DemandResponseTrigger,
    FrequencyAnalysis,
    SensorMeterWiring,
    SensorReportingMode,
    TemperatureUnit,
    VoltageOrder,
)
from schema.declare import enum

__all__ = [
    "CtDirection",
    "DemandResponseTrigger",
    "FrequencyAnalysis",
    "SensorMeterWiring",
    "SensorReportingMode",
    "TemperatureUnit",
    "VoltageOrder",
]

enum(
    SensorReportingMode,
    "When a sensor reports.",
    OFF="Never.",
    DELTA="When its value has moved by the delta.",
    INTERVAL="After each interval, at any second.",
    INTERVAL_AND_DELTA="After each interval, and in between when it has moved by the delta.",
    INTERVAL_OR_DELTA="After each interval. A move by the delta reports, and starts it anew.",
    SNAP_TO_CLOCK="After each interval, on the minute.",
    LIVE_STREAM="Every second.",
)
enum(TemperatureUnit, "What a node reports temperatures in.", CELSIUS="°C.", FAHRENHEIT="°F.")
enum(
    SensorMeterWiring,
    "The meter form that a three-phase node is wired as.",
    NINE_S="9S or 16S: wye, 4 wires.",
    FIVE_S="5S or 13S: delta, 3 wires.",
    SIX_S="6S or 14S: wye, 4 wires.",
    EIGHT_S="8S or 15S: delta, 4 wires.",
)
enum(
    CtDirection,
    "Which current transformers are fitted backwards, with the arrow away from the load.",
    A_FWD_B_FWD_C_FWD="None.",
    A_FWD_B_FWD_C_REV="Phase C's.",
    A_FWD_B_REV_C_FWD="Phase B's.",
    A_FWD_B_REV_C_REV="Those of phases B and C.",
    A_REV_B_FWD_C_FWD="Phase A's.",
    A_REV_B_FWD_C_REV="Those of phases A and C.",
    A_REV_B_REV_C_FWD="Those of phases A and B.",
    A_REV_B_REV_C_REV="All three.",
)
enum(
    VoltageOrder,
    "Which voltage goes with each current when power is worked out.",
    **{
        order.name: f"Voltages {order.replace('_', ', ')} with currents A, B, C."
        for order in VoltageOrder
    },
)
enum(
    FrequencyAnalysis,
    "What a ZDR's frequency analysis gives.",
    POWER_FACTOR="The power factor.",
    VOLTAGE_TO_CURRENT_PHASE_ANGLE="The angle between voltage and current.",
    VOLTAGE_TO_VOLTAGE_PHASE_ANGLE="The angle between voltages.",
    CURRENT_TO_CURRENT_PHASE_ANGLE="The angle between currents.",
)
enum(
    DemandResponseTrigger,
    "What starts an event on a single-relay ZDR.",
    NONE="Nothing that it measures.",
    LINE_FREQUENCY="The mains frequency passing a threshold.",
)
