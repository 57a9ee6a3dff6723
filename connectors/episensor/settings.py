"""An EpiSensor source's configuration."""

from connectors.settings import CacheSeconds, Concurrency, Secret, SourceSettings


class EpiSensorSettings(SourceSettings):
    username: str
    password: Secret
    cache_seconds: CacheSeconds = 60
    max_concurrency: Concurrency = 2
