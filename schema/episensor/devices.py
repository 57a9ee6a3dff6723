"""Gateways, nodes, their mesh and their sensors."""

from datetime import datetime

import strawberry

from resolvers.episensor import devices
from schema.channels import Channel, Reading
from schema.connections import After, First, SourcedConnection
from schema.declare import Info, field, narrows, output, query
from schema.devices import Device, Filter, OrderBy, listed
from schema.episensor.choices import SensorReportingMode
from schema.episensor.settings import RelayThresholds, SensorNodeSettings


@output(devices.Sensor)
class Sensor(Channel):
    """One quantity that a node measures."""

    latest: Reading | None = field("The newest reading, if there has been one.")
    number: int = field("EpiSensor's id for this type of sensor.")
    in_sync: bool = field("False while a change is on its way to it.")
    reporting_interval_minutes: int | None = field("How often it reports.")
    reporting_mode: SensorReportingMode | None = field("When it reports.")
    reporting_delta: float | None = field("The move that makes it report, in its unit; or 0.")
    logging_mode: str | None = field("The sensor gateway's word for whether the node logs it.")
    export_enabled: bool | None = field("Whether the sensor gateway exports its readings.")
    export_id: str | None = field("Its name in exports.")
    relay_thresholds: RelayThresholds | None = field("On a relay of a four-relay ZDR.")
    recent_readings: list[Reading] | None = field(
        "What its sensor gateway holds, oldest first: by default the last 96, since its restart."
    )
    calibration_readings: list[Reading] | None = field(
        "What it measured in calibration mode, oldest first. They are no part of its history."
    )


@output()
class SensorLastReading:
    """A sensor's newest point in its sensor gateway's memory."""

    sensor: Sensor = field("The sensor that measured it.")
    reading: Reading = field("The point.")


@output()
class SensorPeer:
    """A node's parent or child in the mesh."""

    vendor_number: str = field("Its serial number.")
    name: str = field("Its name on the sensor gateway.")
    node: "SensorNode | None" = field(
        "Null if it is the sensor gateway, or a node that is not listed."
    )


@output()
class SensorNeighbour(SensorPeer):
    """A powered node within radio range, which can route."""

    link_quality: int | None = field("The LQI of what is heard from it, from 0 to 255 at best.")
    in_cost: int | None = field("The cost of the link from it, from 1 to 7 at worst.")
    out_cost: int | None = field("The cost of the link to it, from 1 to 7 at worst; 0 if unused.")
    silent_seconds: int | None = field("The time since they last spoke, in steps of 16.")
    stale: bool | None = field("Whether it has been silent for more than 48 seconds.")


@output(devices.SensorGateway)
class SensorGateway(Device):
    """The small computer that runs an EpiSensor network. Each such source is one."""

    description: str | None = field("Free text. Null where its software does not show it.")
    status: str | None = field("Its own word for its state, such as OK.", name="vendorStatus")
    software_version: str | None = field("Such as V04.01.00.03.")
    current_time: datetime | None = field("What its clock said at `fetchedAt`.")
    time_zone: str | None = field("Its own name for the zone of its clock.")
    started_at: datetime | None = field("When it last started.")
    up_time: str | None = field(
        "How long it had run at `fetchedAt`, in its own words.", name="uptime"
    )
    logging_level: str | None = field("How much it logs.")
    start_up_progress: str | None = field(
        "How far it has come with starting.", name="startupProgress"
    )
    zap_connection: str | None = field("How it reaches its ZigBee radio.")
    node_count: int | None = field("How many nodes it knows.")
    active_node_count: int | None = field("How many of its nodes are online.")
    reporting_sensor_count: int | None = field("How many sensors report.")
    exporting_sensor_count: int | None = field("How many sensors it exports.")
    join_allowed: bool | None = field("Whether new nodes can join.")
    export_type: str | None = field("How it exports, in its own words.")
    last_export_at: datetime | None = field("When it last exported.")
    export_interval_minutes: int | None = field("How often it exports.")
    network_connection: str | None = field("Its kind of uplink, such as Ethernet.")
    internal_ip: str | None = field("Its address on its own network.")
    external_ip: str | None = field("Its address as the internet sees it.")


@output(devices.SensorNode)
class SensorNode(Device):
    """A wireless node in an EpiSensor network."""

    product_code: str | None = field("Its model, such as HTS-10.")
    firmware_version: str | None = field("Such as 3.02.")
    in_sync: bool = field("False while any change is on its way to it.")
    export_enabled: bool | None = field("Whether the sensor gateway exports its readings.")
    last_data_at: datetime | None = field("The time of its newest reading.")
    gateway: SensorGateway | None = field("What it reports to.")
    sensors: list[Sensor] | None = field("What it measures.")
    last_readings: list[SensorLastReading] | None = field("One for each sensor that has any.")
    description: str | None = field("Free text.")
    added_at: datetime | None = field("When it joined the network.")
    last_contact_at: datetime | None = field("When the sensor gateway last heard from it.")
    has_power_amplifier: bool | None = field("Whether its radio can pass compliance levels.")
    settings: SensorNodeSettings | None = field("What `sensorNodeUpdate` changes, read back.")
    parent: SensorPeer | None = field("What it sends through.")
    children: list[SensorPeer] | None = field("The sleepy nodes that send through it.")
    neighbours: list[SensorNeighbour] | None = field(
        "The nodes in its range, as of `sensorNodeNeighboursRefresh`."
    )


@strawberry.type
class Query:
    @query
    @narrows
    def sensor_gateways(
        self,
        info: Info,
        filter: Filter = None,
        first: First = None,
        after: After = None,
        order_by: OrderBy = None,
    ) -> SourcedConnection[SensorGateway]:
        """EpiSensor's gateways, by source."""
        return listed(info.context, devices.SensorGateway, filter, first, after, order_by)

    @query
    @narrows
    def sensor_nodes(
        self,
        info: Info,
        filter: Filter = None,
        first: First = None,
        after: After = None,
        order_by: OrderBy = None,
    ) -> SourcedConnection[SensorNode]:
        """EpiSensor's nodes, by source and serial number."""
        return listed(info.context, devices.SensorNode, filter, first, after, order_by)
