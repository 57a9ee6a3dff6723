"""`intertie demo`: simulated vendors, and an ordinary gateway in front of them."""

from collections import defaultdict
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from importlib import import_module
from importlib.util import find_spec
from tempfile import TemporaryDirectory

from connectors.simulation import Simulator
from gateway.config_file import read_config
from gateway.server import Gateway, listen, serving, url_of
from resolvers.base.access import ANYONE
from resolvers.context import Context
from resolvers.fields import placement
from resolvers.vendors import Vendor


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
        gateway = await stack.enter_async_context(serving(config, listener))
        await _make_sites(Context(gateway.hub, ANYONE), simulators)
        await _settle_in(Context(gateway.hub, ANYONE), simulators)
        yield gateway


async def _make_sites(context: Context, simulators: Mapping[str, Simulator]) -> None:
    """Does what a user would do first, with the same mutations."""
    devices_at = defaultdict(list)
    for source in context.sources():
        places = simulators[source.name].places
        for listed in source.device_lists:
            for device in (await listed.feed.load()).devices:
                if place := places.get(device.vendor_number):
                    devices_at[place.site].append(device.id)
                    if place.name:
                        await placement.rename_device(context, device.id, place.name)
    for name, device_ids in devices_at.items():
        if site := await placement.create_site(context, name):
            await placement.assign_site(context, device_ids, site.id)


async def _settle_in(context: Context, simulators: Mapping[str, Simulator]) -> None:
    """A vendor whose fleet needs more of a new user has a `demo` module that does it."""
    for source in context.sources():
        if find_spec(name := f"resolvers.{source.vendor}.demo"):
            await import_module(name).settle_in(context, source, simulators[source.name])
