"""An EpiSensor source's configuration."""

from connectors.settings import BasicAuthSettings, CacheSeconds, Concurrency, Seconds

KEEP_WARM_SECONDS = 600


class EpiSensorSettings(BasicAuthSettings):
    url_advice = "end before /api"

    cache_seconds: CacheSeconds = 60
    max_concurrency: Concurrency = 2
    settle_seconds: CacheSeconds = 2
    warm_up_seconds: Seconds = 65
    keep_warm_seconds: CacheSeconds | None = None

    @property
    def longest_unchanged_seconds(self) -> float:
        """How long a node's sensors are served on the word of the node list alone."""
        if self.keep_warm_seconds is not None:
            return self.keep_warm_seconds
        return self.cache_seconds if "cache_seconds" in self.model_fields_set else KEEP_WARM_SECONDS
