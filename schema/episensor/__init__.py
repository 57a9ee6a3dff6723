"""Sensor networks."""

from strawberry.tools import merge_types

from schema.episensor import changes, gateway_commands, node_commands
from schema.episensor.devices import Query, Sensor, SensorGateway, SensorNode
from schema.episensor.streams import Subscription

__all__ = ["RESULTS", "TYPES", "Mutation", "Query", "Subscription"]

Mutation = merge_types(
    "Mutation", (changes.Mutation, node_commands.Mutation, gateway_commands.Mutation)
)
TYPES = [SensorGateway, SensorNode, Sensor]
RESULTS = [changes.SensorCommandReport]
