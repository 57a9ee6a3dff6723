"""Making sites, putting devices in them, and naming devices."""

import asyncio
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from connectors.store import Transaction, sites
from resolvers.base.errors import ClientError, ErrorCode, Refusal, UserError, UserErrorCode
from resolvers.base.eventual import Eventual, settled
from resolvers.base.ids import key_in
from resolvers.base.paging import Page, Window, page_of
from resolvers.base.periods import unknown_zone, zone_named
from resolvers.base.validation import check_text
from resolvers.context import Context
from resolvers.fields.devices import list_devices
from resolvers.services.sites import KIND, Site
from resolvers.sources.devices import Device
from resolvers.sources.source import Source
from resolvers.vendors import Vendor

LONGEST_NAME = 200


@dataclass(frozen=True, slots=True)
class _AtSite:
    site_id: str
    source: str | None = None
    vendor: Vendor | None = None
    online: bool | None = None
    search: str | None = None


def list_sites(context: Context, search: str | None, window: Window) -> Page[Site]:
    words = (search or "").casefold().split()
    found = [
        site
        for site in context.hub.sites.visible(context.caller)
        if all(word in site.name.casefold() for word in words)
    ]
    return page_of(found, window, KIND, lambda site: site.sort_key)


def devices_at(context: Context, site: Site, window: Window) -> Eventual[Page[Device]]:
    return list_devices(context, Device, _AtSite(site.id), window, among=site.sources)  # type: ignore[type-abstract]


async def create_site(context: Context, name: str, key: str | None = None) -> Site | None:
    key = key or secrets.token_hex(8)
    async with context.hub.database.write() as transaction:
        await sites.put(transaction, key, await _free_name(transaction, name, key))
    return await _reloaded(context, key)


async def rename_site(context: Context, id: str, name: str) -> Site | None:
    async with context.hub.database.write() as transaction:
        key = await _whole_site(context, id)
        await sites.put(transaction, key, await _free_name(transaction, name, key))
    return await _reloaded(context, key)


async def set_time_zone(context: Context, id: str, zone: str | None) -> Site | None:
    if zone is not None and zone_named(zone) is None:
        raise Refusal.of(UserErrorCode.INVALID, f"timeZone: {unknown_zone(zone)}", "timeZone")
    async with context.hub.database.write() as transaction:
        await sites.set_time_zone(transaction, key := await _whole_site(context, id), zone)
    return await _reloaded(context, key)


async def delete_site(context: Context, id: str) -> str:
    async with context.hub.database.write() as transaction:
        await sites.remove(transaction, await _whole_site(context, id))
    await context.hub.sites.reload()
    return id


async def assign_site(
    context: Context, device_ids: Sequence[str], site_id: str | None
) -> list[Device]:
    context.check_targets(device_ids, "deviceIds")
    found: list[Any] = await asyncio.gather(*(settled(context.find(id)) for id in device_ids))
    if errors := [
        UserError(UserErrorCode.NOT_FOUND, "No device has that id.", ("deviceIds", str(index)))
        for index, device in enumerate(found)
        if not isinstance(device, Device)
    ]:
        raise Refusal(errors)
    async with context.hub.database.write() as transaction:
        key = None if site_id is None else await _site_key(context, site_id)
        await sites.describe(transaction, {device.id for device in found}, site_key=key)
    await context.hub.sites.reload()
    return found


async def rename_device(context: Context, id: str, name: str | None) -> Device:
    if name is not None:
        check_text(name, LONGEST_NAME, "name")
    device = await settled(context.find(id))
    if not isinstance(device, Device):
        raise Refusal.of(UserErrorCode.NOT_FOUND, "No device has that id.", "deviceId")
    async with context.hub.database.write() as transaction:
        await sites.describe(transaction, [device.id], name=name and name.strip())
    await context.hub.sites.reload()
    return device


async def import_sites(context: Context, source_name: str) -> list[Site]:
    """Puts each device that is at no site into the one that its vendor names."""
    source = context.command_source(source_name, Source)  # type: ignore[type-abstract]
    devices: list[Device] = [
        d for listed in source.device_lists for d in (await listed.feed.load()).devices
    ]
    places: dict[str, list[Device]] = {}
    for device in devices:
        if place := (device.place or "").replace("\0", "").strip()[:LONGEST_NAME]:
            places.setdefault(place, []).append(device)
    async with context.hub.database.write() as transaction:
        keys = {
            name.casefold(): key
            for key, name in (await sites.names(transaction.connection)).items()
        }
        placed = {
            row.device_id
            for row in await sites.all_placements(transaction.connection)
            if row.site_key
        }
        touched = set()
        for place, theirs in places.items():
            if ids := [device.id for device in theirs if device.id not in placed]:
                if place.casefold() not in keys:
                    keys[place.casefold()] = secrets.token_hex(8)
                    await sites.put(transaction, keys[place.casefold()], place)
                await sites.describe(transaction, ids, site_key=keys[place.casefold()])
                touched.add(keys[place.casefold()])
    await context.hub.sites.reload()
    return [site for site in context.hub.sites.visible(context.caller) if site.key in touched]


async def _reloaded(context: Context, key: str) -> Site | None:
    await context.hub.sites.reload()
    return context.hub.sites.find(context.caller, key)


async def _free_name(transaction: Transaction, name: str, key: str) -> str:
    check_text(name, LONGEST_NAME, "name")
    name = name.strip()
    for other, taken in (await sites.names(transaction.connection)).items():
        if other != key and taken.casefold() == name.casefold():
            raise Refusal.of(UserErrorCode.INVALID, "name: another site has that name.", "name")
    return name


async def _site_key(context: Context, id: str) -> str:
    """Called within a write, so that what it finds cannot change before that commits."""
    await context.hub.sites.reload()
    if (key := key_in(id, KIND)) and context.hub.sites.find(context.caller, key):
        return key
    raise Refusal.of(UserErrorCode.NOT_FOUND, "No site has that id.", "siteId")


async def _whole_site(context: Context, id: str) -> str:
    key = await _site_key(context, id)
    site = context.hub.sites.find(context.caller, key)
    if site and not all(map(context.caller.sees, site.sources)):
        raise ClientError(ErrorCode.FORBIDDEN, "That site also has devices of other sources.")
    return key
