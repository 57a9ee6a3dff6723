from connectors.gauges.client import GaugesClient
from connectors.gauges.settings import GaugesSettings

__all__ = ["GaugesClient", "GaugesSettings"]
