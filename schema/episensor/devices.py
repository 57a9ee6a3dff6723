"""Nodes and sensors."""

import strawberry

from resolvers.episensor import devices
from schema.channels import Channel
from schema.connections import After, First, SourcedConnection
from schema.declare import Info, field, output, query
from schema.devices import Device, Filter, listed


@output(devices.Sensor)
class Sensor(Channel):
    """One quantity that a node measures."""

    number: int = field("EpiSensor's id for this type of sensor.")
    in_sync: bool = field("False while a change is on its way to it.")
    reporting_interval_minutes: int | None = field("How often it reports.")


@output(devices.SensorNode)
class SensorNode(Device):
    """A wireless node in an EpiSensor network."""

    product_code: str | None = field("Its model, such as HTS-10.")
    in_sync: bool = field("False while any change is on its way to it.")
    sensors: list[Sensor] | None = field("What it measures.")


@strawberry.type
class Query:
    @query
    def sensor_nodes(
        self, info: Info, filter: Filter = None, first: First = None, after: After = None
    ) -> SourcedConnection[SensorNode]:
        """By source and serial number."""
        return listed(info, devices.SensorNode, filter, first, after)
