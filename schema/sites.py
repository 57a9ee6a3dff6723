"""Sites, and names of users' own."""

from collections.abc import AsyncGenerator
from typing import Annotated

import strawberry

from resolvers.base.access import Scope
from resolvers.fields import consumption as use
from resolvers.fields import placement
from resolvers.fields.alerts import list_alerts
from resolvers.fields.placement_stream import follow_placements
from resolvers.services import sites
from schema.alerts import Alert
from schema.channels import Channel
from schema.connections import After, Connection, First, SourcedConnection
from schema.consumption import Consumption, Periods, UsedMeasure
from schema.declare import (
    Info,
    answer,
    argument,
    field,
    input_type,
    mutation,
    narrows,
    output,
    query,
    resolved,
    subscription,
)
from schema.devices import Device
from schema.payloads import UserError, payload, user_errors, warnings
from schema.sources import Node, SourceName

SiteId = Annotated[strawberry.ID, argument("The site.")]
Name = Annotated[str, argument("A name that no other site has, in any case.")]


@output(sites.Site)
class Site(Node):
    """A place whose devices may come from any vendor."""

    name: str = field("What it is called.")
    time_zone: str | None = field("The IANA name of the zone whose days its consumption follows.")

    @resolved
    def consumption(
        self,
        info: Info,
        root: strawberry.Parent[sites.Site],
        measure: UsedMeasure,
        periods: Periods,
    ) -> list[Consumption] | None:
        """The sum over `totalledChannels`, with the mean of their coverage. Null if it has none."""
        return answer(use.of_site(info.context, root, measure, periods))

    @resolved
    def totalled_channels(
        self, info: Info, root: strawberry.Parent[sites.Site], measure: UsedMeasure
    ) -> list[Channel] | None:
        """The channels that `consumption` adds up, so that a user can see what is counted twice."""
        return answer(use.totalled_channels(info.context, root, measure))

    @resolved
    @narrows
    def devices(
        self,
        info: Info,
        root: strawberry.Parent[sites.Site],
        first: First = None,
        after: After = None,
    ) -> SourcedConnection[Device]:
        """What stands there. To narrow them, use `Query.devices` with `siteId`."""
        return answer(placement.devices_at(info.context, root, info.context.window(first, after)))

    @resolved
    @narrows
    def alerts(
        self,
        info: Info,
        root: strawberry.Parent[sites.Site],
        first: First = None,
        after: After = None,
    ) -> Connection[Alert]:
        """Its devices' open alerts, newest first."""
        return answer(list_alerts(info.context, None, info.context.window(first, after), root.id))


@output()
class Placements:
    """How things stand after a change to a site, or to a device's site or name."""

    sites: list[Site] = field("Every site, by name.")


@input_type
class SiteFilter:
    """Every condition that is given must hold."""

    search: str | None = field("Words in the name, in any case.", default=None)


@output()
class SitePayload:
    """A site as it now is."""

    site: Site | None = field("Null if the change was refused.")
    user_errors: list[UserError] = user_errors()


@output()
class SitesPayload:
    """The sites that were made or added to."""

    sites: list[Site] | None = field("Null if the change was refused.")
    user_errors: list[UserError] = user_errors()


@output()
class SiteDeletePayload:
    """The site that is gone."""

    deleted_id: strawberry.ID | None = field("Null if the change was refused.")
    user_errors: list[UserError] = user_errors()


@output()
class DevicePayload:
    """A device as it now is."""

    device: Device | None = field("Null if the change was refused.")
    warnings: list[str] = warnings()
    user_errors: list[UserError] = user_errors()


@output()
class DevicesPayload:
    """Devices as they now are."""

    devices: list[Device] | None = field("Null if the change was refused.")
    user_errors: list[UserError] = user_errors()


@strawberry.type
class Query:
    @query
    @narrows
    def sites(
        self,
        info: Info,
        filter: Annotated[SiteFilter | None, argument("Which to list.")] = None,
        first: First = None,
        after: After = None,
    ) -> Connection[Site]:
        """Sites, in order of name."""
        search = filter.search if filter else None
        return answer(placement.list_sites(info.context, search, info.context.window(first, after)))


@strawberry.type
class Mutation:
    @mutation(Scope.OPERATE)
    def site_create(self, info: Info, name: Name) -> SitePayload:
        """Makes an empty site."""
        return payload(placement.create_site(info.context, name))

    @mutation(Scope.OPERATE)
    def site_rename(self, info: Info, site_id: SiteId, name: Name) -> SitePayload:
        """Gives a site another name."""
        return payload(placement.rename_site(info.context, site_id, name))

    @mutation(Scope.OPERATE)
    @narrows
    def site_time_zone_set(
        self,
        info: Info,
        site_id: SiteId,
        time_zone: Annotated[
            str | None, argument("An IANA name. Null, or left out, for its sources'.")
        ] = None,
    ) -> SitePayload:
        """Sets the time zone for the consumption of a site and of its devices."""
        return payload(placement.set_time_zone(info.context, site_id, time_zone))

    @mutation(Scope.OPERATE)
    def site_delete(self, info: Info, site_id: SiteId) -> SiteDeletePayload:
        """Removes a site. Its devices stay, at no site."""
        return payload(placement.delete_site(info.context, site_id))

    @mutation(Scope.OPERATE)
    def sites_import(self, info: Info, source: SourceName) -> SitesPayload:
        """Makes sites from the places that a vendor names, such as TOA4's substations, and puts
        its devices there. A device that is already at a site stays there.
        """
        return payload(placement.import_sites(info.context, source))

    @mutation(Scope.OPERATE)
    @narrows
    def device_move(
        self,
        info: Info,
        device_ids: Annotated[list[strawberry.ID], argument("Devices of any vendor.")],
        site_id: Annotated[
            strawberry.ID | None, argument("Their site. Null, or left out, for none.")
        ] = None,
    ) -> DevicesPayload:
        """Puts devices in a site. The vendor is not told."""
        return payload(placement.assign_site(info.context, device_ids, site_id))

    @mutation(Scope.OPERATE)
    @narrows
    def device_rename(
        self,
        info: Info,
        device_id: Annotated[strawberry.ID, argument("A device of any vendor.")],
        name: Annotated[
            str | None, argument("Its name. Null, or left out, for the vendor's.")
        ] = None,
    ) -> DevicePayload:
        """Gives a device a name of your own. The vendor is not told."""
        return payload(placement.rename_device(info.context, device_id, name))


@strawberry.type
class Subscription:
    @subscription
    @narrows
    async def placements(self, info: Info) -> AsyncGenerator[Placements]:
        """The sites at once, and again when one changes or a device is moved or renamed.

        Other streams do not repeat themselves for that. Read again what shows a name or a site.
        """
        return answer(follow_placements(info.context))
