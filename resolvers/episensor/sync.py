"""The last known `in_sync` of each node and sensor. It changes only together with its event."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from sqlalchemy.ext.asyncio import AsyncConnection

from connectors.store import Database, events
from connectors.store.records import Records
from resolvers.episensor.devices import SensorNode, sensor_key
from resolvers.episensor.network import Access, NetworkFeeds
from resolvers.services.feed import CLOCK_SLACK_SECONDS

TOPIC = "sync"


@dataclass(frozen=True, slots=True)
class Flag:
    """A sensor that has none is in sync."""

    serial: str
    number: int | None = None
    in_sync: bool = True
    changed_at: float = 0
    left_at: float = 0
    """When it last went out of sync."""
    posted_at: float = 0
    """When the gateway last accepted something of ours for it."""
    doubt_until: float = 0
    """Until then, "in sync" may be left over from before that post."""
    presumed: bool = False
    """Out of sync by the gateway's receipt, and not yet by its flag."""
    gone: bool = False
    """It has left the gateway's list of nodes, or its node's list of sensors."""

    @property
    def key(self) -> str:
        return self.serial if self.number is None else sensor_key(self.serial, self.number)

    def as_of(self, now: float) -> "Flag":
        """With no time from before the clock was put back: it would outrank all news."""
        if self.changed_at <= now + CLOCK_SLACK_SECONDS:
            return self
        return replace(
            self, changed_at=0, left_at=min(self.left_at, now), posted_at=0, doubt_until=0
        )

    def turned(self, in_sync: bool, now: float) -> "Flag":
        left_at = self.left_at if in_sync else now
        return replace(self, in_sync=in_sync, changed_at=now, left_at=left_at)


Change = Callable[[Mapping[str, Flag]], Iterable[Flag]]
"""From the stored flags, by key, to those that should be stored."""


class SyncBook:
    def __init__(self, source: Access, database: Database, feeds: NetworkFeeds) -> None:
        self._feeds = feeds
        self._source = source
        self._database = database
        self._now = source.now
        self.flags = Records(source.name, "sync", Flag)

    async def all(self) -> dict[str, Flag]:
        async with self._database.read() as connection:
            return await self.flags.all(connection)

    async def see(self, shown: Sequence[Flag], asked_at: float) -> dict[str, Flag]:
        """Takes in what a call that began at `asked_at` showed, and returns what is believed."""
        return await self._apply(
            [flag.key for flag in shown],
            lambda stored: _believed(stored, shown, asked_at, self._now()),
        )

    async def see_nodes(self, nodes: Sequence[SensorNode], asked_at: float) -> dict[str, Flag]:
        """The same for the whole node list. Returns the source's flags, its sensors' too."""
        shown = [Flag(node.vendor_number, None, node.in_sync) for node in nodes]
        listed = {flag.serial for flag in shown}

        def change(stored: Mapping[str, Flag]) -> Iterable[Flag]:
            yield from _believed(stored, shown, asked_at, self._now())
            for flag in stored.values():
                if flag.serial not in listed and flag.number is None and flag.changed_at < asked_at:
                    yield replace(flag, gone=True)

        return await self._apply(None, change)

    async def expect(self, serial: str, number: int | None, sent_at: float) -> None:
        """The gateway has queued something, so its target is out of sync, however briefly."""
        targets = dict.fromkeys([Flag(serial), Flag(serial, number)])
        doubt_until = self._now() + self._source.settings.settle_seconds

        def change(stored: Mapping[str, Flag]) -> Iterable[Flag]:
            for target in targets:
                flag = stored.get(target.key, target)
                if flag.left_at < sent_at:  # Or else a poll was quicker than the receipt.
                    flag = (
                        replace(flag.turned(False, self._now()), presumed=True)
                        if flag.in_sync
                        else flag
                    )
                    flag = replace(flag, doubt_until=doubt_until, gone=False)
                yield replace(flag, posted_at=sent_at) if flag.number == number else flag

        await self._apply([target.key for target in targets], change)

    async def note_post(self, serial: str, number: int | None, sent_at: float) -> None:
        """The gateway has taken something at once. It may hide what an earlier post did."""
        key = Flag(serial, number).key
        await self._apply(
            [key], lambda stored: [replace(flag, posted_at=sent_at) for flag in stored.values()]
        )

    async def _apply(self, keys: Collection[str] | None, change: Change) -> dict[str, Flag]:
        """Most polls change nothing, and so need no turn at writing."""
        async with self._database.read() as connection:
            stored = await self._read(connection, keys)
        if not (new := _differing(stored, change)):
            return stored
        await self._evict_elsewhere(_announced(stored, new))
        async with self._database.write() as transaction:
            stored = await self._read(transaction.connection, keys)
            new = _differing(stored, change)
            await self.flags.put(transaction, new)
            await events.append(
                transaction,
                TOPIC,
                (
                    {
                        "source": self._source.name,
                        "node": flag.serial,
                        "sensor": flag.number,
                        "in_sync": flag.in_sync,
                        "before": _state(stored, flag),
                        "first": flag.key not in stored,
                    }
                    for flag in _announced(stored, new)
                ),
            )
        return stored | new

    async def _read(
        self, connection: AsyncConnection, keys: Collection[str] | None
    ) -> dict[str, Flag]:
        reading = (
            self.flags.all(connection) if keys is None else self.flags.get_many(connection, keys)
        )
        return {key: flag.as_of(self._now()) for key, flag in (await reading).items()}

    async def _evict_elsewhere(self, flags: Sequence[Flag]) -> None:
        """Subscribers on other replicas read an event's node and sensor from their own feeds."""
        if flags:
            await self._feeds.nodes.evict(here=False)
        if serials := {flag.serial for flag in flags if flag.number is not None}:
            await self._feeds.sensors.evict(*serials, here=False)


def _believed(
    stored: Mapping[str, Flag], shown: Iterable[Flag], asked_at: float, now: float
) -> Iterable[Flag]:
    for seen in shown:
        flag = stored.get(seen.key)
        if flag is None:
            if seen.number is None or not seen.in_sync:
                yield seen.turned(seen.in_sync, now)
        elif asked_at < flag.changed_at:
            continue  # It may be older than what is stored.
        elif seen.gone:
            yield replace(flag, in_sync=True, gone=True)
        elif flag.gone:
            yield replace(flag.turned(seen.in_sync, now), gone=False)
        elif seen.in_sync and not flag.in_sync and asked_at >= flag.doubt_until:
            yield replace(flag.turned(True, now), presumed=False)
        elif not seen.in_sync and flag.in_sync:
            yield flag.turned(False, now)
        elif not seen.in_sync and flag.presumed:
            # The flag has caught up with the post, so its next word can be taken.
            yield replace(flag, presumed=False, doubt_until=0, changed_at=now)


def _differing(stored: Mapping[str, Flag], change: Change) -> dict[str, Flag]:
    return {flag.key: flag for flag in change(stored) if flag != stored.get(flag.key)}


def _state(stored: Mapping[str, Flag], flag: Flag) -> bool | None:
    """What subscribers know of it: None for a node that they have not met."""
    if known := stored.get(flag.key):
        return None if known.gone else known.in_sync
    return None if flag.number is None else True


def _announced(stored: Mapping[str, Flag], new: Mapping[str, Flag]) -> list[Flag]:
    return [flag for flag in new.values() if not flag.gone and flag.in_sync != _state(stored, flag)]
