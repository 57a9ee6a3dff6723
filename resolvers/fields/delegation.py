"""Making an access token."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Protocol

import structlog

from connectors.errors import SourceError
from resolvers.base.access import Fence, Scope
from resolvers.base.errors import Refusal, UserError, UserErrorCode
from resolvers.base.eventual import settled
from resolvers.base.policy import DAY
from resolvers.base.validation import check_text
from resolvers.context import Context
from resolvers.services.sites import Site
from resolvers.sources.devices import Device

log = structlog.get_logger()

USUAL_SECONDS, LONGEST_SECONDS = 900, DAY
LONGEST_NAME = 100
MOST_IDS = 100
"""A token carries them, and must fit in a header."""


class AccessGrant(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def site_ids(self) -> Sequence[str] | None: ...
    @property
    def device_ids(self) -> Sequence[str] | None: ...
    @property
    def since(self) -> datetime | None: ...
    @property
    def expires_in_seconds(self) -> int | None: ...


@dataclass(frozen=True, slots=True)
class AccessToken:
    token: str
    expires_at: datetime


async def create_token(context: Context, asked: AccessGrant) -> AccessToken:
    maker, site_ids, device_ids = context.caller, asked.site_ids or (), asked.device_ids or ()
    maker.require(Scope.READ)
    check_text(asked.name, LONGEST_NAME, "grant", "name")
    if not asked.name.isprintable():
        raise Refusal.of(UserErrorCode.INVALID, "name: must be on one line.", "grant", "name")
    seconds = USUAL_SECONDS if asked.expires_in_seconds is None else asked.expires_in_seconds
    if not 1 <= seconds <= LONGEST_SECONDS:
        message = f"expiresInSeconds: must be from 1 to {LONGEST_SECONDS}."
        raise Refusal.of(UserErrorCode.INVALID, message, "grant", "expiresInSeconds")
    if not (site_ids or device_ids):
        message = "Name at least one site or device, in `siteIds` or `deviceIds`."
        raise Refusal.of(UserErrorCode.INVALID, message, "grant")
    if len(site_ids) + len(device_ids) > MOST_IDS:
        message = f"A token can name {MOST_IDS} sites and devices. Put the devices in a site."
        raise Refusal.of(UserErrorCode.TOO_LARGE, message, "grant")
    if errors := [
        UserError(UserErrorCode.NOT_FOUND, f"No {what} has that id.", ("grant", name, str(place)))
        for what, name, ids in (("site", "siteIds", site_ids), ("device", "deviceIds", device_ids))
        for place, id in enumerate(ids)
        if not await _exists(context, id, Site if what == "site" else Device)
    ]:
        raise Refusal(errors)
    tokens = context.hub.access_tokens
    grant = tokens.grant(maker, f"{maker.name}/{asked.name}", time.time() + seconds)
    fence = Fence(frozenset(site_ids), frozenset(map(context.device_id, device_ids)))
    since = asked.since.timestamp() if asked.since else None
    grant = replace(grant, fences=(*grant.fences, fence), since=since)
    log.info("access token made", caller=grant.name, sites=len(site_ids), devices=len(device_ids))
    return AccessToken(tokens.write(grant), datetime.fromtimestamp(grant.expires_at, UTC))


async def _exists(context: Context, id: str, model: type) -> bool:
    try:
        return isinstance(await settled(context.find(id)), model)
    except SourceError:  # A tenant can still sign in while a vendor is down.
        source = context.source_of(id)
        return model is Device and source is not None and source.device_of(id) is not None
