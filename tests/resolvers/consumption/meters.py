"""Sensor nodes that stand in for meters, and the documents that ask what they have used."""

from datetime import UTC, datetime
from decimal import Decimal

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from resolvers.services.history import Reading
from tests.resolvers.episensor.network import node_id, sensor_id, serial

HOUR, DAY = 3600, 86400
FIELDS = "start end exact value unit coverage estimated opening { at exact } closing { at exact }"
OF_CHANNEL = f"""query($id: ID!, $periods: PeriodsInput!) {{
  channel(id: $id) {{ consumption(periods: $periods) {{ {FIELDS} }} }} }}"""
OF_OWNER = f"""query($id: ID!, $periods: PeriodsInput!, $measure: ChannelMeasure!) {{
  node(id: $id) {{
    ... on Device {{ consumption(measure: $measure, periods: $periods) {{ {FIELDS} }} }}
    ... on Site {{ consumption(measure: $measure, periods: $periods) {{ {FIELDS} }} }} }} }}"""
UPDATE = """mutation($ids: [ID!]!, $changes: ChannelChanges!) {
  channelUpdate(channelIds: $ids, changes: $changes) {
    channels { measure accumulation factor inSiteTotals } warnings userErrors { code field } } }"""
NODES = [node_id(serial(n)) for n in range(12)]
COUNTERS = [sensor_id(serial(n), 333) for n in range(12)]


def plant(count=1, units="kWh"):
    return EpiSensorSimulator(
        Node(serial=serial(n), sensors=[Sensor(id=333, name="Total", units=units, value=None)])
        for n in range(count)
    )


def moment(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def hourly(values, start="2025-06-02"):
    """None leaves an hour out."""
    return {moment(start) + n * HOUR: one for n, one in enumerate(values) if one is not None}


def periods(start="2025-06-02", to="2025-06-03", by="DAY", zone=None):
    return {"from": start, "to": to, "by": by, "timeZone": zone}


async def give(rig, id, by_time):
    """As the vendor's word, for more readings than a sensor gateway holds."""
    readings = [
        Reading(datetime.fromtimestamp(at, UTC), Decimal(str(one))) for at, one in by_time.items()
    ]
    await rig.running.hub.history.record("plant", {id: readings})


async def used(rig, id, *arguments, measure=None, **keywords):
    """Of a channel; or with a measure, of a device or a site."""
    asked = {"id": id, "periods": periods(*arguments, **keywords)}
    if measure:
        return (await rig.one(OF_OWNER, measure=measure, **asked))["consumption"]
    return (await rig.one(OF_CHANNEL, **asked))["consumption"]


def exacts(figures):
    return [one["exact"] for one in figures]


async def update(rig, *ids, **changes):
    return await rig.one(UPDATE, ids=ids, changes=changes)
