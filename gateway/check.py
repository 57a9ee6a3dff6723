"""`intertie check`: looks at the keys, tries each source, and says what to mend."""

import asyncio

from connectors.errors import AccessDenied, NotSent, SourceError, TimedOut
from connectors.settings import SourceSettings
from connectors.transport import Transport
from gateway.config import Config
from resolvers.sources.source import source_class
from resolvers.vendors import Vendor

SHORTEST_SAFE_KEY = 16


def key_warnings(config: Config) -> list[str]:
    return [
        f'warning api_keys: the key of "{one.name}" is short enough to be guessed. '
        "Make one with `openssl rand -hex 32`."
        for one in config.api_keys
        if one.key and len(one.key.get_secret_value()) < SHORTEST_SAFE_KEY
    ]


async def check_sources(config: Config) -> list[tuple[bool, str]]:
    """For each source, whether it is well, and a line that says so."""
    return await asyncio.gather(*(_check(name, *source) for name, source in config.sources.items()))


async def _check(name: str, vendor: Vendor, settings: SourceSettings) -> tuple[bool, str]:
    async with Transport(name, settings) as transport:
        try:
            found = await source_class(vendor).client_class(settings, transport).check()
        except SourceError as error:
            return False, f"FAILED  sources.{name}: {error.reason}. {_mend(error, settings)}"
        warnings = "".join(f" Warning: {warning}." for warning in transport.health.warnings)
        return True, f"ok      sources.{name}: {transport.redact(found)}.{warnings}"


def _mend(error: SourceError, settings: SourceSettings) -> str:
    if isinstance(error, AccessDenied):
        keys = [*settings.model_fields_set & {"username"}, *settings.secrets]
        return f"Check {' and '.join(f'`{key}`' for key in keys)}."
    if isinstance(error, TimedOut):
        return "Check `url`, or raise `timeout_seconds`."
    if isinstance(error, NotSent):
        return f"Check `url` ({settings.url}), and that this machine can reach it."
    return f"Check `url` ({settings.url}). It should {settings.url_advice}."
