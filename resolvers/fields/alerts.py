"""Alerts as clients find, list and follow them."""

from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Protocol

from connectors.store import alerts
from connectors.store.alerts import Selection
from resolvers.base.errors import ClientError, ErrorCode, Refusal, UserErrorCode
from resolvers.base.eventual import Eventual, settled
from resolvers.base.ids import key_in, read_id
from resolvers.base.paging import Page, Window, page_of_rows
from resolvers.base.validation import check_text
from resolvers.context import Context
from resolvers.delivery.destinations import Destination
from resolvers.fields.alert_rules import find_rule
from resolvers.services.alerts import KIND, TOPIC, Alert, AlertChange, acknowledge_alert, change_in
from resolvers.services.conditions import Severity
from resolvers.services.rules import rule
from resolvers.services.view import View

LONGEST_NOTE = 2000


class AlertState(Enum):
    OPEN = True
    CLEARED = False
    ANY = None


class AlertEventFilter(Protocol):
    @property
    def severity(self) -> Severity | None: ...
    @property
    def rule_id(self) -> str | None: ...
    @property
    def kinds(self) -> Sequence[str] | None: ...
    @property
    def source(self) -> str | None: ...
    @property
    def site_id(self) -> str | None: ...
    @property
    def device_id(self) -> str | None: ...


class AlertFilter(AlertEventFilter, Protocol):
    @property
    def state(self) -> AlertState: ...
    @property
    def acknowledged(self) -> bool | None: ...


@dataclass(frozen=True, slots=True)
class AlertEvent:
    cursor: str
    alert: Alert
    change: AlertChange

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


async def acknowledge(context: Context, id: str, note: str | None) -> Alert:
    if note := (note or "").strip() or None:
        check_text(note, LONGEST_NOTE, "note")
    found: Any = await settled(context.find(id)) if key_in(id, KIND) else None
    async with context.hub.database.write() as transaction:
        selection = Selection(open=None, seq=found.seq if found else 0)
        for alert in map(Alert, await alerts.newest_first(transaction.connection, selection)):
            if alert.acknowledged_at is None:
                return await acknowledge_alert(transaction, alert.seq, context.caller.name, note)
            if note in (None, alert.acknowledgement_note):
                return alert
            message = f"{alert.acknowledged_by} has acknowledged it already, so no note was kept."
            raise Refusal.of(UserErrorCode.WRONG_STATE, message, "note")
        raise Refusal.of(UserErrorCode.NOT_FOUND, "No alert has that id.", "alertId")


def _selection(context: Context, filter: AlertEventFilter | None) -> Selection:
    if filter is None:
        return Selection(sources=context.caller.sources)
    broken = find_rule(context, key := key_in(filter.rule_id or "", rule.KIND))
    # The alerts of a deleted rule can still be found, but not by those it was hidden from.
    rule_key = key if broken or context.caller.sees_everything else None
    return Selection(
        sources=context.caller.sources
        if filter.source is None
        else [context.sources(filter.source)[0].name],
        kinds=filter.kinds,
        severity=filter.severity,
        rule_key=None if filter.rule_id is None else rule_key or "",
        site_key=None if filter.site_id is None else key_in(filter.site_id, "Site") or "",
        device_ids=None
        if filter.device_id is None
        else [context.device_id(id) for id in [filter.device_id] if read_id(id)],
    )


async def list_alerts(
    context: Context, filter: AlertFilter | None, window: Window, site_id: str | None = None
) -> Page[Alert]:
    selection = _selection(context, filter)
    if filter:
        selection = replace(selection, open=filter.state.value, acknowledged=filter.acknowledged)
    if site_id is not None:
        selection = replace(selection, site_key=key_in(site_id, "Site") or "")
    if view := context.view:
        given = view.device_ids if selection.device_ids is None else selection.device_ids
        selection = replace(
            selection, device_ids=view.device_ids.intersection(given), since=view.since
        )
    database = context.hub.database

    async def count() -> int:
        async with database.read() as connection:
            return await alerts.count(connection, selection)

    await context.expect_records(window, count)
    async with context.loading_rows() as connection:
        rows = await alerts.newest_first(
            connection, selection, window.after_number(KIND), window.size + 1
        )
    return page_of_rows([Alert(row) for row in rows], window, KIND, lambda alert: alert.seq, count)


async def list_destinations(context: Context) -> list[Destination]:
    if not context.caller.sees_everything:
        message = "Destinations get the events of every source, and this credential sees only some."
        raise ClientError(ErrorCode.FORBIDDEN, message)
    return await context.hub.destinations.states()


async def follow_alerts(
    context: Context, after: str | None, filter: AlertEventFilter | None = None
) -> AsyncGenerator[AlertEvent]:
    log, wanted = context.hub.log, _selection(context, filter)

    def passes(alert: Alert) -> bool:
        site = context.hub.sites.site_of(alert.device_id or "")
        return (
            (wanted.sources is None or alert.source_name in wanted.sources)
            and (wanted.kinds is None or alert.kind in wanted.kinds)
            and (wanted.device_ids is None or alert.device_id in wanted.device_ids)
            and (wanted.severity is None or alert.has_been(Severity(wanted.severity)))
            and wanted.rule_key in (None, alert.rule_key)
            and wanted.site_key in (None, site and site.key)
        )

    position, _ = await log.place_of(after)
    async with aclosing(log.follow(TOPIC, position)) as stream:
        async for event in stream:
            if passes(alert := Alert(event.data)):
                yield AlertEvent(log.cursor(event.seq), alert, change_in(event.data))
