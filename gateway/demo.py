"""`intertie demo`: simulated vendors, and an ordinary gateway in front of them."""

import hashlib
from collections import defaultdict
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from tempfile import TemporaryDirectory

from connectors.simulated_use import DEMO_ZONE
from connectors.simulation import Place, Simulator
from gateway.config_file import read_config
from gateway.server import Gateway, listen, serving, url_of
from resolvers.base.access import ANYONE
from resolvers.base.eventual import settled
from resolvers.base.measures import USE_UNITS, Measure
from resolvers.context import Context
from resolvers.fields import metering, placement
from resolvers.fields.alert_rules import create_rule
from resolvers.fields.consumption import main_among
from resolvers.runtime.hub import Hub
from resolvers.services.history import reading_at
from resolvers.sources.devices import Device
from resolvers.vendors import Vendor

COLD_STORES = {
    "name": "Cold store too warm",
    "channels": {"measure": Measure.TEMPERATURE, "search": "cold store"},
    "above": 8.0,
    "unit": "°C",
    "clear_margin": 1.0,
}


def demo_simulators() -> dict[str, Simulator]:
    """By source name."""
    return {
        name: simulator
        for vendor in Vendor
        for name, simulator in import_module(f"connectors.{vendor}.simulator").demo().items()
    }


@asynccontextmanager
async def demo(port: int) -> AsyncIterator[Gateway]:
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listen("127.0.0.1", port))
        folder = stack.enter_context(TemporaryDirectory(prefix="intertie-demo-"))
        simulators = demo_simulators()
        for simulator in simulators.values():
            await stack.enter_async_context(simulator)
        config = read_config(
            {
                "server": {
                    "public_url": url_of(listener),
                    "database": f"sqlite:///{folder}/demo.db",
                },
                "alerts": {"out_of_sync_seconds": 30},
                "sources": {
                    name: simulator.source_table() for name, simulator in simulators.items()
                },
            }
        )
        prepare = partial(_move_in, simulators)
        yield await stack.enter_async_context(serving(config, listener, prepare))


async def _move_in(simulators: Mapping[str, Simulator], hub: Hub) -> None:
    """Does what a user would do first, in the same ways."""
    context = Context(hub, ANYONE)
    placed = [
        (device, place)
        for source in context.sources()
        for listed in source.device_lists
        for device in (await listed.feed.load()).devices
        if (place := simulators[source.name].places.get(device.vendor_number))
    ]
    await _make_sites(context, placed)
    await _give_pasts(context, placed)
    await _settle_in(context, simulators)
    await create_rule(context, COLD_STORES)


async def _make_sites(context: Context, placed: Sequence[tuple[Device, Place]]) -> None:
    devices_at = defaultdict(list)
    for device, place in placed:
        devices_at[place.site].append(device.id)
        if place.name:
            await placement.rename_device(context, device.id, place.name)
    for name, device_ids in devices_at.items():
        key = hashlib.sha256(name.encode()).hexdigest()[:16]  # So that links outlive a restart.
        if site := await placement.create_site(context, name, key):
            await placement.set_time_zone(context, site.id, DEMO_ZONE)
            await placement.assign_site(context, device_ids, site.id)


async def _give_pasts(context: Context, placed: Sequence[tuple[Device, Place]]) -> None:
    hub, sub_meters = context.hub, []
    for device, place in placed:
        channels = await settled(device.channels) if place.past else ()
        main = next(filter(None, (main_among(channels, one) for one in USE_UNITS)), None)
        if main is None or place.past is None:
            continue
        if place.is_sub_meter:
            sub_meters.append(main.id)
        past = [reading_at((at * 1000, exact)) for at, exact in place.past.readings()]
        async with hub.database.write() as transaction:
            await hub.history.import_in(
                transaction, device.source.name, main.id, main.description, past
            )
            await device.source.history_changed(transaction, main.id)
    await metering.update_channels(context, sub_meters, {"in_site_totals": False})


async def _settle_in(context: Context, simulators: Mapping[str, Simulator]) -> None:
    """A vendor whose fleet needs more of a new user has a `demo` module that does it."""
    for source in context.sources():
        if find_spec(name := f"resolvers.{source.vendor}.demo"):
            await import_module(name).settle_in(context, source, simulators[source.name])
