"""The streams of sensor networks."""

from collections.abc import AsyncGenerator
from datetime import datetime
from typing import Annotated

import strawberry

from resolvers.episensor import streams
from schema.channels import Reading
from schema.connections import Resume
from schema.declare import Info, answer, argument, field, output, subscription
from schema.episensor.devices import Sensor, SensorNode


@output()
class SyncEvent:
    """A node or a sensor went out of sync or came back, or a node was met for the first time."""

    cursor: str = field("For resuming with `after`.")
    at: datetime = field("When it was noticed; in the opening snapshot, when that was taken.")
    in_sync: bool = field("Its state at that time.")
    sensor_node: SensorNode = field("The node as it is now.")
    sensor: Sensor | None = field("Null when the event is about the node itself.")


@output()
class SensorCalibrationEvent:
    """A point that a sensor measured in calibration mode."""

    cursor: str = field(
        "For resuming with `after`, as far as the sensor gateway still holds the points."
    )
    reading: Reading = field("The point.")


@strawberry.type
class Subscription:
    @subscription
    async def in_sync(
        self,
        info: Info,
        sensor_node_ids: Annotated[
            list[strawberry.ID] | None, argument("The nodes to follow; by default all.")
        ] = None,
        after: Resume = None,
    ) -> AsyncGenerator[SyncEvent]:
        """Each node's current in_sync state at once, then every change, whoever caused it.

        With `after`, only what followed that cursor.
        """
        return answer(streams.follow_sync(info.context, sensor_node_ids, after))

    @subscription
    async def sensor_calibration(
        self,
        info: Info,
        sensor_id: Annotated[strawberry.ID, argument("The sensor to follow.")],
        after: Resume = None,
    ) -> AsyncGenerator[SensorCalibrationEvent]:
        """The calibration points that its sensor gateway holds, and then each new one.

        Only this stream's own cursors serve as `after`.
        """
        return answer(streams.follow_calibration(info.context, sensor_id, after))
