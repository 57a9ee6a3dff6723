"""Settings. Each group is declared once, and offered both as an input and to read back."""

from typing import Any

import strawberry

from schema.declare import field, input_type, output
from schema.episensor import choices


def _setting(description: str) -> Any:
    return field(description, default=None)


@strawberry.type
class _RelayThresholds:
    high_enter_hz: float | None = _setting("An event for high frequency starts above this.")
    high_exit_hz: float | None = _setting("An event for high frequency ends below this.")
    low_exit_hz: float | None = _setting("An event for low frequency ends above this.")
    low_enter_hz: float | None = _setting("An event for low frequency starts below this.")


@output()
class RelayThresholds(_RelayThresholds):
    """The frequencies at which a relay of a four-relay ZDR enters and leaves an event."""


@input_type
class RelayThresholdsInput(_RelayThresholds):
    """What is null or left out stays as it is. Needs the `admin` scope."""


@strawberry.type
class _SensorMeterSettings:
    wiring: choices.SensorMeterWiring | None = _setting("The meter form.")
    ct_ratio: int | None = _setting("The current transformers' ratio, from 1 to 65535.")
    vt_ratio: int | None = _setting("The voltage transformers' ratio, from 1 to 65535.")
    ct_phase_angle_minutes: int | None = _setting(
        "The CTs' phase angle in minutes of arc, from -21600 to 21600."
    )
    vt_phase_angle_minutes: int | None = _setting(
        "The VTs' phase angle in minutes of arc, from -21600 to 21600."
    )
    ct_direction: choices.CtDirection | None = _setting(
        "Which CTs are reversed. Four-relay ZDR only."
    )
    voltage_order: choices.VoltageOrder | None = _setting(
        "Which voltage goes with each current. Four-relay ZDR only."
    )


@output()
class SensorMeterSettings(_SensorMeterSettings):
    """How a ZEM-6X or a ZDR measures electricity."""


@input_type
class SensorMeterSettingsInput(_SensorMeterSettings):
    """What is null or left out stays as it is. Needs the `pay` scope."""


@strawberry.type
class _DemandResponseSettings:
    remotely_armed: bool | None = _setting("Whether it may switch plant. Four-relay only.")
    pre_event_log_seconds: int | None = _setting(
        "How much is logged before an event, from 1 to 29. Four-relay only."
    )
    frequency_analysis: choices.FrequencyAnalysis | None = _setting(
        "What its analysis gives. Four-relay only."
    )
    trigger: choices.DemandResponseTrigger | None = _setting(
        "What starts an event. Single-relay only."
    )
    enter_hz: float | None = _setting("The frequency that starts an event. Single-relay only.")
    exit_hz: float | None = _setting("The frequency that ends an event. Single-relay only.")
    auto_exit: bool | None = _setting("Whether an event ends by itself.")
    minimum_event_seconds: int | None = _setting("The shortest event, from 0 to 65535.")
    reset_seconds: int | None = _setting("The event reset time, from 0 to 65535.")
    averaging_count: int | None = _setting("How many measurements are averaged, from 1 to 100.")
    nominal_frequency_hz: int | None = _setting("The mains frequency: 50 or 60.")


@output()
class DemandResponseSettings(_DemandResponseSettings):
    """How a ZDR answers the grid. The four-relay variant keeps its thresholds on its sensors."""


@input_type
class DemandResponseSettingsInput(_DemandResponseSettings):
    """What is null or left out stays as it is. Needs the `admin` scope."""


@strawberry.type
class _MbusSettings:
    user_interface_enabled: bool | None = _setting("Whether its user interface is on.")
    address: int | None = _setting("The meter's address, from 0 to 255.")
    baud: int | None = _setting(
        "300, 600, 1200, 2400, 4800, 9600, 19200 or 38400; or 0 to scan for it."
    )


@output()
class MbusSettings(_MbusSettings):
    """How a ZHM talks to its M-Bus meter."""


@input_type
class MbusSettingsInput(_MbusSettings):
    """What is null or left out stays as it is. Needs the `operate` scope."""


@output()
class SensorNodeSettings:
    """What a node shows of its settings. Those that its product lacks are null."""

    temperature_unit: choices.TemperatureUnit | None = field("On a TES or a ZHT.")
    radio_power_dbm: int | None = field("Its transmit power.")
    meter: SensorMeterSettings | None = field("On a ZEM-6X or a ZDR.")
    demand_response: DemandResponseSettings | None = field("On a ZDR.")
    mbus: MbusSettings | None = field("On a ZHM.")


@input_type
class SensorNodeChanges:
    """What is null or left out stays as it is. A setting that a node's product lacks is refused."""

    name: str | None = _setting("Its name on its sensor gateway.")
    description: str | None = _setting("Free text.")
    export_enabled: bool | None = _setting(
        "Whether the sensor gateway exports all its sensors, or none."
    )
    temperature_unit: choices.TemperatureUnit | None = _setting("For a TES or a ZHT.")
    radio_power_dbm: int | None = _setting(
        "From -43 to 8. With a power amplifier, more than -17 is over Europe's compliance level "
        "and more than -7 over that of the FCC and IC: the payload warns of it."
    )
    meter: SensorMeterSettingsInput | None = _setting("For a ZEM-6X or a ZDR.")
    demand_response: DemandResponseSettingsInput | None = _setting("For a ZDR.")
    mbus: MbusSettingsInput | None = _setting("For a ZHM.")


@input_type
class SensorChanges:
    """What is null or left out stays as it is."""

    reporting_interval_minutes: int | None = _setting("How often it reports, from 1 to 1440.")
    reporting_mode: choices.SensorReportingMode | None = _setting("When it reports.")
    reporting_delta: float | None = _setting("The move that makes it report. More than 0.")
    export_enabled: bool | None = _setting("Whether the sensor gateway exports its readings.")
    export_id: str | None = _setting("Its name in exports. The sensor gateway takes this at once.")
    relay_thresholds: RelayThresholdsInput | None = _setting("For a relay of a four-relay ZDR.")
