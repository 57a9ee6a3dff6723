"""`in_sync.changed`, for webhooks."""

from collections.abc import Mapping
from typing import Any

from resolvers.episensor.devices import node_id, sensor_id
from resolvers.episensor.sync import TOPIC
from resolvers.services.notices import Notice, Publication

CHANGED = "in_sync.changed"


def _notice_of(data: Mapping[str, Any]) -> Notice | None:
    source, serial, number, in_sync = (data[key] for key in ("source", "node", "sensor", "in_sync"))
    if data["before"] is None and in_sync:  # A node that is met in sync has not changed.
        return None
    state = "in sync" if in_sync else "out of sync"
    return Notice(
        type=CHANGED,
        sources=[source],
        device_id=node_id(source, serial),
        data={
            "inSync": in_sync,
            "source": source,
            "sensorNodeId": node_id(source, serial),
            "sensorId": None if number is None else sensor_id(source, serial, number),
        },
        heading=state.capitalize(),
        text=f"{'It' if number is None else f'Sensor {number}'} is {state}.",
    )


IN_SYNC = Publication(TOPIC, [CHANGED], _notice_of)
