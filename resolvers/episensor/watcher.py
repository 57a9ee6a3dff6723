"""One poll of the node list says which nodes are worth a closer look."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from connectors.episensor.models import NodeRecord
from connectors.errors import BadReply, Rejected, ServerFault, SourceError
from resolvers.base.background import Background, survive, together
from resolvers.episensor.backoff import LONGEST_LIVE_PAUSE_SECONDS, Backoff
from resolvers.episensor.devices import Sensor, SensorNode
from resolvers.episensor.history_copier import HistoryCopier, is_live
from resolvers.episensor.network import Access, NetworkFeeds
from resolvers.episensor.sync import Flag, SyncBook
from resolvers.services.history import is_misdated

SHORTEST_RECHECK_SECONDS = 30.0
NODES_BETWEEN_LIVE_LOOKS = 20


@dataclass(slots=True)
class _Seen:
    record: NodeRecord
    looked_at: float = 0
    live: bool = False
    look_again: bool = False
    pending: Collection[int | None] = ()
    """The numbers of its sensors that are out of sync, and None if it is itself."""


class Watcher:
    """What it remembers only saves calls: after a restart it looks at every node once."""

    def __init__(
        self,
        source: Access,
        feeds: NetworkFeeds,
        sync: SyncBook,
        copier: HistoryCopier,
        background: Background,
    ) -> None:
        self._now = source.now
        self._feeds = feeds
        self._sync = sync
        self._copier = copier
        self._background = background
        self._settings = source.settings
        self._seen: dict[str, _Seen] = {}
        self._due: dict[str, float] = {}
        """By serial, how recent a list of its sensors is needed."""
        self._backoff = Backoff(source.health, "sensors of node", self._settings.poll_seconds)
        self._worker: asyncio.Task[None] | None = None

    async def look_at_nodes(self, since: float | None = None) -> dict[str, Flag]:
        """Brings the nodes' sync state up to a list that is as recent as that, or is cached."""
        feed = self._feeds.nodes
        roster = await (feed.load() if since is None else feed.refresh(since=since))
        return await self._sync.see_nodes(roster.devices, roster.asked_at)

    async def poll(self) -> None:
        await self._poll_once()
        # A live stream overruns the gateway's memory in 96 s, however slow the poll is set.
        while self._settings.poll_seconds > LONGEST_LIVE_PAUSE_SECONDS:
            if self._worker:
                await asyncio.wait([self._worker], timeout=LONGEST_LIVE_PAUSE_SECONDS)
            if not any(seen.live for seen in self._seen.values()):
                return
            await asyncio.sleep(LONGEST_LIVE_PAUSE_SECONDS)
            with suppress(SourceError):
                await self._poll_once()

    async def _poll_once(self) -> None:
        # A list that a client or a driver has only just fetched will do.
        recent = self._now() - min(self._settings.poll_seconds, LONGEST_LIVE_PAUSE_SECONDS) / 2
        roster = await self._feeds.nodes.refresh(since=recent)
        flags = await self._sync.see_nodes(roster.devices, roster.asked_at)
        self._choose(roster.devices, flags, roster.asked_at)
        if self._due and (self._worker is None or self._worker.done()):
            self._worker = self._background.start(self._work())
        self._copier.resume()
        await self._feeds.gateway.refresh(since=self._now() - self._recheck_seconds)

    @property
    def _recheck_seconds(self) -> float:
        early = self._settings.longest_unchanged_seconds - 2 * self._settings.poll_seconds
        return max(early, SHORTEST_RECHECK_SECONDS)

    def _choose(
        self, nodes: Sequence[SensorNode], flags: Mapping[str, Flag], asked_at: float
    ) -> None:
        pending = defaultdict(list)
        for flag in flags.values():
            if not flag.in_sync:
                pending[flag.serial].append(flag.number)
        overdue = self._now() - self._recheck_seconds
        before, self._seen = self._seen, {}
        for node in nodes:
            serial = node.vendor_number
            seen = self._seen[serial] = before.get(serial) or _Seen(node.record)
            seen.pending = pending.get(serial, ())
            changing = seen.look_again or (seen.pending and node.online is not False)
            went_back = seen.looked_at > overdue + self._recheck_seconds + 1
            # A point that is dated ahead may stay the node's last, whatever else it reports.
            is_masked = (
                node.last_data_at is not None
                and is_misdated(node.last_data_at)
                and seen.looked_at < asked_at - SHORTEST_RECHECK_SECONDS
            )
            # A reader may have left a list of its sensors from before another replica stopped.
            is_new = serial not in before
            if is_new or changing or went_back or is_masked or seen.record != node.record:
                self._due[serial] = asked_at
            elif seen.looked_at < overdue:
                self._due.setdefault(serial, overdue)
            elif serial not in self._due:
                self._feeds.sensors.prolong(serial, self._settings.longest_unchanged_seconds)
            # Sensors that report on the same minute arrive one by one, under one timestamp.
            seen.look_again = seen.record.last_data_at != node.last_data_at
            seen.record = node.record
        self._backoff.keep_only(self._seen)

    async def _work(self) -> None:
        """Beside the polls, so that a large network does not hold them up."""

        async def take_from(serials: Iterator[str]) -> None:
            for serial in serials:
                await self._look_at(serial)

        while self._due:
            live = [serial for serial in self._due if self._is_live(serial)]
            serials = iter([*live, *islice(self._due, NODES_BETWEEN_LIVE_LOOKS)])
            await together(
                *(survive(take_from(serials)) for _ in range(self._settings.max_concurrency))
            )

    def _is_live(self, serial: str) -> bool:
        return serial in self._seen and self._seen[serial].live

    async def _look_at(self, serial: str) -> None:
        since, seen = self._due.pop(serial, None), self._seen.get(serial)
        if since is None or seen is None:
            return
        if self._backoff.is_resting(serial):
            seen.look_again = True
            return
        seen.looked_at = self._now()
        try:
            sensors: Sequence[Sensor] = ()
            with suppress(Rejected):
                sensors = await self._feeds.sensors.refresh(serial, since)
            self._backoff.clear(serial)
            seen.live = seen.record.online is not False and any(map(is_live, sensors))
            if sensors:
                seen.looked_at = sensors[0].fetched_at.timestamp()
            shown = [Flag(serial, sensor.number, sensor.in_sync) for sensor in sensors]
            removed = set(seen.pending) - {None, *(sensor.number for sensor in sensors)}
            if shown := shown + [Flag(serial, number, gone=True) for number in removed]:
                await self._sync.see(shown, seen.looked_at)
                await self._copier.notice(sensors)
        except (ServerFault, BadReply) as error:
            self._backoff.add(serial, error, live=seen.live)
            seen.look_again = True
        except SourceError as error:
            seen.look_again = seen.look_again or error.transient
        except Exception:
            seen.look_again = True
            raise
