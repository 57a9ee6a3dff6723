"""What helpers and drivers are handed of one sensor network."""

from dataclasses import dataclass

from connectors.episensor import EpiSensorClient, EpiSensorSettings
from resolvers.episensor.devices import Details, NodeList, SensorGateway, Sensors
from resolvers.operations import SourceAccess
from resolvers.services.feed import Feed
from resolvers.sources.rosters import Roster

Access = SourceAccess[EpiSensorClient, EpiSensorSettings]


@dataclass(frozen=True, slots=True)
class NetworkFeeds:
    gateway: Feed[Roster[SensorGateway]]
    nodes: Feed[NodeList]
    details: Feed[Details]
    sensors: Feed[Sensors]

    async def evict(self, serial: str) -> None:
        await self.nodes.evict()
        await self.details.evict(serial)
        await self.sensors.evict(serial)
