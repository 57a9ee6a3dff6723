"""The settings that take one of a few words. The words are the manual's, where it has any."""

from enum import StrEnum


class SensorReportingMode(StrEnum):
    OFF = "OFF"
    DELTA = "DELTA"
    INTERVAL = "INTERVAL"
    INTERVAL_AND_DELTA = "INTERVAL_AND_DELTA"
    INTERVAL_OR_DELTA = "INTERVAL_OR_DELTA"
    SNAP_TO_CLOCK = "SNAP_TO_CLOCK"
    LIVE_STREAM = "LIVE_STREAM"


class TemperatureUnit(StrEnum):
    CELSIUS = "CELSIUS"
    FAHRENHEIT = "FAHRENHEIT"


class SensorMeterWiring(StrEnum):
    NINE_S = "NINE_S"
    FIVE_S = "FIVE_S"
    SIX_S = "SIX_S"
    EIGHT_S = "EIGHT_S"


class CtDirection(StrEnum):
    A_FWD_B_FWD_C_FWD = "A_FWD_B_FWD_C_FWD"
    A_FWD_B_FWD_C_REV = "A_FWD_B_FWD_C_REV"
    A_FWD_B_REV_C_FWD = "A_FWD_B_REV_C_FWD"
    A_FWD_B_REV_C_REV = "A_FWD_B_REV_C_REV"
    A_REV_B_FWD_C_FWD = "A_REV_B_FWD_C_FWD"
    A_REV_B_FWD_C_REV = "A_REV_B_FWD_C_REV"
    A_REV_B_REV_C_FWD = "A_REV_B_REV_C_FWD"
    A_REV_B_REV_C_REV = "A_REV_B_REV_C_REV"


class VoltageOrder(StrEnum):
    A_B_C = "A_B_C"
    A_C_B = "A_C_B"
    B_A_C = "B_A_C"
    B_C_A = "B_C_A"
    C_A_B = "C_A_B"
    C_B_A = "C_B_A"


class FrequencyAnalysis(StrEnum):
    POWER_FACTOR = "POWER_FACTOR"
    VOLTAGE_TO_CURRENT_PHASE_ANGLE = "VOLTAGE_TO_CURRENT_PHASE_ANGLE"
    VOLTAGE_TO_VOLTAGE_PHASE_ANGLE = "VOLTAGE_TO_VOLTAGE_PHASE_ANGLE"
    CURRENT_TO_CURRENT_PHASE_ANGLE = "CURRENT_TO_CURRENT_PHASE_ANGLE"


class DemandResponseTrigger(StrEnum):
    NONE = "NONE"
    LINE_FREQUENCY = "LINE_FREQUENCY"


CHOICES: dict[str, type[StrEnum]] = {
    "reporting_mode": SensorReportingMode,
    "temperature_unit": TemperatureUnit,
    "meter.wiring": SensorMeterWiring,
    "meter.ct_direction": CtDirection,
    "meter.voltage_order": VoltageOrder,
    "demand_response.frequency_analysis": FrequencyAnalysis,
    "demand_response.trigger": DemandResponseTrigger,
}
