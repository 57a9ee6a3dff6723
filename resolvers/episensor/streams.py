"""Watching `in_sync`, and calibration."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

from connectors.episensor.models import NodeRecord, SensorRecord
from connectors.errors import SourceError
from connectors.store import Database, events
from resolvers.base.errors import ClientError, ErrorCode, Refusal
from resolvers.base.eventual import Eventual
from resolvers.base.ids import make_cursor, read_cursor, read_id
from resolvers.context import Context
from resolvers.episensor.devices import Sensor, SensorNode, node_id
from resolvers.episensor.source import EpiSensorSource
from resolvers.episensor.sync import TOPIC
from resolvers.episensor.targets import node_targets, sensor_target
from resolvers.services.feed import PATIENCE_SECONDS
from resolvers.services.history import Reading

T = TypeVar("T")

CALIBRATION = "calibration"
REPLAY_BATCH = 1000

Place = tuple[str, str]
"""A source's name and a node's serial."""


@dataclass(frozen=True, slots=True)
class SyncEvent:
    """If the gateway cannot say more about its node or sensor, the event's own words stand in."""

    cursor: str
    at: datetime
    in_sync: bool
    source: EpiSensorSource
    serial: str
    number: int | None = None

    @property
    def share_key(self) -> object:
        return (TOPIC, self.cursor, self.source.name, self.serial, self.number)

    @property
    def device_id(self) -> str:
        return node_id(self.source.name, self.serial)

    @property
    def sensor_node(self) -> Eventual[SensorNode]:
        def stand_in() -> SensorNode:
            return SensorNode(
                self.source, NodeRecord(serial=self.serial, in_sync=self.in_sync), self.at
            )

        return _or_else(self.source.node(self.serial), stand_in)

    @property
    def sensor(self) -> Eventual[Sensor | None]:
        if (number := self.number) is None:
            return None

        def stand_in() -> Sensor:
            record = SensorRecord(number=number, in_sync=self.in_sync)
            return Sensor(self.source, self.serial, record, self.at)

        return _or_else(self.source.sensor(self.serial, number), stand_in)


def _or_else(found: Eventual[T | None], stand_in: Callable[[], T]) -> Eventual[T]:
    async def later(pending: Awaitable[T | None]) -> T:
        with suppress(SourceError):
            return await pending or stand_in()
        return stand_in()

    return later(found) if isinstance(found, Awaitable) else found or stand_in()


async def follow_sync(
    context: Context, node_ids: Sequence[str] | None, after: str | None
) -> AsyncGenerator[SyncEvent]:
    hub = context.hub
    sources = {source.name: source for source in context.sources_of(EpiSensorSource)}
    wanted: set[Place] | None = None
    if node_ids is not None:
        try:
            targets = node_targets(context, node_ids).values() if node_ids else ()
        except Refusal as refusal:
            raise ClientError(ErrorCode.NOT_FOUND, refusal.errors[0].message) from None
        wanted = {(target.source.name, target.serial) for target in targets}
        sources = {name: sources[name] for name, _ in sorted(wanted)}

    # A cursor from within the opening snapshot counts how much of that was delivered.
    seq, delivered = await hub.log.place_of(after)
    if after is None or delivered:
        seq, states = await _opening(context, list(sources.values()), seq if after else None)
        opening = [
            (item, place, state)
            for item, (place, state) in enumerate(sorted(states.items()), 1)
            if state is not None and item > delivered and (wanted is None or place in wanted)
        ]
        now = datetime.now(UTC)
        for item, (name, serial), state in opening:
            cursor = hub.log.cursor(seq, 0 if item == opening[-1][0] else item)
            yield SyncEvent(cursor, now, state, sources[name], serial)

    async with aclosing(hub.log.follow(TOPIC, seq)) as stream:
        async for event in stream:
            name, serial = place = event.data["source"], event.data["node"]
            if name in sources and (wanted is None or place in wanted):
                yield SyncEvent(
                    hub.log.cursor(event.seq),
                    datetime.fromtimestamp(event.at, UTC),
                    event.data["in_sync"],
                    sources[name],
                    serial,
                    event.data["sensor"],
                )


async def _opening(
    context: Context, sources: Sequence[EpiSensorSource], seq: int | None
) -> tuple[int, dict[Place, bool | None]]:
    """A confined caller's costs what it sees, once the watcher has met its nodes."""
    hub, own = context.hub, None
    if view := context.view:
        identities = filter(None, (read_id(id) for one in sources for id in view.ids_at(one.name)))
        own = {(one.source, one.key[0]) for one in identities if one.kind == SensorNode.kind}

    def take() -> Awaitable[tuple[int, dict[Place, bool | None]]]:
        return asyncio.shield(hub.background.spawn(_snapshot(hub.database, sources, seq, own)))

    if seq is None and sources:
        if own is not None and own <= (taken := await take())[1].keys():
            return taken
        looks = [hub.background.start(one.watcher.look_at_nodes()) for one in sources]
        # A source that is slow or down shows what was last known, and the rest as events.
        await asyncio.wait(looks, timeout=PATIENCE_SECONDS)
    return await take()


async def _snapshot(
    database: Database, sources: Sequence[EpiSensorSource], seq: int | None, only: set[Place] | None
) -> tuple[int, dict[Place, bool | None]]:
    """The nodes' states at one place in the log, by default its end. None for one that has left."""
    states: dict[Place, bool | None] = {}
    # It takes a writer's turn, so that no change falls between the states and the place.
    async with database.write() as transaction:
        connection = transaction.connection
        head = await events.head(connection)
        for source in sources:
            stored = source.sync.flags
            if only is None:
                flags = await stored.all(connection)
            else:
                serials = [serial for name, serial in only if name == source.name]
                flags = await stored.get_many(connection, serials)
            states |= {
                (source.name, flag.serial): None if flag.gone else flag.in_sync
                for flag in flags.values()
                if flag.number is None
            }
    if seq is None:
        return head, states
    earlier: dict[Place, bool | None] = {}
    position = seq
    async with database.read() as connection:
        while position < head and (
            batch := await events.after(connection, position, REPLAY_BATCH, TOPIC)
        ):
            position = batch[-1].seq
            for event in batch:
                place = event.data["source"], event.data["node"]
                if event.data["sensor"] is None:
                    earlier.setdefault(place, event.data["before"])
                    if event.data["first"]:
                        states.pop(place, None)  # It had no place in that snapshot.
    return seq, {place: earlier.get(place, state) for place, state in states.items()}


@dataclass(frozen=True, slots=True)
class CalibrationEvent:
    cursor: str
    reading: Reading
    device_id: str

    @property
    def at(self) -> datetime:
        return self.reading.at


async def follow_calibration(
    context: Context, id: str, after: str | None
) -> AsyncGenerator[CalibrationEvent]:
    """Subscribers share one feed, which asks the gateway at most once a poll."""
    try:
        target = sensor_target(context, id)
    except Refusal as refusal:
        raise ClientError(ErrorCode.NOT_FOUND, refusal.errors[0].message) from None
    source, device_id = target.source, node_id(target.source.name, target.serial)
    newest = None if after is None else int(read_cursor(after, CALIBRATION, int)[0])
    while True:
        readings: Sequence[Reading] = ()
        try:
            readings = await source.calibration.load(target.key)
        except SourceError as error:
            if not error.transient:
                raise
        for reading in readings:
            at = int(reading.at.timestamp())
            if newest is None or at > newest:
                newest = at
                yield CalibrationEvent(make_cursor(CALIBRATION, at), reading, device_id)
        await asyncio.sleep(source.settings.poll_seconds)
