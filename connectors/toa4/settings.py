"""A TOA4 source's configuration."""

from pydantic import PositiveInt, field_validator

from connectors.settings import BasicAuthSettings, CacheSeconds, Concurrency, Seconds


class Toa4Settings(BasicAuthSettings):
    needs_https = True
    url_advice = "end before /toa"

    timeout_seconds: Seconds = 120
    cache_seconds: CacheSeconds = 300
    poll_seconds: Seconds = 15
    max_concurrency: Concurrency = 3
    norms_path: str = "/toa/rpc/export_norms"
    """A guess: the manual lists this call under the name of another."""
    transformer_types: frozenset[str] = frozenset({"TRN", "XFMR"})
    """Each database has its own apparatus types."""
    reload_every: PositiveInt | None = None
    """One refresh in this many exports all samples. By default it goes by their number."""
    rows_per_request: PositiveInt = 5000

    def refreshes_per_reload(self, samples: int) -> int:
        """Some deletions show only in a whole export, and a small one costs little."""
        return self.reload_every or min(max(samples // 2500, 4), 12)

    @field_validator("norms_path")
    @classmethod
    def _is_a_path(cls, path: str) -> str:
        if not path.startswith("/") or "?" in path or "#" in path:
            raise ValueError('write a path with no query, such as "/toa/rpc/export_norms"')
        return path

    @field_validator("transformer_types")
    @classmethod
    def _in_capitals(cls, types: frozenset[str]) -> frozenset[str]:
        return frozenset(one.strip().upper() for one in types)
