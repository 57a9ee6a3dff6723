"""Settings by our names: where each stands in a record, and which products have it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

Value = bool | int | float | str
Values = Mapping[str, Value]

LINE_FREQUENCY_SENSOR = 342
ZDR = "zdr_properties"
RELAY = "relay_state_properties"


def _flag(value: Any) -> bool:
    return {"true": True, "1": True, "false": False, "0": False}[str(value).lower()]


def _word(value: Any) -> str:
    return str(value).strip().upper()


def _temperature_unit(value: Any) -> str:
    return {"C": "CELSIUS", "F": "FAHRENHEIT"}.get(_word(value), _word(value))


def _event_trigger(value: Any) -> str:
    word = _word(value).replace(" ", "_")
    return {"0": "NONE", str(LINE_FREQUENCY_SENSOR): "LINE_FREQUENCY"}.get(word, word)


def _number(value: Any) -> float:
    return float(Decimal(str(value)) + 0)


@dataclass(frozen=True, slots=True)
class Property:
    key: str
    read: Callable[[Any], Value]
    group: str | None = None
    products: tuple[str, ...] = ("",)
    """How the codes of the products that have it begin."""
    relays: int | None = None
    """The one variant of the ZDR that has it."""
    write: Callable[[Any], object] = lambda value: value


def _zdr(key: str, read: Callable[[Any], Value], relays: int | None = None) -> Property:
    return Property(key, read, ZDR, ("ZDR",), relays)


def _threshold(key: str) -> Property:
    """The single-relay ZDR counts in millihertz."""
    return Property(
        key, lambda value: _number(value) / 1000, ZDR, ("ZDR",), 1, lambda hz: round(hz * 1000)
    )


def _meter(key: str, read: Callable[[Any], Value]) -> Property:
    """The manual does not name a ZEM's group. This name is used only if the node shows none."""
    return Property(key, read, "zem_properties", ("ZEM-6", "ZDR"))


def _mbus(key: str, read: Callable[[Any], Value]) -> Property:
    return Property(key, read, "zhm21_properties", ("ZHM",))


NODE = {
    "name": Property("name", str),
    "description": Property("description", str),
    "export_enabled": Property("enable_export_all", _flag),
    "temperature_unit": Property(
        "units_of_measure",
        _temperature_unit,
        "temperature_properties",
        ("TES", "ZHT"),
        write=str.lower,
    ),
    "radio_power_dbm": Property("radio_power", int, products=("RTO",)),
    "meter.wiring": _meter("configuration", _word),
    "meter.ct_ratio": _meter("ct_ratio", int),
    "meter.vt_ratio": _meter("vt_ratio", int),
    "meter.ct_phase_angle_minutes": _meter("ct_phase_angle", int),
    "meter.vt_phase_angle_minutes": _meter("vt_phase_angle", int),
    "meter.ct_direction": _zdr("ct_direction", _word, 4),
    "meter.voltage_order": _zdr("voltage_to_current_datapath", _word, 4),
    "demand_response.remotely_armed": _zdr("remotely_armed", _flag, 4),
    "demand_response.pre_event_log_seconds": _zdr("pre_event_log_time", int, 4),
    "demand_response.frequency_analysis": _zdr("frequency_analysis", _word, 4),
    "demand_response.trigger": Property(
        "event_sensor_id",
        _event_trigger,
        ZDR,
        ("ZDR",),
        1,
        lambda trigger: 0 if trigger == "NONE" else LINE_FREQUENCY_SENSOR,
    ),
    "demand_response.enter_hz": _threshold("enter_event_value"),
    "demand_response.exit_hz": _threshold("exit_event_value"),
    "demand_response.auto_exit": _zdr("auto_exit_event", _flag),
    "demand_response.minimum_event_seconds": _zdr("minimum_event_time", int),
    "demand_response.reset_seconds": _zdr("event_reset_time", int),
    "demand_response.averaging_count": _zdr("event_averaging_count", int),
    "demand_response.nominal_frequency_hz": _zdr("nominal_frequency", int),
    "mbus.user_interface_enabled": _mbus("enable_user_interface", _flag),
    "mbus.address": _mbus("config_mbus_device_address", int),
    "mbus.baud": _mbus("config_mbus_device_baud", int),
}

SENSOR = {
    "reporting_interval_minutes": Property("reporting_interval", int),
    "reporting_mode": Property("reporting_mode", _word),
    "reporting_delta": Property("reporting_delta", _number),
    "export_enabled": Property("export_enabled", _flag),
    "export_id": Property("export_identifier", str),
    "relay_thresholds.high_enter_hz": Property("high_enter_event_value", _number, RELAY),
    "relay_thresholds.high_exit_hz": Property("high_exit_event_value", _number, RELAY),
    "relay_thresholds.low_exit_hz": Property("low_exit_event_value", _number, RELAY),
    "relay_thresholds.low_enter_hz": Property("low_enter_event_value", _number, RELAY),
}


def read_properties(table: Mapping[str, Property], record: Mapping[str, Any]) -> dict[str, Any]:
    """The `values` that a record shows, the `groups` they stand in, and which are `unreadable`."""
    places: dict[str, tuple[str | None, Any]] = {}
    for key, value in record.items():
        if key.endswith("_properties") and isinstance(value, dict):
            places = {inner.strip(): (key, item) for inner, item in value.items()} | places
        else:
            places[key] = (None, value)
    values, groups, unreadable = {}, {}, []
    for name, known in table.items():
        if known.key in places:
            groups[name], value = places[known.key]
            try:
                if value is not None:
                    values[name] = known.read(value)
            except (ValueError, TypeError, LookupError, ArithmeticError):
                unreadable.append(known.key)
    return {"values": values, "groups": groups, "unreadable": unreadable}


def write_properties(
    table: Mapping[str, Property], values: Values, group_of: Callable[[str], str | None]
) -> dict[str, Any]:
    body: dict[str, Any] = {}
    for name, value in values.items():
        group = group_of(name)
        (body.setdefault(group, {}) if group else body)[table[name].key] = table[name].write(value)
    return body
