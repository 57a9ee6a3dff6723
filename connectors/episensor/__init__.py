"""EpiSensor's gateway API: wireless sensor nodes behind a small computer."""

from connectors.episensor.client import EpiSensorClient
from connectors.episensor.settings import EpiSensorSettings

__all__ = ["EpiSensorClient", "EpiSensorSettings"]
