"""What may be asked of a node or a sensor: ranges, scopes and warnings."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from connectors.episensor.models import NodeDetail
from connectors.episensor.properties import Value, Values
from resolvers.base.access import Scope
from resolvers.base.errors import Refusal, UserErrorCode
from resolvers.base.validation import Input, camel_case, rule, validated
from resolvers.episensor import choices

LONGEST_TEXT = 255
EUROPEAN_LIMIT_DBM = -17
FCC_LIMIT_DBM = -7
MAINS_HZ = (45, 65)

_SCOPES = {"meter": Scope.PAY, "demand_response": Scope.ADMIN, "relay_thresholds": Scope.ADMIN}


def within(least: float, most: float) -> AfterValidator:
    return rule(lambda value: least <= value <= most, f"must be from {least} to {most}")


def _one_of(*options: int) -> AfterValidator:
    return rule(options.__contains__, f"must be one of {', '.join(map(str, options))}")


Text = Annotated[
    str,
    rule(
        lambda text: len(text) <= LONGEST_TEXT and "\0" not in text,
        f"must be at most {LONGEST_TEXT} characters, with no NUL",
    ),
]
Name = Annotated[Text, rule(str.strip, "must not be blank")]
Ratio = Annotated[int, within(1, 65535)]
Angle = Annotated[int, within(-21600, 21600)]
Duration = Annotated[int, within(0, 65535)]
Hertz = Annotated[
    float,
    within(0, (2**32 - 1) / 1000),
    rule(lambda hz: round(hz, 3) == hz, "must have at most 3 decimal places"),
]


class RelayThresholds(Input):
    high_enter_hz: Hertz | None = None
    high_exit_hz: Hertz | None = None
    low_exit_hz: Hertz | None = None
    low_enter_hz: Hertz | None = None


class SensorChanges(Input):
    reporting_interval_minutes: Annotated[int, within(1, 1440)] | None = None
    reporting_mode: choices.SensorReportingMode | None = None
    reporting_delta: Annotated[float, Field(gt=0)] | None = None
    export_enabled: bool | None = None
    export_id: Name | None = None
    relay_thresholds: RelayThresholds | None = None


class MeterChanges(Input):
    wiring: choices.SensorMeterWiring | None = None
    ct_ratio: Ratio | None = None
    vt_ratio: Ratio | None = None
    ct_phase_angle_minutes: Angle | None = None
    vt_phase_angle_minutes: Angle | None = None
    ct_direction: choices.CtDirection | None = None
    voltage_order: choices.VoltageOrder | None = None


class DemandResponseChanges(Input):
    remotely_armed: bool | None = None
    pre_event_log_seconds: Annotated[int, within(1, 29)] | None = None
    frequency_analysis: choices.FrequencyAnalysis | None = None
    trigger: choices.DemandResponseTrigger | None = None
    enter_hz: Hertz | None = None
    exit_hz: Hertz | None = None
    auto_exit: bool | None = None
    minimum_event_seconds: Duration | None = None
    reset_seconds: Duration | None = None
    averaging_count: Annotated[int, within(1, 100)] | None = None
    nominal_frequency_hz: Annotated[int, _one_of(50, 60)] | None = None


class MbusChanges(Input):
    user_interface_enabled: bool | None = None
    address: Annotated[int, within(0, 255)] | None = None
    baud: Annotated[int, _one_of(0, 300, 600, 1200, 2400, 4800, 9600, 19200, 38400)] | None = None


class NodeChanges(Input):
    name: Name | None = None
    description: Text | None = None
    export_enabled: bool | None = None
    temperature_unit: choices.TemperatureUnit | None = None
    radio_power_dbm: Annotated[int, within(-43, 8)] | None = None
    meter: MeterChanges | None = None
    demand_response: DemandResponseChanges | None = None
    mbus: MbusChanges | None = None


def scopes_for(given: Mapping[str, Any]) -> list[Scope]:
    """All that these changes need, the strongest last."""
    needed = {_SCOPES.get(name.partition(".")[0], Scope.OPERATE) for name, _ in _flat(given)}
    return [scope for scope in Scope if scope in needed] or [Scope.OPERATE]


def checked(model: type[Input], given: object) -> Values:
    """The changes by the settings' names, such as "meter.ct_ratio"."""
    values = dict(_flat(validated(model, given, "changes").model_dump(mode="json")))
    if not values:
        raise Refusal.of(UserErrorCode.INVALID, "Give at least one setting to change.", "changes")
    return values


def spelled(setting: str) -> str:
    """A setting's name as clients write it."""
    return ".".join(map(camel_case, setting.split(".")))


def threshold_warnings(values: Values) -> list[str]:
    return [
        f"{spelled(name)} is {value} Hz, far from any mains frequency. Thresholds are in hertz."
        for name, value in values.items()
        if name.endswith("_hz") and not MAINS_HZ[0] <= float(value) <= MAINS_HZ[1]
    ]


def radio_warning(values: Values, serial: str, node: NodeDetail | None) -> str | None:
    power = int(values.get("radio_power_dbm", EUROPEAN_LIMIT_DBM))
    amplified = node.has_power_amplifier if node else None
    if power <= EUROPEAN_LIMIT_DBM or amplified is False:
        return None
    levels = f"the European compliance level of {EUROPEAN_LIMIT_DBM} dBm"
    if power > FCC_LIMIT_DBM:
        levels += f" and the FCC and IC level of {FCC_LIMIT_DBM} dBm"
    has = "has" if amplified else "may have"
    return f"Node {serial} {has} a power amplifier, with which {power} dBm is over {levels}."


def _flat(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Value]]:
    for name, value in changes.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, value
