"""What `intertie check --deep` asks of an EpiSensor gateway. Nothing goes over its radio."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from connectors.episensor import EpiSensorClient, properties
from connectors.episensor.client import ROOTS
from connectors.episensor.clock import WRONG_CLOCK, Clock
from connectors.episensor.models import (
    Configurable,
    GatewayStatus,
    LastData,
    LoosePoint,
    NodeDetail,
    NodeRecord,
    SensorRecord,
)
from connectors.episensor.replies import read_json, read_page
from connectors.errors import Rejected
from connectors.inspection import Inspection, Plain, Topic, records_in, wire_names
from resolvers.episensor.choices import CHOICES

_SETTINGS = {one.key for table in (properties.NODE, properties.SENSOR) for one in table.values()}
_FREE_TEXT = {"name", "description", "export_identifier"}
PLAIN = Plain(
    fields=(
        *(_SETTINGS - _FREE_TEXT),
        *("status", "software_version", "firmware_version", "product_code", "time_zone", "id"),
        *("units", "logging_level", "logging_mode", "export_type", "export_interval"),
        *("current_time", "start_time", "last_export", "date_added", "last_communication_date"),
        *("last_data_date", "period"),
        *("number_of_nodes", "number_of_active_nodes", "page", "total_pages", "lqi"),
    ),
    words=wire_names(GatewayStatus, NodeDetail, SensorRecord, LastData, LoosePoint) | _SETTINGS,
)
MOST_PRODUCTS = 12
_OLDER_SOFTWARE = "Software before V04.01.00.01 lacks it, and Intertie makes a larger call."


async def inspect(client: EpiSensorClient, inspection: Inspection) -> None:
    if status := await inspection.ask("status", client.status()):
        _status(inspection, status, await client.clock())
    if (nodes := await inspection.ask("nodes", client.nodes())) is not None:
        usual = ("name", "product_code", "status")
        inspection.fields("the node list", _records(inspection), NodeRecord, usual=usual)
        _paging(inspection, status, nodes)
        await _products(client, inspection, nodes, status.current_time if status else None)
    inspection.untried(
        Topic.COMMANDS,
        "`in_sync` turns false while a change waits for its node.",
        "That takes a change: set one sensor's reporting interval.",
    )


def _records(inspection: Inspection) -> list[dict[str, Any]]:
    """Those of the latest reply, which is a list's last page."""
    return list(records_in(read_page(read_json(inspection.reply))[0]))


def _status(inspection: Inspection, status: GatewayStatus, clock: Clock) -> None:
    body = read_json(inspection.reply)
    usual = ("current_time", "time_zone", "start_time", "software_version", "number_of_nodes")
    inspection.fields("the status", body, GatewayStatus, usual=usual)
    inspection.expect(
        Topic.PATHS,
        f"The API is under {ROOTS[0]}.",
        inspection.path.startswith(ROOTS[0]),
        f"It is only under {ROOTS[1]}, which a software update may change.",
        vital=False,
    )
    if status.current_time:
        otherwise = "Readings are dated by it. Set its clock, or `time_zone`."
        inspection.clock(status.current_time, WRONG_CLOCK.total_seconds(), otherwise)
    inspection.expect(
        Topic.ZONES,
        f"Its times are those of a zone that it or `time_zone` names: {clock.zone}.",
        clock.warning is None,
        "They are not. Set `time_zone`, or times may be wrong once the clocks change.",
        vital=False,
        said=clock.warning or "",
    )


def _paging(
    inspection: Inspection, status: GatewayStatus | None, nodes: Sequence[NodeRecord]
) -> None:
    assumption = "The node list, with all its pages, has each node that the status counts."
    if status is None or status.node_count is None:
        inspection.untried(Topic.PAGING, assumption, "The status gives no count.")
        return
    count = len({node.serial for node in nodes})
    otherwise = f"It has {count} of {status.node_count}. Intertie would not know of the others."
    inspection.expect(Topic.PAGING, assumption, count >= status.node_count, otherwise)


