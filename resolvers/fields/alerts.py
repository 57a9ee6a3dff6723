"""Alerts as clients find, list and follow them."""

from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from dataclasses import dataclass, replace
from enum import Enum
from typing import Protocol

from connectors.store import alerts
from connectors.store.alerts import Selection
from resolvers.base.eventual import Eventual
from resolvers.base.ids import key_in, read_id
from resolvers.base.paging import Page, Window, page_of_rows
from resolvers.context import Context
from resolvers.services.alerts import KIND, TOPIC, Alert
from resolvers.services.view import View


class AlertState(Enum):
    OPEN = True
    CLEARED = False
    ANY = None


class AlertFilter(Protocol):
    @property
    def state(self) -> AlertState: ...
    @property
    def kinds(self) -> Sequence[str] | None: ...
    @property
    def source(self) -> str | None: ...
    @property
    def site_id(self) -> str | None: ...
    @property
    def device_id(self) -> str | None: ...


@dataclass(frozen=True, slots=True)
class AlertEvent:
    cursor: str
    alert: Alert

    def is_seen_in(self, view: View) -> Eventual[bool]:
        return view.shows(self.alert)

    @property
    def share_key(self) -> str:
        return self.cursor


async def find_alert(context: Context, key: str) -> Alert | None:
    if not (key.isascii() and key.isdigit() and len(key) < 18):
        return None
    selection = Selection(open=None, sources=context.caller.sources, seq=int(key))
    async with context.hub.database.read() as connection:
        return next(map(Alert, await alerts.newest_first(connection, selection)), None)


async def list_alerts(
    context: Context, filter: AlertFilter | None, window: Window, site_id: str | None = None
) -> Page[Alert]:
    selection = Selection(sources=context.caller.sources)
    if filter:
        site_id = site_id or filter.site_id
        selection = Selection(
            open=filter.state.value,
            sources=selection.sources
            if filter.source is None
            else [context.sources(filter.source)[0].name],
            kinds=filter.kinds,
            device_ids=None
            if filter.device_id is None
            else [context.device_id(id) for id in [filter.device_id] if read_id(id)],
        )
    if site_id is not None:
        selection = replace(selection, site_key=key_in(site_id, "Site") or "")
    if view := context.view:
        given = view.device_ids if selection.device_ids is None else selection.device_ids
        selection = replace(
            selection, device_ids=view.device_ids.intersection(given), since=view.since
        )
    database = context.hub.database
    async with database.read() as connection:
        rows = await alerts.newest_first(
            connection, selection, window.after_number(KIND), window.size + 1
        )

    async def count() -> int:
        async with database.read() as connection:
            return await alerts.count(connection, selection)

    return page_of_rows([Alert(row) for row in rows], window, KIND, lambda alert: alert.seq, count)


async def follow_alerts(context: Context, after: str | None) -> AsyncGenerator[AlertEvent]:
    log = context.hub.log
    position, _ = await log.place_of(after)
    async with aclosing(log.follow(TOPIC, position)) as stream:
        async for event in stream:
            if context.caller.sees(event.data["source"]):
                yield AlertEvent(log.cursor(event.seq), Alert(event.data))
