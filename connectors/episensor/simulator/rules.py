"""What the manual allows in a POST."""

from collections.abc import Callable, Mapping
from itertools import permutations, product
from typing import Any

Rule = Callable[[Any], bool]


def _integer(least: int, most: int) -> Rule:
    return lambda value: type(value) is int and least <= value <= most


def _one_of(*options: object) -> Rule:
    return lambda value: value in options


def _a(*types: type) -> Rule:
    return lambda value: type(value) in types


NODE_COMMANDS = (
    *("startCalibration", "stopCalibration", "deleteCalibration", "refreshNeighbourList", "sync"),
    *("factoryReset", "restart", "eraseDataLog", "exportAll", "exportNone"),
)
ZDR_COMMANDS = ("optOut", "enableInjectionTest", "disableInjectionTest")
GATEWAY_COMMANDS: dict[str, dict[str, Any]] = {
    "allow_join": {"interval": 0},
    "set_gateway_name": {"name": ""},
    "set_gateway_description": {"description": ""},
    "restart_hardware": {},
}

RULES: dict[str, Rule] = {
    "interval": _integer(0, 65535),
    "name": _a(str),
    "description": _a(str),
    "enable_export_all": _a(bool),
    "units_of_measure": lambda value: str(value).lower() in ("c", "f", "celsius", "fahrenheit"),
    "radio_power": _integer(-43, 8),
    "configuration": _one_of("NINE_S", "FIVE_S", "SIX_S", "EIGHT_S"),
    "ct_ratio": _integer(1, 65535),
    "vt_ratio": _integer(1, 65535),
    "ct_phase_angle": _integer(-21600, 21600),
    "vt_phase_angle": _integer(-21600, 21600),
    "remotely_armed": _a(bool),
    "pre_event_log_time": _integer(1, 29),
    "event_sensor_id": _one_of(0, 342, "None", "Line Frequency"),
    "enter_event_value": _integer(0, 2**32 - 1),
    "exit_event_value": _integer(0, 2**32 - 1),
    "auto_exit_event": _a(bool),
    "minimum_event_time": _integer(0, 65535),
    "event_reset_time": _integer(0, 65535),
    "event_averaging_count": _integer(1, 100),
    "ct_direction": _one_of(
        *(f"A_{a}_B_{b}_C_{c}" for a, b, c in product(("FWD", "REV"), repeat=3))
    ),
    "frequency_analysis": _one_of(
        "POWER_FACTOR",
        "VOLTAGE_TO_CURRENT_PHASE_ANGLE",
        "VOLTAGE_TO_VOLTAGE_PHASE_ANGLE",
        "CURRENT_TO_CURRENT_PHASE_ANGLE",
    ),
    "voltage_to_current_datapath": _one_of(*map("_".join, permutations("ABC"))),
    "nominal_frequency": _one_of(50, 60),
    "enable_user_interface": _a(bool),
    "config_mbus_device_address": _integer(0, 255),
    "config_mbus_device_baud": _one_of(0, 300, 600, 1200, 2400, 4800, 9600, 19200, 38400),
    "reporting_interval": _integer(1, 1440),
    "reporting_mode": _one_of(
        *("OFF", "DELTA", "INTERVAL", "INTERVAL_AND_DELTA", "INTERVAL_OR_DELTA"),
        *("SNAP_TO_CLOCK", "LIVE_STREAM"),
    ),
    "reporting_delta": lambda value: type(value) in (int, float) and value > 0,
    "export_enabled": _a(bool),
    "export_identifier": _a(str),
    "high_enter_event_value": _a(int, float),
    "high_exit_event_value": _a(int, float),
    "low_exit_event_value": _a(int, float),
    "low_enter_event_value": _a(int, float),
    "sensor_value": _a(int, float),
}


def objection(body: object, present: Mapping[str, Any]) -> str | None:
    """Why a body is refused by something that has the properties in `present`."""
    if not isinstance(body, dict):
        return "Malformed JSON"
    for key, value in body.items():
        if isinstance(present.get(key), dict):
            if problem := objection(value, present[key]):
                return problem
        elif key not in present or key not in RULES:
            return f"Property {key} is not writable"
        elif not RULES[key](value):
            return f"Invalid value for {key}"
    return None


def merged(present: Mapping[str, Any], body: Mapping[str, Any]) -> dict[str, Any]:
    return dict(present) | {
        key: present[key] | value if isinstance(value, dict) else value
        for key, value in body.items()
        if key in present
    }