async def _products(
    client: EpiSensorClient,
    inspection: Inspection,
    nodes: Sequence[NodeRecord],
    now: datetime | None,
) -> None:
    """One node of each product, as each has its own settings."""
    with_data_last = sorted(nodes, key=lambda node: node.last_data_at is not None)
    chosen = list({node.product_code: node.serial for node in with_data_last}.values())
    details, listed, read, unlisted = [], [], list[Configurable](), 0
    newest: tuple[datetime, str, int] | None = None
    for serial in chosen[:MOST_PRODUCTS]:
        if node := await inspection.ask("nodes/{serial}", client.node(serial)):
            details.append(read_json(inspection.reply))
            read.append(node)
        if sensors := await inspection.ask("sensors", client.sensors(serial)):
            listed += _records(inspection)
            read += sensors
            for one in sensors:
                if one.last_data_at and (newest is None or one.last_data_at > newest[0]):
                    newest = one.last_data_at, serial, one.number
        if node and sensors is not None:
            unlisted += len({one.number for one in node.sensors} - {one.number for one in sensors})
    inspection.fields("a node", list(map(_ungrouped, details)), NodeDetail, also=_SETTINGS)
    usual = ("name", "units", "reporting_mode", "reporting_interval")
    also = (*_SETTINGS, "export_identifien", "reporting_enabled")
    inspection.fields(
        "a sensor", list(map(_ungrouped, listed)), SensorRecord, also=also, usual=usual
    )
    if read:
        _settings(inspection, read)
        assumption = (
            "A node's sensor list, with all its pages, has each sensor that the node names."
        )
        inspection.expect(Topic.PAGING, assumption, not unlisted, f"It lacks {unlisted}.")
    if newest:
        await _data(client, inspection, *newest[1:], now)
    else:
        inspection.untried(Topic.FIELDS, "A sensor's data can be read.", "No sensor has any.")


def _ungrouped(record: dict[str, Any]) -> dict[str, Any]:
    groups = [key for key in record if key.endswith("_properties")]
    inner = {k: v for key in groups for group in records_in(record[key]) for k, v in group.items()}
    return inner | {key: value for key, value in record.items() if key not in groups}


def _settings(inspection: Inspection, records: Sequence[Configurable]) -> None:
    odd = {key for record in records for key in record.unreadable} | {
        record.table[name].key
        for record in records
        for name, value in record.values.items()
        if name in CHOICES and value not in CHOICES[name].__members__
    }
    inspection.expect(
        Topic.FIELDS,
        "Settings have the types and words of the manual.",
        not odd,
        f"These read as null, so a change to them cannot be confirmed: {', '.join(sorted(odd))}.",
        vital=False,
    )


async def _data(
    client: EpiSensorClient, inspection: Inspection, serial: str, number: int, now: datetime | None
) -> None:
    await inspection.ask("sensors/{id}", client.sensor(serial, number))
    await inspection.ask(
        "calibration/data",
        client.calibration_data(serial, number),
        "Only a sensor that has been calibrated may have it.",
        bearable=Rejected,
    )
    if await inspection.ask("the latest data", client.last_data(serial)) is not None:
        has_it = inspection.path.endswith("/lastData")
        inspection.expect(Topic.PATHS, "It has lastData.", has_it, _OLDER_SOFTWARE, vital=False)
        if has_it:
            inspection.fields("lastData", _records(inspection), LastData)
    if not (points := await inspection.ask("data", client.data(serial, number))):
        return
    inspection.fields("a data point", _records(inspection), LoosePoint, usual=["value"])
    if now:
        lead = (max(point.at for point in points) - now).total_seconds()
        inspection.expect(
            Topic.ZONES,
            "Data is dated as the status is: no point is in the future.",
            lead <= WRONG_CLOCK.total_seconds(),
            f"One is {lead / 3600:.1f} hours ahead of the status's time, and is never the latest.",
        )
    if len(points) < 3:
        inspection.untried(Topic.PAGING, "Data comes oldest first.", "That takes three points.")
        return
    inspection.expect(
        Topic.PAGING,
        "Data comes oldest first.",
        points[0].at < points[-1].at,
        "It does not, so points in the hour that autumn repeats may be misplaced.",
    )
    if few := await inspection.ask("data", client.data(serial, number, 2)):
        has_it = inspection.path.endswith("/2")
        inspection.expect(
            Topic.PAGING,
            "data/{count} gives that many of the newest points.",
            has_it and len(few) <= 2 and max(one.at for one in few) >= points[-1].at,
            "It gives others, so history may have gaps." if has_it else _OLDER_SOFTWARE,
            vital=has_it,
        )
