"""The gateway's records."""

from pydantic import Field

from connectors.wire import WireModel


class GatewayStatus(WireModel):
    serial: str = Field(alias="serial_number")
    software_version: str | None = None


class NodeRecord(WireModel):
    serial: str = Field(alias="serial_number")
    name: str | None = None
    product_code: str | None = None
    online: bool | None = Field(None, alias="status")
    in_sync: bool


class SensorRecord(WireModel):
    number: int = Field(alias="id")
    name: str | None = None
    unit: str | None = Field(None, alias="units")
    in_sync: bool
    reporting_interval_minutes: int | None = Field(None, alias="reporting_interval")
