"""Sensor networks."""

from schema.episensor.commands import Mutation, SettingsReport
from schema.episensor.devices import Query, Sensor, SensorNode

__all__ = ["RESULTS", "TYPES", "Mutation", "Query"]

TYPES = [SensorNode, Sensor]
RESULTS = [SettingsReport]
