"""Nodes of each product family, with the sensors and properties that the family has.

Where no public source gives a sensor's id or a product's variant, it is invented.
"""

from typing import Any

from connectors.episensor.simulator.state import Node, Sensor

FOUR_RELAY_ZDR = "ZDR-16"

_METER = {"configuration": "NINE_S", "ct_ratio": 1, "vt_ratio": 1}
_ANGLES = {"ct_phase_angle": 0, "vt_phase_angle": 0}
_ZDR = _METER | {
    "auto_exit_event": True,
    "minimum_event_time": 60,
    "event_reset_time": 20,
    "event_averaging_count": 10,
    "nominal_frequency": 50,
}
_ONE_RELAY = {"event_sensor_id": 342, "enter_event_value": 49600, "exit_event_value": 49900}
_FOUR_RELAYS = _ANGLES | {
    "remotely_armed": False,
    "pre_event_log_time": 10,
    "ct_direction": "A_FWD_B_FWD_C_FWD",
    "frequency_analysis": "POWER_FACTOR",
    "voltage_to_current_datapath": "A_B_C",
}
_THRESHOLDS = {
    "high_enter_event_value": 50.4,
    "high_exit_event_value": 50.1,
    "low_exit_event_value": 49.9,
    "low_enter_event_value": 49.6,
}
_MBUS = {
    "enable_user_interface": False,
    "config_mbus_device_address": 1,
    "config_mbus_device_baud": 2400,
}


def product(code: str, serial: str, **others: Any) -> Node:
    battery = Sensor(id=4096, name="Battery Level", units="mV", interval=1440, value=3590)
    energy = Sensor(id=333, name="Total kWh", units="kWh", value=18200.5, writable=True)
    properties: dict[str, Any] = {}
    match code[:3]:
        case "HTS":
            humidity = Sensor(id=358, name="Relative Humidity", units="%", value=55)
            sensors = [Sensor(id=350), humidity, battery]
        case "TES":
            sensors = [Sensor(id=350), battery]
            properties = {"temperature_properties": {"units_of_measure": "celsius"}}
        case "ZEM":
            sensors, properties = [energy], {"zem_properties": _METER | _ANGLES}
        case "ZHM":
            sensors, properties = [energy], {"zhm21_properties": dict(_MBUS)}
        case "ZDR":
            four = code == FOUR_RELAY_ZDR
            properties = {"zdr_properties": _ZDR | (_FOUR_RELAYS if four else _ONE_RELAY)}
            sensors = [
                Sensor(id=342, name="Line Frequency", units="Hz", value=50.01),
                _state(26, "Demand Response"),
                _state(359, "Switch", writable=True),
                *(
                    _state(70 + n, f"Relay {n}", thresholds=dict(_THRESHOLDS))
                    for n in range(1, 5)
                    if four
                ),
            ]
        case _:
            sensors, properties = [], {"radio_power": -17}
    given: dict[str, Any] = {
        "sensors": sensors,
        "properties": properties,
        "has_power_amp": code.startswith("RTO"),
    }
    return Node(serial=serial, product_code=code, **(given | others))


def _state(id: int, name: str, **others: Any) -> Sensor:
    mode = "INTERVAL_AND_DELTA"
    return Sensor(
        id=id, name=name, units="state", mode=mode, interval=240, delta=1, value=0, **others
    )
