"""SIGHUP: takes up the parts of a changed configuration that need no restart."""

from collections.abc import Awaitable, Callable, Iterator

import structlog

from gateway.config import Config, ConfigError

log = structlog.get_logger()

RELOADED = ("api_keys", "oidc", "limits", "webhooks", "notifications")
"""To add a section, name it here and register with `Reloader.on_reload` what takes it up."""
FIXED_LIMITS = ("vendor_reply_bytes",)

Taker = Callable[[Config], Awaitable[None] | None]
"""Puts a configuration in force at once, and cannot fail. It may return work that follows."""


class Reloader:
    def __init__(self, config: Config) -> None:
        self._started_with = self._config = config
        self._takers: list[Taker] = []
        self.succeeded = True
        """Whether the latest file was taken."""

    def on_reload(self, taker: Taker) -> None:
        self._takers.append(taker)

    async def reload(self, load: Callable[[], Config]) -> None:
        try:
            config = load()
            if self._config.needs_credentials and not config.needs_credentials:
                raise ConfigError(
                    "it has no [[api_keys]] and no [oidc], which would let everyone in. "
                    "If you mean that, restart the gateway."
                )
        except ConfigError as error:
            self.succeeded = False
            log.error("configuration not reloaded", reason=str(error))
            return
        changed = [one for one in RELOADED if getattr(config, one) != getattr(self._config, one)]
        self._config, self.succeeded = config, True
        # All take it up before anything is awaited, so that no request meets half of it.
        for following in [take(config) for take in self._takers]:
            if following:
                await following
        if waiting := list(_need_a_restart(self._started_with, config)):
            log.warning("changes need a restart", sections=waiting)
        log.info("configuration reloaded", changed=changed)


def _need_a_restart(running: Config, new: Config) -> Iterator[str]:
    for name in Config.model_fields:
        if name not in RELOADED and getattr(running, name) != getattr(new, name):
            yield name
    for name in FIXED_LIMITS:
        if getattr(running.limits, name) != getattr(new.limits, name):
            yield f"limits.{name}"
