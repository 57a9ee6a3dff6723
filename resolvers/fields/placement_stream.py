"""Telling a client when the sites, or its devices' names and places, have changed."""

from collections.abc import AsyncGenerator, Set
from dataclasses import dataclass

from resolvers.base.access import Caller
from resolvers.base.ids import read_id
from resolvers.context import Context
from resolvers.services.sites import Site, Sites
from resolvers.services.view import View


@dataclass(frozen=True, slots=True)
class Placements:
    sites: list[Site]

    def is_seen_in(self, view: View) -> bool:
        return True  # It was made for this caller.


async def follow_placements(context: Context) -> AsyncGenerator[Placements]:
    """From this replica's own copy, so that a query which follows an event finds the change."""
    sites, caller, last = context.hub.sites, context.caller, None
    while True:
        revision = sites.revision
        if (now := _as_seen(sites, caller)) != last:
            last = now
            yield Placements(sites.visible(caller))
        if sites.revision == revision:
            await sites.reloaded.wait()


def _as_seen(sites: Sites, caller: Caller) -> object:
    """A change to what a caller cannot see is no news to it."""

    def seen(ids: Set[str]) -> Set[str]:
        if caller.fences:
            # Every tenant's stream wakes at each reload, so this must cost only what it sees.
            fewer, more = sorted((ids, sites.reach_of(caller).device_ids), key=len)
            return {id for id in fewer if id in more}
        if caller.sources is None:
            return ids
        return {id for id in ids if (one := read_id(id)) and caller.sees(one.source)}

    return (
        {id: sites.names[id] for id in seen(sites.names.keys())},
        [
            (site.key, site.name, site.time_zone, seen(site.device_ids))
            for site in sites.visible(caller)
        ],
    )
