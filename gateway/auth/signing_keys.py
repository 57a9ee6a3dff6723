"""The identity provider's public keys, fetched on demand and kept fresh."""

import asyncio
import math
import time
from contextlib import suppress
from typing import Any

import aiohttp
import orjson
import structlog
from joserfc import jwk
from joserfc.errors import JoseError

from connectors.proxies import proxy_for
from gateway.auth.errors import ProviderUnavailable
from gateway.auth.settings import OidcSettings, is_protected

log = structlog.get_logger()

FETCH_SECONDS = 5
LARGEST_REPLY = 1_000_000


class SigningKeys:
    """While the provider is down the last keys stay in use, and nobody is locked out."""

    def __init__(self, settings: OidcSettings) -> None:
        self._settings = settings
        self._keys: list[jwk.Key] = []
        self._fetched_at = self._tried_at = -math.inf
        self._failing = False
        self._fetch: asyncio.Task[None] | None = None

    async def named(self, key_id: object) -> list[jwk.Key]:
        """The keys that may have signed a token with this `kid`."""
        if keys := self._matching(key_id):
            if time.monotonic() - self._fetched_at > self._settings.jwks_cache_seconds:
                self._start_fetch()
            return keys
        # An unknown id is how a rotation shows itself.
        if fetch := self._start_fetch():
            await asyncio.shield(fetch)
        if self._failing:
            raise ProviderUnavailable
        return self._matching(key_id)

    async def close(self) -> None:
        if self._fetch:
            self._fetch.cancel()
            await asyncio.wait([self._fetch])

    def _matching(self, key_id: object) -> list[jwk.Key]:
        return [key for key in self._keys if key_id is None or key.kid == key_id]

    def _start_fetch(self) -> asyncio.Task[None] | None:
        rested = time.monotonic() - self._tried_at >= self._settings.jwks_retry_seconds
        if self._fetch is None and rested:
            self._fetch = asyncio.create_task(self._refresh())
        return self._fetch

    async def download(self) -> list[jwk.Key]:
        """Raises ValueError, which says why not."""
        try:
            async with asyncio.timeout(FETCH_SECONDS), aiohttp.ClientSession() as session:
                url = self._settings.jwks_url or await self._discover(session)
                return _public_keys(await self._get_json(session, url))
        except aiohttp.ClientHttpProxyError as error:  # Its text has the proxy's address.
            raise ValueError(f"the proxy does not connect to it (HTTP {error.status})") from None
        except aiohttp.ClientResponseError:
            raise ValueError("its reply is not HTTP") from None
        except (aiohttp.ClientError, TimeoutError) as error:
            raise ValueError(str(error) or "timed out") from None

    async def _refresh(self) -> None:
        try:
            self._keys = await self.download()
        except ValueError as error:
            if not self._failing:
                log.warning("identity provider is down", reason=str(error))
            self._failing = True
        else:
            if self._failing:
                log.info("identity provider is back")
            self._failing = False
            self._fetched_at = time.monotonic()
        finally:
            self._tried_at = time.monotonic()
            self._fetch = None

    async def _discover(self, session: aiohttp.ClientSession) -> str:
        issuer = self._settings.issuer
        document = f"{issuer.rstrip('/')}/.well-known/openid-configuration"
        found = await self._get_json(session, document)
        if found.get("issuer") != issuer:
            raise ValueError(f"it calls itself {found.get('issuer')!r}; set `issuer` to that")
        url = found.get("jwks_uri")
        if not isinstance(url, str) or not is_protected(url):
            raise ValueError("its discovery document has no https jwks_uri; set `jwks_url`")
        return url

    async def _get_json(self, session: aiohttp.ClientSession, url: str) -> dict[str, Any]:
        body, proxy = bytearray(), proxy_for(self._settings.proxy, url)
        async with session.get(url, allow_redirects=False, proxy=proxy) as response:
            if response.status != 200:
                raise ValueError(f"{response.url.path} answered HTTP {response.status}")
            async for chunk in response.content.iter_any():
                body += chunk
                if len(body) > LARGEST_REPLY:
                    raise ValueError(f"{response.url.path} answered over {LARGEST_REPLY:,} bytes")
        document = orjson.loads(body)
        if not isinstance(document, dict):
            raise ValueError(f"{response.url.path} did not answer with a JSON object")
        return document


def _public_keys(key_set: dict[str, Any]) -> list[jwk.Key]:
    entries = key_set.get("keys")
    keys: list[jwk.Key] = []
    for entry in entries if isinstance(entries, list) else ():
        # RFC 7517, section 5: a key that is not understood is skipped, and the rest still count.
        if isinstance(entry, dict) and entry.get("kty") in ("RSA", "EC", "OKP"):
            with suppress(JoseError, ValueError, LookupError, TypeError):
                keys.append(jwk.import_key(entry))
    if not keys:
        raise ValueError("its key set holds no RSA, EC or OKP key")
    return keys
