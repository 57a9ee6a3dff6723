"""Sensor networks."""

from schema.episensor.commands import Mutation, SensorCommandReport
from schema.episensor.devices import Query, Sensor, SensorGateway, SensorNode
from schema.episensor.streams import Subscription

__all__ = ["RESULTS", "TYPES", "Mutation", "Query", "Subscription"]

TYPES = [SensorGateway, SensorNode, Sensor]
RESULTS = [SensorCommandReport]
