"""The notices that one destination wants, with the names that a reader needs."""

import hashlib
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass

from connectors.destinations.settings import DestinationSettings
from connectors.store.events import Event
from resolvers.delivery.publications import OPERATION_DONE
from resolvers.services.conditions import AlertKind, Severity
from resolvers.services.notices import Notice, Publication
from resolvers.services.rules.rulebook import Rulebook
from resolvers.services.sites import Site, Sites
from resolvers.sources.devices import Device
from resolvers.sources.directory import Directory


@dataclass(frozen=True, slots=True)
class Letter:
    id: str
    seq: int
    """Its place in the event log."""
    at: float
    notice: Notice
    device: Device | None = None
    site: Site | None = None
    rule_name: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Surroundings:
    """What of a running gateway is needed to pick and to word its notices."""

    identity: str
    monitor_url: str
    publications: Sequence[Publication]
    own_callers: Container[str]
    sites: Sites
    rules: Rulebook
    directory: Directory


class Post:
    def __init__(self, settings: DestinationSettings, around: Surroundings) -> None:
        self._settings = settings
        self._around = around
        self._readers = {
            one.topic: one.notice_of
            for one in around.publications
            if not settings.events.isdisjoint(one.types)
        }
        self.topics = list(self._readers)

    def pick(self, events: Iterable[Event]) -> list[Letter]:
        notices = ((event, self._readers[event.topic](event.data)) for event in events)
        return [
            self.letter(event.seq, event.at, notice)
            for event, notice in notices
            if notice and self._wants(notice)
        ]

    def letter(self, seq: int, at: float, notice: Notice) -> Letter:
        """The time is in its id, since a database that is put back gives out numbers again."""
        around, device_id = self._around, notice.device_id or ""
        mark = hashlib.sha256(f"{around.identity} {seq} {at!r}".encode()).hexdigest()
        rule = around.rules.rules.get(notice.alert.rule_key or "") if notice.alert else None
        device, site = around.directory.device(device_id), around.sites.site_of(device_id)
        return Letter(
            f"msg_{mark[:28]}", seq, at, notice, device, site, (rule and rule.name) or None
        )

    async def with_names(self, letters: list[Letter]) -> list[Letter]:
        unnamed = [one.notice for one in letters if one.notice.device_id and not one.device]
        if not unnamed:
            return letters
        await self._around.directory.fetch({name for one in unnamed for name in one.sources})
        return [self.letter(one.seq, one.at, one.notice) for one in letters]

    def unknown_sites(self) -> list[str]:
        names = self._settings.sites or ()
        return sorted(name for name in names if not self._around.sites.named(name))

    def _wants(self, notice: Notice) -> bool:
        wanted, alert, data = self._settings, notice.alert, notice.data
        if notice.type not in wanted.events:
            return False
        if wanted.sources and wanted.sources.isdisjoint(notice.sources):
            return False
        if alert and not (
            _among(alert.kind, wanted.alert_kinds)
            and (wanted.severity != Severity.CRITICAL or alert.has_been(Severity.CRITICAL))
        ):
            return False
        if notice.type == OPERATION_DONE and not (
            (wanted.parts or data["parentId"] is None)
            and (wanted.own_reads or data["requestedBy"] not in self._around.own_callers)
            and _among(data["kind"], wanted.operation_kinds)
            and _among(data["status"], wanted.operation_statuses)
        ):
            return False
        sites = filter(None, map(self._around.sites.named, wanted.sites or ()))
        return not wanted.sites or any(_concerns(notice, site) for site in sites)


def _among(value: object, wanted: Container[object] | None) -> bool:
    return wanted is None or value in wanted


def _concerns(notice: Notice, site: Site) -> bool:
    """While a source is down its devices raise nothing, so its outage concerns their sites."""
    if notice.alert and notice.alert.kind == AlertKind.SOURCE_UNREACHABLE:
        return notice.alert.source_name in site.sources
    return notice.device_id in site.device_ids
