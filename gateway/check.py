"""`intertie check`: looks at the keys, tries all that the gateway calls, and says what to mend."""

import asyncio
from typing import Any

from connectors.client import Client
from connectors.errors import AccessDenied, NotSent, SourceError, TimedOut
from connectors.proxies import proxy_for
from connectors.settings import SourceSettings
from connectors.store.checkup import check_database
from connectors.store.visits import VisitFailed
from connectors.transport import Transport
from gateway.auth import Authenticator, Unauthenticated
from gateway.auth.settings import OidcSettings
from gateway.auth.signing_keys import SigningKeys
from gateway.config import Config
from gateway.deep_check import DeepCheck
from gateway.destinations import check_destination
from resolvers.services.cache import check_cache
from resolvers.sources.source import source_class
from resolvers.vendors import Vendor

SHORTEST_SAFE_KEY = 16


def key_warnings(config: Config) -> list[str]:
    warnings = [
        f'warning api_keys: the key of "{one.name}" is short enough to be guessed. '
        "Make one with `openssl rand -hex 32`."
        for one in config.api_keys
        if one.key and len(one.key.get_secret_value()) < SHORTEST_SAFE_KEY
    ]
    if config.oidc and not config.oidc.required_claims:
        warnings.append(
            f'warning oidc: a token without the claim "{config.oidc.sources_claim}" sees every '
            "source. Set `require_claims = true` to refuse it."
        )
    return warnings


async def check_token(config: Config, token: str) -> tuple[bool, str]:
    """What a token of the provider's would be allowed."""
    if config.oidc is None:
        return False, "FAILED  token: there is no [oidc] table to check it by."
    async with Authenticator([], config.oidc) as authenticator:
        try:
            caller = await authenticator.identify(f"Bearer {token.strip().rpartition(' ')[2]}")
        except Unauthenticated as error:
            return False, f"FAILED  token: {error}"
    if not caller.scopes:
        return False, "FAILED  token: it grants no scope. Check `scopes_claim` and `scope_prefix`."
    sites = caller.fences[0].sites if caller.fences else None
    rights = "; ".join(
        f"{what}: {'all' if names is None else ', '.join(sorted(names)) or 'none'}"
        for what, names in (
            ("scopes", caller.scopes),
            ("sources", caller.sources),
            ("sites", sites),
        )
    )
    return True, f"ok      token: {caller.name}; {rights}."


async def check_all(
    config: Config, deep: DeepCheck | None = None, *, send_test: bool = False
) -> list[tuple[bool, str]]:
    """For each part, whether it is well, and a line that says so."""
    server = config.server
    own = [_database(server.database.get_secret_value()), _cache(server.cache.get_secret_value())]
    if config.oidc:
        own.append(_provider(config.oidc))
    own += [check_destination(config, one, send=send_test) for one in config.destinations]
    ours, sources = await asyncio.gather(asyncio.gather(*own), check_sources(config, deep))
    return [*ours, *sources]


async def _database(url: str) -> tuple[bool, str]:
    try:
        return True, f"ok      server.database: {await check_database(url)}."
    except VisitFailed as error:
        return False, f"FAILED  {error}."


async def _cache(url: str) -> tuple[bool, str]:
    try:
        return True, f"ok      server.cache: {await check_cache(url)}."
    except ValueError as error:
        return False, f"FAILED  server.cache: {error}."


async def _provider(settings: OidcSettings) -> tuple[bool, str]:
    try:
        return True, f"ok      oidc: signing keys: {len(await SigningKeys(settings).download())}."
    except ValueError as error:
        return False, f"FAILED  oidc: {error}."


async def check_sources(config: Config, deep: DeepCheck | None = None) -> list[tuple[bool, str]]:
    """For each source, whether it is well, and the lines that say so."""
    sources = config.sources.items()
    return await asyncio.gather(*(_check(name, *source, deep) for name, source in sources))


async def _check(
    name: str, vendor: Vendor, settings: SourceSettings, deep: DeepCheck | None
) -> tuple[bool, str]:
    if deep:
        return await deep.run(name, vendor, settings, _reach)
    async with Transport(name, settings) as transport:
        return await _reach(source_class(vendor).client_class(settings, transport))


async def _reach(client: Client[Any]) -> tuple[bool, str]:
    transport, name = client.transport, client.transport.source
    try:
        found = await client.check()
    except SourceError as error:
        return False, f"FAILED  sources.{name}: {error.reason}. {_mend(error, client.settings)}"
    warnings = "".join(f" Warning: {warning}." for warning in transport.health.warnings)
    return True, f"ok      sources.{name}: {transport.redact(found)}.{warnings}"


def _mend(error: SourceError, settings: SourceSettings) -> str:
    proxy = proxy_for(settings.proxy, settings.url)
    if proxy and "proxy" in error.reason:
        return f"Check `proxy` ({proxy.origin()}), and that it may reach {settings.url}."
    if isinstance(error, AccessDenied):
        keys = [*settings.model_fields_set & {"username"}, *settings.secrets]
        return f"Check {' and '.join(f'`{key}`' for key in keys)}."
    if isinstance(error, TimedOut):
        return "Check `url`, or raise `timeout_seconds`."
    if isinstance(error, NotSent):
        return f"Check `url` ({settings.url}), and that this machine can reach it."
    return f"Check `url` ({settings.url}). It should {settings.url_advice}."
