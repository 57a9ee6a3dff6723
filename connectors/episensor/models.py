"""The gateway's records. Their times are local until the client has passed them by its clock."""

from collections.abc import Mapping
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any, ClassVar

from pydantic import AliasChoices, Field, model_validator

from connectors.episensor import properties
from connectors.episensor.properties import Property, Value
from connectors.wire import Lenient, WireModel, WireTime

Number = Annotated[Decimal, Field(gt=-1e300, lt=1e300)]
InSync = Annotated[bool, Field(validation_alias=AliasChoices("in_sync", "in-sync"))]


class NodeCommand(StrEnum):
    START_CALIBRATION = "startCalibration"
    STOP_CALIBRATION = "stopCalibration"
    DELETE_CALIBRATION = "deleteCalibration"
    OPT_OUT = "optOut"
    REFRESH_NEIGHBOURS = "refreshNeighbourList"
    SYNC = "sync"
    FACTORY_RESET = "factoryReset"
    RESTART = "restart"
    ERASE_DATA_LOG = "eraseDataLog"
    EXPORT_ALL = "exportAll"
    EXPORT_NONE = "exportNone"
    ENABLE_INJECTION_TEST = "enableInjectionTest"
    DISABLE_INJECTION_TEST = "disableInjectionTest"


class GatewayCommand(StrEnum):
    ALLOW_JOIN = "allow_join"
    SET_NAME = "set_gateway_name"
    SET_DESCRIPTION = "set_gateway_description"
    RESTART = "restart_hardware"


class GatewayStatus(WireModel):
    serial: str = Field(alias="serial_number")
    name: str | None = None
    description: str | None = None
    status: str | None = None
    software_version: str | None = None
    current_time: WireTime | None = None
    time_zone: str | None = None
    started_at: WireTime | None = Field(None, alias="start_time")
    up_time: str | None = None
    logging_level: str | None = None
    start_up_progress: str | None = None
    zap_connection: str | None = None
    node_count: int | None = Field(None, alias="number_of_nodes")
    active_node_count: int | None = Field(None, alias="number_of_active_nodes")
    reporting_sensor_count: int | None = Field(None, alias="number_of_reporting_sensors")
    exporting_sensor_count: int | None = Field(None, alias="number_of_exporting_sensors")
    join_allowed: bool | None = Field(None, alias="allow_join_enabled")
    export_type: str | None = None
    last_export_at: WireTime | None = Field(None, alias="last_export")
    export_interval_minutes: int | None = Field(None, alias="export_interval")
    network_connection: str | None = None
    internal_ip: str | None = None
    external_ip: str | None = None


class Configurable(WireModel):
    """A record that shows settings."""

    table: ClassVar[Mapping[str, Property]]

    values: dict[str, Value] = Field(default_factory=dict)
    groups: dict[str, str | None] = Field(default_factory=dict)
    unreadable: list[str] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, record: Any) -> Any:
        if not isinstance(record, dict) or "unreadable" in record:  # It comes from the cache.
            return record
        tidy = {
            key.strip().replace("export_identifien", "export_identifier"): value
            for key, value in record.items()
        }
        return record | properties.read_properties(cls.table, tidy)


class SensorRecord(Configurable):
    table = properties.SENSOR

    number: int = Field(alias="id")
    name: str | None = None
    unit: str | None = Field(None, alias="units")
    in_sync: InSync
    logging_mode: str | None = None
    last_value: Annotated[Number | None, Lenient] = Field(None, alias="last_data_value")
    last_data_at: Annotated[WireTime | None, Lenient] = Field(None, alias="last_data_date")

    def has(self, setting: str) -> bool:
        group = self.table[setting].group
        return group is None or group in self.groups.values()


class SensorSummary(WireModel):
    number: int = Field(alias="id")
    export_enabled: bool | None = None


class Peer(WireModel):
    serial: str = Field(alias="serial_number")
    name: str | None = None
    link_quality: int | None = Field(None, alias="lqi")
    in_cost: int | None = None
    out_cost: int | None = None
    aging_periods: int | None = None


class NodeRecord(WireModel):
    serial: str = Field(alias="serial_number")
    name: str | None = None
    product_code: str | None = None
    firmware_version: str | None = None
    online: bool | None = Field(None, alias="status")
    in_sync: InSync
    export_enabled: bool | None = None
    last_data_at: Annotated[WireTime | None, Lenient] = Field(None, alias="last_data_date")


class NodeDetail(Configurable, NodeRecord):
    table = properties.NODE

    description: str | None = None
    added_at: WireTime | None = Field(None, alias="date_added")
    last_contact_at: WireTime | None = Field(None, alias="last_communication_date")
    has_power_amplifier: bool | None = Field(None, alias="has_power_amp")
    sensors: list[SensorSummary] = Field(default_factory=list, alias="sensor_list")
    parent: Peer | None = None
    neighbours: list[Peer] = Field(default_factory=list, alias="neighbour_list")
    children: list[Peer] = Field(default_factory=list, alias="child_list")

    @model_validator(mode="before")
    @classmethod
    def _no_empty_parent(cls, record: Any) -> Any:
        empty = isinstance(record, dict) and record.get("parent") == {}
        return record | {"parent": None} if empty else record

    @property
    def is_demand_responder(self) -> bool:
        return self._is("ZDR") or properties.ZDR in self.groups.values()

    @property
    def exports(self) -> Value | None:
        """Whether all its sensors are exported or none, or else "some"."""
        flags = {sensor.export_enabled for sensor in self.sensors} - {None}
        if not flags:
            return self.values.get("export_enabled", self.export_enabled)
        return flags.pop() if len(flags) == 1 else "some"

    def has(self, setting: str) -> bool:
        """What the node shows decides, and where it shows nothing, its product code."""
        if setting in self.groups:
            return True
        known = self.table[setting]
        variants = {self.table[name].relays for name in self.groups} - {None}
        if known.relays and variants and known.relays not in variants:
            return False
        return self._is(*known.products)

    def group_of(self, setting: str) -> str | None:
        if setting in self.groups:
            return self.groups[setting]
        in_zdr = self.is_demand_responder and "ZDR" in self.table[setting].products
        return properties.ZDR if in_zdr else self.table[setting].group

    def _is(self, *products: str) -> bool:
        return (self.product_code or "").upper().startswith(products)


class Point(WireModel):
    at: WireTime = Field(alias="period")
    value: Number


class LoosePoint(WireModel):
    """As a list of points has it. One that holds no number costs only itself."""

    at: WireTime = Field(alias="period")
    value: Annotated[Number | None, Lenient] = None


class LastData(WireModel):
    number: int = Field(alias="id")
    point: Annotated[Point | None, Lenient] = Field(None, alias="lastData")
